"""What can be asked for and what comes back, each explained in a line."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from trialbandit.study.request.analysis import CONTROLS, INTERVALS, MULTIPLICITIES, Analysis
from trialbandit.study.request.bounds.forms import (
    BETA_SPENDING,
    SPENDING,
    Bound,
    Efficacy,
    Futility,
)
from trialbandit.study.request.decisions import Equivalence, ExpectedSuccess
from trialbandit.study.request.design import CONTROL_SHARES, Design
from trialbandit.study.request.imputation import METHOD_SETTINGS, Imputation
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.missingness import ByOutcome
from trialbandit.study.request.outcomes.kinds import KINDS, OutcomeKeys
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.plan import Plan
from trialbandit.study.request.rules import COUNTED, RULES, WEIGHTINGS
from trialbandit.study.request.scenario import NAMED_SCENARIOS, ScenarioSeries
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.stopping import (
    STOP_ON,
    Every,
    Stopping,
)
from trialbandit.study.request.stopping_kinds import COMPARISONS
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import ArmMetrics, Look, Output, TrialMetrics, called


class Item(Output):
    name: str
    description: str


class Choice(Item):
    title: str


class Parameter(Item):
    title: str
    default: Any
    numbers: Literal["one", "several"] | None = None
    """Whether it takes one number, or may take a list of them. Null if it takes none."""
    choices: list[Choice] = []
    """The names that it takes."""
    parameters: list["Parameter"] = []
    """If it is an object, the settings in that."""
    forms: list[str] = []
    """In a bound, which is given in one of several forms: those that take this setting. Each form
    is named after the setting that it needs."""


class MethodItem(Choice):
    parameters: list[Parameter]


class RuleItem(Item):
    formula: str
    parameters: list[Parameter]


class ScenarioItem(Item):
    success: list[float]
    n: int


class MetricItem(Item):
    title: str
    """Its plain name."""
    level: str
    """`trial`, `arm` or `look`."""


class LimitItem(Item):
    value: int


class OutcomeItem(Choice):
    """A kind of outcome, with the choices that it allows, each in the words that suit it."""

    family: str
    """A study's scenarios must all be of one family."""
    parameters: list[Parameter]
    """The keys that it takes in a scenario."""
    rules: list[Item]
    """Each is described by its formula."""
    choices: dict[str, list[Choice]]
    """By the name of the setting."""
    defaults: dict[str, Any]
    """The settings whose default is not the one that the rest of the catalog gives."""
    refused: list[str]
    """The settings that it does not take."""
    metrics: list[MetricItem]


class Catalog(Output):
    """Its lists have the choices of every outcome. `outcomes` says which go with each."""

    outcomes: list[OutcomeItem]
    rules: list[RuleItem]
    design_options: list[Parameter]
    """The settings that every rule takes."""
    scenarios: list[ScenarioItem]
    scenario_options: list[Parameter]
    missingness: list[Item]
    imputation: list[MethodItem]
    """What the rule is told of a missing outcome."""
    tests: list[Item]
    analysis_options: list[Parameter]
    search_options: list[Parameter]
    """The settings of an `n` that is to be found."""
    plan_options: list[Parameter]
    """The settings of a `plan`."""
    study_options: list[Parameter]
    """The settings beside the grid and the analysis."""
    metrics: list[MetricItem]
    limits: list[LimitItem]


_MISSINGNESS = {
    "rate": "One number, such as 0.2: that share of outcomes is missing in every arm.",
    "rates": "A list with a rate per arm, such as [0, 0.3].",
    "by outcome": 'Rates that depend on the outcome: {"on_success": 0.05, "on_failure": 0.2}.',
    "sweep": 'A series of entries: {"sweep": [0, 0.1, 0.2], "arms": "control"}.',
    "swept rate": 'Any one rate may be swept, as in [0, {"sweep": {"from": 0, "to": 0.3, "by": '
    "0.1}}]. So may any number in a scenario, design, imputation or analysis.",
}


def _of_any_outcome() -> dict[str, dict[Any, str]]:
    """Each choice in the words of the first outcome that has it."""
    merged: dict[str, dict[Any, str]] = {}
    for kind in KINDS:
        for setting, allowed in kind.choices().items():
            for name, text in allowed.items():
                merged.setdefault(setting, {}).setdefault(name, text)
    return merged


