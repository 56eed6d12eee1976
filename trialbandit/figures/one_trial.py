"""One trial's allocation probabilities or indices over time."""

import numpy as np
from matplotlib.axes import Axes

from trialbandit.engine.tracing import trace
from trialbandit.figures.canvas import COLOURS, INK, Canvas, Key
from trialbandit.figures.plans import FigurePlan
from trialbandit.presenting.measures import Cells, arm_name
from trialbandit.presenting.slices import even_parts
from trialbandit.results.trace import Trace

_MOST_POINTS = 1000
_BURN_IN = "#E4E4E4"


def trial(plan: FigurePlan, cells: Cells) -> Canvas:
    part, seed = plan.part, plan.study.seed
    assert seed is not None
    rows = even_parts(part.designs, 2 if len(part.designs) == 4 else 3)
    traces = [[trace(part.first_trial(design), seed) for design in row] for row in rows]
    keys: list[Key] = [(arm_name(k), {"color": COLOURS[k]}) for k in range(part.arms)]
    keys += [("a patient, coloured by arm", {"color": INK, "marker": "|", "linestyle": ""})]
    if any(design.value.burn_in for design in part.designs):
        keys += [("burn-in", {"color": _BURN_IN, "linewidth": 8})]
    canvas = Canvas(
        "One trial, patient by patient",
        f"The first replication of {part.scenarios[0].label}; "
        f"missing: {part.missingness[0].label}; imputation: {part.imputation[0].label}; "
        f"seed {seed}.",
        [
            [f"{design.label}: {found.score_kind}" for design, found in zip(*row, strict=True)]
            for row in zip(rows, traces, strict=True)
        ],
        x="patients allocated",
        y="allocation probability or index",
        keys=keys,
        panel=(2.9, 1.7),
        gap=0.5,
    )
    for designs, row, panels in zip(rows, traces, canvas.panels, strict=True):
        for design, found, axes in zip(designs, row, panels, strict=True):
            _draw(axes, found, design.value.burn_in * part.arms)
    return canvas


def _draw(axes: Axes, found: Trace, burn_in: int) -> None:
    patients = found.patients[:: 1 + len(found.patients) // _MOST_POINTS]
    times = np.array([patient.t for patient in patients])
    chosen = np.array([patient.arm for patient in patients])
    scores = np.array([patient.scores for patient in patients])
    adapting, floor = times >= burn_in, axes.get_xaxis_transform()
    for k, colour in enumerate(COLOURS[: scores.shape[1]]):
        axes.step(times[adapting], scores[adapting, k], where="post", color=colour, linewidth=1)
        rug = times[chosen == k]
        axes.plot(rug, np.full(len(rug), 0.03), "|", color=colour, transform=floor)
    if burn_in:
        axes.axvspan(0, burn_in, color=_BURN_IN, linewidth=0, zorder=0)
    # The first few randomised indices can be far above all the rest.
    low, high = scores.min(), 1.15 * np.quantile(scores, 0.97)
    if found.score_kind == "probability":
        low, high = 0, 1.03
    span = max(high - low, 0.1)
    axes.set_ylim(low - 0.1 * span, low + span)
