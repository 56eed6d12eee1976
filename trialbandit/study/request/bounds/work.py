"""How much work a trial's bounds are, in the steps that `max_spending_steps` limits."""

import math
from itertools import pairwise

from trialbandit.study.request.stopping import Stopping

# The steps that a spent bound takes, however far its look is from the others.
_STEPS_PER_LOOK = 10
# About how many drifts beta spending tries, each with a pass over the looks.
_DRIFTS = 12
DUNNETT_STEPS = 100


def spending_steps(stopping: Stopping, n: int) -> int:
    """A look d patients from its nearest needs nodes √(d/n) apart."""
    if not stopping.spends:
        return 0
    gaps = [later - earlier for earlier, later in pairwise([0, *stopping.followed(n)])]
    one_pass = sum(_STEPS_PER_LOOK + math.sqrt(n / min(both)) for both in pairwise(gaps))
    return round(one_pass * _passes(stopping))


def _passes(stopping: Stopping) -> int:
    futility = stopping.futility
    if futility is None:
        return 1
    if futility.is_written:
        # Expected success is of ending above the efficacy bound that ignores futility.
        return 2 if futility.binding and stopping.expected_success else 1
    # Binding futility that is worked out needs the efficacy bounds both without it and with it.
    sides = 2 if futility.binding and stopping.spending else 1
    return sides * _DRIFTS if futility.spending else sides
