"""The edge: where a request is validated, once."""

from collections.abc import Mapping
from itertools import chain, islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from trialbandit.errors import Found, LimitError, StudyError
from trialbandit.study.reading.wording import MAX_MISTAKES, as_sent, mistake, mistakes, sweeps_in
from trialbandit.study.request.fields import unboxed
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.spent_bounds import SpentBounds
from trialbandit.study.request.study import Study
from trialbandit.study.request.trace import TraceRequest

Request = TypeVar("Request", bound=BaseModel)


def validate(kind: type[Request], document: Any, context: dict[str, int] | None = None) -> Request:
    """Make a request from JSON values, or raise a `StudyError` with every mistake in them."""
    if isinstance(document, Study):
        document = document.as_written()
    elif isinstance(document, BaseModel):
        document = document.model_dump()
    elif isinstance(document, Mapping):
        document = dict(document)
    try:
        return kind.model_validate(document, context=context)
    except ValidationError as error:
        raise StudyError(mistakes(error, kind, document)) from None


def read_study(document: Any, limits: Limits) -> Grid:
    """Validate a study, check it against the limits, and lay out its grid."""
    grid = lay_out(parse_study(document, limits), document, limits)
    check_spent_bounds(SpentBounds.of(grid.study), document, limits)
    return grid


def parse_study(document: Any, limits: Limits) -> Study:
    if isinstance(given := unboxed(document), dict) and (sweeps := sweeps_in(given)):
        # Expanding and validating a huge list takes seconds, so refuse first by the lengths alone.
        cells = 1
        for axis in ("scenarios", "designs", "imputation", "analysis"):
            entries = enumerate(_entries(given, axis))
            cells *= sum(sweeps.copies(axis, at) * _sizes(entry) for at, entry in entries)
        over_limits = [limits.check("max_cells", cells, (), "or more cells")]
        over_limits += [
            limits.check("max_swept_values", total, at, "or more values from sweeps")
            for at, total in sweeps.values()
        ]
        for at, detail in chain(*over_limits):
            raise LimitError([mistake(as_sent(at, document), detail)])
    return validate(Study, document, {"max_looks": limits.max_looks})


def _sizes(entry: Any) -> int:
    return len(_entries(entry, "n")) if isinstance(entry, dict) else 1


def _entries(document: dict[str, Any], key: str) -> list[Any]:
    return given if isinstance(given := document.get(key), list) and given else [given]


def lay_out(study: Study, document: Any, limits: Limits) -> Grid:
    """The grid of a study that was read from `document`, with a random seed if it has none."""
    require_within(limits.check_study(study), document)
    grid = Grid(study.seeded())
    require_within(limits.check_grid(grid), document)
    return grid


def check_spent_bounds(bounds: SpentBounds, document: Any, limits: Limits) -> None:
    """The last check, as it alone can take seconds."""
    require_within(bounds.over_limits(limits), document)
    if found := list(islice(bounds.mistakes(), MAX_MISTAKES)):
        raise StudyError([mistake(as_sent(at, document), detail) for at, detail in found])


def require_within(over_limits: Found, document: Any) -> None:
    for at, detail in over_limits:
        sweeps = sweeps_in(document)
        raise LimitError([mistake(as_sent(sweeps.origin(at) if sweeps else at, document), detail)])


def read_trace(document: Any, limits: Limits) -> TraceRequest:
    request = validate(TraceRequest, document)
    require_within(
        limits.check_scenario(("scenario",), request.scenario, [request.design]), document
    )
    bounds = SpentBounds({("design",): request.design}, [request.analysis], [request.scenario])
    check_spent_bounds(bounds, document, limits)
    return request
