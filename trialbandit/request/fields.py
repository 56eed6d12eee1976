"""Field types that accept what real clients send and refuse what would be misread."""

import math
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

MAX_ARMS = 8
MAX_NAME_LENGTH = 200

T = TypeVar("T")


def plain(value: Any) -> Any:
    """Turn tuples, ranges and NumPy values into their JSON counterparts."""
    if isinstance(value, tuple | range):
        return list(value)
    return value.tolist() if hasattr(value, "tolist") else value


def unboxed(value: Any) -> Any:
    """Read a list of one as its element, which is how R writes a scalar."""
    value = plain(value)
    return plain(value[0]) if isinstance(value, list) and len(value) == 1 else value


def listed(value: Any) -> list[Any]:
    """Read one entry as a list of one."""
    value = plain(value)
    return value if isinstance(value, list) else [value]


def _number(value: Any) -> float:
    value = unboxed(value)
    if isinstance(value, str):
        raise ValueError("This must be a number, written without quotes.")
    if isinstance(value, bool):
        raise ValueError("This must be a number, not true or false.")
    if not isinstance(value, int | float):
        raise ValueError("This must be one number.")
    if not abs(value) < 1e300:
        raise ValueError("This must be a finite number.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0, so both seed the same stream.


def _whole(value: Any) -> int:
    number = _number(value)
    if not number.is_integer():
        raise ValueError("This must be a whole number.")
    return int(number)


def _probability(value: Any) -> float:
    number = _number(value)
    if not 0 <= number <= 1:
        hint = f": write {number:g}% as {number / 100:g}" if 1 < number <= 100 else ""
        raise ValueError(f"Rates and probabilities are 0 to 1{hint}.")
    return number


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text cannot hold the NUL character.")
    return text


# Bounds go before these validators in `Annotated`, or they would be missing from the schema.
AS_NUMBER = BeforeValidator(_number)
AS_WHOLE = BeforeValidator(_whole)
AS_LIST = BeforeValidator(listed)
UNBOXED = BeforeValidator(unboxed)

Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_probability)]
Weight = Annotated[float, Field(ge=1e-6, le=1e6), AS_NUMBER]
Count = Annotated[int, Field(ge=0, le=10**9), AS_WHOLE]
PositiveCount = Annotated[int, Field(ge=1, le=10**9), AS_WHOLE]
Seed = Annotated[int, Field(ge=0, le=2**53 - 1), AS_WHOLE]
Flag = Annotated[bool, Field(strict=True), UNBOXED]
Name = Annotated[
    str, Field(max_length=MAX_NAME_LENGTH, strict=True), UNBOXED, AfterValidator(_storable)
]


def _one_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


OneOrList = Annotated[
    Annotated[T, Tag("<one>")] | Annotated[list[T], Field(min_length=1), Tag("<list>")],
    Discriminator(_one_or_list),
    UNBOXED,
]


def per_arm(value: T | list[T], arms: int) -> list[T]:
    """Spell out a setting that is one value for all arms, or a value per arm."""
    return value if isinstance(value, list) else [value] * arms


def nearest(word: str, names: Iterable[str]) -> str:
    """Say which valid name was probably meant, and list them all."""
    by_case = {name.casefold(): name for name in names}
    match = get_close_matches(word[:50].casefold(), by_case, n=1, cutoff=0.65)
    guess = f"Did you mean '{by_case[match[0]]}'? " if match else ""
    return f"{guess}Choose from: {', '.join(by_case.values())}."


def name_among(what: str, names: Iterable[str]) -> Callable[[Any], str]:
    """Make a reader for one of `names`, in any letter case."""
    by_case = {name.casefold(): name for name in names}

    def read(value: Any) -> str:
        value = unboxed(value)
        if isinstance(value, list):
            raise ValueError(f"Give one {what} here, not a list.")
        word = value.strip().casefold() if isinstance(value, str) else ""
        if word not in by_case:
            raise ValueError(f"This is not a known {what}. {nearest(word, by_case.values())}")
        return by_case[word]

    return read


def show(value: Any) -> str:
    """Write a setting for a label or a message."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    return f"{value:.10g}" if isinstance(value, float) and math.isfinite(value) else str(value)


class Input(BaseModel):
    """A part of a request. Unknown keys are refused, and null stands for the default."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        data = unboxed(data)
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}
