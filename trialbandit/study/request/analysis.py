"""The analysis: which outcomes are counted, and how they are tested and estimated."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from trialbandit.errors import Location, field_error
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    AS_WHOLE,
    Flag,
    Input,
    Name,
    Probability,
    as_entries,
    left_out_if_none,
    name_among,
)
from trialbandit.study.request.missingness import MissingnessEntry, unambiguous

Test = Literal["score", "wald", "fisher", "posterior", "stratified"]
TESTS: dict[Test, str] = {
    "score": "The z test with a pooled variance; with a margin, Farrington and Manning's.",
    "wald": "The z test with each arm's own variance.",
    "fisher": "Fisher's exact test. Two-sided, it doubles one tail, unlike the defaults of R and "
    "SciPy, and can have less power.",
    "posterior": "The posterior probability of a difference, under the design's prior.",
    "stratified": "The Cochran–Mantel–Haenszel test over periods of time, which drift cannot fool.",
}
Alternative = Literal["greater", "less", "two_sided"]
Missing = Literal["exclude", "failure", "success", "worst_case"]
MISSING: dict[Missing, str] = {
    "exclude": "The analysis leaves out patients whose outcome is missing.",
    "failure": "The analysis counts a missing outcome as a failure: non-responder imputation.",
    "success": "The analysis counts a missing outcome as a success.",
    "worst_case": "The analysis counts a missing outcome in the way that goes against rejecting.",
}
Estimator = Literal["proportion", "ipw"]
ESTIMATORS: dict[Estimator, str] = {
    "proportion": "The share of an arm's analysed outcomes that are successes.",
    "ipw": "The same, weighting each patient by one over the probability of their allocation.",
}
Interval = Literal["wald", "adjusted"]
INTERVALS: dict[Interval, str] = {
    "wald": "The estimate ± 1.96 standard errors.",
    "adjusted": "Agresti and Caffo's interval, which adds a success and a failure to each arm.",
}
Multiplicity = Literal["bonferroni", "dunnett", "none"]
MULTIPLICITIES: dict[Multiplicity, str] = {
    "bonferroni": "Alpha is shared equally among the comparisons with the control.",
    "dunnett": "Alpha is for all comparisons together, allowing for the control that they share.",
    "none": "Each comparison has all of alpha, so the chance of any false rejection is higher.",
}
DEFAULT_PERIODS = 10
CriticalValue = Annotated[float, Field(ge=-1e6, le=1e6), AS_NUMBER]
# Two probabilities that differ by less than this are equal but for rounding.
_ROUNDING = 1e-12


class Analysis(Input):
    """Each experimental arm is compared with the control. Imputed outcomes are never analysed."""

    label: Name | None = left_out_if_none()
    """Tells it from a study's other analyses. By default, the settings in which they differ."""
    test: Annotated[Test, BeforeValidator(name_among("test", TESTS))] = "score"
    """How an experimental arm is compared with the control, at every look."""
    alternative: Annotated[
        Alternative, BeforeValidator(name_among("alternative", get_args(Alternative)))
    ] = "greater"
    """`greater` tests whether an experimental arm is better than the control."""
    alpha: Annotated[float, Field(ge=1e-12, lt=1), AS_NUMBER] = 0.025
    """The type I error, in both tails if there are two. It is for the whole trial, unless
    `multiplicity` is `none`."""
    multiplicity: (
        Annotated[Multiplicity, BeforeValidator(name_among("multiplicity", MULTIPLICITIES))] | None
    ) = left_out_if_none()
    """How alpha is shared among several experimental arms; by default, by `bonferroni`."""
    critical_value: CriticalValue | None = None
    """Replaces the nominal critical value, on the z scale. With looks, it rescales every efficacy
    bound so that the final one is this."""
    calibrate: Flag = False
    """Find the critical value by simulating the null: once for each design under a plan, and
    otherwise for each cell."""
    null_success: (
        Annotated[list[Probability], Field(min_length=1, max_length=100), AS_LIST] | None
    ) = None
    """Calibrate against the worst of these common success probabilities, not the control's."""
    null_missingness: (
        Annotated[
            list[MissingnessEntry],
            Field(min_length=1, max_length=100),
            as_entries(MissingnessEntry),
        ]
        | None
    ) = left_out_if_none()
    """Calibrate against the worst of these missingness settings, not the cell's own."""
    margin: Annotated[Probability, Field(lt=1)] = 0.0
    """Test non-inferiority: that an arm's success probability is less than this far below the
    control's."""
    superior_by: Annotated[Probability, Field(lt=1)] | None = left_out_if_none()
    """Test that an arm is better than the control by more than this."""
    # It stays None if it was left out, which a warning depends on.
    missing: (
        Annotated[Missing, BeforeValidator(name_among("way to analyse missing outcomes", MISSING))]
        | None
    ) = None
    """What tests and estimates count a missing outcome as. By default they exclude it, whatever the
    rule is told."""
    estimator: Annotated[Estimator, BeforeValidator(name_among("estimator", ESTIMATORS))] = (
        "proportion"
    )
    """How an arm's success probability is estimated. It changes no test."""
    interval: Annotated[Interval, BeforeValidator(name_among("interval", INTERVALS))] = "wald"
    """The 95% interval for a difference from the control."""
    periods: Annotated[int, Field(ge=1, le=1000), AS_WHOLE] | None = None
    """For `stratified`: the number of equal periods of recruitment; 10 by default."""

    @field_validator("null_missingness", mode="wrap")
    @classmethod
    def _keep_boxed_rates_apart(cls, given: Any, read: Any) -> Any:
        entries = read(given)
        return unambiguous(entries, given) if entries and len(entries) > 1 else entries

    @model_validator(mode="after")
    def _check_conflicts(self) -> Self:
        mistakes: list[tuple[Location, str]] = []
        if self.calibrate and self.critical_value is not None:
            detail = "Calibration finds the critical value: give one or the other."
            mistakes.append((("critical_value",), detail))
        for key in ("null_success", "null_missingness"):
            if getattr(self, key) and not self.calibrate:
                mistakes.append(((key,), f"{key} is only used when calibrate is true."))
        if self.margin and (reason := self.why_not_shifted()):
            mistakes.append((("margin",), f"A margin {reason}"))
        if self.superior_by and self.margin:
            detail = "A test is for superiority by this much, or has a margin: give one of them."
            mistakes.append((("superior_by",), detail))
        elif self.superior_by and (reason := self.why_not_shifted()):
            mistakes.append((("superior_by",), f"Superiority by a margin {reason}"))
        if self.calibrate and self.multiplicity == "none":
            detail = "Calibration holds alpha for all comparisons together, and 'none' for each."
            mistakes.append((("multiplicity",), f"{detail} Give one or the other."))
        if self.missing == "worst_case" and self.alternative == "two_sided":
            detail = "A two-sided test has no one worst case. Use greater or less."
            mistakes.append((("missing",), detail))
        if self.periods and self.test != "stratified":
            mistakes.append((("periods",), "Only the test 'stratified' takes periods."))
        if mistakes:
            raise field_error(mistakes)
        if self.test == "stratified" and not self.periods:
            self.periods = DEFAULT_PERIODS
        return self

    def with_critical_value(self, value: float) -> "Analysis":
        """In place of its own, or of its calibration."""
        uncalibrated = {"calibrate": False, "null_success": None, "null_missingness": None}
        return self.model_copy(update=uncalibrated | {"critical_value": value})

    def why_not_shifted(self) -> str | None:
        """Why this cannot test a difference other than zero, as the end of a sentence."""
        if self.alternative != "greater":
            return "needs the alternative 'greater'."
        if self.test in ("fisher", "stratified"):
            return f"cannot be tested by '{self.test}'. Use score, wald or posterior."
        return None

    @property
    def tested_difference(self) -> float:
        """The gain over the control that an arm must be shown to exceed."""
        return (self.superior_by or 0.0) - self.margin

    @property
    def difference_key(self) -> str:
        """The setting that gives that."""
        return "superior_by" if self.superior_by else "margin"

    @property
    def rescales(self) -> bool:
        """Whether a critical value, given or calibrated, replaces the nominal one."""
        return self.calibrate or self.critical_value is not None

    @property
    def replications_to_calibrate(self) -> int:
        """The fewest replications that leave ten null trials beyond the critical value."""
        return math.ceil(round(10 / self.alpha, 6))

    def lead(self, arm: float, control: float) -> float:
        """How far an arm's success probability lies inside the alternative; 0 if it does not."""
        gain = arm - control
        lead = {"greater": gain - self.tested_difference, "less": -gain, "two_sided": abs(gain)}
        return lead[self.alternative] if lead[self.alternative] > _ROUNDING else 0.0

    def missing_counts_as(self, arm: int) -> int:
        """1 for a success, −1 for a failure, and 0 if a missing outcome is left out."""
        if self.missing == "worst_case":
            return 1 if (arm == 0) == (self.alternative == "greater") else -1
        return {"success": 1, "failure": -1}.get(self.missing or "exclude", 0)
