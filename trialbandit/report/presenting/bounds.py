"""Bounds and critical values on the scale that the design gave them on: z, or a probability."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from trialbandit.numerics.normal import NORMAL
from trialbandit.report.presenting.numbers import bound_places
from trialbandit.study.request.design import Design

BoundKey = Literal["efficacy", "futility"]
Scale = Literal["z", "probability"]

_SYMBOLS: dict[Scale, str] = {"z": "z", "probability": "P"}
_LEAST_PLACES, _MOST_PLACES = 4, 8


class Bound(NamedTuple):
    # None is no bound.
    z: float | None
    scale: Scale
    # The Monte Carlo error of z, if it was calibrated.
    mcse: float = 0.0


def scale_of(design: Design, key: BoundKey = "efficacy") -> Scale:
    """A critical value is the final efficacy bound, and so has its scale."""
    bound = getattr(design.stopping, key, None)
    return "probability" if bound and bound.probability is not None else "z"


def heading_with_scale(name: str, scales: Iterable[Scale]) -> str:
    first, *others = set(scales) or {"z"}
    return name if others else f"{name} ({first})"


def format_bounds(bounds: list[Bound], names_scales: bool = False) -> list[str]:
    """Those on one scale have the same places, and any Monte Carlo error follows in brackets."""
    places: dict[Scale, int] = {}
    for z, scale, _ in bounds:
        if z is not None:
            own = bound_places(z) if scale == "z" else _probability_places(NORMAL.cdf(z))
            places[scale] = max(places.get(scale, 0), own)
    return [_formatted(bound, places.get(bound.scale, 0), names_scales) for bound in bounds]


def _formatted(bound: Bound, places: int, names_scale: bool) -> str:
    z, scale, error = bound
    if z is None:
        return "none"
    text = f"{z:z.{places}f}"
    if scale == "probability":
        text, error = format_probability(z, places), error * NORMAL.pdf(z)
    if bound.mcse:
        least = 10.0**-places
        text += f" ({error:.{places}f})" if error > least / 2 else f" (<{least:.{places}f})"
    return f"{_SYMBOLS[scale]} {text}" if names_scale else text


def format_probability(z: float, places: int = _LEAST_PLACES) -> str:
    """Φ(z), which is never rounded to a certainty."""
    rounded, least = round(NORMAL.cdf(z), places), 10.0**-places
    if rounded == 1:
        return f">{1 - least:.{places}f}"
    return f"{rounded:.{places}f}" if rounded else f"<{least:.{places}f}"


def _probability_places(probability: float) -> int:
    """One that was written keeps its digits. Any other shows two of its distance from 0 or 1."""
    tail = max(min(probability, 1 - probability), 10.0**-_MOST_PLACES)
    for places in range(2, _MOST_PLACES + 1):
        if abs(round(tail, places) - tail) < 1e-14:
            return places
    return min(max(1 - math.floor(math.log10(tail)), _LEAST_PLACES), _MOST_PLACES)


def critical_value_phrase(z: float, designs: Iterable[Design]) -> str:
    """One that was written as z, for designs whose bounds may be probabilities."""
    scales = set(map(scale_of, designs))
    written, probability = format_bounds([Bound(z, "z"), Bound(z, "probability")])
    if "probability" in scales:
        return f"z = {written} (a probability of {probability})"
    return f"z = {written}"
