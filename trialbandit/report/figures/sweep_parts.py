"""Which numbers a study's `sweep` figures are drawn against, and what each figure holds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, product, zip_longest
from typing import Any

from trialbandit.report.presenting.slices import Entry, Slice, T, even_parts
from trialbandit.report.presenting.varying import AXES, Family, Number, Variation, alone
from trialbandit.report.presenting.varying_words import family_labels, number_name
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Called

# All the rules fit in one figure.
MOST_DESIGNS = 16
_MOST_LINE_POINTS, _MOST_MAP_POINTS = 61, 21
# Heat maps are drawn for the pairs of so many numbers.
_MOST_PAIRED = 4
# Two entries make a comparison, and three a trend.
_TREND = 3
# In the order in which they are given a figure's lines or columns.
_SETTINGS = ("analyses", "missingness", "imputation")

Families = dict[str, list[Family]]


@dataclass(frozen=True)
class SweptSlice(Slice):
    """The cells of one figure, against one number or over two."""

    numbers: tuple[Number, ...]
    # By axis. An entry that has none of the numbers is a family of its own.
    families: Families
    # Whether the study seems to be about these numbers: they make a trend of most of an axis.
    is_central: bool

    def having(self, number: Number) -> list[Family]:
        return [family for family in self.families[number.axis] if family.numbers]

    def values(self, number: Number) -> list[float]:
        return sorted({value for family in self.having(number) for value in family.values(number)})

    def names(self, study: Study) -> list[Called]:
        return [number_name(study, number, self.having(number)[0].first) for number in self.numbers]

    def labels(self, study: Study, axis: str) -> list[str]:
        return family_labels(study, self.families[axis])

    @property
    def further_axis(self) -> str | None:
        """The one beside scenarios and designs on which it has several families, if any."""
        return next((axis for axis in _SETTINGS if len(self.families[axis]) > 1), None)


@dataclass(frozen=True)
class _View:
    """All the figures of one number, or of two."""

    numbers: tuple[Number, ...]
    # Only for the axes that have those numbers.
    families: Families
    # How many values the number has, or the one with fewer.
    points: int
    # The share of the axis's entries that are drawn, or of the axis with fewer.
    share: float


def sweeps(part: Slice, study: Study) -> Iterator[Slice]:
    """The first figure of every number and pair comes before the second of any."""
    rounds = zip_longest(*(_figures(view, part, study) for view in _views(part, study)))
    return (figure for figures in rounds for figure in figures if figure)


def _views(part: Slice, study: Study) -> list[_View]:
    """The most telling first."""
    axes = {axis: Variation(part, axis) for axis in AXES}

    def view(numbers: tuple[Number, ...], families: Families) -> _View:
        points = min(max(len(f.values(n)) for f in families[n.axis]) for n in numbers)
        share = min(
            sum(len(family.members) for family in some) / len(axes[axis].entries)
            for axis, some in families.items()
        )
        return _View(numbers, families, points, share)

    def rank(one: _View) -> tuple[float, ...]:
        # A plan is fixed in order to be tried against other truths, and above all other dropout.
        tries_plan = bool(study.plan) and one.numbers[0].axis == "missingness"
        is_central = _is_central(one, study)
        return is_central, is_central and tries_plan, one.points, one.share

    found = [
        view((number,), {axis: families})
        for axis, variation in axes.items()
        for number, families in reversed(variation.lines.items())
    ]
    found = [one for one in found if not _is_null_and_effect(one)] or found
    lines = sorted(found, key=rank, reverse=True)
    ahead: list[_View] = []
    behind: list[_View] = []
    for one, other in combinations(lines[:_MOST_PAIRED], 2):
        x, y = numbers = one.numbers + other.numbers
        if x.axis != y.axis:
            behind.append(view(numbers, one.families | other.families))
        elif set(x.paths).isdisjoint(y.paths) and (crossed := axes[x.axis].families(x, y)):
            both = view(numbers, {x.axis: crossed})
            leads = one is lines[0] and both.points >= _TREND and both.share >= one.share
            (ahead if leads else behind).append(both)
    return [*ahead, *lines, *behind]


def _is_central(view: _View, study: Study) -> bool:
    is_trend, is_most = view.points >= _TREND, view.share >= 0.5
    if study.plan and view.numbers[0].axis == "missingness":
        return is_trend or view.share == 1
    return is_trend and is_most


def _is_null_and_effect(view: _View) -> bool:
    """Most studies have two such scenarios, which are better as panels than as a line."""
    [number] = view.numbers
    scenarios = (family.first.value for family in view.families.get("scenarios", []))
    return view.points == 2 and any(s.outcome.arms_key == number.paths[0][0] for s in scenarios)


def _figures(view: _View, part: Slice, study: Study) -> Iterator[SweptSlice]:
    is_map = len(view.numbers) > 1
    if "missingness" not in view.families:
        part = part.with_few_rates(8)
    families = {axis: [alone(entry) for entry in getattr(part, axis)] for axis in AXES}
    families |= view.families
    if not is_map and "designs" in view.families:
        # The other designs are levels to compare with.
        swept = {e.position for family in families["designs"] for e in family.members.values()}
        others = [alone(entry) for entry in part.designs if entry.position not in swept]
        families["designs"] = [*families["designs"], *others[:_TREND]]
    if study.plan:
        families["scenarios"] = _plan_and_null_first(families["scenarios"], part, study)

    most = dict.fromkeys(AXES, 1) | {"designs": 3 if is_map else MOST_DESIGNS}
    further = next((axis for axis in _SETTINGS if len(families[axis]) > 1), None)
    one_design = len(families["designs"]) == 1
    if further and (one_design or not is_map):
        most[further] = 8 if one_design and not is_map else 3
    in_columns = is_map or (further and not one_design)
    most["scenarios"] = (4 if in_columns else 6) // (2 if shows_cost(view.numbers) else 1)

    points = _MOST_MAP_POINTS if is_map else _MOST_LINE_POINTS
    for some in product(*(even_parts(families[axis], most[axis]) for axis in AXES)):
        kept = {a: [_thinned(f, points) for f in s] for a, s in zip(AXES, some, strict=True)}
        if all(any(family.numbers for family in kept[axis]) for axis in view.families):
            entries = {a: [e for f in kept[a] for e in f.members.values()] for a in AXES}
            central = _is_central(view, study)
            yield SweptSlice(**entries, numbers=view.numbers, families=kept, is_central=central)


def shows_cost(numbers: tuple[Number, ...]) -> bool:
    """Whether a number is the trialist's choice, so that power has something to be weighed with."""
    return any(number.axis not in ("scenarios", "missingness") for number in numbers)


def _plan_and_null_first(scenarios: list[Family], part: Slice, study: Study) -> list[Family]:
    """So that the first figure has both, however many scenarios there are."""
    assert study.plan
    planned = study.plan.position(study.scenarios)
    design, analysis = part.designs[0].value, part.analyses[0].value
    nulls = (s for s in part.scenarios if not s.value.outcome.effective_arms(design, analysis))
    null = next((scenario.position for scenario in nulls), None)

    def rank(family: Family) -> tuple[bool, bool]:
        positions = {entry.position for entry in family.members.values()}
        return planned not in positions, null not in positions

    return sorted(scenarios, key=rank)


def thinned(points: list[T], most: int) -> list[T]:
    """Evenly fewer points of a long line, keeping both its ends."""
    return [*points[: -1 : 1 + (len(points) - 1) // most], points[-1]]


def _thinned(family: Family, most: int) -> Family:
    kept = [set(thinned(family.values(number), most)) for number in family.numbers]
    members: dict[tuple[float, ...], Entry[Any]] = {
        values: entry
        for values, entry in family.members.items()
        if all(value in some for value, some in zip(values, kept, strict=True))
    }
    return replace(family, members=members or family.members)
