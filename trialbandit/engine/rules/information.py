"""Thompson sampling's weights for information, (P · V/(A + 1))^(c/2), as in the ESETT trial."""

import math

from trialbandit.engine.lanes.batch import Record, Records, posterior
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import exp, larger
from trialbandit.engine.lanes.vector import Position, Vector, to_real, where


@inline
def information(arm: Record, i: Position, variance: Vector) -> Vector:
    """V/(A + 1): about how much one more patient would take off the posterior variance V."""
    return variance / (arm.patients[i] + 1)


@inline
def beta_information(arm: Record, i: Position) -> Vector:
    a, b = posterior(arm, i)
    return information(arm, i, a * b / ((a + b) * (a + b) * (a + b + 1)))


@inline
def weigh_for_information(arms: Records, i: Position, exponent: float, first_arm: int) -> None:
    """Turn scores of ln(P · information) into weights, relative to those from `first_arm` on."""
    top = to_real(-math.inf)
    for arm in arms[first_arm:]:
        top = where(arm.open[i] != 0, larger(top, arm.score[i]), top)
    for arm in arms:
        arm.score[i] = exp(exponent * (arm.score[i] - top))
