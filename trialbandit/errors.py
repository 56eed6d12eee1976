"""The errors that callers of the library can catch."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

Location = tuple[str | int, ...]
# What a check finds: the place of each mistake, and what is wrong there.
Found = Iterator[tuple[Location, str]]


class Mistake(BaseModel):
    """One thing that is wrong in a request."""

    pointer: str
    detail: str

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.pointer else self.detail


class TrialbanditError(Exception):
    """The base of all of trialbandit's errors."""


class StudyError(TrialbanditError, ValueError):
    """A study that cannot be run. `errors` has a JSON pointer and a detail for each mistake."""

    def __init__(self, errors: list[Mistake]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class LimitError(StudyError):
    """A valid study that is larger than a limit allows."""


class UnreadableError(TrialbanditError, ValueError):
    """Bytes that are not a JSON document."""


def field_error(
    mistakes: Sequence[tuple[Location, str | ValueError]], beside: ValidationError | None = None
) -> ValidationError:
    """What a validator raises to blame fields below the one that it checks.

    The errors in `beside`, which pydantic has found, are reported after them.
    """
    errors = [(at, ValueError(why) if isinstance(why, str) else why) for at, why in mistakes]
    details: list[Any] = [
        {"type": "value_error", "loc": loc, "input": None, "ctx": {"error": error}}
        for loc, error in errors
    ]
    return ValidationError.from_exception_data(
        "request", details + (beside.errors() if beside else [])
    )


class ServiceError(TrialbanditError):
    """The service refused a request, or could not be reached (`status` is then None).

    `type` is the stable name of the problem.
    """

    def __init__(self, detail: str, status: int | None = None, type: str | None = None) -> None:
        super().__init__(detail)
        self.status, self.type = status, type
