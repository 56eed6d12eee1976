"""What normal outcomes and scales share, which also serves a study that has both."""

import math
from functools import cached_property

from trialbandit.report.presenting.numbers import in_full, significant
from trialbandit.report.presenting.outcomes.terms import ByArm, Terms, Wording

# A bias of 0.02 in a rate of a half is this many of that outcome's SDs.
MATERIAL_SDS = 0.04
_BIASES = ("bias", "effect_bias", "predicted_bias")
_IN_UNITS = (*_BIASES, "ens", "ons", "mean_outcome", "regret")
# Results are printed as they are if the SD's power of ten is among these.
_PLAIN = range(-3, 7)


class NumericTerms(Terms):
    benefit, is_share = "mean_outcome", False
    filling_in = "analysing a stand-in for each missing outcome"

    @property
    def noun(self) -> str:
        return "mean"

    @cached_property
    def _has_one_direction(self) -> bool:
        return len({outcome.direction for outcome in self.outcomes}) == 1

    @cached_property
    def _least_sd(self) -> float:
        return min(outcome.control_sd for outcome in self.outcomes)

    @property
    def _power(self) -> int:
        """That of ten in the SD's first digit."""
        return math.floor(math.log10(self._least_sd) + 1e-9)

    @property
    def material_bias(self) -> float:
        return MATERIAL_SDS * self._least_sd

    @property
    def magnitude(self) -> int:
        return 0 if self._power in _PLAIN else self._power

    def level(self, level: float) -> str:
        """One that was worked out is shown to about a thousandth of an SD."""
        return self.with_unit(in_full(round(level, 3 - self._power)))

    def number(self, value: float, signed: bool = False) -> str:
        return f"+{significant(value)}" if signed and value > 0 else significant(value)

    def change(self, gain: float) -> str:
        return super().change(gain) if self._has_one_direction else self.difference(gain)

    def way(self, gain: float) -> str:
        if self._has_one_direction:
            return super().way(gain)
        return "better" if gain > 0 else "worse"

    def side(self, gain: float) -> str:
        return super().side(gain) if self._has_one_direction else f"{self.way(gain)} than"

    def gained(self, gain: float) -> str:
        return f"a mean outcome {self.difference(gain)}"

    def turns(self, metric: str, has_looks: bool) -> bool:
        return self.sign < 0 and metric in _BIASES

    def wording(self, metric: str, turned: bool) -> Wording | None:
        noun = self.noun
        if metric == "mean_outcome":
            return Wording("Mean outcome", "The mean of all outcomes, the unobserved ones too")
        if metric == "regret":
            shortfall = f"how much worse their arm's true {noun} is than the best arm's"
            return Wording("Benefit lost", f"The sum over patients of {shortfall}")
        if metric not in self.outcomes[0].renames:
            return None
        name, meaning = self.outcomes[0].renames[metric]
        if turned or (self.sign > 0 and self._has_one_direction):
            meaning = {
                "bias": f"The estimated {noun} less the true one",
                "effect_bias": f"The estimated difference in {noun} from the first arm, less the "
                "true one",
            }.get(metric, meaning)
        return Wording(name.replace("the mean", f"the {noun}"), meaning.rstrip("."))

    def for_patients(self, metrics: list[str], has_looks: bool) -> list[str]:
        """A sum of measurements means little."""
        return list(dict.fromkeys(self.benefit if m in ("ens", "ons") else m for m in metrics))

    def has_unit(self, metric: str) -> bool:
        return metric in _IN_UNITS

    def on_indices(self) -> list[str]:
        return [
            f"A {self.way(1)} index is better, and there is none until every arm has two outcomes "
            "and they vary."
        ]

    def halves(self, threshold: float | None) -> tuple[str, str]:
        if threshold is None:
            return "better outcomes", "worse outcomes"
        at = self.with_unit(in_full(threshold))
        return f"outcomes of {at} or {self.way(1)}", f"outcomes {self.side(-1)} {at}"

    def truth(self) -> list[ByArm]:
        return [ByArm(self.noun, [self.level(level) for level in self.outcomes[0].levels])]

    def remarks(self) -> list[str]:
        return ["lower being better"] if self.sign < 0 else []

    def beside_bias(self, control: str) -> list[str]:
        sd = in_full(float(f"{self.outcomes[0].control_sd:.3g}"))
        return [f"the SD on {control} is {self.with_unit(sd)}"]

    def on_bias(self) -> list[str]:
        way = "negative" if self.sign < 0 else "positive"
        return [f"A {way} bias makes an arm look better than it is."]

    def traced(self, outcome: float) -> str:
        return self.index(outcome)

    def index(self, index: float) -> str:
        """To about a hundredth of an SD."""
        places = 2 - self._power
        return in_full(round(index, places)) if self.magnitude else f"{index:z.{max(places, 0)}f}"
