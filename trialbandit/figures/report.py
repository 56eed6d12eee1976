"""The simulation report: one HTML file that stands alone and prints well."""

import base64
import json
import math
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from trialbandit.engine.tracing import trace
from trialbandit.figures.drawing import CellSource, draw
from trialbandit.figures.plans import FigurePlan, plan_figures
from trialbandit.presenting.measures import Measure, arm_name
from trialbandit.presenting.numbers import format_estimate
from trialbandit.presenting.slices import Filters, Slice, index_of, slices
from trialbandit.request.analysis import TESTS
from trialbandit.request.fields import show
from trialbandit.request.grid import Grid
from trialbandit.request.imputation import METHODS
from trialbandit.version import ENGINE_VERSION

_MOST_ROWS = 600
_MOST_LISTED = 60
# A large study's report shows the first figures of each kind.
_MOST_FIGURES = {"missingness": 4, "heatmap": 1, "distribution": 1, "trial": 1}
_MOST_OTHER_FIGURES = 2
_EXAMPLE_PATIENTS = 15


def report(grid: Grid, engine_version: str, source: CellSource) -> str:
    study, whole = grid.study, slices(grid, Filters())
    assert study.seed is not None
    every_plan = plan_figures(grid, Filters())
    shown = [s for s in every_plan if s.number <= _MOST_FIGURES.get(s.kind, _MOST_OTHER_FIGURES)]
    tabulated = [_within(part, _MOST_ROWS // len(whole)) for part in whole]
    example = next(plan for plan in shown if plan.kind == "trial")
    design = next(
        (d for d in example.part.designs if d.value.rule != "FR"), example.part.designs[0]
    )

    templates = Environment(
        loader=PackageLoader("trialbandit.figures"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters |= {"show": show, "arm_name": arm_name, "commas": "{:,}".format}
    return templates.get_template("report.html").render(
        grid=grid,
        study=study,
        request=_by_line(study.model_dump(mode="json")),
        scenarios=[scenario for part in whole for scenario in part.scenarios],
        missingness=[entry for part in whole for entry in part.missingness],
        most_listed=_MOST_LISTED,
        methods=METHODS,
        tests=TESTS,
        worst_error=0.5 / math.sqrt(study.replications),
        tables=[table for part in tabulated for table in _tables(part, source)],
        rows_shown=sum(part.size for part in tabulated),
        columns=_columns(max(part.arms for part in whole)),
        figures=[_figure(plan, source) for plan in shown if plan is not example],
        figures_left=len(every_plan) - len(shown),
        example=_figure(example, source),
        example_design=design.label,
        example_trace=trace(example.part.first_trial(design), study.seed),
        example_patients=_EXAMPLE_PATIENTS,
        engine_version=engine_version,
        current_engine=ENGINE_VERSION,
        versions={name: version(name) for name in ("trialbandit", "numpy", "scipy", "numba")},
    )


def _by_line(request: dict[str, Any]) -> str:
    """JSON with a line for each entry of the study's lists."""
    dump = partial(json.dumps, ensure_ascii=False)
    lines = [
        f' "{key}": [\n  ' + ",\n  ".join(map(dump, value)) + "\n ]"
        if isinstance(value, list)
        else f' "{key}": {dump(value)}'
        for key, value in request.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}"


def _within(part: Slice, rows: int) -> Slice:
    """Leave out missingness settings first, then imputations, scenarios and designs."""
    if part.size > rows:
        part = part.with_few_rates(4)
    for axis in ("imputation", "scenarios", "designs"):
        entries = getattr(part, axis)
        part = replace(part, **{axis: entries[: max(rows * len(entries) // part.size, 1)]})
    return part


def _columns(arms: int) -> list[Measure]:
    """With many arms, only each arm's rejection rate fits on the page."""
    trial = [Measure(name) for name in ("p_star", "p_best", "ons", "ens", "rejection")]
    if arms == 2:
        return [*trial, Measure("effect_bias", 1), Measure("coverage", 1)]
    return trial + [Measure("rejection", arm) for arm in range(1, arms)]


def _tables(part: Slice, source: CellSource) -> list[dict[str, Any]]:
    cells, columns = source(part.indices()), _columns(part.arms)
    tables = []
    for one in part.split(scenarios=1):
        rows = []
        for entries in one.combinations():
            cell = cells[index_of(*entries)]
            rows.append(
                {
                    "settings": [entry.label for entry in entries[1:]],
                    "estimates": [format_estimate(c.estimate(cell)) for c in columns],
                    "critical_value": cell["analysis"]["critical_value"],
                }
            )
        tables.append({"scenario": one.scenarios[0].label, "columns": columns, "rows": rows})
    return tables


def _figure(plan: FigurePlan, source: CellSource) -> dict[str, str]:
    image = base64.b64encode(draw(plan, source, "svg")).decode()
    return {
        "caption": f"{plan.title}: {plan.contents}",
        "url": f"data:image/svg+xml;base64,{image}",
    }
