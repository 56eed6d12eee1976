"""Which way missing outcomes move each design's allocation, and how far."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean

from trialbandit.report.findings.chance import is_real
from trialbandit.report.findings.evidence import MOST_NAMED, Evidence, Setting, finding
from trialbandit.report.findings.remedy import remedy
from trialbandit.report.findings.shifts import Pull, Shift, Shifts, places_of
from trialbandit.report.presenting.numbers import points
from trialbandit.report.presenting.vocabulary import arm_name, listing
from trialbandit.study.results.finding import Finding

# Shares of the patients. A design is pulled if its pulls average the first, or one reaches the
# second. A scenario bears that out with the third.
_MATERIAL, _LARGE, _WORTH_A_WORD = 0.03, 0.10, 0.02


@dataclass(frozen=True)
class _Pulled:
    """A design whose strongest pull is toward the arm with more missing outcomes, or away."""

    design: Shifts
    # 1 or -1.
    sign: int
    along: list[Pull]
    against: list[Pull]
    scenarios: int

    @property
    def largest(self) -> Shift:
        shifts = (shift for pull in self.along for shift in pull.shifts)
        return max(shifts, key=lambda shift: self.sign * shift.change.mean)


def missingness(evidence: Evidence) -> Iterator[Finding]:
    """Missingness that depends on the outcome misleads a rule in another way, so it comes apart."""
    plain, informative = (list(_varying(evidence, by_outcome)) for by_outcome in (False, True))
    if settings := plain or informative:
        designs, z = _shifts(evidence, settings)
        z_pull = evidence.threshold(len(designs) * len(settings))
        pulled = [found for design in designs if (found := _pulled(design, z_pull))]
        for sign in (1, -1):
            if group := [found for found in pulled if found.sign == sign]:
                yield _direction(evidence, settings[0], group, z)
        if rest := [design for design in designs if all(p.design is not design for p in pulled)]:
            little = _LARGE if pulled else _MATERIAL
            cause = "missingness" + " that is unrelated to the outcome" * bool(
                plain and informative
            )
            yield _sizes(evidence, settings[0], rest, z, little, cause)
    if plain and informative:
        cause = "missingness that depends on the outcome"
        yield _sizes(evidence, informative[0], *_shifts(evidence, informative), _MATERIAL, cause)


def _varying(evidence: Evidence, by_outcome: bool) -> Iterator[Setting]:
    """The scenarios, each with its least missingness and the other settings of one sort."""
    for setting in evidence.settings:
        least, every = setting.least_missing, setting.part.missingness
        kept = [e for e in every if e is least or (e.value[0] != e.value[1]) == by_outcome]
        if len(kept) > 1:
            yield replace(setting, part=replace(setting.part, missingness=kept))


def _shifts(evidence: Evidence, settings: list[Setting]) -> tuple[list[Shifts], float]:
    """Each design's, and the standard errors that make one real."""
    designs = [Shifts(evidence, settings, d) for d in range(len(evidence.study.designs))]
    count = len(designs) * sum(len(setting.part.missingness) - 1 for setting in settings)
    return designs, evidence.threshold(count)


def _pulled(design: Shifts, z: float) -> _Pulled | None:
    pulls = list(design.pulls())
    real = [pull for pull in pulls if is_real(pull.mean, z)]
    sizes = [abs(pull.mean.mean) for pull in real]
    if not real or (sum(sizes) < _MATERIAL * len(pulls) and max(sizes) < _LARGE):
        return None
    sign = 1 if real[sizes.index(max(sizes))].mean.mean > 0 else -1
    along = [pull for pull in real if sign * pull.mean.mean >= _WORTH_A_WORD]
    against = [pull for pull in real if sign * pull.mean.mean <= -_WORTH_A_WORD]
    return _Pulled(design, sign, along, against, len(pulls))


