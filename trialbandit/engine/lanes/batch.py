"""The state of a batch of replications: an array per quantity, with an element per lane."""

from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import LANES, Position, Vector, builtin

# A NumPy record, or an array of them, as a kernel sees it.
Record: TypeAlias = Any
Records: TypeAlias = Any
Bytes: TypeAlias = NDArray[np.uint8]

INTS = ("i4", LANES)
LONGS = ("i8", LANES)
SINGLES = ("f4", LANES)
REALS = ("f8", LANES)
_CACHE_LINE = 64


def layout(**fields: Any) -> np.dtype[np.void]:
    """A record type in which every array starts on a cache line."""
    kinds = sorted(((n, np.dtype(kind)) for n, kind in fields.items()), key=lambda f: f[1].itemsize)
    offsets, end = [], 0
    for _, kind in kinds:
        end += -end % min(kind.itemsize, _CACHE_LINE)
        offsets.append(end)
        end += kind.itemsize
    names, formats = [name for name, _ in kinds], [kind for _, kind in kinds]
    size = end + -end % _CACHE_LINE
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})


def allocate(kind: np.dtype[np.void], count: int = 1, /, **values: Any) -> NDArray[np.void]:
    """Records that start on a cache line, and are zero but for the given fields."""
    if not count:
        return np.empty(0, kind)
    raw = np.zeros(kind.itemsize * count + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    records = raw[start : start + kind.itemsize * count].view(kind)
    for name, value in values.items():
        records[name] = value
    return records


@builtin
def record(memory: Any, kind: Any, index: Any = None) -> Any:
    """Bytes seen as a record of the given layout, or as one of a series of them."""

    def code(context: Any, builder: Any, array: Any, _: Any, *given: Any) -> Any:
        data = context.make_array(memory)(context, builder, array).data
        first = builder.bitcast(data, context.get_value_type(kind.dtype))
        return builder.gep(first, given) if given else first

    return kind.dtype, code


# What a rule may know of an arm. The true probabilities and the unseen outcomes are not here.
ARM = layout(
    # The address of what it has been told, if the outcome is not binary.
    own="i8",
    prior_a="f8",
    prior_b="f8",
    # Successes and failures that the rule has been told of, imputed ones included.
    s=INTS,
    f=INTS,
    # What the outcome revealed last added to them: 1 for a success, −1 for a failure, or 0.
    news=INTS,
    # 1 while the arm is recruiting. Any other arm's score is not used.
    open=INTS,
    # Patients allocated so far: for an adaptive rule, before the block. It is only kept for a rule
    # that asks for it.
    patients=INTS,
    # The rule's verdict: an index, or a weight that the arm's probability is proportional to.
    score=REALS,
)
ARMS_TYPE = numba.from_dtype(ARM)[::1]


@inline
def posterior(arm: Record, i: Position) -> tuple[Vector, Vector]:
    """The parameters a and b of an arm's Beta posterior."""
    return arm.prior_a + arm.s[i], arm.prior_b + arm.f[i]
