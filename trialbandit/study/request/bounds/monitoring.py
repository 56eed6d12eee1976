"""All that a trial's bounds depend on."""

from typing import NamedTuple

from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.levels import Shares
from trialbandit.study.request.stopping import Stopping


class Monitoring(NamedTuple):
    stopping: Stopping
    # As it applies to the design.
    analysis: Analysis
    shares: Shares
    n: int

    @property
    def looks(self) -> int:
        """With the final one, as below."""
        return self.stopping.count(self.n)

    @property
    def followed(self) -> tuple[int, ...]:
        return tuple(self.stopping.followed(self.n))

    @property
    def fractions(self) -> list[float]:
        return [m / self.n for m in self.followed]


def lowers_spent_bounds(stopping: Stopping, analysis: Analysis) -> bool:
    """Futility must be binding, and go by the same statistic as efficacy."""
    futility = stopping.futility
    if not (stopping.spending and futility and futility.binding):
        return False
    return futility.difference in (None, analysis.tested_difference)
