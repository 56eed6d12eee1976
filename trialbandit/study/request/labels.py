"""Keeps the labels of a study's entries true and distinct.

A job's `request` has its default labels filled in. When that is edited and posted again, they must
not pass for labels that someone chose.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import repeat
from typing import Any

from trialbandit.study.request.analysis import DEFAULT_PERIODS, Analysis
from trialbandit.study.request.bounds.forms import Bound, Futility
from trialbandit.study.request.decisions import Equivalence
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import MAX_NAME_LENGTH, Input, show
from trialbandit.study.request.missingness import ByOutcome, GivenMissingness, Sweep
from trialbandit.study.request.outcomes.kinds import KINDS
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.stopping import Stopping

NUMBERED = re.compile(r" #\d+$")
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_DEFAULT_NAMES = [
    re.compile(rf"{kind.label_form}(?:, delay \d+)?(?:, drift {_NUMBER})?") for kind in KINDS
]
# A long label is cut off before its bracket closes.
_DEFAULT_LABEL = re.compile(r"(\w+)(?: \((\w+=[\w\s.,=+\[\]-]*)\)?)?")
_SWEPT_VALUE = rf"[\w.\[\]]+={_NUMBER}"
_SWEPT = re.compile(rf"(.+) \(({_SWEPT_VALUE}(?:, {_SWEPT_VALUE})*)\)(?: #\d+)?")
_NULLS = {"null_success", "null_missingness"}
_LONGEST_BOUND_SHOWN = 5


def label_designs(designs: Sequence[Design], swept: Sequence[str] | None) -> None:
    """Here and below, `swept` says for each entry what its sweeps stand at."""
    for design, values in zip(designs, swept or repeat(""), strict=False):
        if _was_default_label(design):
            design.set_default("label", design.default_label)
        elif design.is_spelt_out:
            _follow_swept(design, "label")
        _add_swept(design, "label", values)
    sharing = defaultdict(list)
    for design in designs:
        sharing[design.label].append(design)
    for same in sharing.values():
        if len(same) > 1:
            _add_bounds([design for design in same if design.label == design.default_label])
    _number_repeats(designs, "label", [design.label for design in designs])


def name_scenarios(
    scenarios: Sequence[ScenarioSeries], swept: Sequence[str] | None, is_request: bool
) -> None:
    for scenario, values in zip(scenarios, swept or repeat(""), strict=False):
        if _was_default_name(scenario, is_request):
            scenario.set_default("name", scenario.default_name)
        elif is_request:
            _follow_swept(scenario, "name")
        _add_swept(scenario, "name", values)


def number_scenarios(scenarios: Sequence[ScenarioSeries]) -> None:
    """Scenarios may share a name, since their labels also give their rates and their size."""
    uses = Counter(map(_all_shown, scenarios))
    repeated = {scenario.name for scenario in scenarios if uses[_all_shown(scenario)] > 1}
    names = distinct([scenario.name for scenario in scenarios])
    for scenario, name in zip(scenarios, names, strict=True):
        if scenario.name in repeated:
            _rename(scenario, "name", name)


def label_analyses(analyses: Sequence[Analysis], swept: Sequence[str] | None) -> None:
    """One alone needs no label."""
    settings = [_analysis_settings(analysis) for analysis in analyses]
    calibrated = [own for own in settings if own["calibrate"]]
    differing = [
        key
        for key in settings[0]
        # Only a calibration has nulls, and that is no further difference.
        if _differ(calibrated if key in _NULLS else settings, key)
    ]
    usual = _analysis_settings(Analysis())
    for analysis, own, values in zip(analyses, settings, swept or repeat(""), strict=False):
        if not analysis.label or _was_default_analysis_label(analysis):
            # Where several settings differ, those at their defaults would only make it long.
            changed = [key for key in differing if own[key] != usual[key]]
            if "calibrate" in changed and not _NULLS.isdisjoint(changed):
                changed.remove("calibrate")
            keys = changed or differing[:1] or ["test"]
            label = ", ".join(f"{key}={_briefly(own[key])}" for key in keys)
            analysis.set_default("label", label[:MAX_NAME_LENGTH] if analyses[1:] else None)
        elif _is_spelt_out(analysis):
            _follow_swept(analysis, "label")
        _add_swept(analysis, "label", values)
    if analyses[1:]:
        _number_repeats(analyses, "label", [str(analysis.label) for analysis in analyses])


def _differ(settings: list[dict[str, Any]], key: str) -> bool:
    return any(own[key] != settings[0][key] for own in settings)


def _analysis_settings(analysis: Analysis) -> dict[str, Any]:
    settings = {key: value for key, value in vars(analysis).items() if key != "label"}
    if analysis.excludes_missing:
        settings["missing"] = "exclude"
    settings["multiplicity"] = analysis.multiplicity or "bonferroni"
    settings["superior_by"] = analysis.superior_by or 0
    settings["null_missingness"] = _in_words(analysis.null_missingness or []) or "own"
    settings["controls"] = analysis.controls or "concurrent"
    # Another test has no periods, and that is no further difference.
    settings["periods"] = analysis.periods or DEFAULT_PERIODS
    return settings


def _in_words(entries: Sequence[GivenMissingness]) -> str:
    """As in "0.1 and on_failure [0, 0.3]"."""
    words = []
    for entry in entries:
        if isinstance(entry, Sweep):
            arms = "" if entry.arms == "equal" else f" on {entry.arms}"
            words.append(_briefly(entry.sweep) + arms)
        elif isinstance(entry, ByOutcome):
            given = entry.model_dump(exclude_defaults=True).items()
            words.append(" ".join(f"{key} {show(value)}" for key, value in given) or "0")
        else:
            words.append(show(entry))
    return f"{words[0]} to {words[-1]}" if words[2:] else " and ".join(words)


def _is_spelt_out(analysis: Analysis) -> bool:
    return {"alternative", "calibrate", "margin", "estimator"} <= analysis.model_fields_set


def _was_default_analysis_label(analysis: Analysis) -> bool:
    keys = re.findall(r"(?:^|, )(\w+)=", str(analysis.label))
    has_form = bool(keys) and str(analysis.label).startswith(f"{keys[0]}=")
    return _is_spelt_out(analysis) and has_form and set(keys) <= Analysis.model_fields.keys()


def _add_swept(entry: Input, key: str, values: str) -> None:
    """A default already tells the values apart."""
    if values and key in entry.model_fields_set:
        suffix = f" ({values})"
        setattr(entry, key, with_suffix(getattr(entry, key).removesuffix(suffix), suffix))


def _follow_swept(entry: Input, key: str) -> None:
    """The values that a name gained from a sweep must be those of the entry, even once edited."""
    if not (form := _SWEPT.fullmatch(getattr(entry, key) or "")):
        return
    said = dict(pair.split("=") for pair in form[2].split(", "))
    now = {path: _number_at(entry, path) for path in said}
    if None not in now.values() and now != {path: float(value) for path, value in said.items()}:
        values = ", ".join(f"{path}={show(value)}" for path, value in now.items())
        _rename(entry, key, with_suffix(form[1], f" ({values})"))


def _number_at(entry: Input, path: str) -> float | None:
    """For a path such as "success[1]". A sweep's leaves out "stopping"."""
    settings = entry.model_dump()
    value: Any = (settings.get("stopping") or {}) | settings
    for step in re.findall(r"\w+", path):
        if isinstance(value, list | tuple):
            value = {str(place): item for place, item in enumerate(value)}
        value = value.get(step) if isinstance(value, dict) else None
    return value if type(value) in (int, float) else None


