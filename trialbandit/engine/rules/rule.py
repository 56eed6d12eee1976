"""What the engine needs from an allocation rule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import singledispatch
from typing import Any

from numba import types
from numpy.typing import NDArray

from trialbandit.cancelling import Cancellation
from trialbandit.engine.lanes.batch import ARMS_TYPE, Bytes
from trialbandit.engine.lanes.compiling import Kernel, callback
from trialbandit.engine.lanes.generator import GENERATOR_TYPE
from trialbandit.study.request.design import Design
from trialbandit.study.request.trial import Trial
from trialbandit.study.results.trace import ScoreKind

# A stage takes the arms, the rule's own state as bytes, the generator, and the patient number t.
STAGE = types.void(ARMS_TYPE, types.uint8[::1], GENERATOR_TYPE, types.int64)
stage = callback(STAGE)


class Varies(IntEnum):
    """When a rule's scores have to be worked out again."""

    NEVER = 0
    WITH_COUNTS = 1
    EVERY_PATIENT = 2


@dataclass(frozen=True)
class LookupTable:
    """A large table that is computed once on a machine, and then cached."""

    kind: str
    # Everything that it depends on.
    key: str
    build: Callable[[Cancellation], NDArray[Any]] = field(compare=False)
    # Roughly how long that takes, and the bytes that it gives.
    seconds: float
    size: int


@dataclass(frozen=True)
class Rule:
    kind: ScoreKind
    # The stage that sets each arm's `score`.
    score: Kernel
    # Roughly how long that takes per lane, which sizes chunks.
    score_nanoseconds: float
    # Makes the state that the stages get, given the bytes of each of `tables`.
    state: Callable[[list[Bytes]], NDArray[Any]] | None = None
    tables: Sequence[LookupTable] = ()
    varies: Varies = Varies.WITH_COUNTS
    # A stage that changes the state after each revealed outcome. Every batch starts afresh.
    learn: Kernel | None = None
    learn_nanoseconds: float = 0
    # Any further time for one replication, where that depends on the scenario.
    extra_nanoseconds: Callable[[Trial], float] | None = None
    # Whether `score` changes the state, which every batch must then also start afresh.
    remembers: bool = False
    # Whether it reads each arm's `patients`.
    counts_patients: bool = False
    # A weight per arm, if the `ipw` estimator is to use those in place of the probabilities.
    planned_shares: Sequence[float] | None = None


@singledispatch
def rule_for(design: Design, arms: int, n: int) -> Rule:
    """The rule that a design names, set up for a trial of this shape with a binary outcome."""
    raise TypeError(f"No rule is registered for {design.rule}.")