def _direction(evidence: Evidence, setting: Setting, group: list[_Pulled], z: float) -> Finding:
    group.sort(key=lambda pulled: -abs(pulled.largest.change.mean))
    first, designs = group[0], [pulled.design for pulled in group]
    verb, moves = ("favour", "rises") if first.sign > 0 else ("leave", "falls")
    when = _when(group)

    def amount(pulled: _Pulled) -> str:
        count = f" (which does so in {len(pulled.along)} of {pulled.scenarios} scenarios)"
        seldom = len(pulled.along) < pulled.scenarios and not when
        return _amount(pulled.design, pulled.largest, designs) + count * seldom

    opposite = "leave" if first.sign > 0 else "favour"
    turning = listing((pulled.design.label for pulled in group if pulled.against), MOST_NAMED)
    cures, mended = remedy(setting, designs, z)
    sentences = [
        f"{_doing(designs, verb)} the arm with more missing outcomes{when}: that arm's share of "
        f"patients {moves} by up to {listing(map(amount, group), MOST_NAMED)}.",
        f"The largest shift is {evidence.where(first.largest.place)}.",
        f"In other scenarios {turning} can {opposite} that arm." * bool(turning),
        *cures,
    ]
    return finding(
        "missingness", "caution", sentences, places_of([p.largest for p in group]), mended
    )


def _doing(designs: list[Shifts], verb: str) -> str:
    return f"{listing((d.label for d in designs), MOST_NAMED)} {verb}{'s' * (len(designs) == 1)}"


def _amount(design: Shifts, shift: Shift, among: list[Shifts]) -> str:
    """For a sentence that has already named these designs."""
    unit, whose = " points" * (design is among[0]), f" for {design.label}" * (len(among) > 1)
    return points(shift.change) + unit + whose


def _when(group: list[_Pulled]) -> str:
    """Whether these designs go their way only at high success rates, or only at low ones."""

    def sides(pulls: Iterable[Pull]) -> set[bool]:
        return {fmean(pull.shifts[0].place.scenario.value.success) > 0.5 for pull in pulls}

    along = sides(pull for pulled in group for pull in pulled.along)
    against = sides(pull for pulled in group for pull in pulled.against)
    if len(along) > 1 or along & against or len(sides(group[0].design.pulls())) == 1:
        return ""
    return " when success is likely" if True in along else " when success is unlikely"


def _sizes(
    evidence: Evidence, setting: Setting, designs: list[Shifts], z: float, little: float, cause: str
) -> Finding:
    """How far each design moves at most, whichever way."""
    moved, still = [], []
    for design in designs:
        real = [shift for shift in design.every() if is_real(shift.change, z)]
        if real:
            moved.append((design, max(real, key=lambda shift: abs(shift.change.mean))))
        else:
            still.append(design)
    moved.sort(key=lambda pair: -abs(pair[1].change.mean))
    unmoved = listing((design.label for design in still), MOST_NAMED)
    quiet = places_of([shift for design in still for shift in design.every()])
    if not moved:
        text = f"For {unmoved}, {cause} moves allocation by no more than Monte Carlo error."
        return finding("missingness", "info", [text], quiet)
    largest = moved[0][1]
    movers = [design for design, _ in moved]
    amounts = listing((_amount(design, shift, movers) for design, shift in moved), MOST_NAMED)
    is_large = abs(largest.change.mean) >= _LARGE
    opening = f"{_doing(movers, 'change')} "
    is_little = abs(largest.change.mean) < little
    opening += f"little with {cause}" if is_little else f"with {cause}"
    material = [design for design, shift in moved if abs(shift.change.mean) >= _MATERIAL]
    cures, mended = remedy(setting, material, z) if not is_little else ([], [])
    sentences = [
        f"{opening}: the share of patients on {arm_name(evidence.study, 0)} moves by up to "
        f"{amounts}.",
        f"The largest shift is {evidence.where(largest.place)}.",
        f"For {unmoved} it moves by no more than Monte Carlo error." * bool(still),
        *cures,
    ]
    quoted = places_of([shift for _, shift in moved])
    return finding(
        "missingness", "caution" if is_large else "info", sentences, quoted, mended, quiet
    )
