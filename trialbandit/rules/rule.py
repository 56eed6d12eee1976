"""What the engine needs from an allocation rule."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import singledispatch
from typing import Any

from numba import types
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.lanes.batch import ARMS_TYPE, Bytes, Record, Records
from trialbandit.lanes.compiling import Kernel, callback
from trialbandit.lanes.generator import GENERATOR_TYPE
from trialbandit.request.design import Design
from trialbandit.results.trace import ScoreKind

# A stage takes the arms, the rule's own state as bytes, the generator, and the patient number t.
STAGE = types.void(ARMS_TYPE, types.uint8[::1], GENERATOR_TYPE, types.int64)
stage = callback(STAGE)
Stage = Callable[[Records, Bytes, Record, int], None]


class Varies(IntEnum):
    """When a rule's scores have to be worked out again."""

    NEVER = 0
    WITH_COUNTS = 1
    EVERY_PATIENT = 2


@dataclass(frozen=True)
class Rule:
    kind: ScoreKind
    # The stage that sets each arm's `score`.
    score: Kernel
    # Roughly how long that takes per lane, which sizes chunks.
    score_nanoseconds: float
    # Makes the state that the stages get. It is only called to simulate, as it may be slow.
    state: Callable[[Cancellation], NDArray[Any]] | None = None
    # Roughly how long that takes, the first time that a machine does it.
    state_seconds: float = 0
    varies: Varies = Varies.WITH_COUNTS
    # A stage that changes the state after each revealed outcome. Every batch starts afresh.
    learn: Kernel | None = None
    learn_nanoseconds: float = 0


@singledispatch
def rule_for(design: Design, arms: int, n: int) -> Rule:
    """The rule that a design names, set up for a trial of this shape."""
    raise TypeError(f"No rule is registered for {design.rule}.")
