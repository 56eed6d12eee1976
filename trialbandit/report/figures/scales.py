"""The range of a metric's axis, which is never so narrow that noise looks like an effect."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from matplotlib.axis import Axis, XAxis
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from trialbandit.numerics.normal import Z_95
from trialbandit.report.figures.plans import FigurePlan, has_power
from trialbandit.report.presenting.measures import (
    POWER,
    SIZE,
    TYPE_ONE_ERROR,
    Cells,
    Measure,
)
from trialbandit.report.presenting.numbers import percent
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import Entry
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.scenario import Scenario

_LEAST_RANGE_IN_ERRORS = 20
# Below these ranges a difference is of no practical size, however well it is known.
_LEAST_SHARE, _LEAST_PART_OF_A_COUNT = 0.2, 0.1
# The same for a bias, and for a mean outcome, as multiples of a material bias.
_LEAST_BIAS, _LEAST_LEVEL = 2, 5
LEVELS = ("ens", "ons", "mean_outcome")

Panel = tuple[Entry[Scenario], Measure]
# Panels that share a range: a metric, with the position of one scenario or the unit of several.
_Group = tuple[Measure, int | str | None]


def in_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: percent(round(share, 9) + 0.0)))


def in_numbers(axis: Axis) -> None:
    """Ticks that share their first four digits or more are measured from a number at the end."""
    axis.set_major_formatter(ScalarFormatter(useOffset=True))
    if not isinstance(axis, XAxis):
        # Above the ticks, where it is clear of the panel's heading.
        axis.get_offset_text().set_horizontalalignment("right")


def _is_bias(measure: Measure) -> bool:
    return measure.name.endswith("bias")


def is_of_an_estimate(measure: Measure) -> bool:
    return _is_bias(measure) or measure.name.endswith("error")


def _is_count(measure: Measure) -> bool:
    return not (measure.is_share or is_of_an_estimate(measure))


class Scales:
    """Panels of one metric share a range. Counts differ too much by scenario, and have one each."""

    def __init__(
        self, plan: FigurePlan, cells: Cells, panels: Iterable[Panel], together: bool = False
    ) -> None:
        """`together` has counts share a range too, for panels that each hold several scenarios."""
        self._plan, self._cells, self._together = plan, cells, together
        self._groups: dict[_Group, list[Entry[Scenario]]] = defaultdict(list)
        for scenario, measure in panels:
            self._groups[self._key(scenario, measure)].append(scenario)
        self._limits = {key: self._range(key[0], found) for key, found in self._groups.items()}

    def _key(self, scenario: Entry[Scenario], measure: Measure) -> _Group:
        if _is_count(measure) and measure.name != "sample_size" and not self._together:
            return measure, scenario.position
        terms = terms_of(scenario.value)
        in_units = is_of_an_estimate(measure) or terms.has_unit(measure.name)
        return measure, terms.unit if in_units else None

    @property
    def are_shared(self) -> bool:
        return len({measure for measure, _ in self._groups}) == len(self._groups)

    @property
    def note(self) -> str:
        if not self.are_shared:
            by_scenario = any(isinstance(key, int) for _, key in self._groups)
            return f"Each {'scenario' if by_scenario else 'unit'} has its own scale."
        if len(self._groups) > 1:
            return "Each metric has its own scale" + (
                ", which its panels share." if max(map(len, self._groups.values())) > 1 else "."
            )
        return "The panels share one scale."

    def limits(self, scenario: Entry[Scenario], measure: Measure) -> tuple[float, float]:
        return self._limits[self._key(scenario, measure)]

    def apply(self, axis: Axis, scenario: Entry[Scenario], measure: Measure) -> None:
        set_limits = axis.axes.set_xlim if isinstance(axis, XAxis) else axis.axes.set_ylim
        set_limits(self.limits(scenario, measure))
        if measure.is_share:
            in_percent(axis)
        else:
            in_numbers(axis)

    def references(self, scenario: Entry[Scenario], measure: Measure) -> dict[str, float]:
        """Those of all the figure's analyses, which may differ in alpha."""
        each = (self.reference(scenario, measure, one) for one in self._plan.part.analyses)
        return dict(filter(None, each))

    def reference(
        self, scenario: Entry[Scenario], measure: Measure, analysis: Entry[Analysis]
    ) -> tuple[str, float] | None:
        """What the metric ought to be, with its name for a legend."""
        is_null = not has_power(scenario, self._plan.part, analysis)
        whole = measure.arm is None or scenario.value.arms == 2
        for_each = analysis.value.multiplicity == "none" and scenario.value.arms > 2
        is_error = measure.name == "rejection" and is_null and (whole or for_each)
        if measure == TYPE_ONE_ERROR or is_error:
            name = "alpha for each comparison" if for_each else "alpha"
            return f"{name}, {percent(analysis.value.alpha)}", analysis.value.alpha
        if measure == POWER and (target := self._plan.target_power(scenario)):
            return f"the target power, {percent(target)}", target
        if measure.name == "coverage":
            return "the nominal 95%", 0.95
        return ("no bias", 0.0) if _is_bias(measure) else None

    def _range(self, measure: Measure, scenarios: list[Entry[Scenario]]) -> tuple[float, float]:
        found = [self._cells[i] for i in replace(self._plan.part, scenarios=scenarios).indices()]
        estimates = [e for cell in found if (e := measure.estimate(cell)).is_known]
        known = np.array(estimates) if estimates else np.zeros((1, 2))
        means, errors = known[:, 0], np.nan_to_num(known[:, 1])
        marks = {k: v for s in scenarios for k, v in self.references(s, measure).items()}
        low = min([(means - Z_95 * errors).min(), *marks.values()])
        high = max([(means + Z_95 * errors).max(), *marks.values()])
        terms = [terms_of(scenario.value) for scenario in scenarios]
        material = max(one.material_bias for one in terms)
        # A mean or a sum of outcomes, for which zero is nothing special.
        is_level = terms[0].has_unit(measure.name) and measure.name in LEVELS
        if alphas := [value for name, value in marks.items() if name.startswith("alpha")]:
            low, least = 0.0, 2 * min(alphas)
        elif measure.is_share:
            least = _LEAST_SHARE
        elif _is_bias(measure):
            least = _LEAST_BIAS * material
        elif is_level:
            patients = 1 if measure.name == "mean_outcome" else max(map(SIZE.of, found))
            least = _LEAST_LEVEL * material * patients
        else:
            least = _LEAST_PART_OF_A_COUNT * high or 1.0
        width = max(high - low, least, _LEAST_RANGE_IN_ERRORS * errors.max())
        start = (low + high - width) / 2
        if measure.is_share:
            width = min(width, 1.0)
            start = min(start, 1 - width)
        if not (_is_bias(measure) or is_level):
            start = max(start, 0.0)
        return float(start - 0.05 * width), float(start + 1.05 * width)
