"""Thompson sampling's weights for information, (P · V/(A + 1))^(c/2), as in the ESETT trial."""

import math

from trialbandit.engine.lanes.batch import Record, Records
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import exp, larger, log
from trialbandit.engine.lanes.vector import Position, Vector, to_real, where


@inline
def set_information(arm: Record, i: Position, variance: Vector) -> None:
    """V/(A + 1): about how much one more patient would take off the posterior variance V."""
    arm.information[i] = variance / (arm.patients[i] + 1)


@inline
def weigh_for_information(arms: Records, i: Position, exponent: float, first_arm: int) -> None:
    """Turn scores of ln P into weights. The largest of an open arm from `first_arm` on is 1."""
    top = to_real(-math.inf)
    for arm in arms:
        arm.score[i] += log(arm.information[i])
    for arm in arms[first_arm:]:
        top = where(arm.open[i] != 0, larger(top, arm.score[i]), top)
    for arm in arms:
        arm.score[i] = exp(exponent * (arm.score[i] - top))
