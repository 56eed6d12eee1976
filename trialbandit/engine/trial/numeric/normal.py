"""Normal outcomes."""

from typing import Any

from trialbandit.engine.lanes.gaussian import FURTHEST_DRAW, normal
from trialbandit.engine.lanes.generator import draw_two
from trialbandit.engine.lanes.vector import to_real, vectors, where
from trialbandit.engine.trial.numeric.model import NumericModel
from trialbandit.engine.trial.numeric.patients import choose_arm, lose_outcomes
from trialbandit.engine.trial.numeric.state import OBSERVED, state_of, truth, waiting
from trialbandit.engine.trial.state import FATE_BITS, Batch, engine_stage, patient_in
from trialbandit.study.request.outcomes.normal import Normal


@engine_stage
def treat(batch: Batch, t: int) -> None:
    """Choose patient t's arm, and draw mean + sd·Z plus the drift so far."""
    state, patient, outcome = state_of(batch), patient_in(batch.pending, t), waiting(batch, t)
    drift = t * batch.trial.drift_per_patient
    for i in vectors():
        arm_draw, outcome.place[i] = draw_two(batch.generator, i)
        patient[i] = choose_arm(batch.groups, i, arm_draw) << FATE_BITS | OBSERVED
    # A short loop of its own lets the long chains of arithmetic in several vectors overlap.
    for i in vectors():
        outcome.y[i] = normal(outcome.place[i])
    for i in vectors():
        mean, sd = to_real(0), to_real(0)
        for k in range(len(batch.arms)):
            arm, here = truth(state, k), patient[i] >> FATE_BITS == k
            mean, sd = where(here, arm.mean + drift, mean), where(here, arm.sd, sd)
        outcome.y[i] = mean + sd * outcome.y[i]
    lose_outcomes(batch, t)


class NormalModel(NumericModel[Normal]):
    treating = 2.2

    def stages(self) -> dict[str, Any]:
        return super().stages() | {"treat": treat}

    def complete(self, batch: Batch, batches: int) -> Batch:
        batch = super().complete(batch, batches)
        self.memory["truths"]["sd"] = self.outcome.sds
        return batch

    def true_means(self) -> list[float]:
        return [mean + self.outcome.working_drift / 2 for mean in self.outcome.means]

    def ranges(self) -> list[tuple[float, float]]:
        drift = self.outcome.working_drift
        return [
            (mean - FURTHEST_DRAW * sd + min(drift, 0), mean + FURTHEST_DRAW * sd + max(drift, 0))
            for mean, sd in zip(self.outcome.means, self.outcome.sds, strict=True)
        ]
