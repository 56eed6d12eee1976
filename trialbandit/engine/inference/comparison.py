"""What a test statistic is given, and where it leaves its answer."""

import numba
from numba import types
from numba.extending import get_cython_function_address

from trialbandit.engine.lanes.addresses import call_for_real, record_at
from trialbandit.engine.lanes.batch import INTS, REALS, Record, layout
from trialbandit.engine.lanes.compiling import callback, inline
from trialbandit.engine.lanes.vector import Vector, where

# An arm's analysed outcomes.
SAMPLE = layout(
    # Their address, if the outcome is not binary.
    own="i8",
    # The address of the sample that it is compared with: the control's, or its own controls.
    control="i8",
    prior_a="f8",
    prior_b="f8",
    # What a missing outcome counts as: 1 for a success, −1 for a failure, or 0.
    missing_as="i4",
    s=INTS,
    f=INTS,
    # For `stratified`: s and f when the current period began, and the earlier periods' U and V
    # against the control. The control's own U and V stay zero.
    earlier_s=INTS,
    earlier_f=INTS,
    U=REALS,
    V=REALS,
    # The arm's statistic, and that which futility is judged by. NaN where they are undefined.
    z=REALS,
    futility_z=REALS,
    # Its P(best), in a trial with no control, and later in a look that of its equivalence.
    chance=REALS,
    # 1 in the lanes where they are still of use.
    wanted=INTS,
)

COMPARISON = layout(
    # The statistic is for the first sample's mean exceeding the second's by more than this.
    difference="f8",
    # The address of `z_of_log`.
    quantile="i8",
    wanted=INTS,
    z=REALS,
    side=REALS,
)

SAMPLE_TYPE, COMPARISON_TYPE = numba.from_dtype(SAMPLE), numba.from_dtype(COMPARISON)
# A statistic takes the two samples and the comparison, whose `z` it sets where that is wanted.
statistic = callback(types.void(SAMPLE_TYPE, SAMPLE_TYPE, COMPARISON_TYPE))

# Small tables can meet a critical value exactly. Fisher's test then rejects (p ≤ level) and the
# others do not, whatever the rounding: each statistic is moved by this share to make sure.
TIE = 1e-12


@inline
def control_of(sample: Record) -> Record:
    return record_at(sample.control, SAMPLE)


@inline
def lowered(z: Vector) -> Vector:
    return z * where(z < 0, 1 + TIE, 1 - TIE)


def quantile_address() -> int:
    """SciPy's Φ⁻¹(eˣ), which is accurate however far out the tail is."""
    return int(get_cython_function_address("scipy.special.cython_special", "ndtri_exp"))


@inline
def tails_to_z(comparison: Record) -> None:
    """`z` holds the logarithm of the smaller tail, and `side` is −1 where that is the upper one."""
    for lane in range(len(comparison.z)):
        if comparison.wanted[lane]:
            z = call_for_real(comparison.quantile, comparison.z[lane], numba.int32(0))
            comparison.z[lane] = comparison.side[lane] * z
