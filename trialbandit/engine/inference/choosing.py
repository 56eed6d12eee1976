"""Which statistic each of the analysis's tests uses on a binary outcome."""

from trialbandit.engine.inference import exact, normal
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.study.request.analysis import Test

# For a difference of zero, and for any other; each with its nanoseconds per comparison.
_STATISTICS: dict[Test, list[tuple[Kernel, float]]] = {
    "score": [(normal.score, 4), (normal.farrington_manning, 25)],
    "wald": [(normal.wald, 6), (normal.wald, 6)],
    "fisher": [(exact.fisher, 160)],
    "posterior": [(exact.superiority, 160), (exact.shifted_superiority, 5000)],
    "stratified": [(normal.stratified, 6)],
}


def statistic_for(test: Test, difference: float) -> tuple[Kernel, float]:
    """The statistic for a gain of more than `difference`, and roughly how long it takes."""
    return _STATISTICS[test][0 if difference == 0 else 1]
