"""Checks across the parts of a request, each of which is valid alone."""

from collections.abc import Iterator, Sequence
from typing import Any

from trialbandit.errors import Location
from trialbandit.request.analysis import Analysis
from trialbandit.request.design import Design, Thompson
from trialbandit.request.fields import show
from trialbandit.request.missingness import ByOutcome, Entry
from trialbandit.request.scenario import ScenarioSeries, drifts_out

Found = Iterator[tuple[Location, str]]
# The smallest trial for each number of arms. What fits it fits all the others.
Smallest = dict[int, int]

# R writes 1/6 as 0.1667.
FLOOR_ROUNDING = 1e-4


def smallest_trials(scenarios: Sequence[ScenarioSeries]) -> Smallest:
    smallest: Smallest = {}
    for scenario in scenarios:
        n = min(scenario.sizes)
        smallest[scenario.arms] = min(n, smallest.get(scenario.arms, n))
    return smallest


def check_design(at: Location, design: Design, smallest: Smallest) -> Found:
    for key, values in design.per_arm_lists().items():
        yield from _check_length((*at, key), values, smallest)
    most_arms = max(smallest)
    if design.min_probability > 1 / most_arms + FLOOR_ROUNDING + 1e-12:
        detail = f"With {most_arms} arms, min_probability can be at most 1/{most_arms}."
        yield (*at, "min_probability"), detail
    if isinstance(design, Thompson) and design.posterior_draws and most_arms > 2:
        detail = "posterior_draws is for two arms only. Leave it out for the exact rule."
        yield (*at, "posterior_draws"), detail
    for arms, n in smallest.items():
        if design.burn_in * arms > n:
            detail = (
                f"A burn-in of {design.burn_in} per arm takes {design.burn_in * arms} patients, "
                f"which is longer than the trial (n = {n})."
            )
            yield (*at, "burn_in"), detail
            break


def check_missingness(at: Location, entry: Entry, smallest: Smallest) -> Found:
    if isinstance(entry, ByOutcome):
        for key, rates in entry:
            yield from _check_length((*at, key), rates, smallest)
    else:
        yield from _check_length(at, entry, smallest)


def check_calibration(
    analysis: Analysis, scenarios: Sequence[ScenarioSeries], replications: int
) -> Found:
    needed = analysis.replications_to_calibrate
    if analysis.calibrate and replications < needed:
        detail = f"Calibrating to alpha {show(analysis.alpha)} needs {needed} replications or more."
        yield ("replications",), detail
    drifts = [scenario.drift for scenario in scenarios]
    extremes = min(drifts), max(drifts)
    for position, success in enumerate(analysis.null_success or []):
        if any(drifts_out(success, drift) for drift in extremes):
            detail = f"A scenario's drift takes the probability {show(success)} out of [0, 1]."
            yield ("analysis", "null_success", position), detail


def _check_length(at: Location, values: Any, smallest: Smallest) -> Found:
    if isinstance(values, list) and (wrong := set(smallest) - {len(values)}):
        yield at, f"This needs an entry per arm: it has {len(values)}, for {min(wrong)} arms."