_CHOICES: dict[str, dict[Any, str]] = {
    **_of_any_outcome(),
    "better": {"higher": "A higher outcome is better.", "lower": "A lower outcome is better."},
    "multiplicity": MULTIPLICITIES,
    "interval": INTERVALS,
    "control_share": CONTROL_SHARES,
    "compare": COMPARISONS,
    "spending": SPENDING,
    "stop_on": STOP_ON,
    "count": COUNTED,
    "controls": CONTROLS,
    "weighting": WEIGHTINGS,
}
_OBJECTS: dict[str, type[BaseModel]] = {
    "stopping": Stopping,
    "looks": Every,
    "efficacy": Efficacy,
    "futility": Futility,
    "equivalence": Equivalence,
    "expected_success": ExpectedSuccess,
    "missingness": ByOutcome,
}
# The settings of a bound that only some of its forms take.
_ONLY_IN = {
    "gamma": ("spending",),
    "skip": ("spending",),
    "power": ("conditional_power", "spending"),
    "difference": ("z", "probability"),
}
# Where a setting's name is not already its plain one.
_TITLES = {
    "burn_in": "Burn-in per arm",
    "block": "Update every",
    "min_probability": "Least probability",
    "null_success": "Calibrate at",
    "null_missingness": "Calibrate against missingness",
    "missing": "Missing outcomes count as",
    "joins": "Each arm joins after",
    "cap": "Most patients per arm",
    "stopping": "Interim looks",
    "success": "Success per arm, control first",
    "keep": "Arms to keep",
    "sd": "SD",
    "values": "Values of the scale",
    "probabilities": "Probabilities, a row per arm",
    "better": "Which is better",
    "threshold": "Threshold of success",
    "value": "Stand-in",
    "mean": "Mean per arm, control first",
    "odds_ratio": "Odds ratio per arm, control first",
    "z": "Bound as z",
    "probability": "Bound as a probability",
    "min": "Smallest n",
    "max": "Largest n",
    "name": "Study name",
    "arm_names": "Arm names, control first",
    "failure": "Failure per arm, control first",
    "looks": "Looks at",
    "every": "Or a look every",
    "first": "First look at",
    "compare": "Compare each arm with",
    "spending": "Alpha spending",
    "initial": "Initial value",
    "after": "Impute after",
    "replace": "Replace patients",
    "on_success": "On success, per arm",
    "on_failure": "On failure, per arm",
    "margin": "Non-inferiority margin",
    "superior_by": "Superiority margin",
    "skip": "Looks to skip",
    "predictive": "Predictive probability",
}
# Where one name is a different setting in another part of a study.
_OWN_TITLES: dict[type[BaseModel], dict[str, str]] = {
    Futility: {"spending": "Beta spending", "power": "Design power"},
    Equivalence: {"difference": "Within a difference of", "probability": "With probability above"},
    ExpectedSuccess: {"predictive": "Predictive probability above"},
}
_OWN_CHOICES: dict[type[BaseModel], dict[str, dict[Any, str]]] = {
    Futility: {"spending": BETA_SPENDING},
}
_CHOICE_TITLES = {
    "fisher": "Fisher's exact",
    "welch": "Welch's t",
    "student": "Student's t",
    "ZR": "Zhang and Rosenberger's",
    "two_sided": "Two-sided",
    "exclude": "Left out",
    "ipw": "Inverse-probability weighted",
    "control": "The control",
    "best": "All the others",
    "obrien_fleming": "O'Brien–Fleming",
    "kim_demets": "Kim–DeMets",
    "hwang_shih_decani": "Hwang–Shih–DeCani",
    "first": "The first rejection",
    "all": "All arms decided",
}
_OWN_CHOICE_TITLES = {"controls": {"all": "All until the arm stops"}}


