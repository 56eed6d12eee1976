"""Results: a cell's operating characteristics. Field docstrings explain each to users."""

import math
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from trialbandit.request.analysis import Alternative, Test
from trialbandit.request.design import AnyDesign
from trialbandit.request.imputation import Imputation
from trialbandit.request.scenario import Scenario

QUANTILES = ("0.025", "0.25", "0.5", "0.75", "0.975")
HISTOGRAM_BINS = 20


def left_out_if_none() -> Any:
    return Field(None, exclude_if=lambda value: value is None)


@cache
def _field_names(model: type[BaseModel]) -> set[str]:
    return set(model.model_fields)


class Output(BaseModel):
    """A part of a reply. Fields that a later server adds are ignored."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    def model_post_init(self, context: Any, /) -> None:
        # A set of field names in every metric would be a third of a large study's memory.
        if self.model_fields_set == (everything := _field_names(type(self))):
            object.__setattr__(self, "__pydantic_fields_set__", everything)


class Metric(Output):
    """A summary over replications. Whatever is undefined is null."""

    mean: float | None
    sd: float | None
    """The standard deviation over replications, dividing by n − 1."""
    mcse: float | None
    """The Monte Carlo standard error of the mean."""
    n: int
    """The replications in which the metric is defined."""


class MetricWithQuantiles(Metric):
    quantiles: dict[str, float]
    """Exact quantiles (R's type 1) at 0.025, 0.25, 0.5, 0.75 and 0.975."""


class MetricWithHistogram(MetricWithQuantiles):
    histogram: list[int]
    """Replications in each of 20 equal bins from 0 to 1."""


class TrialMetrics(Output):
    p_star: MetricWithHistogram
    """The share of patients not on the control."""
    p_best: Metric
    """The share of patients on the truly best arm or arms."""
    ons: MetricWithQuantiles
    """Observed successes."""
    ens: MetricWithQuantiles
    """All successes, the unobserved ones too."""
    regret: Metric
    """Expected successes lost by not giving every patient the best arm."""
    inferior_majority: Metric
    """How often an arm that is not best gets more patients than every best arm."""
    rejection: Metric
    """How often any comparison with the control rejects."""


class ArmMetrics(Output):
    """The last four are for experimental arms only."""

    allocated: Metric
    """Patients allocated."""
    successes: Metric
    """Observed successes."""
    failures: Metric
    """Observed failures."""
    missing: Metric
    """Missing outcomes."""
    imputed_successes: Metric
    """Missing outcomes imputed as successes."""
    imputed_failures: Metric
    """Missing outcomes imputed as failures."""
    bias: Metric
    """The observed success rate less the true one."""
    squared_error: Metric
    """The squared error of the observed success rate."""
    predicted_bias: Metric
    """The bias that the covariance of the arm's size and success rate predicts."""
    rejection: Metric | None = left_out_if_none()
    """How often this arm's comparison with the control rejects."""
    effect_bias: Metric | None = left_out_if_none()
    """The observed difference from the control less the true one."""
    effect_squared_error: Metric | None = left_out_if_none()
    """The squared error of the observed difference from the control."""
    coverage: Metric | None = left_out_if_none()
    """How often the 95% Wald interval holds the true difference from the control."""


class Missingness(Output):
    """Each arm's probability that an outcome is missing."""

    on_success: list[float]
    on_failure: list[float]


class AppliedAnalysis(Output):
    test: Test
    alternative: Alternative
    alpha: float
    critical_value: float | None
    """On the z scale. Null if calibration found none that serves, so that nothing rejects."""


class Calibration(Output):
    null_success: float
    """The common success probability of the null that set the critical value."""
    rejection: Metric
    """The rejection rate that the critical value gives in that null's runs."""


class Cell(Output):
    """One combination of settings, and how trials under it behave."""

    index: int
    scenario: Scenario
    design: AnyDesign
    missingness: Missingness
    imputation: Imputation
    analysis: AppliedAnalysis
    calibration: Calibration | None = left_out_if_none()
    replications: int
    metrics: TrialMetrics
    arms: list[ArmMetrics]


def format_estimate(mean: float | None, mcse: float | None) -> str:
    """A mean with its Monte Carlo error, to the error's first digit or two: 0.660 (0.003)."""
    if mean is None or math.isnan(mean):
        return "-"
    if not mcse or math.isnan(mcse):
        return f"{mean:.4g}"
    digits = min(max(-math.floor(math.log10(mcse) - 0.3), 0), 6)
    return f"{mean:z.{digits}f} ({mcse:.{digits}f})"
