"""A case: a study of one cell, with the figures that another program or a paper gives for it."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from trialbandit.errors import TrialbanditError
from trialbandit.study.reading.decoding import decode

CASE_FILES = ("looks.json", "rules.json", "numeric.json", "decisions.json")


class Figure(BaseModel, frozen=True, allow_inf_nan=False):
    # Into the cell, such as arms.1.allocated.sd.
    path: str
    value: float | None
    # Its own Monte Carlo error.
    error: float = Field(0, ge=0)
    # What its rounding, or a normal approximation, may add.
    tolerance: float = Field(0, ge=0)


class Case(BaseModel, frozen=True):
    title: str
    source: str
    study: dict[str, Any]
    expected: list[Figure] = Field(min_length=1)


def case(
    source: str,
    title: str,
    scenario: dict[str, Any],
    design: dict[str, Any],
    *figures: Iterator[Figure],
    **rest_of_study: Any,
) -> Case:
    study = {"scenarios": scenario, "designs": design, **rest_of_study}
    return Case(source=source, title=title, study=study, expected=[*chain(*figures)])


def _spelt_out(figures: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A * in a path stands for each place in a list, in which None is no figure."""
    for path, given in figures.items():
        for place, entry in enumerate(given if "*" in path else [given]):
            if entry is not None:
                yield path.replace("*", str(place)), entry


def estimates(figures: Mapping[str, Any], tolerance: float = 0) -> Iterator[Figure]:
    """Values, each paired with its error."""
    for path, (value, error) in _spelt_out(figures):
        yield Figure(path=path, value=value, error=error, tolerance=tolerance)


def exact(figures: Mapping[str, Any], tolerance: float) -> Iterator[Figure]:
    for path, value in _spelt_out(figures):
        yield Figure(path=path, value=value, tolerance=tolerance)


def counts(trials: int, figures: Mapping[str, Any], tolerance: float = 0) -> Iterator[Figure]:
    """In how many of the trials each metric was 1."""
    for path, count in _spelt_out(figures):
        share = count / trials
        error = math.sqrt(share * (1 - share) / trials)
        yield Figure(path=f"{path}.mean", value=share, error=error, tolerance=tolerance)


def read_cases(folder: Path) -> list[Case]:
    """The cases in a folder's files, each with its place there before its source."""
    found = []
    for path in filter(Path.is_file, (folder / name for name in CASE_FILES)):
        try:
            cases = TypeAdapter(list[Case]).validate_python(decode(path.read_bytes()))
        except ValidationError as error:
            first = error.errors()[0]
            place = "".join(f"/{part}" for part in first["loc"])
            raise TrialbanditError(
                f"{path} is not a list of cases: {place} {first['msg']}."
            ) from None
        except (TrialbanditError, OSError) as error:
            raise TrialbanditError(f"{path} cannot be read: {error}") from None
        found += [
            entry.model_copy(update={"source": f"{path.name}/{place}, {entry.source}"})
            for place, entry in enumerate(cases)
        ]
    return found
