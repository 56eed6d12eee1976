"""Which figures suit a study, in which order, and which part of its grid each one shows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

from trialbandit.report.presenting.measures import (
    POWER,
    Measure,
    error_rates,
    find_measure,
    sweeps_missingness,
)
from trialbandit.report.presenting.slices import (
    PATTERNS,
    Entry,
    Slice,
    T,
    along,
    even_parts,
    slices,
)
from trialbandit.report.presenting.vocabulary import has_control, listing
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.scenario import Scenario
from trialbandit.study.request.study import Study
from trialbandit.study.request.trial import null_key

KindName = Literal[
    "comparison",
    "missingness",
    "heatmap",
    "distribution",
    "benefit",
    "power",
    "trial",
    "search",
    "stopping",
    "bounds",
]
# Filters reach the rest of a grid that needs more figures of one kind than this.
_MOST_FIGURES = 48
_MOST_HEATMAP_RATES = 21
_MOST_LINE_POINTS = 26
# All the rules fit in one figure.
_MOST_DESIGNS = 16
_AXES = ("scenarios", "designs", "missingness", "imputation")
_SINGULAR = {"scenarios": "scenario", "designs": "design"}


@dataclass(frozen=True)
class FigurePlan:
    """One figure."""

    kind: KindName
    number: int
    of: int
    study: Study
    part: Slice
    # None where the figure shows what suits each scenario, or always the same thing.
    measure: Measure | None
    # What sets it apart from the others of its kind.
    contents: str

    @property
    def title(self) -> str:
        """For a list of figures."""
        heading = KINDS[self.kind].heading
        if self.kind == "power" and not any(
            _has_power(s, self.part, self.study) for s in self.part.scenarios
        ):
            heading = "Type I error against sample size"
        return heading + (f" ({self.number} of {self.of}): {self.contents}" if self.of > 1 else "")

    @property
    def takes_metric(self) -> bool:
        return KINDS[self.kind].takes_metric

    def indices(self) -> list[int]:
        """The cells that are needed to draw it."""
        return self.part.indices()

    def showing(self, metric: str | None) -> "FigurePlan":
        if metric is None:
            return self
        measure = find_measure(metric, self.study, self.part.arms)
        return replace(self, measure=measure) if self.takes_metric else self


def _thinned(points: list[T]) -> list[T]:
    """Evenly fewer points of a long line, keeping both its ends."""
    return [*points[: -1 : 1 + len(points) // _MOST_LINE_POINTS], points[-1]]


def _has_power(scenario: Entry[Scenario], part: Slice, study: Study) -> bool:
    return POWER in error_rates(study, scenario.value, (design.value for design in part.designs))


def _comparison(part: Slice, study: Study) -> Iterable[Slice]:
    few = part.with_few_rates(8)
    return few.split(imputation=2, missingness=4, designs=_MOST_DESIGNS, scenarios=6)


def _missingness(part: Slice, study: Study) -> Iterable[Slice]:
    lines = [line for pattern in PATTERNS if len(line := along(part.missingness, pattern)) > 1]
    used = {entry.position: entry for line in lines for _, entry in _thinned(line)}
    part = replace(part, missingness=list(used.values()))
    return part.split(imputation=5, designs=5, scenarios=6) if used else []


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
    if len(part.designs) < 2:
        return []
    effective = [s for s in part.scenarios if _has_power(s, part, study)]
    part = replace(part, scenarios=effective).with_few_rates(8)
    return part.split(imputation=1, missingness=4, designs=_MOST_DESIGNS, scenarios=4)


def curves(scenarios: list[Entry[Scenario]]) -> dict[str, list[Entry[Scenario]]]:
    """The scenarios that differ in n alone, in rising order of n."""
    series: dict[str, dict[int, Entry[Scenario]]] = {}
    for entry in scenarios:
        if not entry.search:
            series.setdefault(entry.value.series_label, {}).setdefault(entry.value.n, entry)
    return {label: [s[n] for n in sorted(s)] for label, s in series.items() if len(s) > 1}


def _power(part: Slice, study: Study) -> Iterator[Slice]:
    for some in even_parts(list(curves(part.scenarios).values()), 4):
        rows = replace(part, scenarios=[entry for curve in some for entry in _thinned(curve)])
        yield from rows.with_few_rates(8).split(imputation=1, missingness=4, designs=_MOST_DESIGNS)


def _search(part: Slice, study: Study) -> Iterable[Slice]:
    part = replace(part, scenarios=[s for s in part.scenarios if s.search]).with_few_rates(8)
    return part.split(imputation=1, missingness=1, scenarios=1, designs=_MOST_DESIGNS)


def _with_looks(part: Slice) -> Slice:
    return replace(part, designs=[d for d in part.designs if d.value.stopping]).with_few_rates(8)


def _stopping(part: Slice, study: Study) -> Iterable[Slice]:
    return _with_looks(part).split(imputation=1, missingness=1, designs=3, scenarios=4)


def _bounds(part: Slice, study: Study) -> Iterable[Slice]:
    """Once for each case that can have other bounds: they follow from n, or from a null."""
    cases: dict[object, Entry[Scenario]] = {}
    for entry in part.scenarios:
        scenario = entry.value
        null = null_key(scenario, scenario.n, scenario.success[0])
        fixed = null if study.analyses[0].calibrate else scenario.n
        cases.setdefault(entry.label if entry.search else fixed, entry)
    part = replace(part, scenarios=list(cases.values()))
    if not study.analyses[0].calibrate and not any(entry.search for entry in part.scenarios):
        part = replace(part, missingness=part.missingness[:1], imputation=part.imputation[:1])
    return _stopping(part, study)


def _trial(part: Slice, study: Study) -> Iterable[Slice]:
    """The most telling case: arms that differ, and outcomes that go missing."""
    scenario = max(part.scenarios, key=lambda s: max(s.value.success) - min(s.value.success))
    rates = max(part.missingness, key=lambda entry: sum(map(sum, entry.value)))
    return Slice([scenario], part.designs, [rates], part.imputation[:1], part.analyses[:1]).split(
        designs=10
    )


@dataclass(frozen=True)
class Kind:
    heading: str
    parts: Callable[[Slice, Study], Iterable[Slice]]
    takes_metric: bool = False


# A kind that suits only some studies answers the question that they ask, and so comes early.
KINDS: dict[KindName, Kind] = {
    "search": Kind("The sample size found", _search),
    "power": Kind("Power against sample size", _power),
    "comparison": Kind("Designs compared", _comparison, takes_metric=True),
    "stopping": Kind("How trials end, by look", _stopping),
    "bounds": Kind("The bounds at each look", _bounds),
    "benefit": Kind("Patient benefit against power", _benefit),
    "missingness": Kind("Against the missingness rate", _missingness, takes_metric=True),
    "heatmap": Kind("Over the two arms' missingness", _heatmap, takes_metric=True),
    "distribution": Kind("How allocation varies between trials", _distribution),
    "trial": Kind("One trial, patient by patient", _trial),
}
# The paper's figures, which show allocation unless another metric is asked for.
_OVER_MISSINGNESS: list[KindName] = ["missingness", "heatmap"]


def plan_figures(grid: Grid, filters: Filters) -> list[FigurePlan]:
    """The first is the one that best answers the study."""
    study, whole, found = grid.study, slices(grid, filters), []
    first: list[KindName] = ["search", *_OVER_MISSINGNESS] if sweeps_missingness(study) else []
    allocation = Measure("p_star" if has_control(study) else "p_best")
    for name in dict.fromkeys([*first, *KINDS]):
        every = (part for same_arms in whole for part in KINDS[name].parts(same_arms, study))
        parts = list(islice(every, _MOST_FIGURES))
        measure = allocation if name in _OVER_MISSINGNESS else None
        found += [
            FigurePlan(name, number, len(parts), study, part, measure, _contents(part, parts))
            for number, part in enumerate(parts, start=1)
        ]
    return found


def _contents(part: Slice, parts: list[Slice]) -> str:
    def labels(of: Slice, axis: str) -> list[str]:
        return [entry.label for entry in getattr(of, axis)]

    phrases = []
    for axis in _AXES:
        own = labels(part, axis)
        if any(labels(other, axis) != own for other in parts):
            names = list(dict.fromkeys(entry.value.name for entry in part.scenarios))
            if axis == "scenarios" and len(names) == len(own):
                own = names
            some = f"{own[0]} to {own[-1]}" if len(own) > 2 else listing(own)
            noun = _SINGULAR.get(axis, axis) if len(own) == 1 else axis
            phrases.append(f"{noun} {some}")
    return ", ".join(phrases)
