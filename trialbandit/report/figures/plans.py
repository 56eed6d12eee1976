"""Which figures suit a study, in which order, and which part of its grid each one shows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Literal

from trialbandit.report.figures.sweep_parts import MOST_DESIGNS, SweptSlice, sweeps, thinned
from trialbandit.report.presenting.measures import (
    Measure,
    find_measure,
    sweeps_missingness,
)
from trialbandit.report.presenting.slices import (
    PATTERNS,
    Entry,
    Slice,
    along,
    even_parts,
    slices,
)
from trialbandit.report.presenting.varying import AXES
from trialbandit.report.presenting.vocabulary import has_control, listing
from trialbandit.study.request.analysis import Analysis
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
    "sweep",
    "recruitment",
]
# Filters reach the rest of a grid that needs more figures of one kind than this.
_MOST_FIGURES = 48
_MOST_HEATMAP_RATES = 21
_MOST_LINE_POINTS = 25
_SINGULAR = {"scenarios": "scenario", "designs": "design", "analyses": "analysis"}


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
        if self.kind == "power" and not any(_has_power(s, self.part) for s in self.part.scenarios):
            heading = "Type I error against sample size"
        if isinstance(self.part, SweptSlice):
            names = [in_sentence(name.name) for name in self.part.names(self.study)]
            heading = f"{'Over' if names[1:] else 'Against'} {listing(names)}"
        place = f" ({self.number} of {self.of})" if self.of > 1 else ""
        return heading + place + (f": {self.contents}" if self.contents else "")

    @cached_property
    def planned(self) -> int | None:
        """The position of the plan's scenario, if the study has a plan."""
        return self.study.plan.position(self.study.scenarios) if self.study.plan else None

    def target_power(self, scenario: Entry[Scenario]) -> float | None:
        """What n was found for in this scenario. A plan's other scenarios have no target."""
        if scenario.search and self.planned in (None, scenario.position):
            return scenario.search.power
        return None

    @property
    def takes_metric(self) -> bool:
        return KINDS[self.kind].takes_metric

    def indices(self) -> list[int]:
        """The cells that are needed to draw it."""
        return self.part.indices()

    def showing(self, metric: str | None) -> "FigurePlan":
        if metric is None:
            return self
        measure = find_measure(metric, self.study, self.part.arms).as_given(self.study)
        return replace(self, measure=measure) if self.takes_metric else self


def in_sentence(name: str) -> str:
    return name[0].lower() + name[1:]


def has_power(scenario: Entry[Scenario], part: Slice, analysis: Entry[Analysis]) -> bool:
    """Whether some design has an arm that it would be right to reject."""
    return any(scenario.value.outcome.effective_arms(d.value, analysis.value) for d in part.designs)


def _has_power(scenario: Entry[Scenario], part: Slice) -> bool:
    return any(has_power(scenario, part, analysis) for analysis in part.analyses)


def _comparison(part: Slice, study: Study) -> Iterable[Slice]:
    """Marks tell apart four analyses, or two imputations under each of two."""
    return part.with_few_rates(8).split(
        imputation=2 if len(part.analyses) < 3 else 1,
        missingness=4 if len(part.analyses) == 1 else 3,
        designs=MOST_DESIGNS if len(part.analyses) == 1 else 8,
        scenarios=6,
        analyses=4,
    )


def _missingness(part: Slice, study: Study) -> Iterable[Slice]:
    lines = [line for pattern in PATTERNS if len(line := along(part.missingness, pattern)) > 1]
    used = {
        entry.position: entry for line in lines for _, entry in thinned(line, _MOST_LINE_POINTS)
    }
    part = replace(part, missingness=list(used.values()))
    return part.split(imputation=5, designs=5, scenarios=6, analyses=1) if used else []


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
    part = replace(part, missingness=plain)
    return part.split(imputation=1, designs=5, scenarios=panels, analyses=1)


def _distribution(part: Slice, study: Study) -> Iterable[Slice]:
    few = part.with_few_rates(8)
    return few.split(imputation=1, missingness=4, designs=5, scenarios=6, analyses=1)


def _benefit(part: Slice, study: Study) -> Iterator[Slice]:
    for one in part.with_few_rates(8).split(analyses=1) if len(part.designs) > 1 else ():
        effective = replace(one, scenarios=[s for s in one.scenarios if _has_power(s, one)])
        yield from effective.split(imputation=1, missingness=4, designs=MOST_DESIGNS, scenarios=4)


def curves(scenarios: list[Entry[Scenario]]) -> dict[str, list[Entry[Scenario]]]:
    """The scenarios that differ in n alone, in rising order of n."""
    series: dict[str, dict[int, Entry[Scenario]]] = {}
    for entry in scenarios:
        if not entry.search:
            series.setdefault(entry.value.series_label, {}).setdefault(entry.value.n, entry)
    return {label: [s[n] for n in sorted(s)] for label, s in series.items() if len(s) > 1}


def _power(part: Slice, study: Study) -> Iterator[Slice]:
    for some in even_parts(list(curves(part.scenarios).values()), 4):
        rows = replace(
            part, scenarios=[entry for curve in some for entry in thinned(curve, _MOST_LINE_POINTS)]
        )
        yield from rows.with_few_rates(8).split(
            imputation=1, missingness=4, designs=MOST_DESIGNS, analyses=1
        )


def _once_if_planned(part: Slice, study: Study) -> Slice:
    """Under a plan, any cell of a design has its planning cell's search and bounds."""
    if not study.plan:
        return part
    return replace(part, scenarios=part.scenarios[:1], missingness=part.missingness[:1])


