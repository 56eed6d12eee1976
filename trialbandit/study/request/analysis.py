"""The analysis: which outcomes are counted, and how they are tested and estimated."""

import math
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from trialbandit.errors import Location, field_error
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    AS_WHOLE,
    UNBOXED,
    Flag,
    Level,
    Name,
    OneOrList,
    Probability,
    Settings,
    as_entries,
    left_out_if_none,
    name_among,
    one_number,
    show,
)
from trialbandit.study.request.missingness import MissingnessEntry, unambiguous

Test = Literal["score", "wald", "fisher", "posterior", "stratified", "welch", "student", "wilcoxon"]
Alternative = Literal["greater", "less", "two_sided"]
Missing = Literal["exclude", "failure", "success", "worst_case"]
Estimator = Literal["proportion", "ipw", "mean"]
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
Controls = Literal["concurrent", "all"]
CONTROLS: dict[Controls, str] = {
    "concurrent": "An arm is compared with the controls allocated while it was recruiting.",
    "all": "An arm is compared with all the controls allocated before it stopped recruiting. Under "
    "drift, those from before it joined bias the comparison.",
}
DEFAULT_PERIODS = 10
CriticalValue = Annotated[float, Field(ge=-1e6, le=1e6), AS_NUMBER]


def _missing_form(given: Any) -> str:
    parts = given if isinstance(given, list) else [given]
    return "<named>" if any(isinstance(part, str | bool) for part in parts) else "<stand-in>"


_NamedMissing = Annotated[
    Missing, BeforeValidator(name_among("way to analyse missing outcomes", get_args(Missing)))
]
_MissingAs = Annotated[
    Annotated[_NamedMissing, Tag("<named>")] | Annotated[OneOrList[Level], Tag("<stand-in>")],
    Discriminator(_missing_form),
    UNBOXED,
]


def _a_loss(margin: Any) -> float:
    if (size := one_number(margin)) < 0:
        raise ValueError(
            f"A margin is the size of the loss that is allowed: write {show(-size)}. To test for "
            "a gain of more than that, give it as superior_by."
        )
    return size


def _a_gain(gain: Any) -> float:
    if (size := one_number(gain)) < 0:
        raise ValueError(f'To allow a loss, write "margin": {show(-size)} in its place.')
    return size


class Analysis(Settings):
    """Each experimental arm is compared with the control. Imputed outcomes are never analysed."""

    label: Name | None = left_out_if_none()
    """Tells it from a study's other analyses. By default, the settings in which they differ."""
    test: Annotated[Test, BeforeValidator(name_among("test", get_args(Test)))] = "score"
    """How an experimental arm is compared with the control, at every look. For a numeric outcome
    the default is `welch`."""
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
    margin: Annotated[float, Field(ge=0, le=1e50), BeforeValidator(_a_loss)] = 0.0
    """Test non-inferiority: that an arm's success probability or mean is less than this much worse
    than the control's."""
    superior_by: Annotated[float, Field(ge=0, le=1e50), BeforeValidator(_a_gain)] | None = (
        left_out_if_none()
    )
    """Test that an arm is better than the control by more than this."""
    controls: (
        Annotated[Controls, BeforeValidator(name_among("choice of controls", CONTROLS))] | None
    ) = left_out_if_none()
    """With `joins`, `cap` or `expected_success`: the controls that an arm is compared with. By
    default, those that are `concurrent`."""
    # It stays None if it was left out, which a warning depends on.
    missing: _MissingAs | None = None
    """What tests and estimates count a missing outcome as; for a numeric one, a stand-in for all
    arms or per arm. By default they exclude it, whatever the rule is told."""
    estimator: Annotated[
        Estimator, BeforeValidator(name_among("estimator", get_args(Estimator)))
    ] = "proportion"
    """How an arm's success probability or mean is estimated. It changes no test."""
    interval: Annotated[Interval, BeforeValidator(name_among("interval", INTERVALS))] | None = (
        left_out_if_none("wald")
    )
    """For a binary outcome: the 95% interval for a difference from the control."""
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
        if self.test in ("fisher", "stratified", "wilcoxon"):
            return (
                f"cannot be tested by '{self.test}'. Use score, wald or posterior; or for a "
                "numeric outcome welch, student or posterior."
            )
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

    @property
    def stand_in(self) -> float | list[float] | None:
        """The level that a missing outcome is counted as, if that is a number."""
        return None if isinstance(self.missing, str) else self.missing

    @property
    def missing_by_name(self) -> Missing:
        """What missing outcomes count as, unless there is a `stand_in`."""
        return self.missing if isinstance(self.missing, str) else "exclude"

    @property
    def excludes_missing(self) -> bool:
        return self.missing in (None, "exclude")

    def missing_counts_as(self, arm: int) -> int:
        """1 for a success, −1 for a failure, and 0 if a missing outcome is left out."""
        if self.missing == "worst_case":
            return 1 if (arm == 0) == (self.alternative == "greater") else -1
        return {"success": 1, "failure": -1}.get(self.missing_by_name, 0)
