"""Results: a cell's operating characteristics. Field docstrings explain each to users."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from trialbandit.study.request.analysis import (
    Alternative,
    Controls,
    Estimator,
    Interval,
    Missing,
    Multiplicity,
    Test,
)
from trialbandit.study.request.fields import left_out_if_none
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.rules import AnyDesign
from trialbandit.study.request.scenario import Scenario

QUANTILES = ("0.025", "0.25", "0.5", "0.75", "0.975")
HISTOGRAM_BINS = 20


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


@dataclass(frozen=True)
class Called:
    """A metric's plain name, which every table, axis and caption uses."""

    name: str
    # Whether it is a share of patients or of trials, and so reads best as a percentage.
    is_share: bool = False


def called(
    model: type[BaseModel], metric: str, outcome: Outcome | type[Outcome] | None = None
) -> Called:
    """Its name under an outcome; by default, a binary one."""
    if outcome and metric in outcome.renames:
        return Called(outcome.renames[metric][0])
    return next(part for part in model.model_fields[metric].metadata if isinstance(part, Called))


class TrialMetrics(Output):
    """Engine version 1 had no `power` or `false_rejection`. `sample_size` and `futility` need
    `stopping`, and `equivalence` the setting of that name.

    For a numeric outcome, `ons` and `ens` are sums of outcomes and have no quantiles, and `regret`
    is in the outcome's units.
    """

    p_star: Annotated[MetricWithHistogram, Called("Share on experimental arms", True)]
    """The share of patients on any arm but the first."""
    p_best: Annotated[Metric, Called("Share on the best arm", True)]
    """The share of patients on the truly best arm or arms."""
    ons: Annotated[MetricWithQuantiles | Metric, Called("Observed successes")]
    """Observed successes."""
    ens: Annotated[MetricWithQuantiles | Metric, Called("Successes")]
    """All successes, the unobserved ones too."""
    mean_outcome: Annotated[Metric | None, Called("Mean outcome")] = left_out_if_none()
    """The mean of all the trial's numeric outcomes, the unobserved ones too."""
    regret: Annotated[Metric, Called("Successes lost")]
    """Expected successes lost by not giving every patient the best arm."""
    inferior_majority: Annotated[Metric, Called("Most patients on a worse arm", True)]
    """How often an arm that is not best gets more patients than every best arm."""
    rejection: Annotated[Metric, Called("Any rejection", True)]
    """How often any comparison rejects, rightly or wrongly."""
    power: Annotated[Metric | None, Called("Power", True)] = left_out_if_none()
    """How often an arm that truly differs as tested rejects, or the one best arm wins."""
    false_rejection: Annotated[Metric | None, Called("Type I error", True)] = left_out_if_none()
    """How often an arm wrongly rejects or wins: the family-wise type I error."""
    sample_size: Annotated[MetricWithQuantiles | None, Called("Expected size")] = left_out_if_none()
    """The patients allocated by the time the trial ends."""
    futility: Annotated[Metric | None, Called("Ends for futility", True)] = left_out_if_none()
    """How often every experimental arm is dropped, and none rejects."""
    equivalence: Annotated[Metric | None, Called("Any equivalence", True)] = left_out_if_none()
    """How often any arm is found equivalent."""


class ArmMetrics(Output):
    """The control has none of the optional ones. `dropped` and `selected` need `stopping`.

    Where the best arm is sought, arm 0 is judged like the others, and each has `leader`. For a
    numeric outcome the counts of successes and failures are null, and the biases are those of the
    mean: in the outcome's units, and positive for better.
    """

    allocated: Annotated[Metric, Called("Patients")]
    """Patients allocated."""
    successes: Annotated[Metric | None, Called("Observed successes")]
    """Observed successes."""
    failures: Annotated[Metric | None, Called("Observed failures")]
    """Observed failures."""
    missing: Annotated[Metric, Called("Missing outcomes")]
    """Missing outcomes."""
    imputed_successes: Annotated[Metric | None, Called("Imputed successes")]
    """Missing outcomes that the rule was told are successes."""
    imputed_failures: Annotated[Metric | None, Called("Imputed failures")]
    """Missing outcomes that the rule was told are failures."""
    bias: Annotated[Metric, Called("Bias of the success rate")]
    """The estimated success rate less the true one."""
    squared_error: Annotated[Metric, Called("Squared error of the success rate")]
    """The squared error of the estimated success rate."""
    predicted_bias: Annotated[Metric, Called("Predicted bias")]
    """The bias that the covariance of the arm's size and success rate predicts."""
    rejection: Annotated[Metric | None, Called("Rejection", True)] = left_out_if_none()
    """How often this arm rejects the null hypothesis, or wins."""
    effect_bias: Annotated[Metric | None, Called("Bias of the effect")] = left_out_if_none()
    """The estimated difference from the first arm, less the true one."""
    effect_squared_error: Annotated[Metric | None, Called("Squared error of the effect")] = (
        left_out_if_none()
    )
    """The squared error of the estimated difference from the first arm."""
    coverage: Annotated[Metric | None, Called("Coverage", True)] = left_out_if_none()
    """How often the 95% interval holds the true difference from the first arm."""
    dropped: Annotated[Metric | None, Called("Dropped", True)] = left_out_if_none()
    """How often this arm is dropped, for futility or by `keep`."""
    selected: Annotated[Metric | None, Called("Selected", True)] = left_out_if_none()
    """How often this arm has the largest statistic at the trial's first rejection."""
    equivalent: Annotated[Metric | None, Called("Equivalent", True)] = left_out_if_none()
    """How often this arm is found equivalent to the control, or with no control to the others."""
    full: Annotated[Metric | None, Called("Full", True)] = left_out_if_none()
    """How often this arm reaches the cap, or stops recruiting for expected success."""
    leader: Annotated[Metric | None, Called("Leads at the end", True)] = left_out_if_none()
    """With no control: how often this arm is the likeliest to be best at the last look taken."""
    opens_at: Annotated[MetricWithQuantiles | Metric | None, Called("Opens at")] = (
        left_out_if_none()
    )
    """With `joins`, `cap` or `expected_success`: the trial's size when this arm opens, if ever."""
    stops_at: Annotated[MetricWithQuantiles | Metric | None, Called("Stops recruiting at")] = (
        left_out_if_none()
    )
    """The trial's size when this arm then stops recruiting, for whatever reason."""


