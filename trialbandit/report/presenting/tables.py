"""Results as tables of text, which the terminal, the notebook, the report and the page all show."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, Literal, get_args

from trialbandit.report.presenting import columns
from trialbandit.report.presenting.columns import Layout, Row
from trialbandit.report.presenting.measures import Cells, unstored_sentence
from trialbandit.report.presenting.slices import Entry, Slice, index_of
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    listing,
    scenario_phrase,
    size_label,
)
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Output

TableKind = Literal["results", "patients", "arms", "estimation", "looks"]
TABLE_KINDS: tuple[TableKind, ...] = get_args(TableKind)
_LAYOUTS: dict[TableKind, Callable[[Study, Slice], Layout | None]] = {
    "results": columns.results,
    "patients": columns.patients,
    "arms": columns.arms,
    "estimation": columns.estimation,
    "looks": columns.looks,
}


class Table(Output):
    """One kind of result in one scenario, as text."""

    kind: TableKind
    title: str
    """A heading, the same for every table of this kind."""
    scenario: str
    caption: str
    """A sentence, with the settings that all the rows share."""
    headings: list[str]
    settings: int
    """How many columns, from the left, name the row. The others hold numbers."""
    rows: list[list[str]]
    notes: list[str]
    """Sentences to go under it."""


def tables(
    study: Study, parts: list[Slice], cells: Cells, kinds: Collection[TableKind] = TABLE_KINDS
) -> list[Table]:
    """The tables that suit these parts of the grid, by kind and then by scenario.

    Only the cells given get rows, and the columns do not depend on which those are. So a page of
    cells, or those of an unfinished job, give a piece of the whole table.
    """
    found = []
    every = sorted((s for part in parts for s in _series(part)), key=_first_cell)
    for series in every:
        present = [row for row in series.combinations() if index_of(*row) in cells]
        for kind in kinds if present else ():
            layout = _LAYOUTS[kind](study, series)
            if layout and (table := _table(kind, layout, study, series, present, cells)).rows:
                found.append(table)
    return sorted(found, key=lambda table: TABLE_KINDS.index(table.kind))


def _first_cell(part: Slice) -> int:
    return part.scenarios[0].offset


def _series(part: Slice) -> Iterator[Slice]:
    """Neighbouring scenarios that differ in n alone share a table."""

    def all_but_n(entry: Entry[Any]) -> tuple[str, int | None]:
        return entry.value.series_label, entry.position if entry.search else None

    return (replace(part, scenarios=list(same)) for _, same in groupby(part.scenarios, all_but_n))


def _table(
    kind: TableKind,
    layout: Layout,
    study: Study,
    part: Slice,
    present: list[tuple[Entry[Any], ...]],
    cells: Cells,
) -> Table:
    named = [
        (entries, row) for entries in present for row in layout.rows(cells[index_of(*entries)])
    ]
    rows = [row for _, row in named]
    varying = {"n": len(part.scenarios), "Design": 2}
    varying |= {"Missing": len(part.missingness), "Imputation": len(part.imputation)}
    texts = [
        (
            heading,
            [entries[axis].label if axis else str(entries[0].value.n) for entries, _ in named],
        )
        for axis, (heading, count) in enumerate(varying.items())
        if count > 1
    ]
    texts += [(c.heading, c.texts(rows)) for c in [layout.within, *layout.numbers] if c]
    return Table(
        kind=kind,
        title=layout.title,
        scenario=part.scenarios[0].value.name,
        caption=f"{layout.title} {_circumstances(study, part)}.",
        headings=[heading for heading, _ in texts],
        settings=len(texts) - len(layout.numbers),
        rows=[list(row) for row in zip(*(column for _, column in texts), strict=True)],
        notes=list(_notes(kind, layout, study, part, rows)),
    )


def _circumstances(study: Study, part: Slice) -> str:
    first = part.scenarios[0]
    scenario = first.value
    truth = scenario_phrase(study, scenario)
    shared = []
    if len(part.scenarios) == 1:
        size = size_label(scenario, first.search)
        shared.append(f"each design at its {size}" if first.search else size)
    shared += part.shared_phrases(study)
    is_named = scenario.name != scenario.series_label
    where = f"in the scenario '{scenario.name}' ({truth})" if is_named else f"for {truth}"
    return where + (f", with {listing(shared)}" if shared else "")


def _notes(
    kind: TableKind, layout: Layout, study: Study, part: Slice, rows: list[Row]
) -> Iterator[str]:
    if part.labels_rates_by_arm:
        names = " / ".join(arm_name(study, arm) for arm in range(part.arms))
        yield f"Where missingness differs by arm, it is given as {names}."
    for measure in layout.measures:
        if any(measure.summary(row.cell) is None for row in rows):
            yield unstored_sentence(measure)
    if kind == "results" and part.scenarios[0].search:
        yield (
            "The interval for n is its Monte Carlo error. The other columns are at that n, or at "
            "the largest n allowed if that is not enough."
        )
    if kind in ("arms", "looks") and any(design.value.seeks_best for design in part.designs):
        yield "With no control, a rejection means that an arm is declared the best."
    if kind == "estimation":
        harmful = part.scenarios[0].value.failure
        harm = ", so the failure rate's has the opposite sign" if harmful else ""
        yield (
            f"Bias is that of the success rate{harm}. The effect is the difference from "
            f"{arm_name(study, 0)}, and coverage is that of its 95% interval."
        )
    bounds = (bound for s in part.stoppings for bound in (s.efficacy, s.futility) if bound)
    if kind == "looks" and any(bound.probability is not None for bound in bounds):
        yield "A bound that was given as a probability is shown as its normal quantile."
    if any(len(row.looks) > 1 for row in rows):
        yield "A row that spans several looks has their total, and the bounds of the last."
