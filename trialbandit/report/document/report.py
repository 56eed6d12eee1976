"""The simulation report: one HTML file that stands alone, and prints as a protocol's appendix."""

import json
from functools import partial
from importlib.metadata import version
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined

from trialbandit.report.document import design_in_words, exhibits, study_in_words
from trialbandit.report.document.glossary import glossary
from trialbandit.report.document.scenario_tables import chance_tables
from trialbandit.report.document.worked_example import worked_example
from trialbandit.report.figures.fetching import CellSource, each_cell, fetch
from trialbandit.report.figures.plans import FigurePlan, plan_figures
from trialbandit.report.findings import findings
from trialbandit.report.presenting import vocabulary
from trialbandit.report.presenting.answer import answer
from trialbandit.report.presenting.methods import error_sentence
from trialbandit.report.presenting.slices import Slice, slices
from trialbandit.report.presenting.tables import TABLE_KINDS
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.request.study import Study
from trialbandit.study.request.warnings import warnings_for
from trialbandit.version import ENGINE_VERSION

_MOST_LISTED = 60


def report(grid: Grid, engine_version: str, source: CellSource) -> str:
    study, whole = grid.study, slices(grid, Filters())
    plans = plan_figures(grid, Filters())
    (lead, *pictures), all_drawn = exhibits.pictures(list(filter(_is_shown, plans)), source)
    tables = {kind: exhibits.tabulated(kind, study, whole, source) for kind in TABLE_KINDS}
    chances, all_chances = chance_tables(study)
    rates = [entry.value for part in whole for entry in part.missingness]

    templates = Environment(
        loader=PackageLoader("trialbandit.report.document"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    templates.filters |= {"commas": "{:,}".format}
    templates.globals |= {
        f"next_{what}": count(1).__next__ for what in ("section", "figure", "table")
    }
    return templates.get_template("report.html").render(
        grid=grid,
        study=study,
        words=vocabulary,
        methods=vocabulary.study_methods(study),
        chance_tables=chances,
        all_chances=all_chances,
        design_in_words=design_in_words,
        study_in_words=study_in_words,
        most_listed=_MOST_LISTED,
        warnings=warnings_for(study),
        findings=findings(grid, each_cell(source, range(grid.cells))),
        largest_n=max(section.scenario.n for section in grid.sections),
        missingness=rates if any(map(loses_outcomes, rates)) else [],
        glossary=dict(glossary(study, [t for kind in tables.values() for t in kind.tables])),
        lead=lead,
        pictures=pictures,
        all_drawn=all_drawn,
        tables=tables,
        fares=answer(study, whole, partial(fetch, source), False) if study.plan else None,
        how_to_read=error_sentence(study),
        sizes_found=[] if study.plan else _sizes_found(whole, source),
        example=worked_example(plans, source),
        request=_as_json(study, engine_version),
        engine_version=engine_version,
        current_engine=ENGINE_VERSION,
        versions={name: version(name) for name in ("trialbandit", "numpy", "scipy", "numba")},
    )


def _is_shown(plan: FigurePlan) -> bool:
    """The example trial has a section of its own. A share not on arm 0 sets that arm apart."""
    sets_apart = plan.kind == "distribution" and plan.part.arms > 2
    return plan.kind != "trial" and not (sets_apart and vocabulary.only_seeks_best(plan.study))


def _sizes_found(whole: list[Slice], source: CellSource) -> list[tuple[str, list[str]]]:
    """For the first scenarios with a search, a sentence on each of their first cells."""
    searched = [one for part in whole for one in part.split(scenarios=1) if one.scenarios[0].search]
    found, room = [], _MOST_LISTED
    for part in searched:
        indices = part.indices()[:room]
        cells, sentences = fetch(source, indices), []
        room -= len(indices)
        for (_, design, rates, imputation, analysis), index in zip(
            part.combinations(), indices, strict=False
        ):
            settings = []
            if len(part.missingness) > 1:
                settings.append(f"missing: {rates.label}")
            if len(part.imputation) > 1:
                settings.append(f"imputation: {imputation.label}")
            if len(part.analyses) > 1:
                settings.append(f"analysis: {analysis.label}")
            who = design.label + (f" ({'; '.join(settings)})" if settings else "")
            sentences.append(f"{who} {study_in_words.size_found(cells[index])}")
        if sentences:
            found.append((part.scenarios[0].label, sentences))
    return found


def _as_json(study: Study, engine_version: str) -> str:
    """With a line for each entry of its lists."""
    request = study.model_dump(mode="json", exclude_none=True)
    if engine_version != ENGINE_VERSION:
        # An earlier engine would refuse the settings that have been added since.
        analyses = [one.model_dump(mode="json", exclude_defaults=True) for one in study.analyses]
        request["analysis"] = analyses if analyses[1:] else analyses[0]
    dump = partial(json.dumps, ensure_ascii=False)
    lines = [
        f' "{key}": [\n  ' + ",\n  ".join(map(dump, value)) + "\n ]"
        if isinstance(value, list)
        else f' "{key}": {dump(value)}'
        for key, value in request.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}"
