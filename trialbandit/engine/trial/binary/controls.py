"""Each arm's own controls, where the arms are staggered."""

from trialbandit.engine.inference.comparison import control_of
from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.vector import vectors
from trialbandit.engine.trial.binary.samples import analysed_fates
from trialbandit.engine.trial.binary.state import COUNTED, state_of
from trialbandit.engine.trial.recruiting import is_served
from trialbandit.engine.trial.state import FATES, Batch, engine_stage, patient_in


@engine_stage
def gather(batch: Batch, oldest: int) -> None:
    """If patient number `oldest` is a control, add the outcome for each arm that it serves."""
    patient = patient_in(batch.pending, oldest)
    most_success, least_failure = analysed_fates(batch.samples[0])
    for k in range(1, len(batch.samples)):
        control = control_of(batch.samples[k])
        for i in vectors():
            counts = (patient[i] < FATES) & is_served(batch, k, oldest, i)
            control.s[i] += counts & (patient[i] <= most_success)
            control.f[i] += counts & (patient[i] >= least_failure)


@engine_stage
def finish(batch: Batch, number: int) -> None:
    """Keep this batch's counts, and clear them for the next."""
    K = len(batch.samples)
    for k in range(1, K):
        control = control_of(batch.samples[k])
        kept = record_at(state_of(batch).controls, COUNTED, number * K + k)
        for i in vectors():
            kept.s[i], kept.f[i] = control.s[i], control.f[i]
            control.s[i] = control.f[i] = 0
