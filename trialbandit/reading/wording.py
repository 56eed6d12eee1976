"""Pydantic's errors put in a statistician's words, pointing into the request as it was sent."""

from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trialbandit.errors import Location, Mistake
from trialbandit.request.analysis import Analysis
from trialbandit.request.design import RULES, Design
from trialbandit.request.fields import nearest, plain, show
from trialbandit.request.imputation import Imputation
from trialbandit.request.missingness import ByOutcome, Sweep
from trialbandit.request.scenario import Scenario

MAX_MISTAKES = 100

_DETAILS = {
    "missing": "This is required.",
    "greater_than_equal": "This must be at least {ge}.",
    "less_than_equal": "This must be at most {le}.",
    "less_than": "This must be less than {lt}.",
    "too_short": "This list has too few entries: it needs at least {min_length}.",
    "too_long": "This list has too many entries: it takes at most {max_length}.",
    "string_too_long": "This can have at most {max_length} characters.",
    "string_type": "This must be text, in quotes.",
    "string_unicode": "This is not valid Unicode text.",
    "bool_type": "This must be true or false.",
    "model_type": "This must be a JSON object, with its settings in {{ }}.",
}
_PARTS: dict[str, list[type[BaseModel]]] = {
    "scenario": [Scenario],
    "scenarios": [Scenario],
    "missingness": [ByOutcome, Sweep],
    "imputation": [Imputation],
    "analysis": [Analysis],
}
_HOMES: dict[str, type[BaseModel]] = {
    "a scenario": Scenario,
    "a design": Design,
    "the analysis": Analysis,
}


def mistake(at: Location, detail: str) -> Mistake:
    keys = (str(key)[:100].encode(errors="replace").decode() for key in at)
    pointer = "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in keys)
    return Mistake(pointer=pointer, detail=detail)


def mistakes(error: ValidationError, root: type[BaseModel], document: Any) -> list[Mistake]:
    return [
        mistake(as_sent(found["loc"], document), _detail(found, root))
        for found in error.errors(include_input=False, include_url=False)[:MAX_MISTAKES]
    ]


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


def _detail(found: ErrorDetails, root: type[BaseModel]) -> str:
    context = found.get("ctx", {})
    if found["type"] == "value_error":
        return str(context["error"])
    if found["type"] == "extra_forbidden":
        return _unknown_key(found["loc"], root)
    if found["type"] in ("too_short", "too_long") and found["loc"][-1] == "success":
        return "Give a success probability per arm, the control first, for 2 to 8 arms."
    if found["type"] in _DETAILS:
        return _DETAILS[found["type"]].format(**{k: show(v) for k, v in context.items()})
    return found["msg"] + "."


def _unknown_key(at: Location, root: type[BaseModel]) -> str:
    *path, key = map(str, at)
    if path and path[-1] in RULES:
        owners = [name for name, design in RULES.items() if key in design.model_fields]
        if owners:
            return f"This is a parameter of {' and '.join(owners)}, not of {path[-1]}."
        models: list[type[BaseModel]] = [RULES[path[-1]]]
    elif path and path[0] == "missingness" and key in ByOutcome.model_fields:
        return "A sweep cannot depend on the outcome: list such entries one by one."
    elif path == ["missingness", "<outcome>"] and key in Sweep.model_fields:
        return "A trace takes one missingness entry, not a sweep."
    elif not path and (
        homes := [where for where, model in _HOMES.items() if key in model.model_fields]
    ):
        return f"This key belongs in {homes[0]}."
    else:
        models = _PARTS[path[0]] if path else [root]
    return f"This key is not known. {nearest(key, [n for m in models for n in m.model_fields])}"