def catalog(limits: Limits) -> Catalog:
    return Catalog(
        outcomes=[_outcome(kind) for kind in KINDS],
        rules=[
            RuleItem(
                name=name,
                description=str(rule.__doc__),
                formula=rule.formula,
                parameters=_parameters(rule, but=set(Design.model_fields)),
            )
            for name, rule in RULES.items()
        ],
        design_options=_parameters(Design, but={"rule"}),
        scenarios=[
            ScenarioItem(
                name=name,
                description=f"Success {success[0]} on the control and {success[1]} on the "
                f"experimental arm, with {n} patients.",
                success=list(success),
                n=n,
            )
            for name, (success, n) in NAMED_SCENARIOS.items()
        ],
        scenario_options=_parameters(
            ScenarioSeries, but={"name", "n", *OutcomeKeys.model_fields} - {"failure"}
        ),
        missingness=_items(_MISSINGNESS),
        imputation=[
            MethodItem(
                name=method,
                title=_title(method, _CHOICE_TITLES),
                description=text,
                parameters=[
                    _parameter(Imputation, name).model_copy(update={"default": default})
                    for name, default in METHOD_SETTINGS.get(method, {}).items()
                ],
            )
            for method, text in _CHOICES["method"].items()
        ],
        analysis_options=_parameters(Analysis),
        search_options=_parameters(SizeSearch),
        plan_options=[
            _parameter(Plan, name).model_copy(update={"title": f"Plan for the {name}"})
            for name in Plan.model_fields
        ],
        study_options=[
            _parameter(Study, name) for name in ("name", "arm_names", "replications", "seed")
        ],
        tests=_items(_CHOICES["test"]),
        metrics=_metrics(),
        limits=[
            LimitItem(name=name, description=str(field.description), value=getattr(limits, name))
            for name, field in Limits.model_fields.items()
        ],
    )


def _outcome(kind: type[Outcome]) -> OutcomeItem:
    return OutcomeItem(
        name=kind.kind,
        title=_title(kind.kind, {}),
        description=str(kind.__doc__),
        family=kind.family,
        parameters=[_parameter(ScenarioSeries, key) for key in kind.keys],
        rules=_items(kind.rules()),
        choices={name: _choices(allowed) for name, allowed in kind.choices().items()},
        defaults={key: value for key, value in kind.defaults.items() if key not in kind.refused},
        refused=list(kind.refused),
        metrics=[metric for metric in _metrics(kind) if metric.name not in kind.lacks],
    )


def _metrics(kind: type[Outcome] | None = None) -> list[MetricItem]:
    described = {name: text for name, (_, text) in kind.renames.items()} if kind else {}
    return [
        MetricItem(
            name=name,
            title=called(model, name, kind).name,
            description=described.get(name, str(field.description)),
            level=level,
        )
        for level, model in (("trial", TrialMetrics), ("arm", ArmMetrics), ("look", Look))
        for name, field in model.model_fields.items()
        if field.metadata
    ]


def _choices(descriptions: Mapping[Any, str], setting: str = "") -> list[Choice]:
    titles = _CHOICE_TITLES | _OWN_CHOICE_TITLES.get(setting, {})
    return [
        Choice(name=name, title=_title(name, titles), description=text)
        for name, text in descriptions.items()
    ]


def _items(descriptions: Mapping[Any, str]) -> list[Item]:
    return [Item(name=name, description=text) for name, text in descriptions.items()]


def _title(name: str, special: dict[str, str]) -> str:
    return special.get(name, name[0].upper() + name[1:].replace("_", " "))


def _parameters(model: type[BaseModel], but: Collection[str] = ()) -> list[Parameter]:
    return [_parameter(model, name) for name in model.model_fields if name not in but]


def _kinds(annotation: Any) -> Iterator[Any]:
    yield get_origin(annotation) or annotation
    for part in get_args(annotation):
        yield from _kinds(part)


def _numbers(annotation: Any) -> Literal["one", "several"] | None:
    kinds = list(_kinds(annotation))
    if int not in kinds and float not in kinds:
        return None
    return "several" if list in kinds else "one"


def _forms(model: type[BaseModel], name: str) -> list[str]:
    if not issubclass(model, Bound):
        return []
    return [name] if name in model.forms else list(_ONLY_IN.get(name, model.forms))


def _parameter(model: type[BaseModel], name: str) -> Parameter:
    field = model.model_fields[name]
    return Parameter(
        name=name,
        title=_title(name, _TITLES | _OWN_TITLES.get(model, {})),
        description=" ".join(str(field.description).split()),
        default=None if field.is_required() else field.default,
        numbers=_numbers(field.annotation),
        choices=_choices((_CHOICES | _OWN_CHOICES.get(model, {})).get(name, {}), name),
        parameters=_parameters(_OBJECTS[name]) if name in _OBJECTS else [],
        forms=_forms(model, name),
    )
