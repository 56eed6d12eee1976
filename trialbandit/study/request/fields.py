"""Field types that accept what real clients send and refuse what would be misread."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Annotated, Any, Self, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    model_validator,
)

from trialbandit.study.request.spelling import nearest, respelt
from trialbandit.study.request.synonyms import advice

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


class NotANumber(ValueError):
    """It carries the value, so that a reader who knows the setting can say what to write."""

    def __init__(self, value: Any, whole: bool) -> None:
        super().__init__(value, whole)
        self.value, self.whole = value, whole

    def __str__(self) -> str:
        kinds = {str: "text", bool: "true or false", list: "a list", type(None): "null"}
        kind = kinds.get(type(self.value))
        return f"This must be one number, not {kind}." if kind else "This must be one number."


class NotAProbability(ValueError):
    """A number outside 0 to 1."""


def one_number(value: Any, *, whole: bool = False) -> float:
    value = unboxed(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise NotANumber(value, whole)
    if not abs(value) < 1e300:
        raise ValueError("This must be a finite number.")
    return float(value) + 0.0  # Adding zero turns -0.0 into 0.0, so both seed the same stream.


def _whole(value: Any) -> int:
    number = one_number(value, whole=True)
    if not number.is_integer():
        raise ValueError("This must be a whole number.")
    return int(number)


def _probability(value: Any) -> float:
    number = one_number(value)
    if not 0 <= number <= 1:
        raise NotAProbability("Rates and probabilities are 0 to 1.")
    return number


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text cannot hold the NUL character.")
    return text


# Bounds go before these validators in `Annotated`, or they would be missing from the schema.
AS_NUMBER = BeforeValidator(one_number)
AS_WHOLE = BeforeValidator(_whole)
AS_LIST = BeforeValidator(listed)
UNBOXED = BeforeValidator(unboxed)

Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_probability)]
Weight = Annotated[float, Field(ge=1e-6, le=1e6), AS_NUMBER]
# A level or a difference in a numeric outcome's own units.
Level = Annotated[float, Field(ge=-1e50, le=1e50), AS_NUMBER]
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


def as_entries(entry: Any) -> BeforeValidator:
    """For a list that may be given as its one entry."""
    return BeforeValidator(listed, json_schema_input_type=list[entry] | entry)


def per_arm(value: T | list[T], arms: int) -> list[T]:
    """Spell out a setting that is one value for all arms, or a value per arm."""
    return value if isinstance(value, list) else [value] * arms


def difference(x: float, y: float) -> float:
    """x − y as the decimals that were written, so that 1 − 0.18 is 0.82."""
    return float(Decimal(repr(x)) - Decimal(repr(y)))


def name_among(
    what: str, names: Iterable[str], spelt_out: Callable[[str], str] = str
) -> Callable[[Any], str]:
    """Make a reader for one of `names`, in any letter case."""
    by_case = {name.casefold(): name for name in names}

    def read(value: Any) -> str:
        value = unboxed(value)
        if isinstance(value, list):
            raise ValueError(f"Give one {what} here, not a list.")
        word = value.strip().casefold() if isinstance(value, str) else ""
        if word not in by_case:
            raise ValueError(_unknown(what, word[:MAX_NAME_LENGTH], by_case.values(), spelt_out))
        return by_case[word]

    return read


def _unknown(what: str, word: str, names: Collection[str], spelt_out: Callable[[str], str]) -> str:
    parts = re.split(r"[,;+&/]| and ", word)
    if len(parts) > 1 and all(respelt(part, names) for part in parts):
        return f"Give each {what} its own quotes, in a list if this setting takes several."
    if "(" in word and (name := respelt(word.partition("(")[0], names)):
        return f"Write '{name}' alone. Any settings are keys beside it, in an object."
    start = f"This is not a known {what}."
    if not respelt(word, names) and (instead := advice(what, word)):
        return f"{start} {instead}"
    return f"{start} {nearest(word, names, spelt_out)}"


def show(value: Any) -> str:
    """Write a setting for a label or a message."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    return f"{value:.10g}" if isinstance(value, float) and math.isfinite(value) else str(value)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The kinds of object that a field of this type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from models_in(part)


def left_out_if_none(default: Any = None) -> Any:
    return Field(default, exclude_if=lambda value: value is None)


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

    def set_default(self, key: str, value: Any) -> None:
        """Fill in a field, which then does not count as written."""
        setattr(self, key, value)
        self.model_fields_set.discard(key)


class Settings(Input):
    """A part of a request whose defaults depend on the study's outcome."""

    # The defaults that have replaced those of its fields.
    _usual: dict[str, Any] = PrivateAttr(default_factory=dict)

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        """With these in place of its fields' defaults. Keys that it does not have are ignored."""
        own = {key: value for key, value in defaults.items() if key in type(self).model_fields}
        if own == self._usual:
            return self
        changed = self.model_copy()
        changed._usual = own
        for key in own.keys() - self.model_fields_set:
            changed.set_default(key, own[key])
        return changed
