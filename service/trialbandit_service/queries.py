"""Query parameters that several routes share."""

from typing import Annotated

from fastapi import Depends, Query, Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query as QueryInfo
from pydantic import AfterValidator

from trialbandit.errors import Mistake, StudyError
from trialbandit.study.reading.wording import mistake
from trialbandit.study.request.spelling import nearest

_MOST_ITEMS = 1000

Limit = Annotated[
    int,
    Query(ge=1, description=f"Items in a page. More than {_MOST_ITEMS} counts as {_MOST_ITEMS}."),
    AfterValidator(lambda limit: min(limit, _MOST_ITEMS)),
]
# Postgres cannot compare text that holds a NUL.
ScenarioName = Annotated[
    str | None, Query(pattern=r"^[^\x00]*$", description="Only scenarios with this name.")
]
DesignLabel = Annotated[
    str | None, Query(pattern=r"^[^\x00]*$", description="Only designs with this label.")
]


async def _cursor(
    cursor: Annotated[str | None, Query(description="The previous page's `next_cursor`.")] = None,
) -> int | None:
    if not cursor:
        return None
    if cursor.isascii() and cursor.isdigit() and len(cursor) < 10:
        return int(cursor)
    detail = "This is not a cursor: pass on the `next_cursor` of the previous page."
    raise StudyError([Mistake(pointer="/query/cursor", detail=detail)])


Cursor = Annotated[int | None, Depends(_cursor)]


async def refuse_misread_queries(request: Request) -> None:
    """A misspelt dry run must not start a job, nor a misspelt filter pass for one that matched."""
    if not request.query_params:
        return
    declared = get_flat_params(request.scope["route"].dependant)
    known = [field.alias for field in declared if isinstance(field.field_info, QueryInfo)]
    for name in request.query_params:
        if name not in known:
            hint = nearest(name, known) if known else "This route takes none."
            raise StudyError([mistake(("query", name), f"This parameter is not known. {hint}")])
        if len(request.query_params.getlist(name)) > 1:
            raise StudyError([mistake(("query", name), "This parameter is given more than once.")])
