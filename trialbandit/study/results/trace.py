"""One trial followed patient by patient."""

from typing import Literal

from trialbandit.study.request.fields import left_out_if_none
from trialbandit.study.results.cell import Output

ScoreKind = Literal["probability", "index"]


class Patient(Output):
    t: int
    """The number of patients allocated before this one; under `shrink`, of places."""
    scores: list[float | None]
    """Each arm's allocation probability or index. An index is not used during the burn-in. That of
    a numeric outcome is a level, and null until the open arms are ready."""
    arm: int
    outcome: int | float
    """Its level, or 1 for a success and 0 for a failure, whether or not it was observed."""
    observed: bool
    imputed: int | float | None
    """The outcome that the rule was given in place of a missing one."""


Decision = Literal["continue", "reject", "drop", "closed"]


class TracedLook(Output):
    followed: int
    allocated: int
    """The patients allocated when the look was taken."""
    efficacy_z: float | None
    futility_z: float | None
    statistics: list[float | None]
    """Each arm's, on the z scale. Null for the control and a closed arm, or if it is not finite."""
    futility_statistics: list[float | None]
    """The same, as it was set against the futility bound."""
    decisions: list[Decision]
    """For each arm. `closed` means at an earlier look."""


class Trace(Output):
    """The first replication of the cell with these settings and this seed."""

    score_kind: ScoreKind
    seed: int
    engine_version: str
    patients: list[Patient]
    looks: list[TracedLook] | None = left_out_if_none()
    """Those that the trial reached."""
