"""Query parameters that several routes share."""

from typing import Annotated

from fastapi import Depends, Query
from pydantic import AfterValidator

from trialbandit.model.errors import Mistake, StudyError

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
