"""Which figures suit a study, and which part of its grid each one shows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from trialbandit.presenting.measures import Measure, find_measure, power_measure
from trialbandit.presenting.slices import (
    PATTERNS,
    Entry,
    Filters,
    Slice,
    T,
    along,
    even_parts,
    slices,
)
from trialbandit.request.grid import Grid
from trialbandit.request.scenario import Scenario
from trialbandit.request.study import Study

KindName = Literal[
    "comparison", "missingness", "heatmap", "distribution", "benefit", "power", "trial"
]
# Filters reach the rest of a grid that needs more figures of one kind than this.
_MOST_FIGURES = 48
_MOST_HEATMAP_RATES = 21
_MOST_LINE_POINTS = 26


@dataclass(frozen=True)
class FigurePlan:
    """One figure."""

    kind: KindName
    number: int
    of: int
    study: Study
    part: Slice
    # None in the kinds that always show the same thing.
    measure: Measure | None

    @property
    def title(self) -> str:
        return KINDS[self.kind].heading + (f" ({self.number} of {self.of})" if self.of > 1 else "")

    @property
    def contents(self) -> str:
        """What sets this plan apart from the others of its kind."""
        part = self.part
        scenarios = list(dict.fromkeys(entry.value.name for entry in part.scenarios))
        axes = [scenarios, [d.label for d in part.designs], [i.label for i in part.imputation]]
        if self.kind not in ("missingness", "heatmap") and len(part.missingness) > 1:
            axes.insert(2, [f"missing {entry.label}" for entry in part.missingness])
        return "; ".join(f"{a[0]} to {a[-1]}" if len(a) > 2 else ", ".join(a) for a in axes)

    def indices(self) -> list[int]:
        """The cells that are needed to draw it."""
        return [] if self.kind == "trial" else self.part.indices()

    def showing(self, metric: str | None) -> "FigurePlan":
        if metric is None:
            return self
        measure = find_measure(metric, self.study, self.part.arms)
        return replace(self, measure=measure if self.measure else None)


def _thinned(points: list[T]) -> list[T]:
    """Evenly fewer points of a long line, keeping both its ends."""
    return [*points[: -1 : 1 + len(points) // _MOST_LINE_POINTS], points[-1]]


def _comparison(part: Slice, study: Study) -> Iterable[Slice]:
    return part.with_few_rates(8).split(imputation=2, missingness=4, designs=10, scenarios=6)


def _missingness(part: Slice, study: Study) -> Iterable[Slice]:
    lines = [line for pattern in PATTERNS if len(line := along(part.missingness, pattern)) > 1]
    used = {entry.position: entry for line in lines for _, entry in _thinned(line)}
    part = replace(part, missingness=list(used.values()))
    return part.split(imputation=4, designs=5, scenarios=6) if used else []


def _heatmap(part: Slice, study: Study) -> Iterable[Slice]:
    plain = [entry for entry in part.missingness if entry.value[0] == entry.value[1]]
    control, other = ({entry.value[0][arm] for entry in plain} for arm in (0, 1))
    # The settings must fill most of a square, as a sweep over `each` arm does.
    sizes = len(control), len(other)
    if part.arms > 2 or min(sizes) < 2 or len(plain) < 0.8 * sizes[0] * sizes[1]:
        return []
    kept = [sorted(r)[:: 1 + (len(r) - 1) // _MOST_HEATMAP_RATES] for r in (control, other)]
    plain = [e for e in plain if e.value[0][0] in kept[0] and e.value[0][1] in kept[1]]
    panels = 6 if len(plain) <= 50 else 1
    return replace(part, missingness=plain).split(imputation=1, designs=5, scenarios=panels)


def _distribution(part: Slice, study: Study) -> Iterable[Slice]:
    return part.with_few_rates(8).split(imputation=1, missingness=4, designs=5, scenarios=6)


def _benefit(part: Slice, study: Study) -> Iterable[Slice]:
    effective = [s for s in part.scenarios if power_measure(s.value, study.analysis)]
    if len(part.designs) < 2:
        return []
    part = replace(part, scenarios=effective).with_few_rates(8)
    return part.split(imputation=1, missingness=4, designs=10, scenarios=4)


def curves(scenarios: list[Entry[Scenario]]) -> dict[str, list[Entry[Scenario]]]:
    """The scenarios that differ in n alone, in rising order of n."""
    series: dict[str, dict[int, Entry[Scenario]]] = {}
    for entry in scenarios:
        series.setdefault(entry.value.series_label, {}).setdefault(entry.value.n, entry)
    return {label: [s[n] for n in sorted(s)] for label, s in series.items() if len(s) > 1}


def _power(part: Slice, study: Study) -> Iterator[Slice]:
    for some in even_parts(list(curves(part.scenarios).values()), 4):
        rows = replace(part, scenarios=[entry for curve in some for entry in _thinned(curve)])
        yield from rows.with_few_rates(8).split(imputation=1, missingness=4, designs=10)


def _trial(part: Slice, study: Study) -> Iterable[Slice]:
    """The most telling case: arms that differ, and outcomes that go missing."""
    scenario = max(part.scenarios, key=lambda s: max(s.value.success) - min(s.value.success))
    rates = max(part.missingness, key=lambda entry: sum(map(sum, entry.value)))
    return Slice([scenario], part.designs, [rates], part.imputation[:1]).split(designs=10)


@dataclass(frozen=True)
class Kind:
    heading: str
    parts: Callable[[Slice, Study], Iterable[Slice]]
    takes_metric: bool = False


KINDS: dict[KindName, Kind] = {
    "comparison": Kind("Designs compared", _comparison, takes_metric=True),
    "missingness": Kind("Against the missingness rate", _missingness, takes_metric=True),
    "heatmap": Kind("Over the two arms' missingness", _heatmap, takes_metric=True),
    "distribution": Kind("The distribution of p_star", _distribution),
    "benefit": Kind("Patient benefit against power", _benefit),
    "power": Kind("Power against sample size", _power),
    "trial": Kind("One trial, patient by patient", _trial),
}


def plan_figures(grid: Grid, filters: Filters) -> list[FigurePlan]:
    found = []
    whole = slices(grid, filters)
    for name, kind in KINDS.items():
        every = (part for same_arms in whole for part in kind.parts(same_arms, grid.study))
        parts = list(islice(every, _MOST_FIGURES))
        measure = Measure("p_star") if kind.takes_metric else None
        found += [
            FigurePlan(name, number, len(parts), grid.study, part, measure)
            for number, part in enumerate(parts, start=1)
        ]
    return found
