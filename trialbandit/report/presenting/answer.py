"""The one table that answers a study: how each design fares under each truth."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from trialbandit.report.presenting import columns, notes
from trialbandit.report.presenting.columns import MOST_NUMBERS, Column, Layout, Row
from trialbandit.report.presenting.measures import (
    SIZE,
    Cells,
    Measure,
    error_rates,
    other_verdicts,
    sweeps_missingness,
)
from trialbandit.report.presenting.methods import calibrates, planned_truth
from trialbandit.report.presenting.slices import Entry, Slice, index_of
from trialbandit.report.presenting.tables import Table, filled, tables
from trialbandit.report.presenting.vocabulary import has_control, listing, scenario_phrase
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.study import Study

_MOST_ROWS = 32
_TITLE = "How each design fares"
_NOUNS = {
    "scenarios": "scenarios",
    "designs": "designs",
    "missingness": "missingness settings",
    "imputation": "imputations",
    "analyses": "analyses",
}


def answer(
    study: Study, whole: list[Slice], source: Callable[[list[int]], Cells], states_plan: bool = True
) -> Table:
    """It says what it leaves out.

    With `states_plan`, it has a plan's truth, n and critical values too, and so can stand alone.
    """
    full = min(whole, key=lambda part: part.scenarios[0].offset)
    if len(full.series()) == 1 and not study.plan:
        part = full.within(_MOST_ROWS)
        [table] = tables(study, [part], source(part.indices()), ["results"])
    else:
        part, table = _over_scenarios(study, full, source, states_plan)
    if left := list(_left_out(whole, full, part)):
        table.notes.append(f"This table leaves out {listing(left)}.")
    return table


def _over_scenarios(
    study: Study, full: Slice, source: Callable[[list[int]], Cells], states_plan: bool
) -> tuple[Slice, Table]:
    """Scenarios stand side by side if there is room, and otherwise each has rows of its own."""
    fixed = _fixed(study, full) if study.plan and states_plan else []
    room = MOST_NUMBERS - len(fixed)
    shown = [
        (s, _measures(study, replace(full, scenarios=[s]))) for s in full.scenarios[: room + 1]
    ]
    width = sum(len(measures) + _finds_n(study, s) for s, measures in shown)
    if width <= room:
        named = replace(full, scenarios=full.scenarios[:1]).within(_MOST_ROWS)
        part = replace(named, scenarios=full.scenarios)
        cells = source(part.indices())
        if full.stoppings and width + len(shown) <= room:
            shown = [(scenario, [*measures, SIZE]) for scenario, measures in shown]
        numbers = [c for s, measures in shown for c in _beside(study, part, s, measures, cells)]
    else:
        named = part = full.within(_MOST_ROWS)
        cells = source(part.indices())
        measures = [*_measures(study, part), *([SIZE] if part.stoppings else [])]
        finds_n = any(_finds_n(study, scenario) for scenario in part.scenarios)
        measures = columns.fitted(measures, len(fixed) + finds_n)
        numbers = [columns.of_cell(study, measure) for measure in measures]
        if finds_n:
            numbers.insert(0, columns.size_found(study))
    names = [_name(study, part, scenario) for scenario in named.scenarios]
    table = filled("results", Layout(_TITLE, [*fixed, *numbers]), named, cells, ("Scenario", names))
    rows = [Row(cells[index_of(*entries)], entries[1]) for entries in part.combinations()]
    table.caption = _caption(study, part)
    if study.plan and states_plan:
        table.caption += f" Each is fixed once, for {planned_truth(study)}."
    table.notes = [
        *_truths(study, part),
        *notes.on_settings(study, part),
        *(notes.on_scales(part) if fixed else ()),
        *notes.on_results(study, part, rows, _measures(study, part)),
    ]
    return part, table


def _fixed(study: Study, part: Slice) -> list[Column]:
    fixed = [columns.size_found(study)] if part.scenarios[0].search else []
    if calibrates([d.value for d in part.designs], study.analyses):
        fixed.append(columns.critical_value(part))
    return fixed


def _finds_n(study: Study, scenario: Entry[Scenario]) -> bool:
    return scenario.search is not None and not study.plan


def _measures(study: Study, part: Slice) -> list[Measure]:
    designs, analyses = [d.value for d in part.designs], [a.value for a in part.analyses]
    every = (m for s in part.scenarios for m in error_rates(study, s.value, designs, analyses))
    rates = sorted(set(every), key=lambda measure: measure.plain_name)
    rates += other_verdicts([scenario.value for scenario in part.scenarios], designs)
    # Without a plan, a sweep of missingness asks first what becomes of allocation.
    asks_allocation = sweeps_missingness(study) and has_control(study) and not study.plan
    return [Measure("p_star"), *rates] if asks_allocation else rates


def _beside(
    study: Study, part: Slice, scenario: Entry[Scenario], measures: list[Measure], cells: Cells
) -> Iterator[Column]:
    """One scenario's columns, in a table whose rows hold the cells of the first scenario."""
    shift = scenario.offset - part.scenarios[0].offset

    def moved(column: Column) -> Column:
        def texts(rows: list[Row]) -> list[str]:
            return column.texts([replace(r, cell=cells[r.cell["index"] + shift]) for r in rows])

        return Column(f"{column.heading}: {_name(study, part, scenario)}", texts)

    if _finds_n(study, scenario):
        yield moved(columns.size_found(study))
    yield from (moved(columns.of_cell(study, measure)) for measure in measures)


def _shares_n(study: Study, part: Slice) -> bool:
    sizes = {None if _finds_n(study, s) else s.value.n for s in part.scenarios}
    return len(sizes) == 1 and None not in sizes


def _name(study: Study, part: Slice, scenario: Entry[Scenario]) -> str:
    """As little as tells it from the others, and gives its n."""
    names = [other.value.name for other in part.scenarios]
    truths = {other.value.series_label for other in part.scenarios}
    name = scenario.value.name if len(set(names)) == len(truths) else scenario.value.series_label
    if _shares_n(study, part):
        return name
    if scenario.search:
        return name if names.count(scenario.value.name) == 1 else scenario.label
    return f"{name}, n = {scenario.value.n}"


def _caption(study: Study, part: Slice) -> str:
    first, shared = part.scenarios[0], part.shared_phrases(study)
    if _shares_n(study, part) and not first.search:
        shared.insert(0, f"n = {first.value.n}")
    return _TITLE + (f", with {listing(shared)}." if shared else ".")


def _truths(study: Study, part: Slice) -> Iterator[str]:
    """What the scenarios assume, but for those whose names say it, and the plan's."""
    planned = study.planned_scenario
    for label, scenario in {s.value.series_label: s.value for s in part.scenarios}.items():
        if scenario.name != label and not (planned and planned.series_label == label):
            yield f"'{scenario.name}' has {scenario_phrase(study, scenario)}."


def _left_out(whole: list[Slice], full: Slice, part: Slice) -> Iterator[str]:
    for axis, noun in _NOUNS.items():
        count = len(getattr(full, axis))
        if axis == "scenarios":
            count = sum(len(other.scenarios) for other in whole)
        if left := count - len(getattr(part, axis)):
            yield f"{left:,} of the {count:,} {noun}"
