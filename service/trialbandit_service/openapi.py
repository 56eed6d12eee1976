"""What FastAPI cannot see for itself: bodies that routes read by hand, problems, and keys."""

import json
from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from trialbandit.settings import bundled
from trialbandit.study.request.study import Study
from trialbandit.study.request.trace import TraceRequest
from trialbandit.study.results.job import Problem
from trialbandit_service.sweep_schema import SCHEMAS, allow_sweeps

_EXAMPLES = {
    Study: json.loads((bundled("examples") / "first-study.json").read_bytes()),
    TraceRequest: {"scenario": "S8", "design": "TTS", "missingness": 0.2, "seed": 1},
}
# Generators name a list of choices by its place in a union. These have moved since a release, so
# they are types of their own, with the names that programs know them by.
_NAMED_CHOICES = {
    ("AnalysisInput", "missing"): "AnalysisInputMissingType0",
    ("Analysis", "missing"): "AnalysisMissingType0",
    ("AppliedAnalysis", "missing"): "AppliedAnalysisMissing",
    ("AnalysisInput", "interval"): "AnalysisInputInterval",
    ("Analysis", "interval"): "AnalysisInterval",
    ("AppliedAnalysis", "interval"): "AppliedAnalysisInterval",
}


def request_body(model: type[BaseModel]) -> dict[str, Any]:
    body = {"schema": {"$ref": f"{SCHEMAS}{model.__name__}Input"}, "example": _EXAMPLES[model]}
    return {"requestBody": {"required": True, "content": {"application/json": body}}}


def complete_schema(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        first_time = app.openapi_schema is None
        schema = generate()
        if first_time:
            _complete(schema)
        return schema

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(schema: dict[str, Any]) -> None:
    components = schema["components"]
    # A request may use shorthand that a reply never does, so its types get names of their own.
    inputs = [(model, "validation") for model in _EXAMPLES]
    _, found = models_json_schema(inputs, ref_template=SCHEMAS + "{model}Input")  # type: ignore[arg-type]
    components["schemas"] |= {f"{name}Input": part for name, part in found["$defs"].items()}
    _, found = models_json_schema([(Problem, "serialization")], ref_template=SCHEMAS + "{model}")
    components["schemas"] |= found["$defs"]

    _mend_open_bounds(components["schemas"])
    allow_sweeps(components["schemas"])
    _name_choices(components["schemas"])
    _suit_generators(schema)

    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in schema["paths"].items():
        for operation in operations.values() if path.startswith("/v1/") else []:
            operation["security"] = [{"key": []}, {}]


def _mend_open_bounds(types: dict[str, Any]) -> None:
    """Pydantic writes a bound that follows a validator in its own words, which no reader knows."""
    for part in _objects(types):
        for key, keyword in (("gt", "exclusiveMinimum"), ("lt", "exclusiveMaximum")):
            if key in part:
                part[keyword] = part.pop(key)


def _name_choices(types: dict[str, Any]) -> None:
    for (owner, field), name in _NAMED_CHOICES.items():
        [choices] = [part for part in _objects(types[owner]["properties"][field]) if "enum" in part]
        types[name] = {key: choices.pop(key) for key in ("type", "enum")}
        choices["$ref"] = SCHEMAS + name


def _suit_generators(schema: dict[str, Any]) -> None:
    """Say the same in the ways that the generators of clients understand."""
    types = schema["components"]["schemas"]
    # They name classes by title, so no two may share one.
    for name, part in types.items():
        part["title"] = name

    def takes_any_object(choice: dict[str, Any]) -> bool:
        return "$ref" in choice and not types[choice["$ref"].removeprefix(SCHEMAS)].get("required")

    for part in _objects(types):
        # They read a value as the first choice whose required keys it has.
        for union in {"anyOf", "oneOf"} & part.keys():
            part[union].sort(key=takes_any_object)
        # They cannot write a list or an object as the default of a union or a class.
        for field in part.get("properties", {}).values():
            if isinstance(field.get("default"), list | dict) and field.get("type") != "array":
                default = f"By default `{json.dumps(field.pop('default'))}`."
                field["description"] = f"{field.get('description', '')} {default}".lstrip()
    # They know no type of image, and would leave the reply out.
    for part in _objects(schema["paths"]):
        if "image/png" in part:
            part["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}


def _objects(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _objects(item)
