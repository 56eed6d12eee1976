"""Results as tables of text, which the terminal, the notebook, the report and the page all show."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import Any, Literal, get_args

from trialbandit.report.presenting import columns, notes
from trialbandit.report.presenting.columns import Layout, Row
from trialbandit.report.presenting.measures import Cells
from trialbandit.report.presenting.methods import planned_truth
from trialbandit.report.presenting.slices import Entry, Slice, index_of
from trialbandit.report.presenting.vocabulary import listing, scenario_phrase, size_label
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Output

TableKind = Literal["designs", "results", "patients", "arms", "estimation", "looks"]
TABLE_KINDS: tuple[TableKind, ...] = get_args(TableKind)
_LAYOUTS: dict[TableKind, Callable[[Study, Slice], Layout | None]] = {
    "designs": columns.designs,
    "results": columns.results,
    "patients": columns.patients,
    "arms": columns.arms,
    "estimation": columns.estimation,
    "looks": columns.looks,
}


class Table(Output):
    """One kind of result in one scenario, as text. A plan's `designs` hold for every scenario."""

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
    every = sorted((s for part in parts for s in part.series()), key=_first_cell)
    series = [part for part in every if not cells.keys().isdisjoint(part.indices())]
    planned = list(map(under_one_truth, parts)) if study.plan else []
    found = []
    for kind in (kind for kind in TABLE_KINDS if kind in kinds):
        for part in planned if kind == "designs" else series:
            layout = _LAYOUTS[kind](study, part)
            if layout and (table := _table(kind, layout, study, part, cells)).rows:
                found.append(table)
    return found


def _first_cell(part: Slice) -> int:
    return part.scenarios[0].offset


def under_one_truth(part: Slice) -> Slice:
    """Enough to show a plan's designs, which are the same under every truth."""
    return replace(part, scenarios=part.scenarios[:1], missingness=part.missingness[:1])


def _named_rows(
    layout: Layout, part: Slice, cells: Cells
) -> list[tuple[tuple[Entry[Any], ...], Row]]:
    return [
        (entries, row)
        for entries in part.combinations()
        if (cell := cells.get(index_of(*entries)))
        for row in layout.rows(Row(cell, entries[1]))
    ]


def filled(
    kind: TableKind, layout: Layout, part: Slice, cells: Cells, scenarios: tuple[str, list[str]]
) -> Table:
    """With no caption or notes yet. `scenarios` is a heading, and a text for each of the part's."""
    named = _named_rows(layout, part, cells)
    rows = [row for _, row in named]
    texts = []
    if part.scenarios[1:]:
        names = dict(zip((s.position for s in part.scenarios), scenarios[1], strict=True))
        texts.append((scenarios[0], [names[entries[0].position] for entries, _ in named]))
    counts = {"Missing": len(part.missingness), "Imputation": len(part.imputation)}
    counts["Analysis"] = len(part.analyses)
    for axis, heading in enumerate(["Design", *counts], start=1):
        if heading == "Design" or counts[heading] > 1:
            texts.append((heading, [entries[axis].label for entries, _ in named]))
    texts += [(c.heading, c.texts(rows)) for c in [layout.within, *layout.numbers] if c]
    return Table(
        kind=kind,
        title=layout.title,
        scenario=part.scenarios[0].value.name,
        caption="",
        headings=[heading for heading, _ in texts],
        settings=len(texts) - len(layout.numbers),
        rows=[list(row) for row in zip(*(column for _, column in texts), strict=True)],
        notes=[],
    )


def _table(kind: TableKind, layout: Layout, study: Study, part: Slice, cells: Cells) -> Table:
    table = filled(kind, layout, part, cells, ("n", [str(s.value.n) for s in part.scenarios]))
    table.caption = f"{layout.title} {_circumstances(study, part)}."
    if kind == "designs":
        assert study.planned_scenario is not None
        table.scenario = study.planned_scenario.name
        table.caption = f"{layout.title} for {planned_truth(study)}."
        if study.analyses[1:] and not part.analyses[1:]:
            table.caption += f" The analysis is '{part.analyses[0].label}'."
    rows = [row for _, row in _named_rows(layout, part, cells)]
    table.notes = list(_notes(kind, layout, study, part, rows))
    return table


def _circumstances(study: Study, part: Slice) -> str:
    first = part.scenarios[0]
    scenario = first.value
    truth = scenario_phrase(study, scenario)
    shared = []
    if study.plan:
        shared.append("each design as planned" if first.search else size_label(scenario, None))
    elif len(part.scenarios) == 1:
        size = size_label(scenario, first.search)
        shared.append(f"each design at its {size}" if first.search else size)
    shared += part.shared_phrases(study)
    is_named = scenario.name != scenario.series_label
    where = f"in the scenario '{scenario.name}' ({truth})" if is_named else f"for {truth}"
    return where + (f", with {listing(shared)}" if shared else "")


def _notes(
    kind: TableKind, layout: Layout, study: Study, part: Slice, rows: list[Row]
) -> Iterator[str]:
    yield from notes.on_settings(study, part)
    if kind == "designs":
        yield from notes.on_designs(study, part, rows)
    if kind == "results":
        yield from notes.on_results(study, part, rows, layout.measures)
        if any(column.heading == "Critical value" for column in layout.numbers):
            yield from notes.on_scales(part)
    if kind == "arms":
        yield from notes.on_arms(study, part, rows)
    if kind == "estimation":
        yield from notes.on_estimation(study, part)
    if kind == "looks":
        yield from notes.on_looks(study, part, rows)
