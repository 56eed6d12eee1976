"""Results as a table: a row a cell, with dotted JSON paths for columns."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from pydantic import BaseModel

from trialbandit.request.scenario import Scenario
from trialbandit.request.study import Study
from trialbandit.results.cell import (
    HISTOGRAM_BINS,
    QUANTILES,
    AppliedAnalysis,
    ArmMetrics,
    Cell,
    Metric,
    Missingness,
    TrialMetrics,
)

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_TEXT_COLUMNS = ("scenario.name", "design.label")
_ROWS_PER_PIECE = 200


class Results(BaseModel):
    """The cells of a study, with what is needed to reproduce them."""

    items: list[Cell]
    request: Study
    engine_version: str

    def records(self) -> list[dict[str, Any]]:
        """A flat dict per cell, with the CSV's columns, ready for `pandas.DataFrame`."""
        blank = dict.fromkeys(columns(self.request))
        return [_record(cell.model_dump(), blank) for cell in self.items]


def columns(study: Study) -> list[str]:
    """Every path that a cell of this study can have."""
    arms = max(scenario.arms for scenario in study.scenarios)
    metric = dict.fromkeys(Metric.model_fields)
    experimental = dict.fromkeys(ArmMetrics.model_fields, metric)
    control = {name: metric for name, f in ArmMetrics.model_fields.items() if f.is_required()}
    parts: list[dict[str, Any]] = [
        {"index": None},
        {"scenario": {**dict.fromkeys(Scenario.model_fields), "success": [None] * arms}},
        *({"design": design.model_dump(exclude_none=True)} for design in study.designs),
        {"missingness": dict.fromkeys(Missingness.model_fields, [None] * arms)},
        *({"imputation": imputation.model_dump()} for imputation in study.imputation),
        {"analysis": dict.fromkeys(AppliedAnalysis.model_fields)},
        {"calibration": {"null_success": None, "rejection": metric}}
        if study.analysis.calibrate
        else {},
        {"replications": None},
        {"metrics": {name: _metric_shape(name) for name in TrialMetrics.model_fields}},
        {"arms": [control, *[experimental] * (arms - 1)]},
    ]
    paths: dict[str, Any] = {}
    for part in parts:
        _flatten(part, "", paths)
    return list(paths)


def _metric_shape(name: str) -> dict[str, Any]:
    lists = {
        "quantiles": dict.fromkeys(QUANTILES),
        "histogram": [None] * HISTOGRAM_BINS,
    }
    kind: Any = TrialMetrics.model_fields[name].annotation
    return {part: lists.get(part) for part in kind.model_fields}


def _flatten(value: Any, prefix: str, into: dict[str, Any]) -> None:
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            _flatten(item, f"{prefix}{key}.", into)
        else:
            into[f"{prefix}{key}"] = item


def _record(cell: dict[str, Any], blank: dict[str, None]) -> dict[str, Any]:
    paths: dict[str, Any] = {}
    _flatten(cell, "", paths)
    return {column: paths.get(column) for column in blank}


def csv_text(study: Study, cells: Iterable[dict[str, Any]]) -> Iterator[str]:
    """The table as CSV, in pieces that can be sent as they are made."""
    blank = dict.fromkeys(columns(study))
    rows = (_as_text(_record(cell, blank)).values() for cell in cells)
    piece: list[Iterable[Any]] = [blank]
    while piece:
        buffer = io.StringIO()
        csv.writer(buffer).writerows(piece)
        yield buffer.getvalue()
        piece = list(islice(rows, _ROWS_PER_PIECE))


def _as_text(record: dict[str, Any]) -> dict[str, Any]:
    for column in _TEXT_COLUMNS:
        if record[column].lstrip(" ").startswith(_FORMULA_STARTS):
            record[column] = "'" + record[column]
    return record
