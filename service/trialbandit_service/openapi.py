"""What FastAPI cannot see for itself: bodies that routes read by hand, problems, and keys."""

import json
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from trialbandit.request.study import Study
from trialbandit.request.trace import TraceRequest
from trialbandit.results.job import Problem
from trialbandit.settings import bundled

_SCHEMAS = "#/components/schemas/"
_EXAMPLES = {
    Study: json.loads((bundled("examples") / "first-study.json").read_bytes()),
    TraceRequest: {"scenario": "S8", "design": "TTS", "missingness": 0.2, "seed": 1},
}


def request_body(model: type[BaseModel]) -> dict[str, Any]:
    body = {"schema": {"$ref": f"{_SCHEMAS}{model.__name__}Input"}, "example": _EXAMPLES[model]}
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
    _, found = models_json_schema(inputs, ref_template=_SCHEMAS + "{model}Input")  # type: ignore[arg-type]
    components["schemas"] |= {f"{name}Input": part for name, part in found["$defs"].items()}
    _, found = models_json_schema([(Problem, "serialization")], ref_template=_SCHEMAS + "{model}")
    components["schemas"] |= found["$defs"]

    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in schema["paths"].items():
        for operation in operations.values() if path.startswith("/v1/") else []:
            operation["security"] = [{"key": []}, {}]
