"""One trial followed patient by patient."""

from typing import Literal

from trialbandit.results.cell import Output

ScoreKind = Literal["probability", "index"]


class Patient(Output):
    t: int
    """The number of patients allocated before this one."""
    scores: list[float]
    """Each arm's allocation probability or index. An index is not used during the burn-in."""
    arm: int
    outcome: int
    """1 for a success and 0 for a failure, whether or not it was observed."""
    observed: bool
    imputed: int | None
    """The outcome that the rule was given in place of a missing one."""


class Trace(Output):
    """The first replication of the cell with these settings and this seed."""

    score_kind: ScoreKind
    seed: int
    engine_version: str
    patients: list[Patient]
