"""What only some binary trials need beside the loop's state. `trial.own` is its address."""

from trialbandit.engine.lanes.addresses import record_at
from trialbandit.engine.lanes.batch import INTS, Record, layout
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.trial.state import Batch

# The addresses of the `COUNTED`, and of the records that `close_rates` works in.
STATE = layout(controls="i8", betas="i8")
# The analysed successes and failures of an arm's own controls, for each arm of each batch.
COUNTED = layout(s=INTS, f=INTS)


@inline
def state_of(batch: Batch) -> Record:
    return record_at(batch.trial.own, STATE)
