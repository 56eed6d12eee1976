"""The public surface of whichever version is imported, as a set of lines that may only grow."""

import inspect

import typer.main
from pydantic import BaseModel

import trialbandit


def surface(commands, settings, http):
    schema = http.get("/openapi.json").json()
    metrics = [line for line in http.get("/metrics").text.splitlines() if line.startswith("# TYPE")]
    return {
        *_library(),
        *_flags(commands),
        *_routes(schema),
        *_keys("catalog", http.get("/v1/catalog").json()),
        *(f"setting {name}" for name in settings.model_fields),
        *metrics,
    }


def _library():
    for name in trialbandit.__all__:
        value = getattr(trialbandit, name)
        yield f"name {name}"
        if inspect.isfunction(value):
            yield from _parameters(name, value)
        elif inspect.isclass(value):
            yield from _members(name, value)


def _members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("trialbandit")]
    yield from (f"{name} is a {b.__name__}" for b in ours if b.__name__ in trialbandit.__all__)
    if issubclass(kind, BaseModel):
        yield from (f"field {name}.{field}" for field in kind.model_fields)
    if name in ("Client", "Results"):
        for member, value in inspect.getmembers(kind, inspect.isfunction):
            public = not member.startswith("_") or member in ("__init__", "__enter__")
            if public and value.__module__.startswith("trialbandit"):
                yield from _parameters(f"{name}.{member}", value)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name} takes {parameter.name}{default}"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {parameter.name} in place {place}"


def _flags(commands):
    group = typer.main.get_command(commands)
    for name, command in {"": group, **group.commands}.items():
        yield f"command {name}"
        for parameter in command.params:
            yield from (f"command {name} takes {flag}" for flag in parameter.opts)


def _routes(schema):
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield f"{route} is {operation['operationId']}"
            yield from (f"{route} gives {status}" for status in operation["responses"])
            yield from (f"{route} takes {p['name']}" for p in operation.get("parameters", []))


def _keys(path, value):
    """A list's entries go by their names. What is said about them may change."""
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _keys(f"{path}/{key}", item)
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, dict):
                yield from _keys(f"{path}/{item.get('name', '*')}", item)
