"""Which way missing outcomes move each design's allocation, and which imputation mends that."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import fmean

from trialbandit.presenting.findings.chance import average, is_real, minus
from trialbandit.presenting.findings.evidence import MOST_NAMED, Evidence, Place, Setting, finding
from trialbandit.presenting.findings.shifts import Pull, Shift, Shifts
from trialbandit.presenting.numbers import points
from trialbandit.presenting.vocabulary import arm_name, imputation_phrase, listing
from trialbandit.results.finding import Finding

# All three are shares of the patients. A design is pulled if its pulls average the first, or if one
# of them reaches the second. Any shift as large as the second is worth a caution.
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
    settings = [setting for setting in evidence.settings if len(setting.part.missingness) > 1]
    if not settings:
        return
    designs = [Shifts(evidence, settings, d) for d in range(len(evidence.study.designs))]
    z = evidence.threshold(len(designs) * sum(len(s.part.missingness) - 1 for s in settings))
    z_pull = evidence.threshold(len(designs) * len(settings))
    pulled = [found for design in designs if (found := _pulled(design, z_pull))]
    for sign in (1, -1):
        if group := [found for found in pulled if found.sign == sign]:
            yield _direction(evidence, settings[0], group, z)
    if rest := [design for design in designs if all(p.design is not design for p in pulled)]:
        yield _sizes(evidence, settings[0], rest, z, bool(pulled))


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
    remedy, mended = _remedy(evidence, setting, designs, z)
    sentences = [
        f"{_doing(designs, verb)} the arm with more missing outcomes{when}: that arm's share of "
        f"patients {moves} by up to {listing(map(amount, group), MOST_NAMED)}.",
        f"The largest shift is {evidence.where(first.largest.place)}.",
        f"In other scenarios {turning} can {opposite} that arm." * bool(turning),
        *remedy,
    ]
    return finding("missingness", "caution", sentences, _cells([p.largest for p in group]), mended)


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
    evidence: Evidence, setting: Setting, designs: list[Shifts], z: float, others_pulled: bool
) -> Finding:
    """The designs that go neither way: how far each moves at most."""
    moved, still = [], []
    for design in designs:
        real = [shift for shift in design.every() if is_real(shift.change, z)]
        if real:
            moved.append((design, max(real, key=lambda shift: abs(shift.change.mean))))
        else:
            still.append(design)
    moved.sort(key=lambda pair: -abs(pair[1].change.mean))
    unmoved = listing((design.label for design in still), MOST_NAMED)
    quiet = _cells([shift for design in still for shift in design.every()])
    if not moved:
        text = f"Missing outcomes move allocation by no more than Monte Carlo error for {unmoved}."
        return finding("missingness", "info", [text], quiet)
    largest = moved[0][1]
    movers = [design for design, _ in moved]
    amounts = listing((_amount(design, shift, movers) for design, shift in moved), MOST_NAMED)
    is_large = abs(largest.change.mean) >= _LARGE
    opening = f"{_doing(movers, 'change')} "
    opening += "little with missingness" if others_pulled and not is_large else "with missingness"
    material = [design for design, shift in moved if abs(shift.change.mean) >= _MATERIAL]
    remedy, mended = _remedy(evidence, setting, material, z) if material else ([], [])
    sentences = [
        f"{opening}: the share of patients on {arm_name(evidence.study, 0)} moves by up to "
        f"{amounts}.",
        f"The largest shift is {evidence.where(largest.place)}.",
        f"For {unmoved} it moves by no more than Monte Carlo error." * bool(still),
        *(remedy if is_large or not others_pulled else []),
    ]
    quoted = _cells([shift for _, shift in moved])
    return finding(
        "missingness", "caution" if is_large else "info", sentences, quoted, mended, quiet
    )


def _remedy(
    evidence: Evidence, setting: Setting, designs: list[Shifts], z: float
) -> tuple[list[str], list[Place]]:
    """An imputation mends a design if it at least halves the typical shift."""
    methods = [entry for entry in setting.part.imputation if entry is not setting.imputation]
    if not methods:
        return [], []
    before = {design: design.typical() for design in designs}
    after = {(d, m.position): d.typical(m.position) for d in designs for m in methods}

    def mends(design: Shifts, method: int) -> bool:
        left, start = after[design, method], before[design]
        return left.mean <= start.mean / 2 and is_real(minus(start, left), z)

    mended = [d for d in designs if any(mends(d, m.position) for m in methods)]
    sentences, places = [], []
    if mended:
        left = {m.position: average(after[d, m.position] for d in mended) for m in methods}
        least = min(left.values())
        best, *alike = (m for m in methods if not is_real(minus(left[m.position], least), z))
        start = average(before[design] for design in mended)
        others = listing((f"'{method.label}'" for method in alike), MOST_NAMED)
        sentences.append(
            f"Using {imputation_phrase(best.value)} largely removes the shift for "
            f"{listing((d.label for d in mended), MOST_NAMED)}, from {points(start)} points to "
            f"{points(left[best.position])} in root mean square"
            + (f"; {others} {'do' if alike[1:] else 'does'} about as well." if alike else ".")
        )
        worst = [max(d.every(), key=lambda shift: abs(shift.change.mean)) for d in mended]
        places = [place._replace(imputation=best) for place in _cells(worst)]
    if unmended := [design.label for design in designs if design not in mended]:
        sentences.append(
            f"Imputation is no cure for {listing(unmended, MOST_NAMED)}: no method tried is seen "
            "to halve the shift."
        )
    return sentences, places


def _cells(shifts: list[Shift]) -> list[Place]:
    return [place for shift in shifts for place in (shift.place, shift.base)]
