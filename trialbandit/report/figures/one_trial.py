"""One trial over time: its allocation probabilities or indices, and what its looks decided."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trialbandit.report.figures.bounds import (
    KINDS,
    Looks,
    bound_name,
    bound_style,
    draw_bounds,
    in_probabilities,
    mark_probabilities,
    other_decisions,
    statistic_name,
    z_range,
)
from trialbandit.report.figures.by_look import AFTER_RECRUITMENT
from trialbandit.report.figures.canvas import Canvas
from trialbandit.report.figures.example_trials import (
    MOST_POINTS,
    ExampleTrial,
    ExampleTrials,
    example_trials,
)
from trialbandit.report.figures.layouts import shared_settings
from trialbandit.report.figures.plans import FigurePlan, in_sentence
from trialbandit.report.figures.scales import in_numbers, in_percent
from trialbandit.report.figures.style import COLOURS, INK, LOOK, Key, fitted
from trialbandit.report.presenting.measures import Cells
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.slices import even_parts
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.design import Design
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.recruitment import Recruitment
from trialbandit.study.results.trace import TracedLook

MOST_SECONDS = 30.0
_BURN_IN, _BOUNDS = "#E4E4E4", "#666666"
_MOST_MARKED_LOOKS = 20
# In working units.
_LEAST_INDEX_RANGE = 0.1
_DECISIONS: dict[str, dict[str, Any]] = {
    "reject": {"marker": "*", "markersize": 12, "linestyle": ""},
    "drop": {"marker": "X", "markersize": 8, "linestyle": ""},
    "equivalent": {"marker": "P", "markersize": 8, "linestyle": ""},
    "closed": {"marker": "o", "markersize": 8, "markerfacecolor": "white", "linestyle": ""},
}
_JOINS: dict[str, Any] = {"marker": ">", "markersize": 6, "linestyle": ""}
_FULL: dict[str, Any] = {"marker": "s", "markersize": 6, "linestyle": ""}


def trial(plan: FigurePlan, cells: Cells, found: ExampleTrials | None = None) -> Canvas:
    """With looks, each design has a row: its allocation, and its statistics against its bounds."""
    part, study, outcome = plan.part, plan.study, plan.part.scenarios[0].value.outcome
    found = found or example_trials(plan, cells, MOST_SECONDS)
    designs = [design.value for design in part.designs]
    planned: list[Looks] = [cells[index].get("looks", []) for index in plan.indices()]
    terms = terms_of(part.scenarios[0].value)
    scores = [_shown(design, one, terms) for design, one in zip(designs, found, strict=True)]
    sizes = [cells[index]["scenario"]["n"] for index in plan.indices()]
    labels = [design.label for design in part.designs]
    if any(planned):
        headings = [
            [score, f"{statistic_name(design)}, by patients followed up"] if looks else [score]
            for design, score, looks in zip(designs, scores, planned, strict=True)
        ]
    else:
        texts = [f"{a}: {in_sentence(b)}" if b else a for a, b in zip(labels, scores, strict=True)]
        headings = even_parts(texts, 2 if len(texts) == 4 else 3)
    canvas = Canvas(
        "One trial, patient by patient",
        headings,
        x="Places, filled or not"
        if any(d.stopping and d.stopping.shrink for d in designs)
        else "Patients",
        y="",
        row_labels=labels if any(planned) else (),
        keys=_keys(plan, found, planned, sizes),
        left=0.55,
        gap=0.7 if any(map(in_probabilities, designs)) else 0.55,
    )
    rows = canvas.panels if any(planned) else [[axes] for row in canvas.panels for axes in row]
    for design, one, looks, n, panels in zip(designs, found, planned, sizes, rows, strict=True):
        if isinstance(one, str):
            _leave_out(panels, one, canvas.wide)
            continue
        # Unlike a look's `allocated`, these count the places that `shrink` left empty, as t does.
        times = [min(look.followed + part.scenarios[0].value.delay, n) for look in one.looks or []]
        if one.recruitment:
            # Looks go on after recruitment has ended.
            times = [look.allocated for look in one.looks or []]
        _allocation(panels[0], design, one, times, outcome, _filled(design, one, n))
        for time in times if len(looks) <= _MOST_MARKED_LOOKS else ():
            panels[0].axvline(time, **LOOK)
        if looks:
            _statistics(panels[1], one, looks)
            if in_probabilities(design):
                mark_probabilities(panels[1], canvas.high)
        for axes in panels:
            axes.set_xlim(0, 1.05 * n)
    canvas.notes += [
        f"This is the first trial simulated in the scenario '{part.scenarios[0].label}'"
        f"{shared_settings(plan)} (seed {study.seed}).",
        "Ticks along the bottom show the arms of "
        + ("a sample of the patients." if max(sizes) > MOST_POINTS else "the patients."),
    ]
    if terms.titled("Index") in scores:
        canvas.notes += [*terms.on_indices(), "Each panel of indices has its own scale."]
    if any(planned):
        canvas.notes.append("The lines end where the trial does.")
    canvas.notes += other_decisions(designs)
    if any(design.fills_arms for design in designs):
        canvas.notes.append(AFTER_RECRUITMENT)
    if sum(map(bool, planned)) > 1:
        canvas.notes.append("Each panel of statistics has its own scale.")
    if len(set(sizes)) > 1:
        canvas.notes.append("Each design has its own n.")
    return canvas


def _filled(design: Design, one: ExampleTrial, n: int) -> list[int]:
    """The arms that became full, by reaching the cap or by being expected to succeed."""
    patients = (one.shares[-1] * (one.t[-1] + 1)).round()
    cap = Recruitment.of(design, len(patients), n).cap
    return [
        k
        for k in range(1, len(patients))
        if patients[k] == cap or any(look.decisions[k] == "full" for look in one.looks or [])
    ]


def _decided(look: TracedLook, arm: int) -> str | None:
    """What closed the arm at this look, if anything did."""
    decision = look.decisions[arm]
    was_closed = decision == "closed" and look.statistics[arm] is None
    return decision if decision in _DECISIONS and not was_closed else None


def _keys(
    plan: FigurePlan, found: ExampleTrials, planned: list[Looks], sizes: list[int]
) -> list[Key]:
    designs = [design.value for design in plan.part.designs]
    keys: list[Key] = [
        (arm_name(plan.study, k), {"color": COLOURS[k]}) for k in range(plan.part.arms)
    ]
    if any(design.burn_in for design in designs):
        keys.append(("burn-in", {"color": _BURN_IN, "linewidth": 8}))
    if any(0 < len(looks) <= _MOST_MARKED_LOOKS for looks in planned):
        keys.append(("a look", LOOK))
    for kind in KINDS:
        if any(look.get(f"{kind}_z") is not None for looks in planned for look in looks):
            keys.append((bound_name(kind), bound_style(kind, _BOUNDS)))
    shown = [
        (design, one, n)
        for design, one, n in zip(designs, found, sizes, strict=True)
        if isinstance(one, ExampleTrial)
    ]
    if any(span and span.opens_at for _, one, _ in shown for span in one.recruitment or []):
        keys.append(("the arm joins", {"color": INK, **_JOINS}))
    if any(_filled(*each) for each in shown):
        keys.append(("the arm is full", {"color": INK, **_FULL}))
    taken = [look for _, one, _ in shown for look in one.looks or []]
    decided = {_decided(look, k) for look in taken for k in range(plan.part.arms)}
    wins = "wins" if all(design.seeks_best for design in designs) else "rejects"
    names = {
        "reject": f"the arm {wins}",
        "drop": "the arm is dropped",
        "equivalent": "the arm is equivalent",
        "closed": "a full arm passes no bound",
    }
    for decision, name in names.items():
        if decision in decided:
            keys.append((name, {"color": INK, **_DECISIONS[decision]}))
    return keys


def _leave_out(panels: list[Axes], reason: str, wide: float) -> None:
    for axes in panels:
        axes.set_axis_off()
    panels[0].text(0, 0.5, fitted(f"Left out: {reason}.", wide, lines=5), va="center")


def _shown(design: Design, one: ExampleTrial | str, terms: Terms) -> str:
    """A fixed rule's probabilities say little, and those of permuted blocks fill the panel."""
    if isinstance(one, str):
        return ""
    if not design.adapts:
        return "Share of patients so far"
    return terms.titled("Index") if one.score_kind == "index" else "Allocation probability"


