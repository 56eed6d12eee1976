"""Sweeps in the schema. They are expanded before a study is validated, so its types lack them."""

from collections.abc import Iterator
from typing import Any

from trialbandit.study.request.sweeps import AXES

Schema = dict[str, Any]

SCHEMAS = "#/components/schemas/"
_RANGE = {"$ref": f"{SCHEMAS}RangeInput"}
_NUMBER_SWEEP = {"$ref": f"{SCHEMAS}NumberSweepInput"}
# A whole missingness entry, which has `arms` too.
_RATE_SWEEP = {"$ref": f"{SCHEMAS}SweepInput"}
_ABOUT_A_FIELD = ("title", "description", "default")


def allow_sweeps(types: dict[str, Schema]) -> None:
    """Each number becomes a union where it stands.

    Generators name a union's choices by their positions, so those must not move.
    """
    waiting = [types["StudyInput"]["properties"][axis] for axis in AXES]
    seen = {_RATE_SWEEP["$ref"]}
    numbers = []
    while waiting:
        for part in _leaves(waiting.pop()):
            if "$ref" not in part:
                numbers.append(part)
            elif part["$ref"] not in seen:
                seen.add(part["$ref"])
                waiting += types[part["$ref"].removeprefix(SCHEMAS)]["properties"].values()
    for part in numbers:
        number = {key: part.pop(key) for key in list(part) if key not in _ABOUT_A_FIELD}
        part["anyOf"] = [number, _NUMBER_SWEEP]

    rates = types["SweepInput"]["properties"]["sweep"]
    listed = {key: rates.pop(key) for key in list(rates) if key not in _ABOUT_A_FIELD}
    rates["anyOf"] = [listed, _RANGE]
    values = {"type": "array", "items": {"type": "number"}, "minItems": 1}
    types["NumberSweepInput"] = _object(
        "In place of a number, gives an entry for each value. A trace and a plan take none.",
        {"sweep": {"anyOf": [values, _RANGE]}},
    )
    types["RangeInput"] = _object(
        "Evenly spaced values that include both ends. Steps of `by` must land on `to`.",
        {key: {"type": "number"} for key in ("from", "to", "by")},
    )


def _leaves(part: Schema, has_sweep: bool = False) -> Iterator[Schema]:
    """The references in a field, and the numbers that no sweep can yet stand for."""
    choices = [*part.get("anyOf", []), *part.get("oneOf", [])]
    for choice in choices:
        yield from _leaves(choice, has_sweep or _RATE_SWEEP in choices)
    if "items" in part:
        yield from _leaves(part["items"])
    if "$ref" in part or (part.get("type") in ("number", "integer") and not has_sweep):
        yield part


def _object(description: str, properties: dict[str, Schema]) -> Schema:
    return {
        "type": "object",
        "description": description,
        "properties": properties,
        "required": list(properties),
        "additionalProperties": False,
    }
