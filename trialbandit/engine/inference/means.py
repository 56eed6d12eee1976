"""The statistics of numeric outcomes. Each is undefined, as NaN, if an arm has under two."""

import math

from trialbandit.engine.inference.comparison import lowered, statistic
from trialbandit.engine.inference.student import set_z
from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import INTS, Record, layout
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import Position, Vector, sqrt, to_real, vectors, where
from trialbandit.engine.posterior.summaries import (
    NO_VARIANCE,
    posterior_variance,
    squares,
    summary,
    unless_tied,
)

# What a sample's `own` points to: the addresses of the summary of its analysed outcomes, of that
# of the current period's, and of a count for each of so many values on a scale, the worst first.
ANALYSED = layout(whole="i8", period="i8", by_value="i8", values="i8")
AT_VALUE = layout(count=INTS)


@inline
def analysed(sample: Record) -> Record:
    return record_at(sample.own, ANALYSED)


@inline
def whole(sample: Record) -> Record:
    return summary(analysed(sample).whole, 0)


@inline
def _ratio(one: Record, other: Record, i: Position, excess: Vector, variance: Vector) -> Vector:
    defined = (one.m[i] >= 2) & (other.m[i] >= 2) & (variance > 0)
    return where(defined, lowered(excess / sqrt(variance)), math.nan)


@inline
def _excess(one: Record, other: Record, i: Position, comparison: Record) -> Vector:
    return unless_tied(one.mean[i] - other.mean[i] - comparison.difference)


@statistic
def welch(arm: Record, control: Record, comparison: Record) -> None:
    """t = D/√(v₁ + v₀), where v = Q/(m(m − 1)), with Satterthwaite's degrees of freedom."""
    one, other = whole(arm), whole(control)
    for i in vectors():
        m1, m0 = one.m[i], other.m[i]
        v1, v0 = squares(one, i) / (m1 * (m1 - 1)), squares(other, i) / (m0 * (m0 - 1))
        t = _ratio(one, other, i, _excess(one, other, i, comparison), v1 + v0)
        nu = (v1 + v0) * (v1 + v0) / (v1 * v1 / (m1 - 1) + v0 * v0 / (m0 - 1))
        t = where(comparison.wanted[i] != 0, t, math.nan)
        set_z(comparison.z, i, t, nu, comparison.quantile)


@statistic
def student(arm: Record, control: Record, comparison: Record) -> None:
    """t = D/√((Q₁ + Q₀)/ν · (1/m₁ + 1/m₀)), where ν = m₁ + m₀ − 2."""
    one, other = whole(arm), whole(control)
    for i in vectors():
        m1, m0 = one.m[i], other.m[i]
        nu = m1 + m0 - 2
        variance = (squares(one, i) + squares(other, i)) * (m1 + m0) / (nu * m1 * m0)
        t = _ratio(one, other, i, _excess(one, other, i, comparison), variance)
        t = where(comparison.wanted[i] != 0, t, math.nan)
        set_z(comparison.z, i, t, nu, comparison.quantile)


@statistic
def posterior(arm: Record, control: Record, comparison: Record) -> None:
    """z = D/√(s₁²/(m₁ − 1) + s₀²/(m₀ − 1))."""
    one, other = whole(arm), whole(control)
    for i in vectors():
        variance = posterior_variance(one, i) + posterior_variance(other, i)
        comparison.z[i] = _ratio(one, other, i, _excess(one, other, i, comparison), variance)


@inline
def current_period(arm: Record, control: Record, i: Position) -> tuple[Vector, Vector]:
    """The current period's terms of U and V: m₁m₀D/N, and m₁m₀R/(N(N − 1)).

    R is the sum of squares about the mean of both arms together.
    """
    one = summary(analysed(arm).period, 0)
    other = summary(analysed(control).period, 0)
    N, D = one.m[i] + other.m[i], unless_tied(one.mean[i] - other.mean[i])
    weight = one.m[i] * other.m[i] / N
    R = squares(one, i) + squares(other, i) + weight * D * D
    counts = (weight > 0) & (R >= NO_VARIANCE * N)
    return where(counts, weight * D, 0.0), where(counts, weight * R / (N - 1), 0.0)


@statistic
def stratified(arm: Record, control: Record, comparison: Record) -> None:
    """U/√V, summed over periods of time."""
    one, other = whole(arm), whole(control)
    for i in vectors():
        U, V = current_period(arm, control, i)
        U, V = U + (arm.U[i] - control.U[i]), V + (arm.V[i] + control.V[i])
        comparison.z[i] = _ratio(one, other, i, unless_tied(U), V)


@statistic
def wilcoxon(arm: Record, control: Record, comparison: Record) -> None:
    """W/√(m₁m₀(N³ − Σc³)/(3N(N − 1))), where W is the pairs won less the pairs lost.

    So that nothing cancels, N³ − Σc³ is summed as 3·Σ cB(B + c), with B outcomes below each c.
    """
    ours, theirs = analysed(arm), analysed(control)
    for i in vectors():
        W, spread, m1, m0 = to_real(0), to_real(0), to_real(0), to_real(0)
        for value in range(ours.values):
            c1 = to_real(record_at(ours.by_value, AT_VALUE, value).count[i])
            c0 = to_real(record_at(theirs.by_value, AT_VALUE, value).count[i])
            W += c1 * m0 - c0 * m1
            spread += (c1 + c0) * (m1 + m0) * (m1 + m0 + c1 + c0)
            m1, m0 = m1 + c1, m0 + c0
        variance = m1 * m0 * spread / ((m1 + m0) * (m1 + m0 - 1))
        comparison.z[i] = _ratio(whole(arm), whole(control), i, W, variance)