def _search(part: Slice, study: Study) -> Iterable[Slice]:
    part = replace(part, scenarios=[s for s in part.scenarios if s.search])
    few = _once_if_planned(part, study).with_few_rates(8)
    return few.split(imputation=1, missingness=1, scenarios=1, designs=MOST_DESIGNS, analyses=1)


def _with_looks(part: Slice) -> Slice:
    return replace(part, designs=[d for d in part.designs if d.value.stopping]).with_few_rates(8)


def _stopping(part: Slice, study: Study) -> Iterable[Slice]:
    return _with_looks(part).split(imputation=1, missingness=1, designs=3, scenarios=4, analyses=1)


def _recruitment(part: Slice, study: Study) -> Iterable[Slice]:
    return _stopping(
        replace(part, designs=[d for d in part.designs if d.value.staggers_arms]), study
    )


def calibrated(part: Slice) -> list[bool]:
    """For each design of a slice with one analysis."""
    [analysis] = part.analyses
    return [design.value.applied(analysis.value).calibrate for design in part.designs]


def _bounds(part: Slice, study: Study) -> Iterator[Slice]:
    """Once for each case that can have other bounds: they follow from n, or from a null."""
    for one in _with_looks(_once_if_planned(part, study)).split(analyses=1):
        calibrates = any(calibrated(one))
        cases: dict[object, Entry[Scenario]] = {}
        for entry in one.scenarios:
            scenario = entry.value
            null = null_key(scenario, scenario.n, scenario.outcome.levels[0])
            fixed = null if calibrates else scenario.n
            cases.setdefault(entry.label if entry.search else fixed, entry)
        one = replace(one, scenarios=list(cases.values()))
        if not calibrates and not any(entry.search for entry in one.scenarios):
            one = replace(one, missingness=one.missingness[:1], imputation=one.imputation[:1])
        yield from _stopping(one, study)


def _trial(part: Slice, study: Study) -> Iterable[Slice]:
    """The most telling case: arms that differ, and outcomes that go missing."""
    scenario = max(
        part.scenarios, key=lambda s: max(s.value.outcome.means) - min(s.value.outcome.means)
    )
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
    "sweep": Kind("Against a number that varies", sweeps, takes_metric=True),
    "recruitment": Kind("When each arm recruits", _recruitment),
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
    study, whole = grid.study, slices(grid, filters)
    allocation = Measure("p_star" if has_control(study) else "p_best")
    found: dict[KindName, list[FigurePlan]] = {}
    for name, kind in KINDS.items():
        every = (part for same_arms in whole for part in kind.parts(same_arms, study))
        parts = list(islice(every, _MOST_FIGURES))
        measure = allocation if name in _OVER_MISSINGNESS else None
        labels = [_labels(part, study) for part in parts]
        found[name] = []
        for number, (part, own) in enumerate(zip(parts, labels, strict=True), start=1):
            alike = [its for p, its in zip(parts, labels, strict=True) if _are_alike(p, part)]
            contents = _contents(part, study, own, alike)
            found[name].append(FigurePlan(name, number, len(parts), study, part, measure, contents))
    order = dict.fromkeys([*_first_kinds(study, found), *KINDS])
    return [plan for name in order for plan in found[name]]


def _first_kinds(study: Study, found: dict[KindName, list[FigurePlan]]) -> list[KindName]:
    """A sweep that the study is about leads, unless another kind is made for its number."""
    first: list[KindName] = []
    if study.plan:
        first = ["comparison"]
    elif sweeps_missingness(study):
        first = ["search", *_OVER_MISSINGNESS]
    swept = found["sweep"][0].part if found["sweep"] else None
    if not isinstance(swept, SweptSlice) or not swept.is_central:
        return first
    made_for: dict[str, KindName] = {"missingness": "missingness", "designs": "search"}
    number = swept.numbers[0]
    other = "power" if number.paths == (("n",),) else made_for.get(number.axis)
    if not study.plan and len(swept.numbers) == 1 and other and found[other]:
        return first
    if not study.plan and number.axis == "missingness" and found["heatmap"]:
        return first
    return ["sweep", *first]


def _are_alike(part: Slice, other: Slice) -> bool:
    """Figures against different numbers are told apart by their headings."""
    if isinstance(part, SweptSlice) and isinstance(other, SweptSlice):
        return part.numbers == other.numbers
    return True


def _labels(part: Slice, study: Study) -> dict[str, list[str]]:
    if isinstance(part, SweptSlice):
        return {axis: part.labels(study, axis) for axis in AXES}
    return {axis: [entry.label for entry in getattr(part, axis)] for axis in AXES}


def _are_told_by_name(part: Slice, study: Study, shown: int) -> bool:
    names = {entry.value.name for entry in part.scenarios}
    uses = sum(scenario.name in names for scenario in study.scenarios)
    return len(names) == uses == len(part.scenarios) == shown


def _contents(
    part: Slice, study: Study, labels: dict[str, list[str]], others: list[dict[str, list[str]]]
) -> str:
    phrases = []
    for axis, own in labels.items():
        one_of_several = axis == "analyses" and len(part.analyses) == 1 < len(study.analyses)
        if one_of_several or any(other[axis] != own for other in others):
            if axis == "scenarios" and _are_told_by_name(part, study, len(own)):
                own = [entry.value.name for entry in part.scenarios]
            some = f"{own[0]} to {own[-1]}" if len(own) > 2 else listing(own)
            noun = _SINGULAR.get(axis, axis) if len(own) == 1 else axis
            phrases.append(f"{noun} {some}")
    return ", ".join(phrases)
