"""Checks a design's looks and bounds against the sizes of its trials and against the analysis."""

from itertools import islice

from trialbandit.errors import Found
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds import Bounds, efficacy_bounds, futility_bounds, rescaled
from trialbandit.study.request.stopping import MAX_LOOKS, Every, Stopping


def check_looks(
    stopping: Stopping, analysis: Analysis, sizes: dict[int, list[int]], searching: bool
) -> Found:
    """`sizes` has the rising sizes for each number of arms; of a search, the two extremes."""
    yield from _check_analysis(stopping, analysis)
    every_size = sorted({n for some in sizes.values() for n in some})
    # Bounds can only be worked out for looks that fit.
    if mistakes := list(islice(_check_times(stopping, every_size, searching), 1)) or list(
        _check_lengths(stopping, every_size)
    ):
        yield from mistakes
        return
    if stopping.efficacy is None:
        return
    if analysis.critical_value is not None and analysis.critical_value < 0:
        detail = "The critical_value rescales these, so it cannot be below 0."
        yield ("efficacy",), detail
    # Spent bounds take time, so `spent_bounds` checks them once the limits are known to hold.
    elif not stopping.spending:
        arms, (n, *_) = min(sizes.items(), key=lambda entry: entry[1][0])
        yield from check_bounds(stopping, analysis, efficacy_bounds(stopping, analysis, arms, n), n)


def _check_analysis(stopping: Stopping, analysis: Analysis) -> Found:
    if stopping.compare == "best":
        no_control = "needs a control, and with compare 'best' there is none."
        if analysis.margin:
            yield ("compare",), f"The analysis's margin {no_control}"
        if analysis.missing == "worst_case":
            yield ("compare",), f"The analysis of the worst_case {no_control}"
    elif stopping.futility and analysis.alternative == "two_sided":
        detail = "Futility needs a one-sided test: for two_sided, write greater and halve alpha."
        yield ("futility",), detail
    elif stopping.futility and stopping.futility.difference and analysis.why_not_shifted():
        yield ("futility", "difference"), f"A difference {analysis.why_not_shifted()}"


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


def _check_lengths(stopping: Stopping, sizes: list[int]) -> Found:
    for name, bound in (("efficacy", stopping.efficacy), ("futility", stopping.futility)):
        if bound is None or not isinstance(given := getattr(bound, bound.key), list):
            continue
        for n in (sizes[0], sizes[-1]):
            if len(given) != (count := stopping.count(n)):
                where = f" at n = {n}" if isinstance(stopping.looks, Every) else ""
                yield (
                    (name, bound.key),
                    f"This has {len(given)} bounds for {count} looks{where}, the final one "
                    "included. Give one for each, with null for no bound, or one number for all.",
                )
                break


def check_bounds(stopping: Stopping, analysis: Analysis, efficacy: Bounds, n: int) -> Found:
    """`efficacy` has the bounds as they are written or spent."""
    if analysis.rescales:
        if efficacy[-1] is None or any(z is not None and z <= 0 for z in efficacy):
            yield (
                ("efficacy",),
                "A critical value, given or calibrated, rescales these bounds by the final one. So "
                "there must be a final bound, and each must have z above 0.",
            )
            return
        efficacy = rescaled(efficacy, analysis.critical_value)
    futility = futility_bounds(stopping, n)
    for look, (low, high) in enumerate(zip(futility[:-1], efficacy, strict=False), start=1):
        if stopping.futility and low is not None and high is not None and low > high:
            yield (
                ("futility", stopping.futility.key),
                f"At look {look} the futility bound (z = {low:.4g}) is above the efficacy bound "
                f"(z = {high:.4g}), so no trial could go on.",
            )
            return
