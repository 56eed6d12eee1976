"""Checks a design's looks and bounds against the sizes of its trials and against the analysis."""

from itertools import islice
from typing import Any

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.forms import MAX_LOOKS, Bound
from trialbandit.study.request.bounds.levels import level_range
from trialbandit.study.request.bounds.monitoring import Monitoring
from trialbandit.study.request.bounds.planned import (
    Planned,
    bounds_as_asked,
    can_be_rescaled,
    rescaled,
)
from trialbandit.study.request.design import Design
from trialbandit.study.request.stopping import Every, Stopping


def check_looks(
    design: Design, analysis: Analysis, sizes: dict[int, list[int]], searching: bool
) -> Found:
    """`sizes` has the rising sizes for each number of arms; of a search, the two extremes."""
    stopping, arms = design.stopping, min(sizes)
    assert stopping is not None
    yield from _check_analysis(stopping, analysis, arms)
    every_size = sorted({n for some in sizes.values() for n in some})
    # Bounds can only be worked out for looks that fit.
    if mistakes := list(islice(_check_times(stopping, every_size, searching), 1)) or [
        *_check_lengths(stopping, every_size),
        # A search's smaller trials may just not have a look that is skipped.
        *_check_skips(stopping, every_size[-1] if searching else every_size[0]),
    ]:
        yield from mistakes
        return
    if stopping.efficacy is None:
        return
    if analysis.critical_value is not None and analysis.critical_value < 0:
        detail = "The critical_value rescales these, so it cannot be below 0."
        yield ("efficacy",), detail
    # Spent bounds take time, so `spent_bounds` checks them once the limits are known to hold.
    elif not stopping.spending:
        smallest = Monitoring(stopping, analysis, design.planned_shares(arms), every_size[0])
        yield from islice(_check_written_efficacy(smallest, every_size[-1]), 1)


def _check_written_efficacy(smallest: Monitoring, largest_n: int) -> Found:
    futility = smallest.stopping.futility
    if futility and futility.spending:
        smallest = smallest._replace(
            stopping=smallest.stopping.model_copy(update={"futility": None})
        )
    yield from check_bounds(smallest, bounds_as_asked(smallest))
    if futility and not futility.is_written and largest_n > smallest.n:
        largest = smallest._replace(n=largest_n)
        yield from check_bounds(largest, bounds_as_asked(largest))


def _check_analysis(stopping: Stopping, analysis: Analysis, arms: int) -> Found:
    if mistakes := list(stopping.kind.check_analysis(stopping, analysis)):
        yield from mistakes
    elif stopping.futility and stopping.futility.spending and level_range(analysis, arms)[1] >= 0.5:
        yield ("futility", "spending"), "Beta spending needs a test whose level is below 0.5."


def _check_times(stopping: Stopping, sizes: list[int], searching: bool) -> Found:
    looks, roomy = stopping.looks, stopping.roomy_size
    if isinstance(looks, Every):
        if (count := stopping.count(sizes[-1]) - 1) > MAX_LOOKS:
            detail = f"This gives {count:,} interim looks at n = {sizes[-1]}"
            yield ("looks",), f"{detail}; the most is {MAX_LOOKS:,}."
    elif searching and looks and not stopping.fractions:
        yield ("looks",), 'To search for n, give the looks as fractions of n, or as {"every": 100}.'
    if sizes[0] >= roomy:
        return
    if not stopping.fractions:
        detail = f"A look at {roomy - 1} patients is not before the trial's end (n = {sizes[0]})."
        yield ("looks",), f"{detail} Leave it out: a final look at n is always added."
    elif n := sizes[0] if searching else stopping.first_crowded(sizes):
        yield ("looks",), f"At n = {n} these fractions are too close to give different looks."


def _named_bounds(stopping: Stopping) -> list[tuple[str, Bound]]:
    both = {"efficacy": stopping.efficacy, "futility": stopping.futility}
    return [(name, bound) for name, bound in both.items() if bound]


def _check_skips(stopping: Stopping, n: int) -> Found:
    interim = stopping.count(n) - 1
    for name, bound in _named_bounds(stopping):
        if bound.skip and max(bound.skip) >= interim:
            where = f" at n = {n}" if isinstance(stopping.looks, Every) else ""
            last = f"the last is {interim - 1}" if interim else "there is none"
            yield (
                (name, "skip"),
                f"{max(bound.skip)} is not an interim look. They are counted from 0, and{where} "
                f"{last}. The final look cannot be skipped.",
            )


def _check_lengths(stopping: Stopping, sizes: list[int]) -> Found:
    written: dict[Location, Any] = {
        (name, bound.key): getattr(bound, bound.key) for name, bound in _named_bounds(stopping)
    }
    for at, given in (written | stopping.decisions).items():
        if not isinstance(given, list):
            continue
        for n in (sizes[0], sizes[-1]):
            if len(given) != (count := stopping.count(n)):
                where = f" at n = {n}" if isinstance(stopping.looks, Every) else ""
                yield (
                    at,
                    f"This has {len(given)} bounds for {count} looks{where}, the final one "
                    "included. Give one for each, with null for no bound, or one number for all.",
                )
                break


def check_bounds(monitoring: Monitoring, planned: Planned) -> Found:
    stopping, analysis, _, n = monitoring
    efficacy, futility = planned.efficacy, stopping.futility
    if analysis.rescales and not can_be_rescaled(efficacy):
        yield (
            ("efficacy",),
            "A critical value, given or calibrated, rescales these bounds by the final one. So "
            "there must be a final bound, and each must have z above 0.",
        )
        return
    # Efficacy bounds that await calibration are only a shape, unless futility is found from them.
    if futility is None or (analysis.calibrate and futility.is_written):
        return
    if analysis.critical_value is not None:
        efficacy = rescaled(efficacy, analysis.critical_value)
    where = "" if futility.is_written else f", with n = {n},"
    for look, (low, high) in enumerate(zip(planned.futility[:-1], efficacy, strict=False), start=1):
        if low is not None and high is not None and low > high:
            yield (
                ("futility", futility.key),
                f"At look {look}{where} the futility bound (z = {low:.4g}) is above the efficacy "
                f"bound (z = {high:.4g}), so no trial could go on.",
            )
            return
