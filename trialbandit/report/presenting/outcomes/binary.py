"""Successes and failures, spoken of as whichever the scenarios gave the rates of."""

from trialbandit.report.presenting.outcomes.terms import ByArm, Terms, Wording
from trialbandit.study.request.fields import difference, show

_AS_FAILURES = {
    "ens": Wording("Failures", "All failures, the unobserved ones too"),
    "regret": Wording(
        "Excess failures", "Expected failures beyond those with every patient on the best arm"
    ),
    "bias": Wording("Bias of the failure rate", "The estimated failure rate less the true one"),
}


class BinaryTerms(Terms):
    benefit, is_share = "ens", True
    filling_in = "counting missing outcomes as successes or failures"
    nature = "a binary outcome, a success or a failure"
    drifting = (
        "Where rates drift, they change in a straight line from the first patient to the last, "
        "and equally on all arms."
    )

    @property
    def _event(self) -> str:
        return "failure" if self.sign < 0 else "success"

    @property
    def noun(self) -> str:
        return f"{self._event} rate"

    @property
    def material_bias(self) -> float:
        return 0.02

    @property
    def implied_keys(self) -> tuple[str, ...]:
        return ("success",) if self.sign < 0 else ()

    def level(self, level: float) -> str:
        return show(difference(1, level) if self.sign < 0 else level)

    def number(self, value: float, signed: bool = False) -> str:
        return f"{value:+z.3f}" if signed else f"{value:.3f}"

    def gained(self, gain: float) -> str:
        more = "more" if (gain > 0) == (self.sign > 0) else "fewer"
        return f"{abs(gain):,.1f} {more} {'failures' if self.sign < 0 else 'successes'}"

    def turns(self, metric: str, has_looks: bool) -> bool:
        """Under looks, the cells do not hold the error of the number of failures."""
        turned = metric in ("bias", "effect_bias", "regret") or (metric == "ens" and not has_looks)
        return turned and self.sign < 0

    def wording(self, metric: str, turned: bool) -> Wording | None:
        # Regret is the same number either way round.
        as_failures = turned or (metric == "regret" and self.sign < 0)
        return _AS_FAILURES.get(metric) if as_failures else None

    def for_patients(self, metrics: list[str], has_looks: bool) -> list[str]:
        """Cells give the failures in all, and their error only with a fixed n."""
        if self.sign > 0:
            return metrics
        names = dict.fromkeys("ens" if name == "ons" else name for name in metrics)
        return [name for name in names if name != "ens" or not has_looks]

    def halves(self, threshold: float | None) -> tuple[str, str]:
        return "successes", "failures"

    def truth(self) -> list[ByArm]:
        rates = self.scenarios[0].failure if self.sign < 0 else None
        return [ByArm(self.noun, [show(rate) for rate in rates or self.outcomes[0].levels])]

    def remarks(self) -> list[str]:
        if not (drift := self.scenarios[0].drift):
            return []
        way = "rising" if self.sign * drift > 0 else "falling"
        return [f"{way} by {show(abs(drift))} during the trial"]

    def traced(self, outcome: float) -> str:
        return "success" if outcome else "failure"

    def index(self, index: float) -> str:
        return f"{index:.3f}"
