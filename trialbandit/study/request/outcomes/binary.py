"""Binary outcomes: a success or a failure. Their working units are probabilities of success."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from trialbandit.errors import Found
from trialbandit.study.request.analysis import Analysis, Estimator, Missing, Test
from trialbandit.study.request.design import Design, Need
from trialbandit.study.request.fields import (
    AS_LIST,
    MAX_ARMS,
    Input,
    Probability,
    difference,
    left_out_if_none,
    show,
    unboxed,
)
from trialbandit.study.request.imputation import Imputation, Method
from trialbandit.study.request.missingness import ByOutcome
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.rules import Target

TESTS: dict[Test, str] = {
    "score": "The z test with a pooled variance; with a margin, Farrington and Manning's.",
    "wald": "The z test with each arm's own variance.",
    "fisher": "Fisher's exact test. Two-sided, it doubles one tail, unlike the defaults of R and "
    "SciPy, and can have less power.",
    "posterior": "The posterior probability of a difference, under the design's prior.",
    "stratified": "The Cochran–Mantel–Haenszel test over periods of time, which drift cannot fool.",
}
MISSING: dict[Missing, str] = {
    "exclude": "The analysis leaves out patients whose outcome is missing.",
    "failure": "The analysis counts a missing outcome as a failure: non-responder imputation.",
    "success": "The analysis counts a missing outcome as a success.",
    "worst_case": "The analysis counts a missing outcome in the way that goes against rejecting.",
}
ESTIMATORS: dict[Estimator, str] = {
    "proportion": "The share of an arm's analysed outcomes that are successes.",
    "ipw": "The same, weighting each patient by one over the probability of their allocation.",
}
METHODS: dict[Method, str] = {
    "none": "The rule is told nothing of a missing outcome.",
    "mean": "The rule is told a draw at the arm's observed success rate, or at the initial "
    "value while the arm has no observations.",
    "mean_after_first": "As mean, but a missing outcome is ignored while the arm has no "
    "observations.",
    "posterior": "The rule is told a draw at the arm's posterior mean, given its observations.",
    "failure": "The rule is told that a missing outcome is a failure.",
    "success": "The rule is told that a missing outcome is a success.",
    "anchored": "Until the arm has a few observations, a missing outcome is ignored and its "
    "patient replaced. Then the rule is told outcomes that keep to the arm's observed success "
    "rate, with no random draw. This method is trialbandit's own, and unpublished.",
}
TARGETS: dict[Target, str] = {
    "RSIHR": "Shares ∝ √p, for the fewest failures at a given precision.",
    "Neyman": "Shares ∝ √(p(1 − p)), for the most power.",
    "urn": "Shares ∝ 1/(1 − p), the limit of play-the-winner.",
}
_RATE = r"(?:0(?:\.\d+)?|1|\d(?:\.\d+)?e-\d+)"
_PerArm = Annotated[list[Probability], Field(min_length=2, max_length=MAX_ARMS), AS_LIST]


class _Harm(Input):
    failure: _PerArm


class BinaryKeys(Input):
    success: _PerArm | None = left_out_if_none()
    """For a binary outcome: each arm's success probability, the control first."""
    failure: _PerArm | None = left_out_if_none()
    """In place of `success`: each arm's probability of the bad outcome, such as death."""

    @model_validator(mode="before")
    @classmethod
    def _success_from_failure(cls, data: Any) -> Any:
        data = unboxed(data)
        if not isinstance(data, dict) or data.get("failure") is None:
            return data
        if data.get("success") is not None:
            return data
        failure = _Harm(failure=data["failure"]).failure
        return {**data, "success": [difference(1, p) for p in failure]}


def _drifts_out(success: float, drift: float) -> bool:
    """Whether a success probability leaves [0, 1] by more than rounding during the trial."""
    return not -1e-12 <= success + drift <= 1 + 1e-12


def _as_percentage(value: float) -> str:
    if not 1 < abs(value) <= 100:
        return ""
    return f" For a percentage, write {show(value)}% as {show(value / 100)}."


