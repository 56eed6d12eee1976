"""A score on a scale, such as the Rankin scale."""

from trialbandit.report.presenting.numbers import in_full
from trialbandit.report.presenting.outcomes.numeric import NumericTerms
from trialbandit.report.presenting.prose import listing
from trialbandit.study.request.fields import show
from trialbandit.study.request.outcomes.scale import Scale


class ScaleTerms(NumericTerms):
    nature = "a score on a scale"
    drifting = (
        "Where scores drift, the log odds of being on the better side of each cut in the scale "
        "change in a straight line from the first patient to the last, and equally on all arms."
    )

    @property
    def noun(self) -> str:
        return "mean score"

    @property
    def drift_name(self) -> str:
        return "Rise in the log odds of a better score during the trial"

    def remarks(self) -> list[str]:
        scenario, remarks = self.scenarios[0], super().remarks()
        ratios = [show(ratio) for ratio in scenario.odds_ratio or []][1:]
        if set(ratios) - {"1"}:
            noun = "odds ratios" if ratios[1:] else "an odds ratio"
            remarks.insert(0, f"from {noun} of {listing(ratios)} for a better score")
        if drift := scenario.drift:
            way = "rising" if drift > 0 else "falling"
            remarks.append(
                f"the log odds of a better score {way} by {show(abs(drift))} during the trial"
            )
        return remarks

    def chances(self) -> dict[str, list[float]]:
        scale = Scale(self.scenarios[0])
        by_value = sorted(zip(scale.values, *scale.rows, strict=True))
        return {in_full(value): by_arm for value, *by_arm in by_value}

    def in_null(self, is_shifted: bool) -> str:
        if is_shifted:
            return "through the common odds ratio that does so"
        return "and with the same chance of each score"

    def traced(self, outcome: float) -> str:
        """An imputed one may lie between the scale's values."""
        return in_full(round(outcome, 3 - self._power))
