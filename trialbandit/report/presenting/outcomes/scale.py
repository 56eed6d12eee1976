"""A score on a scale, such as the Rankin scale."""

import math

from trialbandit.report.presenting.outcomes.numeric import NumericTerms
from trialbandit.report.presenting.outcomes.terms import ByArm
from trialbandit.study.request.fields import show


class ScaleTerms(NumericTerms):
    @property
    def noun(self) -> str:
        return "mean score"

    def level(self, level: float) -> str:
        """A mean score is worked out, and is shown to about a thousandth of an SD."""
        places = 3 - math.floor(math.log10(self._least_sd) + 1e-9)
        return super().level(round(level, places))

    def truth(self) -> list[ByArm]:
        if not (ratios := self.scenarios[0].odds_ratio):
            return super().truth()
        return [*super().truth(), ByArm("common odds ratio", [show(ratio) for ratio in ratios])]

    def remarks(self) -> list[str]:
        if not (drift := self.scenarios[0].drift):
            return super().remarks()
        way = "rising" if drift > 0 else "falling"
        odds = f"the log odds of a better score {way} by {show(abs(drift))} during the trial"
        return [*super().remarks(), odds]