class Binary(Outcome):
    """A success or a failure."""

    kind = family = "binary"
    noun = "a binary outcome"
    marks = keys = tuple(BinaryKeys.model_fields)
    written_as = '"success" (or "failure"), a probability per arm with the control first'
    label_form = rf"(?:failure )?({_RATE}(?: vs {_RATE})+)"
    provides = frozenset(Need)
    tests, estimators, methods, targets, missing = TESTS, ESTIMATORS, METHODS, TARGETS, MISSING
    alternatives = {
        "greater": "One-sided: an experimental arm has more successes than the control.",
        "less": "One-sided: an experimental arm has fewer successes. Rules still seek successes.",
        "two_sided": "An experimental arm differs from the control in either direction.",
    }
    refused = {"threshold": "Leave it out: the rates go by success and failure themselves."}
    lacks = frozenset({"mean_outcome"})
    more, most = "more successes", "the most successes"
    tie, rounding = 0.0, 1e-12
    working_unit = 1.0

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self._success: list[float] = scenario.success
        # Set if the scenario was written in terms of the bad outcome.
        self.failure: list[float] | None = scenario.failure

    @classmethod
    def check_keys(cls, scenario: Any) -> Found:
        success, failure, drift = scenario.success, scenario.failure, scenario.drift
        if failure and (
            len(failure) != len(success)
            or any(abs(p + q - 1) > 1e-12 for p, q in zip(success, failure, strict=True))
        ):
            yield (
                ("failure",),
                "Give success or failure, not both: each is 1 less the other. If you edited one in "
                "a job's request, remove the other.",
            )
        if abs(drift) > 1:
            limit = "at most 1" if drift > 0 else "at least -1"
            yield ("drift",), f"This must be {limit}.{_as_percentage(drift)}"
        elif spoilt := [p for p in success if _drifts_out(p, drift)]:
            yield (
                ("drift",),
                f"This drift takes the success probability {show(spoilt[0])} to "
                f"{show(spoilt[0] + drift)}; it must stay in [0, 1].",
            )

    @property
    def arms(self) -> int:
        return len(self._success)

    @property
    def arms_key(self) -> str:
        return "failure" if self.failure else "success"

    @property
    def levels(self) -> list[float]:
        return self._success

    @property
    def means(self) -> list[float]:
        return self._success

    @property
    def variances(self) -> list[float]:
        return [p * (1 - p) for p in self._success]

    @property
    def label(self) -> str:
        rates = " vs ".join(map(show, self.failure or self._success))
        return f"failure {rates}" if self.failure else rates

    @property
    def spoken(self) -> list[list[float]]:
        return [self._success, [difference(1, rate) for rate in self._success]]

    @property
    def less(self) -> tuple[str, str]:
        if self.failure:
            return (
                "fewer successes, which means more failures",
                'To test for fewer failures, write "alternative": "greater".',
            )
        return (
            "fewer successes",
            'If the rates are of a bad outcome, such as death, give them as "failure" in place of '
            '"success", and write "alternative": "greater".',
        )

    @property
    def aims_lower(self) -> bool:
        return self.failure is not None

    def identity(self) -> dict[str, Any]:
        return {"success": self._success} | ({"drift": self.drift} if self.drift else {})

    def null(self, level: float, gain: float) -> dict[str, Any]:
        others = min(max(difference(level, -gain), 0.0), 1.0)
        return {"success": [level, *[others] * (self.arms - 1)], "failure": None}

    def check_null(self, analysis: Analysis) -> Found:
        for position, success in enumerate(analysis.null_success or []):
            if _drifts_out(success, self.drift):
                detail = f"A scenario's drift takes the probability {show(success)} out of [0, 1]."
                yield ("null_success", position), detail
        lowest = min(self.null_levels(analysis)) + min(self.drift, 0)
        if analysis.margin and _drifts_out(lowest, -analysis.margin):
            detail = (
                "The null has the experimental arms this far below the control, whose success "
                f"probability is as low as {show(lowest)}."
            )
            yield ("margin",), detail
        highest = max(self.null_levels(analysis)) + max(self.drift, 0)
        if analysis.superior_by and _drifts_out(highest, analysis.superior_by):
            detail = (
                "The null has the experimental arms this far above the control, whose success "
                f"probability is as high as {show(highest)}."
            )
            yield ("superior_by",), detail

    @classmethod
    def refusals(cls, entry: Design | Imputation | Analysis | ByOutcome) -> Found:
        yield from super().refusals(entry)
        if isinstance(entry, Analysis):
            if entry.stand_in is not None:
                yield (
                    ("missing",),
                    f"A stand-in is for a numeric outcome. {cls._instead('missing', MISSING)} The "
                    "rates at which outcomes go missing are the study's 'missingness'.",
                )
            if (size := abs(entry.tested_difference)) >= 1:
                yield (entry.difference_key,), f"This must be less than 1.{_as_percentage(size)}"
        if isinstance(entry, Design) and entry.stopping and entry.stopping.futility:
            gain = entry.stopping.futility.difference or 0
            if abs(gain) >= 1:
                limit = "less than 1" if gain > 0 else "more than -1"
                at = ("stopping", "futility", "difference")
                yield at, f"This must be {limit}.{_as_percentage(gain)}"
        if isinstance(entry, Design) and entry.stopping and entry.stopping.equivalence:
            within = entry.stopping.equivalence.difference
            if within >= 1:
                at = ("stopping", "equivalence", "difference")
                yield at, f"This must be less than 1.{_as_percentage(within)}"
