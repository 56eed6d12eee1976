"""Each arm's own controls, where the arms are staggered."""

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.inference.means import analysed
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.vector import vectors, where
from trialbandit.engine.posterior.summaries import add_outcome
from trialbandit.engine.trial.numeric.patients import as_analysed
from trialbandit.engine.trial.numeric.state import state_of, waiting
from trialbandit.engine.trial.recruiting import is_served
from trialbandit.engine.trial.state import Batch, engine_stage, patient_in


@inline
def gather_outcome(batch: Batch, oldest: int) -> None:
    """If patient number `oldest` is a control, add the outcome for each arm that it serves."""
    state, patient, outcome = (
        state_of(batch),
        patient_in(batch.pending, oldest),
        waiting(batch, oldest),
    )
    for k in range(1, len(batch.samples)):
        controls = analysed(control_of(batch.samples[k]))
        for i in vectors():
            arm, y = as_analysed(state, 1, patient[i], outcome.y[i])
            arm = where(is_served(batch, k, oldest, i), arm, -1)
            add_outcome(controls.whole, 1, i, arm, y)
            if controls.period:
                add_outcome(controls.period, 1, i, arm, y)


@engine_stage
def gather(batch: Batch, oldest: int) -> None:
    gather_outcome(batch, oldest)