class Look(Output):
    """One look: its bounds, and how often trials end there."""

    followed: int
    """The patients followed up, those with a missing outcome included."""
    efficacy_z: float | None
    """The efficacy bound that was applied. Null is no bound."""
    futility_z: float | None
    """The futility bound that was applied. Null is no bound."""
    efficacy: Annotated[Metric, Called("Ends with a rejection", True)]
    """How often the trial ends at this look, with a rejection."""
    futility: Annotated[Metric, Called("Ends for futility", True)]
    """How often the trial ends at this look, with every experimental arm dropped."""
    equivalence: Annotated[Metric | None, Called("Ends with equivalence", True)] = (
        left_out_if_none()
    )
    """How often the trial ends at this look with no rejection, and some arm found equivalent."""
    expected_success_z: float | None = None
    """The bound for expected success, if the design has any. Null is no bound at this look."""
    expected_success: Annotated[Metric | None, Called("Success is expected", True)] = (
        left_out_if_none()
    )
    """How often an arm stops recruiting at this look because it is expected to succeed."""

    # A return type here would replace the model's schema.
    @model_serializer(mode="wrap")
    def _leave_out_unused_bound(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        fields = dump(self)
        if self.expected_success is None:
            fields.pop("expected_success_z", None)
        return fields


class TriedSize(Output):
    n: int
    power: float
    mcse: float | None


class Search(Output):
    """How the cell's n was found. Under a plan, that was in the planning cell."""

    power: float
    """The target."""
    reached: bool
    """False if the largest n allowed is not enough. The cell is then that of the largest."""
    n_low: int | None
    """With `n_high`, a 95% Monte Carlo interval for n, within the sizes allowed. Null if the target
    was not reached."""
    n_high: int | None
    tried: list[TriedSize]
    """The 21 nearest to n at most, in rising order. Many had fewer replications than the cell."""


class Missingness(Output):
    """Each arm's probability that an outcome is missing."""

    on_success: list[float]
    on_failure: list[float]
    threshold: float | None = left_out_if_none()
    """The level from which a numeric outcome counts as a success here."""


class AppliedAnalysis(Output):
    label: str | None = left_out_if_none()
    """Only if it was given one, or the study has several analyses."""
    test: Test
    alternative: Alternative
    alpha: float
    multiplicity: Multiplicity | None = left_out_if_none()
    """Only if it was given. Otherwise it is `bonferroni`."""
    critical_value: float | None
    """On the z scale. Null if calibration found none that serves, so that nothing rejects. With
    looks, it is the final efficacy bound."""
    margin: float = 0.0
    superior_by: float | None = left_out_if_none()
    controls: Controls | None = left_out_if_none()
    """Only if it was given, or the design has `joins`, `cap` or `expected_success`."""
    missing: Missing | float | list[float] = "exclude"
    estimator: Estimator = "proportion"
    interval: Interval | None = "wald"
    """Null for a numeric outcome, whose interval is always Welch's."""
    periods: int | None = left_out_if_none()


class Calibration(Output):
    """How the critical value was found. Under a plan, that was in the planning cell."""

    null_success: float | None
    """The control's success probability in the null that set the critical value. Null for a
    numeric outcome."""
    rejection: Metric
    """The rejection rate that the critical value gives in that null's runs."""
    critical_value_mcse: float | None = None
    """The Monte Carlo standard error of the critical value. Null if other null runs might well have
    given no finite one, and in cells of engine versions 1 and 2."""
    null_missingness: Missingness | None = None
    """The missingness in the null that set it. Null in cells of engine versions 1 and 2."""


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
    looks: list[Look] | None = left_out_if_none()
    search: Search | None = left_out_if_none()

    @model_validator(mode="after")
    def _settle(self) -> Self:
        """What was left out has the default that goes with the outcome."""
        if (outcome := self.scenario.outcome).defaults:
            self.design = outcome.settled(self.design)
            self.imputation = outcome.settled(self.imputation)
        return self

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Only which cell it is: its numbers would fill a screen."""
        rates = self.missingness
        yield "index", self.index
        yield "scenario", self.scenario.label
        yield "design", self.design.label
        yield "missingness", rates.on_success if rates.on_success == rates.on_failure else rates
        yield "imputation", self.imputation.label
        if self.analysis.label:
            yield "analysis", self.analysis.label
