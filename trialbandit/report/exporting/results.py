"""What `simulate` and `Client.run` return."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ValidationError

from trialbandit.errors import Mistake, StudyError, UnreadableError
from trialbandit.report.exporting import files
from trialbandit.report.exporting.finished import Finished
from trialbandit.report.presenting.vocabulary import counted
from trialbandit.study.reading.decoding import as_text
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.spelling import nearest
from trialbandit.study.request.study import AcceptedStudy
from trialbandit.study.request.warnings import StudyWarning, warnings_for
from trialbandit.study.results.cell import Cell
from trialbandit.study.results.finding import Finding
from trialbandit.study.results.records import columns, records

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Results(BaseModel):
    """The cells of a study, with what is needed to reproduce them."""

    items: list[Cell]
    request: AcceptedStudy
    engine_version: str

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read the JSON that `save`, `trialbandit run` or the web page of any version wrote."""
        path = Path(path).expanduser()
        try:
            loaded = cls.model_validate_json(as_text(path.read_bytes(), None), extra="ignore")
        except UnreadableError as error:
            raise UnreadableError(f"{path}: {error}") from None
        except ValidationError as error:
            first = error.errors()[0]
            where = "".join(f"/{part}" for part in first["loc"])
            reason = Mistake(pointer=where, detail=first["msg"])
            raise UnreadableError(f"{path} does not hold results as JSON ({reason}).") from None
        if not {cell.index for cell in loaded.items} <= set(range(Grid(loaded.request).cells)):
            raise UnreadableError(f"{path} has cells that are not part of its request.")
        return loaded

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything as .json, a row a cell as .csv, or the report as .html."""
        path = Path(path).expanduser()
        files.check_writable(path)
        files.write(self._finished(), [path])

    @property
    def warnings(self) -> list[StudyWarning]:
        """Settings of the study that may not mean what its author thinks."""
        return warnings_for(self.request)

    def findings(self) -> list[Finding]:
        """What a statistician would say first about these results, cautions first."""
        return self._finished().findings()

    def records(self) -> list[dict[str, Any]]:
        """A flat dict per cell, with the CSV's columns."""
        return list(records(columns(self.request), (cell.model_dump() for cell in self.items)))

    def to_pandas(self) -> "DataFrame":
        """A row per cell, with the CSV's columns. This needs pandas."""
        try:
            import pandas
        except ModuleNotFoundError as error:
            raise ImportError(
                "to_pandas needs pandas: pip install pandas. Without it, records() gives the same "
                "rows as dicts."
            ) from error
        frame = pandas.DataFrame(self.records(), columns=columns(self.request))
        # Left alone, a column with nothing in it would hold objects, which arithmetic refuses.
        return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float))

    def figure(
        self,
        kind: str | None = None,
        number: int = 1,
        *,
        metric: str | None = None,
        scenario: str | None = None,
        design: str | None = None,
        missingness: int | None = None,
        imputation: int | None = None,
        analysis: int | None = None,
    ) -> "Figure":
        """A matplotlib figure, by default the one that best answers the study.

        A large grid is split among several of a kind, and `number` counts them from 1. The filters
        are a scenario's name, a design's label, and positions from 0 in the other three lists.
        """
        from trialbandit.report.figures.drawing import figure
        from trialbandit.report.figures.plans import plan_figures

        done = self._finished()
        plans = plan_figures(
            done.grid, Filters(scenario, design, missingness, imputation, analysis)
        )
        if not plans:
            raise _mistaken("No cell of the study passes these filters.")
        kinds = list(dict.fromkeys(plan.kind for plan in plans))
        of_kind = [plan for plan in plans if plan.kind == (kind or kinds[0]).casefold()]
        if not of_kind:
            raise _mistaken(f"No '{kind}' figure suits these cells. {nearest(str(kind), kinds)}")
        if not 1 <= number <= len(of_kind):
            raise _mistaken(f"For this kind of figure, number runs from 1 to {len(of_kind)}.")
        try:
            plan = of_kind[number - 1].showing(metric)
        except StudyError as error:
            # Its pointer is into a URL's query.
            raise _mistaken(error.errors[0].detail) from None
        return figure(plan, done.cells)

    def _finished(self) -> Finished:
        cells = {cell.index: cell for cell in self.items}
        return Finished(
            self.request, self.engine_version, cells, lambda index: cells[index].model_dump_json()
        )

    def __repr__(self) -> str:
        study, cells, warnings = self.request, Grid(self.request).cells, len(self.warnings)
        count = counted(cells, "cell")
        if len(self.items) != cells:
            count = f"{len(self.items):,} of {count}"
        parts = [count, counted(study.replications, "replication"), f"seed {study.seed}"]
        if warnings:
            parts.append(counted(warnings, "warning"))
        title = f"Results {study.name!r}" if study.name else "Results"
        return f"<{title}: {', '.join(parts)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from trialbandit.report.exporting.notebook import as_html

        return as_html(self._finished())


def _mistaken(detail: str) -> StudyError:
    return StudyError([Mistake(pointer="", detail=detail)])
