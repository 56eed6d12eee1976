"""What several kinds of figure have in common: their grids, legends and notes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from trialbandit.report.figures.canvas import LINE, Canvas
from trialbandit.report.figures.plans import FigurePlan, has_power, in_sentence
from trialbandit.report.figures.scales import LEVELS, Panel, Scales
from trialbandit.report.figures.style import COLOURS, REFERENCE, Key, fitted, width_of
from trialbandit.report.presenting.measures import (
    POWER,
    TYPE_ONE_ERROR,
    Cells,
    Measure,
    power_measure,
)
from trialbandit.report.presenting.slices import Entry, Slice
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    counted,
    has_control,
    listing,
    missingness_phrase,
    study_terms,
)
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.study import Study

# In inches, from a point to its name.
_NEAR = 0.04
BARS = "Bars are 95% Monte Carlo intervals, and may be narrower than their marks."


def joined(names: Iterable[str], rest: str) -> str:
    """A title that starts with the metrics' names."""
    first, *others = dict.fromkeys(names)
    return f"{listing([first, *map(in_sentence, others)])} {rest}"


def error_rate(plan: FigurePlan, scenarios: list[Entry[Scenario]], cells: Cells) -> Measure:
    """Power or type I error; or any rejection, where a panel has cells of each kind."""
    part = replace(plan.part, scenarios=scenarios)
    effective = {has_power(s, part, analysis) for s in scenarios for analysis in part.analyses}
    if len(effective) > 1:
        return Measure("rejection")
    measure = POWER if True in effective else TYPE_ONE_ERROR
    if any(measure.summary(cells[index]) is None for index in part.indices()):
        # Engine version 1 did not store the power of several arms together.
        arms = {power_measure(s.value, a.value) for s in scenarios for a in part.analyses}
        return (arms.pop() or measure) if len(arms) == 1 else Measure("rejection")
    return measure


def scenarios_by_designs(
    part: Slice, title: str, row_labels: Sequence[str] = (), **layout: Any
) -> Canvas:
    """A row for each scenario, and a column for each design."""
    headings = [[design.label for design in part.designs]] * len(part.scenarios)
    row_labels = row_labels or [scenario.label for scenario in part.scenarios]
    canvas = Canvas(title, headings, row_labels=row_labels, **layout)
    label_first_column_only(canvas)
    return canvas


def label_first_column_only(canvas: Canvas) -> None:
    for row in canvas.panels:
        for axes in row[1:]:
            axes.tick_params(labelleft=False)


def name_points(canvas: Canvas, axes: Axes, points: dict[str, tuple[float, float]]) -> None:
    """Write each name at a corner of its point, if one is free. The legend has them all."""
    size = np.array([canvas.wide, canvas.high])
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    inches = {name: (point - low) / (high - low) * size for name, point in points.items()}
    inches = {name: at for name, at in inches.items() if np.isfinite(at).all()}
    taken = [Bbox([at - _NEAR / 2, at + _NEAR / 2]) for at in inches.values()]
    for name, at in inches.items():
        text = fitted(name, 2.5, lines=1)
        extent = np.array([width_of(text), 0.8 * LINE])
        for side in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
            corner = at + side * _NEAR - np.where(side < 0, extent, 0)
            box = Bbox([corner, corner + extent])
            if (
                (corner > 0).all()
                and (box.max < size + LINE).all()
                and not box.count_overlaps(taken)
            ):
                taken.append(box)
                x, y = corner / size
                axes.text(x, y, text, transform=axes.transAxes, va="bottom")
                break


def rate_keys(part: Slice) -> list[Key]:
    """A colour for each missingness setting, if there is more than one."""
    pairs = zip(part.missingness, COLOURS, strict=False)
    keys = [(f"missing: {m.label}", {"color": colour, "linewidth": 3}) for m, colour in pairs]
    return keys if len(keys) > 1 else []


def reference_keys(scales: Scales, panels: Iterable[Panel]) -> list[Key]:
    names = dict.fromkeys(name for panel in panels for name in scales.references(*panel))
    return [("; ".join(names), REFERENCE)] if names else []


def definition(measure: Measure, study: Study) -> list[str]:
    """A note on what the metric is, unless its name says it all."""
    meaning = measure.meaning
    if not has_control(study):
        meaning = meaning.replace("the control", arm_name(study, 0))
        meaning = meaning.replace("experimental arm", "arm")
    notes = [f"This shows {in_sentence(meaning)}."] if meaning != measure.plain_name else []
    terms = study_terms(study)
    if terms.has_unit(measure.name):
        if len({outcome.unit for outcome in terms.outcomes}) > 1:
            notes.append("Each scenario is in its own unit.")
        if measure.name in LEVELS and len({outcome.direction for outcome in terms.outcomes}) == 1:
            notes.append(f"{terms.way(1).capitalize()} outcomes are better.")
    return notes


def largest_error(
    plan: FigurePlan, measure: Measure, cells: Cells, named: bool = False
) -> list[str]:
    """A note for a figure that has no room for bars."""
    error = np.nan_to_num([measure.of(cells[index], "mcse") for index in plan.indices()]).max()
    size = f"{100 * error:.2g} points" if measure.is_share else f"{float(f'{error:.2g}'):g}"
    if (terms := study_terms(plan.study)).has_unit(measure.name):
        size = terms.with_unit(size)
    of = f" of {in_sentence(measure.label(plan.study))}" if named else ""
    return [f"No Monte Carlo standard error{of} is above {size}."] if error else []


def _planned_name(plan: FigurePlan) -> str:
    assert plan.study.planned_scenario
    return plan.study.planned_scenario.series_label


def shared_settings(plan: FigurePlan) -> str:
    """What all the panels have in common, to end a sentence with."""
    shared = plan.part.shared_phrases(plan.study)
    return f", with {listing(shared)}" if shared else ""


def whose_design(plan: FigurePlan, scenario: Entry[Scenario]) -> str:
    """The cell in which n and bounds were found, to follow "for"."""
    if not plan.study.plan:
        return f"the scenario '{scenario.value.series_label}'{shared_settings(plan)}"
    rates = plan.study.planned_missingness
    planning = replace(plan.part, missingness=[replace(plan.part.missingness[0], value=rates)])
    settings = listing(planning.shared_phrases(plan.study))
    return f"the plan's scenario, '{_planned_name(plan)}', with {settings}"


def basis(plan: FigurePlan) -> str:
    trials = counted(plan.study.replications, "simulated trial")
    return f"Each result is from {trials}{shared_settings(plan)}.{_fixed_by_plan(plan)}"


def _fixed_by_plan(plan: FigurePlan) -> str:
    if not plan.study.plan:
        return ""
    part, fixed = plan.part, []
    if part.scenarios[0].search:
        fixed.append("n")
    each = [d.value.applied(a.value).calibrate for d in part.designs for a in part.analyses]
    if any(each):
        fixed.append("critical value" if all(each) else "calibrated critical value, if any,")
    if not fixed:
        return ""
    caveat = " The critical value's own error is not shown." if any(each) else ""
    rates = missingness_phrase(plan.study, plan.study.planned_missingness)
    origin = f"found for '{_planned_name(plan)}' with {rates}"
    return f" Each design keeps the {listing(fixed)} {origin}.{caveat}"


def missingness_order(plan: FigurePlan) -> list[str]:
    """A note on how to read labels such as 0% / 30%, if the figure has any."""
    if plan.part.labels_rates_by_arm:
        names = " / ".join(arm_name(plan.study, arm) for arm in range(plan.part.arms))
        return [f"Missingness by arm is given as {names}."]
    return []
