"""Pydantic's errors put in a statistician's words, pointing into the request as it was sent."""

from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trialbandit.errors import Location, Mistake
from trialbandit.study.reading import values
from trialbandit.study.reading.keys import unknown_key
from trialbandit.study.request.fields import NotANumber, NotAProbability, plain, show, unboxed
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.study import Study
from trialbandit.study.request.sweeps import Sweeps

MAX_MISTAKES = 100

_DETAILS = {
    "missing": "This is required.",
    "greater_than_equal": "This must be at least {ge}.",
    "greater_than": "This must be more than {gt}.",
    "less_than_equal": "This must be at most {le}.",
    "less_than": "This must be less than {lt}.",
    "too_short": "This list has too few entries: it needs at least {min_length}.",
    "too_long": "This list has too many entries: it takes at most {max_length}.",
    "string_too_long": "This can have at most {max_length} characters.",
    "string_unicode": "This is not valid Unicode text.",
    "bool_type": "This must be true or false, without quotes.",
}
# Settings that are not probabilities, but that are also thought of as percentages.
_FRACTIONS = ("alpha", "discount")
# The lists that have an entry for each arm, and what that entry is.
_PER_ARM = {
    "success": "a probability",
    "failure": "a probability",
    "mean": "a mean",
    "odds_ratio": "an odds ratio",
}


def mistake(at: Location, detail: str) -> Mistake:
    keys = (str(key)[:100].encode(errors="replace").decode() for key in at)
    pointer = "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)
    return Mistake(pointer=pointer, detail=detail)


def mistakes(error: ValidationError, root: type[BaseModel], document: Any) -> list[Mistake]:
    """Of the entries that one sweep makes, only the first with a mistake is reported."""
    sweeps = sweeps_in(document) if root is Study else None
    first_spoilt: dict[Location, Location] = {}
    kept = []
    for found in error.errors(include_url=False):
        at = found["loc"]
        if sweeps:
            entry = tuple(step for step in at if step != "<list>")[:2]
            found["loc"] = sweeps.origin(at)
            if first_spoilt.setdefault(sweeps.origin(entry), entry) != entry:
                continue
        kept.append(mistake(as_sent(found["loc"], document), _detail(found, root, document)))
        if len(kept) == MAX_MISTAKES:
            break
    return kept


def sweeps_in(document: Any) -> Sweeps | None:
    """None if a sweep is malformed: that mistake is then the only one, and is already in place."""
    try:
        return Sweeps(document, Study) if isinstance(document := unboxed(document), dict) else None
    except ValidationError:
        return None


def as_sent(at: Location, document: Any) -> Location:
    """Follow a location through the request, leaving out the steps that shorthand skipped."""
    steps: list[str | int] = []
    value = plain(document)
    for position, step in enumerate(at):
        is_field = isinstance(step, str) and not step.startswith("<") and step not in RULES
        if is_field and isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            steps.append(0)
            value = value[0]
        last = position == len(at) - 1
        if isinstance(value, dict):
            if step in value and (is_field or last):
                steps.append(step)
                value = plain(value[step])
            elif last and is_field:
                steps.append(step)
        elif isinstance(value, list) and isinstance(step, int) and step < len(value):
            steps.append(step)
            value = plain(value[step])
    return tuple(steps)


def _detail(found: ErrorDetails, root: type[BaseModel], document: Any) -> str:
    kind, at, value = found["type"], found["loc"], unboxed(found["input"])
    context = found.get("ctx", {})
    error = context.get("error")
    key = next((step for step in map(str, reversed(at)) if step.isidentifier()), "")
    if kind == "extra_forbidden":
        return unknown_key(at, root)
    if kind == "model_type":
        return values.not_an_object(value, key)
    if kind == "string_type":
        return values.not_text(value, key)
    if isinstance(error, NotANumber):
        return values.not_a_number(error, key)
    if key in _PER_ARM and kind in ("too_short", "too_long"):
        return f"Give {_PER_ARM[key]} per arm, the control first, for 2 to 8 arms."
    if kind == "value_error":
        detail = str(error)
    elif kind in _DETAILS:
        detail = _DETAILS[kind].format(**{name: show(part) for name, part in context.items()})
    else:
        detail = found["msg"] + "."
    if isinstance(error, NotAProbability) or (key in _FRACTIONS and kind in _DETAILS):
        detail += values.out_of_range(value, key, _earlier(as_sent(at, document), document))
    return detail


def _earlier(at: Location, document: Any) -> Any:
    """The entry before this one, if it is in a list."""
    if not at or not isinstance(at[-1], int) or at[-1] == 0:
        return None
    for step in (*at[:-1], at[-1] - 1):
        document = plain(document)[step]
    return document
