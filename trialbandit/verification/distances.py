"""Simulates a case, and measures how far each of its figures is from ours."""

import math
import statistics
from functools import cache
from typing import Any

from trialbandit.errors import StudyError, TrialbanditError
from trialbandit.simulation import simulate
from trialbandit.study.results.cell import Cell
from trialbandit.verification.cases import Case, Figure

_REPLICATIONS = 20_000
# The error of a standard deviation is read from its spread over this many smaller runs.
_BATCHES = 10
_ROUNDING = 1e-9


def distances(case: Case, seed: int) -> tuple[Cell, list[tuple[str, float]]]:
    """The cell, and by path what is left of each difference beyond its tolerance, in errors."""
    try:
        cell = _run({"replications": _REPLICATIONS} | case.study, seed)
    except StudyError as error:
        raise TrialbanditError(f"The study of {case.source} cannot be run: {error}") from None

    @cache
    def batches() -> list[Cell]:
        fewest = 2 if cell.calibration is None else cell.replications
        study = case.study | {"replications": max(cell.replications // _BATCHES, fewest)}
        return [_run(study, (seed + 1 + batch) % 2**53) for batch in range(_BATCHES)]

    def our_error(path: str) -> float:
        metric, _, statistic = path.rpartition(".")
        if statistic == "mean":
            return _number(cell, f"{metric}.mcse") or 0
        if statistic != "sd" or not (sd := _number(cell, path)):
            return 0
        # Normal theory understates it where the tails are heavy, as for an adaptive rule's arms.
        spread = statistics.stdev(_number(batch, path) or 0 for batch in batches())
        measured = spread * math.sqrt(batches()[0].replications / cell.replications)
        return max(measured, sd / math.sqrt(2 * (_number(cell, f"{metric}.n") or 1)))

    try:
        return cell, [
            (theirs.path, _distance(_number(cell, theirs.path), our_error(theirs.path), theirs))
            for theirs in case.expected
        ]
    except LookupError as error:
        raise TrialbanditError(f"The cell of {case.source} has no number at {error}.") from None


def _run(study: dict[str, Any], seed: int) -> Cell:
    return simulate(study | {"seed": seed}, workers=1).items[0]


def _number(cell: Cell, path: str) -> float | None:
    # A quantile's key has a dot of its own.
    head, quantiles, share = path.partition(".quantiles.")
    found: Any = cell.model_dump(mode="json")
    try:
        for key in head.split(".") + (["quantiles", share] if quantiles else []):
            found = found[int(key) if isinstance(found, list) else key]
        return None if found is None else float(found)
    except (LookupError, TypeError, ValueError):
        raise LookupError(path) from None


def _distance(ours: float | None, our_error: float, theirs: Figure) -> float:
    if ours is None or theirs.value is None:
        return 0 if ours == theirs.value else math.inf
    beyond = abs(ours - theirs.value) - theirs.tolerance
    if beyond <= _ROUNDING:
        return 0
    error = math.hypot(our_error, theirs.error)
    return math.copysign(beyond / error if error else math.inf, ours - theirs.value)