def _index_range(indices: NDArray[np.float64], outcome: Outcome) -> tuple[float, float]:
    """The first few randomised indices can be far better than all the rest, and are cut off."""
    unit = outcome.direction * outcome.working_unit
    origin = outcome.levels[0] - unit * outcome.means[0]
    known = (indices[~np.isnan(indices)] - origin) / unit
    if not known.size:
        known = np.array([0.0, 1.0])
    most = np.quantile(known, 0.97)
    best = max(min(most + 0.15 * abs(most), known.max()), known.min() + _LEAST_INDEX_RANGE)
    low, high = sorted(origin + unit * end for end in (known.min(), best))
    return low, high


def _allocation(
    axes: Axes,
    design: Design,
    one: ExampleTrial,
    look_times: list[int],
    outcome: Outcome,
    filled: list[int],
) -> None:
    arms = one.scores.shape[1]
    spans = one.recruitment or []
    waiting = sum(span is None or span.opens_at > 0 for span in spans)
    burn_in, is_index = design.burn_in * (arms - waiting), one.score_kind == "index"
    scores = np.where(np.isfinite(one.scores), one.scores, np.nan)
    if is_index:
        scores[one.t < burn_in] = np.nan
    for look, time in zip(one.looks or [], look_times, strict=True):
        closed = np.isin(look.decisions, list(_DECISIONS))
        scores[np.ix_(one.t >= time, closed)] = np.nan
    for k, spell in enumerate(spans):
        scores[one.t >= (spell.stops_at if spell else 0), k] = np.nan
    if not design.adapts:
        scores = one.shares.copy()
    for k, spell in enumerate(spans):
        scores[one.t < (spell.opens_at if spell else np.inf), k] = np.nan
    if is_index:
        low, high = _index_range(scores, outcome)
        in_numbers(axes.yaxis)
    else:
        low, high = 0.0, 1.0
        axes.set_yticks([0, 0.5, 1])
        in_percent(axes.yaxis)
    span = high - low
    for k, colour in enumerate(COLOURS[:arms]):
        # Earlier arms are wider, so that equal probabilities do not hide each other.
        width = 0.9 + 0.9 * (1 - k / (arms - 1))
        axes.step(one.t, scores[:, k], where="post", color=colour, linewidth=width)
        rug = one.t[one.arm == k]
        level = low - span * (0.07 + 0.05 * k)
        axes.plot(rug, [level] * len(rug), "|", color=colour, markersize=3, markeredgewidth=0.6)
        if spans and (spell := spans[k]):
            if spell.opens_at:
                axes.plot(spell.opens_at, level, color=colour, markeredgecolor=INK, **_JOINS)
            if k in filled:
                axes.plot(spell.stops_at, level, color=colour, markeredgecolor=INK, **_FULL)
    if burn_in:
        axes.axvspan(0, burn_in, color=_BURN_IN, linewidth=0, zorder=0)
    axes.grid(False, axis="x")
    axes.set_ylim(low - span * (0.07 + 0.05 * arms), low + 1.04 * span)


def _statistics(axes: Axes, one: ExampleTrial, planned: Looks) -> None:
    draw_bounds(axes, planned, _BOUNDS)
    taken = one.looks or []
    followed = [look.followed for look in taken]
    z = np.array([look.statistics for look in taken], float)
    low, high, _ = z_range([planned], z[~np.isnan(z)].tolist())
    edge = 0.06 * (high - low)
    marker = "o" if len(planned) <= _MOST_MARKED_LOOKS else ""
    for k, colour in enumerate(COLOURS[: z.shape[1]]):
        shown = np.clip(z[:, k], low + edge, high - edge)
        axes.plot(followed, shown, color=colour, marker=marker, markersize=3.5)
        for look, value in zip(taken, shown, strict=True):
            if decision := _decided(look, k):
                # A statistic that is not finite is marked at the edge that it is beyond.
                beyond = high - edge if decision == "reject" else low + edge
                if decision == "equivalent":
                    beyond = 0.0
                at = beyond if np.isnan(value) else value
                axes.plot(look.followed, at, color=colour, **_DECISIONS[decision])
    axes.set_ylim(low, high)
