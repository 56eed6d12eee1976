"""The statistics of binary outcomes that rest on a normal approximation."""

from trialbandit.engine.inference.comparison import lowered, statistic
from trialbandit.engine.lanes.batch import Record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.maths import larger, magnitude, smaller
from trialbandit.engine.lanes.vector import Position, Vector, sqrt, to_real, vectors, where

# A difference of rates that is within this of the one tested is equal to it but for rounding.
_ROUNDING = 1e-14


@inline
def _excess(p1: Vector, p0: Vector, difference: float) -> Vector:
    excess = p1 - p0 - difference
    return where(magnitude(excess) < _ROUNDING, 0.0, excess)


@statistic
def score(arm: Record, control: Record, comparison: Record) -> None:
    """(p̂₁ − p̂₀) / √(p̄(1 − p̄)(1/n₀ + 1/n₁)), multiplied out so that only whole numbers cancel."""
    for i in vectors():
        s1, f1 = to_real(arm.s[i]), to_real(arm.f[i])
        s0, f0 = to_real(control.s[i]), to_real(control.f[i])
        n1, n0 = s1 + f1, s0 + f0
        margins = (s1 + s0) * (f1 + f0)
        comparison.z[i] = lowered((s1 * n0 - s0 * n1) * sqrt((n1 + n0) / (margins * n1 * n0)))


@inline
def _restricted(p1: Vector, p0: Vector, ratio: Vector, d: float) -> Vector:
    """The likeliest p₁ given that p₁ − p₀ = d, where ratio = n₀/n₁: the middle root of a cubic."""
    a = 1 + ratio
    b = (0 - (a + p1 + ratio * p0 + d * (ratio + 2))) / (3 * a)
    c = (d * d + d * (2 * p1 + a) + p1 + ratio * p0) / a
    u = sqrt(larger(b * b - c / 3, 1e-30))
    r = (b * b * b - b * c / 2 - p1 * d * (1 + d) / (2 * a)) / (u * u * u)
    # The root is 2u · sin(asin(r)/3) − b. With that sine as ±(1/2 − e), e√(6 − 4e) = √(1 − |r|),
    # which Newton's method solves well even where two roots meet.
    wanted = sqrt(larger(1 - magnitude(r), 0.0))
    e = wanted / 2
    for _ in range(5):
        root = sqrt(6 - 4 * e)
        e -= (e * root - wanted) * root / (6 - 6 * e)
    found = where(r < 0, 2 * e - 1, 1 - 2 * e) * u - b
    return smaller(larger(found, max(d, 0.0)), min(1 + d, 1.0))


@statistic
def farrington_manning(arm: Record, control: Record, comparison: Record) -> None:
    """The score statistic for a difference other than zero (Farrington and Manning, 1990)."""
    d = comparison.difference
    for i in vectors():
        n1, n0 = to_real(arm.s[i] + arm.f[i]), to_real(control.s[i] + control.f[i])
        p1, p0 = arm.s[i] / n1, control.s[i] / n0
        q1 = _restricted(p1, p0, n0 / n1, d)
        variance = q1 * (1 - q1) / n1 + (q1 - d) * (1 - (q1 - d)) / n0
        comparison.z[i] = lowered(_excess(p1, p0, d) / sqrt(variance))


@statistic
def wald(arm: Record, control: Record, comparison: Record) -> None:
    """(p̂₁ − p̂₀ − d) / √(p̂₁(1 − p̂₁)/n₁ + p̂₀(1 − p̂₀)/n₀)."""
    for i in vectors():
        n1, n0 = to_real(arm.s[i] + arm.f[i]), to_real(control.s[i] + control.f[i])
        p1, p0 = arm.s[i] / n1, control.s[i] / n0
        variance = p1 * (1 - p1) / n1 + p0 * (1 - p0) / n0
        comparison.z[i] = lowered(_excess(p1, p0, comparison.difference) / sqrt(variance))


@inline
def current_period(arm: Record, control: Record, i: Position) -> tuple[Vector, Vector]:
    """The current period's terms of U and V."""
    s1, f1 = to_real(arm.s[i] - arm.earlier_s[i]), to_real(arm.f[i] - arm.earlier_f[i])
    s0 = to_real(control.s[i] - control.earlier_s[i])
    f0 = to_real(control.f[i] - control.earlier_f[i])
    n1, n0 = s1 + f1, s0 + f0
    N = n1 + n0
    U, V = (s1 * n0 - s0 * n1) / N, n1 * n0 * (s1 + s0) * (f1 + f0) / (N * N * (N - 1))
    return where(N >= 2, U, 0), where(N >= 2, V, 0)


@statistic
def stratified(arm: Record, control: Record, comparison: Record) -> None:
    """U/√V over periods of time (Cochran, 1954; Mantel and Haenszel, 1959)."""
    for i in vectors():
        U, V = current_period(arm, control, i)
        U, V = U + (arm.U[i] - control.U[i]), V + (arm.V[i] + control.V[i])
        # Terms that cancel leave rounding behind. At V = 0 every term is zero, which gives NaN.
        comparison.z[i] = lowered(where(magnitude(U) < 1e-11, 0.0, U) / sqrt(V))
