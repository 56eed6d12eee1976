"""Outcomes on a scale.

A patient's draw u is taken as the odds u/(1 − u), and the outcome is the value above the last cut
whose odds of being on the worse side it exceeds. Drift multiplies the draw's odds, which is the
same as dividing those of every cut.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.inference.means import AT_VALUE, analysed
from trialbandit.engine.lanes.addresses import look_up_reals, record_at
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import kernel
from trialbandit.engine.lanes.generator import ONE, draw_two
from trialbandit.engine.lanes.maths import exp
from trialbandit.engine.lanes.vector import LANES, WIDTH, to_real, vectors, where
from trialbandit.engine.trial.numeric.controls import gather_outcome
from trialbandit.engine.trial.numeric.model import NumericModel
from trialbandit.engine.trial.numeric.patients import choose_arm, lose_outcomes, reveal_outcome
from trialbandit.engine.trial.numeric.state import OBSERVED, state_of, truth, waiting
from trialbandit.engine.trial.outcome_model import Reals, addresses
from trialbandit.engine.trial.recruiting import is_served
from trialbandit.engine.trial.state import FATE_BITS, FATES, Batch, engine_stage, patient_in
from trialbandit.study.request.outcomes.distributions import Row, cut_odds
from trialbandit.study.request.outcomes.scale import Scale

# Nanoseconds per comparison and value of the Wilcoxon test.
_RANKING = 0.4


@engine_stage
def treat(batch: Batch, t: int) -> None:
    """Choose patient t's arm, and find the outcome's place among the arm's cuts by bisection."""
    state, patient, outcome = state_of(batch), patient_in(batch.pending, t), waiting(batch, t)
    drift, cuts_per_arm = exp(to_real(t * batch.trial.drift_per_patient)), state.cuts_per_arm
    for i in vectors():
        arm_draw, drawn = draw_two(batch.generator, i)
        arm = choose_arm(batch.groups, i, arm_draw)
        patient[i], outcome.place[i] = arm << FATE_BITS | OBSERVED, arm * cuts_per_arm
        outcome.y[i] = drift * (drawn + 0.5) / (ONE - 0.5 - drawn)
    step = cuts_per_arm >> 1
    while step:
        for i in vectors():
            cut = look_up_reals(state.cuts, outcome.place[i] + (step - 1))
            outcome.place[i] += where(outcome.y[i] > cut, step, 0)
        step >>= 1
    for i in vectors():
        outcome.place[i] = place = outcome.place[i] & (cuts_per_arm - 1)
        outcome.y[i] = look_up_reals(state.values, place)
    lose_outcomes(batch, t)


@engine_stage
def reveal_and_count(batch: Batch, oldest: int) -> None:
    """Reveal a patient, and count the analysed outcome at its value, for the Wilcoxon test."""
    state, patient, outcome = (
        state_of(batch),
        patient_in(batch.pending, oldest),
        waiting(batch, oldest),
    )
    for lane in range(LANES):
        arm, seen = patient[lane] >> FATE_BITS, patient[lane] & (FATES - 1) == OBSERVED
        if arm < len(batch.arms):
            place = outcome.place[lane] if seen else truth(state, arm).stand_in_place
            counts = analysed(batch.samples[arm]).by_value
            record_at(counts, AT_VALUE, place).count[lane] += seen | (
                state.analysed != state.observed
            )
    reveal_outcome(batch, oldest)


@engine_stage
def gather_and_count(batch: Batch, oldest: int) -> None:
    """The same for each arm's own controls."""
    state, patient, outcome = (
        state_of(batch),
        patient_in(batch.pending, oldest),
        waiting(batch, oldest),
    )
    for lane in range(LANES):
        seen = patient[lane] == OBSERVED
        if seen or (patient[lane] < FATES and state.analysed != state.observed):
            place = outcome.place[lane] if seen else truth(state, 0).stand_in_place
            for k in range(1, len(batch.samples)):
                counts = analysed(control_of(batch.samples[k])).by_value
                record_at(counts, AT_VALUE, place).count[lane] += is_served(batch, k, oldest, lane)
    gather_outcome(batch, oldest)


@kernel(types.void(*[types.float64[::1]] * 3))
def _gains(drifts: Reals, odds: Reals, gaps: Reals) -> None:
    """Replace each drift with what it adds to the mean, given each cut's odds and width."""
    for i in vectors(len(drifts)):
        factor, gain = exp(drifts[i]), to_real(0)
        for cut in range(len(odds)):
            gain += gaps[cut] * (factor / (factor + odds[cut]) - 1 / (1 + odds[cut]))
        drifts[i] = gain


@lru_cache(maxsize=256)
def _mean_gain(values: Row, row: Row, drift: float, n: int) -> float:
    """What the drift adds to a row's mean, on average over n patients."""
    drifts = np.pad(np.arange(n) * (drift / (n - 1)), (0, -n % WIDTH))
    _gains(drifts, np.array(cut_odds(row)), np.diff(values))
    return math.fsum(drifts[:n].tolist()) / n


class ScaleModel(NumericModel[Scale]):
    treating = 2.5

    @property
    def _ranks(self) -> bool:
        return self.trial.analysis.test == "wilcoxon" and self.trial.design.stopping_kind.uses_test

    def stages(self) -> dict[str, Any]:
        ranking = {"reveal": reveal_and_count, "gather": self.staggered and gather_and_count}
        return super().stages() | {"treat": treat} | (ranking if self._ranks else {})

    def complete(self, batch: Batch, batches: int) -> Batch:
        batch = super().complete(batch, batches)
        memory = self.memory
        values = self.outcome.working_values
        # Cuts that no draw exceeds fill each arm's row up to a power of two.
        cuts = np.full((self.arms, 1 << (len(values) - 1).bit_length()), math.inf)
        cuts[:, : len(values) - 1] = [cut_odds(row) for row in self.outcome.rows]
        memory["values"], memory["cuts"] = np.array(values), cuts
        for name in ("values", "cuts"):
            memory["state"][name] = memory[name].ctypes.data
        memory["state"]["cuts_per_arm"] = cuts.shape[1]
        if self._ranks:
            rows = len(self.row_arms)
            memory["counts"] = allocate(AT_VALUE, rows * len(values)).reshape(rows, -1)
            memory["samples"]["by_value"] = addresses(memory["counts"])
            memory["samples"]["values"] = len(values)
            memory["truths"]["stand_in_place"] = [
                values.index(y) for y in self.stand_ins or values[:1]
            ]
        return batch

    def true_means(self) -> list[float]:
        outcome, n = self.outcome, self.trial.scenario.n
        if not outcome.drift:
            return outcome.means
        return [
            mean + _mean_gain(outcome.working_values, row, outcome.drift, n)
            for mean, row in zip(outcome.means, outcome.rows, strict=True)
        ]

    def ranges(self) -> list[tuple[float, float]]:
        possible = (
            np.array(self.outcome.working_values)[np.array(row) > 0] for row in self.outcome.rows
        )
        return [(float(values[0]), float(values[-1])) for values in possible]

    def traced_levels(self, steps: NDArray[np.void]) -> tuple[NDArray[Any], Reals]:
        """An outcome is one of the values, to the last digit."""
        places = np.searchsorted(self.outcome.working_values, steps["outcome"])
        return np.array(self.outcome.values)[places], super().traced_levels(steps)[1]

    def nanoseconds_to_test(self, difference: float) -> float:
        ranking = _RANKING * len(self.outcome.values) if self._ranks else 0
        return super().nanoseconds_to_test(difference) + ranking
