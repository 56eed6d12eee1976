"""A finding: one thing that a statistician would say first about a study's results."""

from typing import Literal

from trialbandit.study.results.cell import Output

FindingKind = Literal[
    "type_one_error",
    "sample_size",
    "power",
    "benefit",
    "estimation",
    "missingness",
    "precision",
    "robustness",
]
Level = Literal["caution", "info"]


class Finding(Output):
    kind: FindingKind
    level: Level
    text: str
    """A few plain sentences. Their wording may change."""
    cells: list[int]
    """The indices of up to 200 cells that bear it out, those that it quotes first."""

    def __str__(self) -> str:
        return f"Caution: {self.text}" if self.level == "caution" else self.text