def _all_shown(scenario: ScenarioSeries) -> tuple[object, ...]:
    return scenario.series_label, *scenario.sizes, scenario.search and scenario.search.power


def distinct(labels: Sequence[str]) -> list[str]:
    """Each label that is repeated gains its position from 1, or the next number that is free."""
    uses, taken, found = Counter(labels), set(labels), []
    last: dict[str, int] = defaultdict(int)
    for position, label in enumerate(labels):
        text = label
        last[label] = max(last[label], position)
        while uses[label] > 1 and text in taken:
            last[label] += 1
            text = with_suffix(label, f" #{last[label]}")
        taken.add(text)
        found.append(text)
    return found


def with_suffix(label: str, suffix: str) -> str:
    return (label[: max(MAX_NAME_LENGTH - len(suffix), 0)] + suffix)[:MAX_NAME_LENGTH]


def _number_repeats(entries: Sequence[Input], key: str, labels: list[str]) -> None:
    for entry, label in zip(entries, distinct(labels), strict=True):
        _rename(entry, key, label)


def _rename(entry: Input, key: str, text: str) -> None:
    """It stays a default if it was one."""
    if key in entry.model_fields_set:
        setattr(entry, key, text)
    else:
        entry.set_default(key, text)


def _was_default_label(design: Design) -> bool:
    """Whether it has a default's form, and comes from a `request` or contradicts the design."""
    if "label" not in design.model_fields_set:
        return False
    form = _DEFAULT_LABEL.fullmatch(NUMBERED.sub("", design.label))
    if not form or form[1] not in RULES:
        return False
    fields = RULES[form[1]].model_fields
    said = dict(re.findall(r"(\w+)=(.*?)(?=, \w+=|$)", form[2] or ""))
    if not said.keys() <= {*fields, *Stopping.model_fields, *Futility.model_fields}:
        return False
    if any(key in fields and value == show(fields[key].default) for key, value in said.items()):
        return False
    return design.is_spelt_out or any(
        re.fullmatch(_NUMBER, value) and show(float(value)) != show(getattr(design, key))
        for key, value in said.items()
        if key in design.model_fields_set and isinstance(getattr(design, key), int | float)
    )


