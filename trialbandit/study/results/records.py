"""Results as a table: a row a cell, with dotted JSON paths for columns."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from types import UnionType
from typing import Any, get_args

from pydantic import BaseModel

from trialbandit.study.request.design import Design
from trialbandit.study.request.missingness import ByOutcome
from trialbandit.study.request.outcomes.kinds import OutcomeKeys
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.search import FITTED_TRIES, SizeSearch
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import (
    HISTOGRAM_BINS,
    QUANTILES,
    AppliedAnalysis,
    ArmMetrics,
    Calibration,
    Look,
    Metric,
    Search,
    TrialMetrics,
    TriedSize,
)

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_TEXT_COLUMNS = ("scenario.name", "scenario.unit", "design.label", "analysis.label")
_VALUES_PER_PIECE = 40_000
_LISTS = {"quantiles": dict.fromkeys(QUANTILES), "histogram": [None] * HISTOGRAM_BINS}


def columns(study: Study) -> list[str]:
    """Every path that a cell of this study can have."""
    arms = max(scenario.arms for scenario in study.scenarios)
    analysis = dict.fromkeys(AppliedAnalysis.model_fields)
    for key in ("label", "multiplicity", "superior_by", "periods"):
        if all(getattr(entry, key) is None for entry in study.analyses):
            del analysis[key]
    if not any(entry.controls for entry in study.analyses) and not any(
        design.staggers_arms for design in study.designs
    ):
        del analysis["controls"]
    stand_ins = [entry.stand_in for entry in study.analyses if isinstance(entry.stand_in, list)]
    given = [*study.missingness, study.plan.missingness if study.plan else None]
    given += [entry for one in study.analyses for entry in one.null_missingness or []]
    rates: dict[str, Any] = {"on_success": [None] * arms, "on_failure": [None] * arms}
    if any(isinstance(entry, ByOutcome) and entry.threshold is not None for entry in given):
        rates["threshold"] = None
    calibration = _shape(Calibration) | {"null_missingness": rates}
    metrics = _shape(TrialMetrics, metric_names(study))
    metrics |= dict.fromkeys(study.outcome.without_quantiles, _shape(Metric))
    calibrates = any(entry.calibrate for entry in study.analyses)
    search = _shape(Search) | {"tried": [_shape(TriedSize)] * FITTED_TRIES}
    searching = any(isinstance(entry.n, SizeSearch) for entry in study.scenarios)
    parts: list[dict[str, Any]] = [
        {"index": None},
        *({"scenario": part} for part in _scenario_parts(study)),
        *({"design": design.model_dump(exclude_none=True)} for design in study.designs),
        {"missingness": rates},
        *({"imputation": imputation.model_dump()} for imputation in study.imputation),
        {"analysis": analysis},
        *({"analysis": {"missing": per_arm}} for per_arm in stand_ins),
        {"calibration": calibration if calibrates else {}},
        {"replications": None, "metrics": metrics},
        {"arms": [_shape(ArmMetrics, metric_names(study, arm)) for arm in range(arms)]},
        {
            "looks": [_shape(Look, look_names(study))] * _most_looks(study),
            "search": search if searching else {},
        },
    ]
    paths: dict[str, Any] = {}
    for part in parts:
        _flatten(part, "", paths)
    return list(paths)


def _scenario_parts(study: Study) -> Iterator[dict[str, Any]]:
    """Each key that some scenario has, once for each of its values, which may differ in shape."""
    for key in Scenario.model_fields:
        if key not in OutcomeKeys.model_fields:
            yield {key: None}
        else:
            values = (getattr(scenario, key) for scenario in study.scenarios)
            yield from ({key: value} for value in values if value is not None)


def metric_names(study: Study, arm: int | None = None) -> list[str]:
    """The metrics that some cell of a study has, for the whole trial or for one arm."""
    fields = (TrialMetrics if arm is None else ArmMetrics).model_fields
    lacking = set()
    if not any(design.stopping for design in study.designs):
        lacking = {"sample_size", "futility", "dropped", "selected"}
    if arm == 0:
        lacking = {name for name, field in fields.items() if not field.is_required()}
        if any(design.stopping_kind.first_tested == 0 for design in study.designs):
            lacking -= {"rejection", "dropped", "selected", "leader"}
        if any(d.stopping_kind.first_tested == 0 and _equates(d) for d in study.designs):
            lacking -= {"equivalent"}
    lacking |= _unused(study) | study.outcome.lacks
    return [name for name in fields if name not in lacking]


def look_names(study: Study) -> list[str]:
    """The fields that some look of a study has."""
    unused = _unused(study)
    return [name for name in Look.model_fields if name not in unused]


def _equates(design: Design) -> bool:
    return bool(design.stopping and design.stopping.equivalence)


def _expects_success(design: Design) -> bool:
    return bool(design.stopping and design.stopping.expected_success)


# The results that only some designs have.
_GIVEN_IF: dict[tuple[str, ...], Callable[[Design], bool]] = {
    ("equivalence", "equivalent"): _equates,
    ("expected_success", "expected_success_z"): _expects_success,
    ("full",): lambda design: design.fills_arms,
    ("opens_at", "stops_at"): lambda design: design.staggers_arms,
    ("leader",): lambda design: design.stopping_kind.has_leader,
}


def _unused(study: Study) -> set[str]:
    lacking = (names for names, has in _GIVEN_IF.items() if not any(map(has, study.designs)))
    return set(chain.from_iterable(lacking))


def _most_looks(study: Study) -> int:
    written = max((n for scenario in study.scenarios for n in scenario.sizes), default=0)
    searches = [entry.n for entry in study.scenarios if isinstance(entry.n, SizeSearch)]
    return max(
        design.stopping.count(max([written, *(search.largest(design) for search in searches)]))
        if design.stopping
        else 0
        for design in study.designs
    )


def _shape(model: type[BaseModel], names: list[str] | None = None) -> dict[str, Any]:
    """A model's fields, with None for each value."""
    shape: dict[str, Any] = {}
    for name in names or model.model_fields:
        kind: Any = model.model_fields[name].annotation
        kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
        is_metric = isinstance(kind, type) and issubclass(kind, Metric)
        shape[name] = _shape(kind) if is_metric else _LISTS.get(name)
    return shape


def _flatten(value: Any, prefix: str, into: dict[str, Any]) -> None:
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            _flatten(item, f"{prefix}{key}.", into)
        else:
            into[f"{prefix}{key}"] = item


def records(names: list[str], cells: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """A flat dict per cell, with these columns."""
    for cell in cells:
        paths: dict[str, Any] = {}
        _flatten(cell, "", paths)
        yield {column: paths.get(column) for column in names}


def csv_text(names: list[str], cells: Iterable[dict[str, Any]]) -> Iterator[str]:
    """The table as CSV, in pieces that can be sent as they are made."""
    rows = (_as_text(record).values() for record in records(names, cells))
    piece: list[Iterable[Any]] = [names]
    while piece:
        buffer = io.StringIO()
        csv.writer(buffer).writerows(piece)
        yield buffer.getvalue()
        piece = list(islice(rows, _VALUES_PER_PIECE // len(names) + 1))


def _as_text(record: dict[str, Any]) -> dict[str, Any]:
    for column in _TEXT_COLUMNS:
        if (record.get(column) or "").lstrip(" ").startswith(_FORMULA_STARTS):
            record[column] = "'" + record[column]
    return record
