"""What the engine needs from a kind of outcome."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.inference.comparison import SAMPLE
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.engine.lanes.vector import LANES
from trialbandit.engine.rules.rule import Rule, Varies
from trialbandit.engine.trial.state import Batch, Output
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.request.trial import Trial

Ints = NDArray[np.int32]
Reals = NDArray[np.float64]
# A metric as a cell has it.
Summary = dict[str, Any]
# What a kind of outcome keeps of each replication.
Kept = TypeVar("Kept")


class Spells(NamedTuple):
    """See `state.SPELL`."""

    opens_at: Ints
    stops_at: Ints
    filled: Ints
    expected_at: Ints


@dataclass(frozen=True)
class Verdicts:
    """What the looks decided."""

    looks_taken: Ints
    # OPEN, REJECTED and so on.
    status: Ints
    selected: Reals
    # With no control: each arm's statistic when it was last judged, or −∞ if that was undefined.
    last_statistics: Reals
    # Only if the arms are staggered.
    spells: Spells | None


@dataclass(frozen=True)
class Endings(Generic[Kept]):
    """How replications ended. Each has a column, and what is kept by arm has a row for each arm."""

    allocated: Ints
    # The final statistic. With looks it is the largest at any look, on the final bound's scale.
    # It is −∞ where it is undefined.
    statistics: Reals
    verdicts: Verdicts | None
    outcomes: Kept


class LookStages(NamedTuple):
    """An outcome's stages that a kind of stopping may call for."""

    # Adds the period that has just ended to the sums of the `stratified` test.
    end_period: Kernel
    # Sets each arm's `chance` to its P(best).
    find_chances: Kernel
    # Set it to the probability of being within the difference of equivalence: of the arm's
    # controls, or of all the arms that are `wanted`.
    closeness_to_control: Kernel
    closeness_of_all: Kernel


def by_arm(records: NDArray[np.void], name: str, arms: int, count: int) -> NDArray[Any]:
    """A field of records that are kept for each arm of each batch, as a row for each arm."""
    return records[name].reshape(-1, arms, LANES).swapaxes(0, 1).reshape(arms, -1)[:, :count]


def addresses(records: NDArray[Any]) -> list[int]:
    """Where each of an array's rows starts."""
    return [records.ctypes.data + row * records.strides[0] for row in range(len(records))]


class OutcomeModel(ABC, Generic[Kept]):
    """One trial's outcomes. It holds its stages' memory, so it serves one run at a time."""

    # Nanoseconds per patient and arm, on the machine of the performance page.
    treating: ClassVar[float]
    imputing: ClassVar[float]

    def __init__(self, trial: Trial) -> None:
        self.trial, self.arms = trial, trial.outcome.arms
        self.staggered = trial.design.staggers_arms
        # The arm whose patients are in each of the `state.sample_rows`.
        self.row_arms = [*range(self.arms), *[0] * (self.arms - 1 if self.staggered else 0)]
        self._held: list[NDArray[Any]] = []

    def control_row(self, arm: int) -> int:
        """The row that an experimental arm is compared with."""
        return self.arms - 1 + arm if self.staggered else 0

    @cached_property
    def samples(self) -> NDArray[np.void]:
        """One for each row."""
        samples = allocate(SAMPLE, len(self.row_arms))
        first = samples.ctypes.data
        rows = map(self.control_row, range(1, self.arms))
        samples["control"][1 : self.arms] = [first + row * SAMPLE.itemsize for row in rows]
        return samples

    def hold(self, records: NDArray[Any]) -> int:
        """Keep memory alive that kernels know only by its address, and give that."""
        self._held.append(records)
        return records.ctypes.data

    @property
    @abstractmethod
    def rule(self) -> Rule:
        """The design's rule, in the form that reads this kind of outcome."""

    @abstractmethod
    def stages(self) -> dict[str, Any]:
        """Its own stages, by their names in `state.STAGES`. Any that is not a kernel is off."""

    @abstractmethod
    def look_stages(self) -> LookStages: ...

    @abstractmethod
    def statistic(self, difference: float) -> Kernel:
        """The analysis's statistic for a gain of more than this, in working units."""

    @abstractmethod
    def complete(self, batch: Batch, batches: int) -> Batch:
        """Add its own settings and memory to the state that the loop starts with."""

    @abstractmethod
    def kept(self, batch: Batch, output: Output, count: int) -> Kept:
        """Once the loop is done, what `tally` needs of the first so many replications."""

    @abstractmethod
    def tally(self, tally: Tally, endings: Endings[Kept]) -> None:
        """Add the totals, each arm's counts and the estimates, under their paths in a cell."""

    @abstractmethod
    def summarise(self, metrics: dict[str, Any], tally: Tally) -> None:
        """Turn the summaries of its tallies into a cell's metrics, in the outcome's units."""

    @abstractmethod
    def null_success(self, level: float) -> float | None:
        """What a calibration reports of the control's level in its null."""

    @abstractmethod
    def traced_levels(self, steps: NDArray[np.void]) -> tuple[NDArray[Any], Reals]:
        """These patients' outcomes, and what was imputed for each, which is NaN if nothing was."""

    def traced_indices(self, indices: Reals) -> Reals:
        """A rule's indices as a trace shows them, with NaN where there is none."""
        return indices

    @abstractmethod
    def nanoseconds_to_test(self, difference: float) -> float:
        """For one `statistic` of one replication."""

    @abstractmethod
    def nanoseconds_to_find_best(self) -> float:
        """For one look of one replication, in a trial with no control."""

    @abstractmethod
    def nanoseconds_to_equate(self, arms: int) -> float:
        """To find how close so many arms are, in one replication."""

    @property
    def imputes(self) -> bool:
        return self.trial.imputation.method != "none" and loses_outcomes(self.trial.missingness)

    @property
    def weighs(self) -> bool:
        """Whether the loop must add up the weights of the `ipw` estimator.

        It need not if an arm's patients all have one weight, since the estimate is then the plain
        one. Nor need it in a null run for calibration, which estimates nothing.
        """
        trial = self.trial
        if trial.analysis.estimator != "ipw" or trial.is_null:
            return False
        return bool(
            self.rule.varies != Varies.NEVER or trial.design.burn_in or trial.design.stopping
        )

    @property
    def predicts_bias(self) -> bool:
        """Whether the covariance of an arm's size and estimate accounts for all its bias."""
        trial = self.trial
        plain = trial.analysis.estimator != "ipw" and trial.analysis.excludes_missing
        steady = not (trial.scenario.drift or trial.design.stopping)
        return plain and steady and not trial.missingness.depends_on_outcome

    @cached_property
    def differences(self) -> tuple[float, float]:
        """The gains over the control that efficacy and futility are judged by, in working units."""
        tested, stopping = self.trial.analysis.tested_difference, self.trial.design.stopping
        given = stopping.futility.difference if stopping and stopping.futility else None
        unit = self.trial.outcome.working_unit
        return tested / unit, (tested if given is None else given) / unit