def _was_default_name(scenario: ScenarioSeries, is_request: bool) -> bool:
    if "name" not in scenario.model_fields_set:
        return False
    forms = (pattern.fullmatch(NUMBERED.sub("", scenario.name)) for pattern in _DEFAULT_NAMES)
    if not (form := next(filter(None, forms), None)):
        return False
    if is_request and {"delay", "drift"} <= scenario.model_fields_set:
        return True
    # Someone who names the rates may put the control last, or give those of failure.
    said = sorted(show(float(rate)) for rate in form[1].split(" vs "))
    return all(said != sorted(map(show, rates)) for rates in scenario.outcome.spoken)


def _add_bounds(designs: list[Design]) -> None:
    """A default label leaves out the bounds, unless only they tell designs apart."""
    bounds = [_bounds(design.stopping) for design in designs if design.stopping]
    if not bounds or len(bounds) < len(designs):
        return
    differing = [key for key in bounds[0] if any(own[key] != bounds[0][key] for own in bounds)]
    for design, own in zip(designs, bounds, strict=True):
        design.set_default("label", design.label_with(f"{key}={own[key]}" for key in differing))


def _bounds(stopping: Stopping) -> dict[str, str]:
    efficacy, futility = stopping.efficacy, stopping.futility
    settings: dict[str, Any] = {
        "efficacy": efficacy and _bound_in_brief(efficacy),
        "futility": futility and _bound_in_brief(futility),
        "difference": futility and futility.difference,
        "binding": bool(futility and futility.binding),
        "equivalence": stopping.equivalence and _equivalence_in_brief(stopping.equivalence),
        "expected_success": stopping.expected_success and stopping.expected_success.predictive,
        "keep": stopping.keep,
        "stop_on": stopping.stop_on,
        "shrink": stopping.shrink,
    }
    return {key: _briefly(value) for key, value in settings.items()}


def _bound_in_brief(bound: Bound) -> str:
    """As in "2.5" or "kim_demets gamma 2". It has no "=", as rules have a gamma and a power too."""
    words = [_briefly(getattr(bound, bound.key))]
    if not (bound.is_written or bound.spending):
        words.insert(0, bound.key)
    for key in ("gamma", "power", "skip"):
        if (value := getattr(bound, key, None)) not in (None, []):
            words += [key, _briefly(value)]
    return " ".join(words)


def _equivalence_in_brief(equivalence: Equivalence) -> str:
    return f"{_briefly(equivalence.probability)} within {show(equivalence.difference)}"


def _briefly(value: Any) -> str:
    if isinstance(value, list) and len(value) > _LONGEST_BOUND_SHOWN:
        return f"{show(value[0])} to {show(value[-1])}".lower()
    return show(value).lower()
