"""The statistics that are an exact probability, put on the z scale."""

import math

from trialbandit.engine.inference.comparison import TIE, statistic, tails_to_z
from trialbandit.engine.lanes.batch import Record, posterior
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import log, smaller
from trialbandit.engine.lanes.vector import Position, Vector, any_lane, vectors, where
from trialbandit.engine.posterior.beta_tails import smaller_tail
from trialbandit.engine.posterior.shifted import log_tail


@inline
def _both_have_outcomes(arm: Record, control: Record, i: Position) -> Vector:
    return (arm.s[i] + arm.f[i] > 0) & (control.s[i] + control.f[i] > 0)


@inline
def _set_tail(
    comparison: Record, i: Position, parameters: tuple[Vector, ...], used: Vector, nudge: float
) -> None:
    """P(p₁ > p₀) for a₀, b₀, a₁ and b₁, with the smaller tail nudged in its favour."""
    a0, b0, a1, b1 = parameters
    tail, side, _, scale = smaller_tail(
        where(used, a0, 1.0), where(used, b0, 1.0), where(used, a1, 1.0), where(used, b1, 1.0)
    )
    comparison.z[i] = log(tail) + scale * math.log(2) + side * nudge
    comparison.side[i] = side


@statistic
def fisher(arm: Record, control: Record, comparison: Record) -> None:
    """Φ⁻¹(1 − p). The one-sided p-value is P(p₁ < p₀) under the priors (0, 1) and (1, 0)."""
    for i in vectors():
        wanted = comparison.wanted[i] != 0
        if any_lane(wanted):
            below_one = (arm.s[i] > 0) & (control.f[i] > 0)
            parameters = control.s[i] + 1, control.f[i], arm.s[i], arm.f[i] + 1
            _set_tail(comparison, i, parameters, wanted & below_one, TIE)
            otherwise = where(_both_have_outcomes(arm, control, i), -math.inf, math.nan)
            comparison.z[i] = where(below_one, comparison.z[i], otherwise)
            comparison.side[i] = where(below_one, comparison.side[i], 1)
    tails_to_z(comparison)


@statistic
def superiority(arm: Record, control: Record, comparison: Record) -> None:
    """Φ⁻¹(P(p₁ > p₀))."""
    for i in vectors():
        wanted = comparison.wanted[i] != 0
        if any_lane(wanted):
            _set_tail(comparison, i, posterior(control, i) + posterior(arm, i), wanted, -TIE)
            defined = _both_have_outcomes(arm, control, i)
            comparison.z[i] = where(defined, comparison.z[i], math.nan)
    tails_to_z(comparison)


@statistic
def shifted_superiority(arm: Record, control: Record, comparison: Record) -> None:
    """Φ⁻¹(P(p₁ − p₀ > d)), for d other than zero."""
    d = comparison.difference
    higher, lower = (arm, control) if d > 0 else (control, arm)
    for i in vectors():
        if any_lane(comparison.wanted[i] != 0):
            aU, bU = posterior(higher, i)
            aV, bV = posterior(lower, i)
            tail, beyond = log_tail(aU, bU, aV, bV, abs(d))
            side = where(beyond, 1.0, -1.0) * math.copysign(1, d)
            tail = smaller(tail - side * (100 * TIE), -1e-300)
            comparison.z[i] = where(_both_have_outcomes(arm, control, i), tail, math.nan)
            comparison.side[i] = side
    tails_to_z(comparison)
