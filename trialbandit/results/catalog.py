"""What can be asked for and what comes back, each explained in a line."""

from typing import Any

from pydantic import BaseModel

from trialbandit.request.analysis import TESTS
from trialbandit.request.design import RULES, Design
from trialbandit.request.imputation import METHODS
from trialbandit.request.limits import Limits
from trialbandit.request.scenario import NAMED_SCENARIOS, ScenarioSeries
from trialbandit.results.cell import ArmMetrics, Output, TrialMetrics


class Item(Output):
    name: str
    description: str


class Parameter(Item):
    default: Any


class RuleItem(Item):
    formula: str
    parameters: list[Parameter]


class ScenarioItem(Item):
    success: list[float]
    n: int


class MetricItem(Item):
    level: str
    """`trial` or `arm`."""


class LimitItem(Item):
    value: int


class Catalog(Output):
    rules: list[RuleItem]
    design_options: list[Parameter]
    """The settings that every rule takes."""
    scenarios: list[ScenarioItem]
    scenario_options: list[Parameter]
    missingness: list[Item]
    imputation: list[Item]
    tests: list[Item]
    metrics: list[MetricItem]
    limits: list[LimitItem]


_MISSINGNESS = {
    "rate": "One number, such as 0.2: that share of outcomes is missing in every arm.",
    "rates": "A list with a rate per arm, such as [0, 0.3].",
    "by outcome": 'Rates that depend on the outcome: {"on_success": 0.05, "on_failure": 0.2}.',
    "sweep": 'A series of entries: {"sweep": [0, 0.1, 0.2], "arms": "control"}.',
}


def catalog(limits: Limits) -> Catalog:
    return Catalog(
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
        scenario_options=_parameters(ScenarioSeries, but={"name", "success", "n"}),
        missingness=_items(_MISSINGNESS),
        imputation=_items(METHODS),
        tests=_items(TESTS),
        metrics=[
            MetricItem(name=name, description=str(field.description), level=level)
            for level, model in (("trial", TrialMetrics), ("arm", ArmMetrics))
            for name, field in model.model_fields.items()
        ],
        limits=[
            LimitItem(name=name, description=str(field.description), value=getattr(limits, name))
            for name, field in Limits.model_fields.items()
        ],
    )


def _items(descriptions: dict[Any, str]) -> list[Item]:
    return [Item(name=name, description=text) for name, text in descriptions.items()]


def _parameters(model: type[BaseModel], but: set[str]) -> list[Parameter]:
    return [
        Parameter(name=name, description=str(field.description), default=field.default)
        for name, field in model.model_fields.items()
        if name not in but
    ]
