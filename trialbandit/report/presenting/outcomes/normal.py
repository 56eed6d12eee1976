"""A measurement, with a mean and a standard deviation on each arm."""

from trialbandit.report.presenting.numbers import in_full
from trialbandit.report.presenting.outcomes.numeric import NumericTerms
from trialbandit.report.presenting.outcomes.terms import ByArm
from trialbandit.study.request.fields import per_arm


class NormalTerms(NumericTerms):
    nature = "a normally distributed outcome"
    drifting = (
        "Where means drift, they change in a straight line from the first patient to the last, "
        "and equally on all arms."
    )

    def level(self, level: float) -> str:
        """As it was written."""
        return self.with_unit(in_full(level))

    def truth(self) -> list[ByArm]:
        scenario = self.scenarios[0]
        assert scenario.sd is not None
        sds = [self.level(sd) for sd in per_arm(scenario.sd, scenario.arms)]
        return [*super().truth(), ByArm("standard deviation", sds)]

    def remarks(self) -> list[str]:
        if not (drift := self.scenarios[0].drift):
            return super().remarks()
        way = "rising" if self.sign * drift > 0 else "falling"
        return [*super().remarks(), f"means {way} by {self.level(abs(drift))} during the trial"]

    def in_null(self, is_shifted: bool) -> str:
        return "each keeping its own standard deviation"
