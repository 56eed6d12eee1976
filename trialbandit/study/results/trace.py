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


Decision = Literal["continue", "reject", "drop", "closed", "waiting", "full", "equivalent"]


class TracedLook(Output):
    followed: int
    allocated: int
    """The patients allocated when the look was taken."""
    efficacy_z: float | None
    futility_z: float | None
    expected_success_z: float | None = left_out_if_none()
    statistics: list[float | None]
    """Each arm's, on the z scale. Null for the control and an arm that is not judged, or if it is
    not finite. A full arm's is set against the final look's bounds."""
    futility_statistics: list[float | None]
    """The same, as it was set against the futility bound."""
    decisions: list[Decision]
    """For each arm. `closed` means at an earlier look or, for a full arm with a statistic, that it
    has now been judged and has passed no bound."""


class Span(Output):
    """An arm recruited while t was from `opens_at` to below `stops_at`."""

    opens_at: int
    stops_at: int


class Trace(Output):
    """The first replication of the cell with these settings and this seed."""

    score_kind: ScoreKind
    seed: int
    engine_version: str
    patients: list[Patient]
    looks: list[TracedLook] | None = left_out_if_none()
    """Those that the trial reached."""
    recruitment: list[Span | None] | None = left_out_if_none()
    """With `joins`, `cap` or `expected_success`: each arm's span, or null if it never opened."""
