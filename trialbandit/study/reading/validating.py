"""The edge: where a request is validated, once."""

from collections.abc import Mapping
from itertools import islice
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from trialbandit.errors import Found, LimitError, StudyError
from trialbandit.study.reading.wording import MAX_MISTAKES, as_sent, mistake, mistakes
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.spent_bounds import SpentBounds
from trialbandit.study.request.study import Study
from trialbandit.study.request.trace import TraceRequest

Request = TypeVar("Request", bound=BaseModel)


def validate(kind: type[Request], document: Any) -> Request:
    """Make a request from JSON values, or raise a `StudyError` with every mistake in them."""
    if isinstance(document, Study):
        document = document.as_written()
    elif isinstance(document, BaseModel):
        document = document.model_dump()
    elif isinstance(document, Mapping):
        document = dict(document)
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        raise StudyError(mistakes(error, kind, document)) from None


def read_study(document: Any, limits: Limits) -> Grid:
    """Validate a study, check it against the limits, and lay out its grid."""
    grid = lay_out(parse_study(document, limits), document, limits)
    check_spent_bounds(SpentBounds.of(grid.study), document, limits)
    return grid


def parse_study(document: Any, limits: Limits) -> Study:
    if isinstance(document, dict):
        # Validating a huge list takes seconds, so refuse first by the lengths alone.
        scenarios = _entries(document, "scenarios")
        cells = sum(len(_entries(s, "n")) if isinstance(s, dict) else 1 for s in scenarios)
        cells *= len(_entries(document, "designs")) * len(_entries(document, "imputation"))
        _require(limits.check("max_cells", cells, (), "or more cells"), document)
    return validate(Study, document)


def _entries(document: dict[str, Any], key: str) -> list[Any]:
    return given if isinstance(given := document.get(key), list) and given else [given]


def lay_out(study: Study, document: Any, limits: Limits) -> Grid:
    """The grid of a study that was read from `document`, with a random seed if it has none."""
    _require(limits.check_study(study), document)
    grid = Grid(study.seeded())
    _require(limits.check_grid(grid), document)
    return grid


def check_spent_bounds(bounds: SpentBounds, document: Any, limits: Limits) -> None:
    """The last check, as it alone can take seconds."""
    _require(bounds.over_limits(limits), document)
    if found := list(islice(bounds.mistakes(), MAX_MISTAKES)):
        raise StudyError([mistake(as_sent(at, document), detail) for at, detail in found])


def _require(over_limits: Found, document: Any) -> None:
    for at, detail in over_limits:
        raise LimitError([mistake(as_sent(at, document), detail)])


def read_trace(document: Any, limits: Limits) -> TraceRequest:
    request = validate(TraceRequest, document)
    _require(limits.check_scenario(("scenario",), request.scenario, [request.design]), document)
    bounds = SpentBounds({("design",): request.design}, [request.analysis], [request.scenario])
    check_spent_bounds(bounds, document, limits)
    return request
