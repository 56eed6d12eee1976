"""Numbers as they are printed. Everything is ASCII, so that any terminal can show it."""

import math
import re
from collections.abc import Iterable
from statistics import median_high
from typing import NamedTuple

from trialbandit.study.request.fields import show

UNDEFINED = "-"
_MOST_DECIMALS = 6
# So many times its power of ten, a number reads better written out: 1.00000000012.
_FAR_FROM_ZERO = 1e6


class Estimate(NamedTuple):
    """A mean and its Monte Carlo standard error. What is undefined is NaN."""

    mean: float
    mcse: float

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.mean)


def decimals(estimates: Iterable[Estimate], is_share: bool) -> int:
    """The places that show a typical one of these errors to its first digit or two."""
    scale = 100 if is_share else 1
    uncertain = [e for e in estimates if e.mcse > 0]
    places = [-math.floor(math.log10(scale * e.mcse) - 0.3) for e in uncertain]
    if not places:
        return 0
    # A share that hardly varies, as under permuted blocks, is 50.00% and not 50.0003%.
    most = 2 if is_share and all(e.mean >= 0.1 for e in uncertain) else _MOST_DECIMALS
    return min(max(median_high(places), 0), most)


def format_estimate(estimate: Estimate, is_share: bool = False, places: int | None = None) -> str:
    """A mean with its Monte Carlo error: 171.3 (0.2), or for a share 66.0% (0.3), in points."""
    if not estimate.is_known:
        return UNDEFINED
    scale, unit = (100, "%") if is_share else (1, "")
    mean, error = scale * estimate.mean, scale * estimate.mcse
    if not error > 0:
        if places is not None:
            return f"{mean:z.{places}f}{unit}"
        return f"{round(mean, 2 if is_share else 4):z.10g}{unit}"
    if places is None:
        places = decimals([estimate], is_share)
    least = 10.0**-places
    shown = f"{error:.{places}f}" if error > least / 2 else f"<{least:.{places}f}"
    return f"{mean:z.{places}f}{unit} ({shown})"


def format_column(estimates: list[Estimate], is_share: bool, magnitude: int = 0) -> list[str]:
    """Estimates to the same number of places, so that they line up.

    With a `magnitude` they are multiples of that power of ten: 1.23e-9 (0.04e-9).
    """
    if magnitude:
        scaled = [Estimate(e.mean / 10.0**magnitude, e.mcse / 10.0**magnitude) for e in estimates]
        if magnitude < 0 and any(abs(e.mean) > _FAR_FROM_ZERO for e in scaled):
            fixed = decimals(scaled, is_share) - magnitude
            return [format_estimate(estimate, is_share, fixed) for estimate in estimates]
        texts = format_column(scaled, is_share)
        return [re.sub(r"[\d.]+", rf"\g<0>e{magnitude}", text) for text in texts]
    places = decimals(estimates, is_share) if any(e.mcse > 0 for e in estimates) else None
    return [format_estimate(estimate, is_share, places) for estimate in estimates]


def in_full(level: float) -> str:
    """With all the digits that someone wrote, which a level far from 0 needs."""
    return f"{level:z.15g}"


def significant(value: float) -> str:
    """To two digits, or to three from 100 up: 0.043, 2.0, 153, 1,530 or 2.1e-09."""
    if not value:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.1e}"
    rounded = float(f"{value:.3g}" if abs(value) >= 100 else f"{value:.2g}")
    return f"{rounded:,.{max(1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def in_prose(estimate: Estimate, is_share: bool = False) -> str:
    """For a sentence: without its error, and to one place unless it is rough or tiny."""
    mean = estimate.mean * (100 if is_share else 1)
    enough = max(1 - math.floor(math.log10(abs(mean))), 1) if is_share and mean else 1
    places = min(decimals([estimate], is_share), enough) if estimate.mcse else int(mean % 1 > 0)
    unit = "%" if is_share else ""
    return f"{mean:z,.{places}f}{unit}"


def points(difference: Estimate) -> str:
    """The size of a difference between two shares, in percentage points."""
    return f"{100 * abs(difference.mean):.1f}"


def percent(setting: float) -> str:
    """A share that the user wrote, with all its digits: 2.5%."""
    return f"{show(100.0 * setting)}%"


def bound_places(z: float) -> int:
    """A z that was written or calibrated keeps its digits, up to six places."""
    return next((places for places in range(3, 7) if round(z, places) == z), 3)


def format_bound(z: float | None) -> str:
    return "none" if z is None else f"{z:z.{bound_places(z)}f}"
