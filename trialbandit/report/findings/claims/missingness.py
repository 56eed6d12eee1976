"""Which way missing outcomes move each design's allocation, and how far."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

from trialbandit.report.findings.chance import is_real
from trialbandit.report.findings.claims.conclusion import Claim, Conclusion, conclude
from trialbandit.report.findings.claims.error_rates import ErrorRates
from trialbandit.report.findings.claims.remedy import LARGE, MATERIAL, Remedies, Worsens
from trialbandit.report.findings.claims.shifts import Pull, Shift, Shifts
from trialbandit.report.findings.evidence import Evidence
from trialbandit.report.findings.places import Place, Setting, depends_on_outcome
from trialbandit.study.results.finding import Level

# A share of the patients. A scenario bears a pull out with this much.
_WORTH_A_WORD = 0.02


@dataclass(frozen=True)
class Scope:
    """What a claim covers: this cell's imputation, and shifts from its missingness to
    the settings that do, or do not, depend on the outcome."""

    base: Place
    by_outcome: bool
    # Whether the study also has settings of the other sort.
    has_others: bool


class Pulled(NamedTuple):
    """A design's largest shift in the direction of its pull, and the scenarios that bear it out."""

    largest: Shift
    along: int
    scenarios: int
    # Whether it goes the other way in some scenario.
    turns: bool


@dataclass(frozen=True)
class Pulls(Claim):
    """These designs favour the arm with more missing outcomes, or leave it."""

    scope: Scope
    favour: bool
    designs: list[Pulled]
    # Set if they do so only where the mean success rate is above 0.5, or only where it is not. Each
    # design's `scenarios` then counts those alone.
    when_success_is_likely: bool | None


@dataclass(frozen=True)
class Moves(Claim):
    """The largest shift of any arm's share, for each design with one beyond Monte Carlo error."""

    scope: Scope
    largest: list[Shift]
    is_little: bool


@dataclass(frozen=True)
class Still(Claim):
    """No arm's share shifts by more than Monte Carlo error under these designs."""

    scope: Scope
    places: list[Place]
    # Whether others have just been said to move.
    besides: bool


class _Direction(NamedTuple):
    design: Shifts
    # 1 or -1.
    sign: int
    along: list[Pull]
    against: list[Pull]
    every: list[Pull]


def missingness(evidence: Evidence, errors: ErrorRates) -> Iterator[Conclusion]:
    """Missingness that depends on the outcome misleads a rule in another way, so it comes apart."""
    plain, informative = (list(_varying(evidence, by_outcome)) for by_outcome in (False, True))
    whole = _designs(evidence, [s for s in evidence.settings if s.part.missingness[1:]])
    for by_outcome, settings in ((False, plain), (True, informative)):
        if not settings:
            continue
        designs = _designs(evidence, settings)
        scope = Scope(designs[0].first, by_outcome, bool(plain and informative))
        remedies = Remedies(evidence, errors, settings, len(designs), whole)
        z_pull = evidence.threshold(len(designs) * len(settings))
        pulled = [] if by_outcome else [d for one in designs if (d := _direction(one, z_pull))]
        for sign in (1, -1):
            if group := [one for one in pulled if one.sign == sign]:
                claims = [_pulls(scope, group), *remedies.for_moved([one.design for one in group])]
                yield conclude("missingness", "caution", claims)
        named = {one.design for one in pulled}
        if rest := [design for design in designs if design not in named]:
            yield _sizes(scope, rest, remedies, LARGE if pulled else MATERIAL)


def _varying(evidence: Evidence, by_outcome: bool) -> Iterator[Setting]:
    """The scenarios, each with its least missingness and the other settings of one sort."""
    for setting in evidence.settings:
        least = setting.least_missing
        kept = [
            entry
            for entry in setting.part.missingness
            if entry is least
            or (depends_on_outcome(entry.value) or depends_on_outcome(least.value)) == by_outcome
        ]
        if len(kept) > 1:
            yield replace(setting, part=replace(setting.part, missingness=kept))


def analysis_can_move(evidence: Evidence, place: Place) -> bool:
    """Allocation depends on the analysis only through looks, or through an n that was found."""
    searches = any(scenario.search for scenario in evidence.study.scenarios)
    return searches or place.design.value.stopping is not None


def _designs(evidence: Evidence, settings: list[Setting]) -> list[Shifts]:
    by_design = zip(*(setting.places() for setting in settings), strict=True)
    return [
        Shifts(evidence, settings, list(bases))
        for bases in by_design
        if bases[0].analysis.position == 0 or analysis_can_move(evidence, bases[0])
    ]


def _direction(design: Shifts, z: float) -> _Direction | None:
    pulls = list(design.pulls())
    real = [pull for pull in pulls if is_real(pull.mean, z)]
    sizes = [abs(pull.mean.mean) for pull in real]
    if not real or (sum(sizes) < MATERIAL * len(pulls) and max(sizes) < LARGE):
        return None
    sign = 1 if real[sizes.index(max(sizes))].mean.mean > 0 else -1
    along = [pull for pull in real if sign * pull.mean.mean >= _WORTH_A_WORD]
    against = [pull for pull in real if sign * pull.mean.mean <= -_WORTH_A_WORD]
    return _Direction(design, sign, along, against, pulls)


def _is_likely(pull: Pull) -> bool:
    return fmean(pull.base.scenario.value.outcome.levels) > 0.5


def _when(group: list[_Direction]) -> bool | None:
    """Whether these designs go their way only at high success rates, or only at low ones."""

    def sides(pulls: Iterable[Pull]) -> set[bool]:
        return set(map(_is_likely, pulls))

    if not group[0].design.first.terms.is_share:
        return None
    along = sides(pull for one in group for pull in one.along)
    against = sides(pull for one in group for pull in one.against)
    if len(along) > 1 or along & against or len(sides(group[0].every)) == 1:
        return None
    return True in along


def _pulls(scope: Scope, group: list[_Direction]) -> Pulls:
    sign, when = group[0].sign, _when(group)
    designs = []
    for one in group:
        shifts = (shift for some in one.design.toward_missing() for shift in some)
        largest = max(shifts, key=lambda shift: sign * shift.change.mean)
        scenarios = sum(when in (None, _is_likely(pull)) for pull in one.every)
        designs.append(Pulled(largest, len(one.along), scenarios, bool(one.against)))
    return Pulls(scope, sign > 0, sorted(designs, key=lambda one: -one.largest.size), when)


def _sizes(scope: Scope, designs: list[Shifts], remedies: Remedies, little: float) -> Conclusion:
    """How far each design moves at most, whichever way."""
    moved, still = [], []
    for design in designs:
        if any(is_real(shift.change, remedies.z) for shift in design.every()):
            moved.append((design, max(design.every(), key=lambda shift: shift.size)))
        else:
            still.append(design)
    moved.sort(key=lambda pair: -pair[1].size)
    claims: list[Claim] = []
    largest = moved[0][1].size if moved else 0
    if moved:
        claims.append(Moves(scope, [shift for _, shift in moved], largest < little))
    if still:
        claims.append(Still(scope, [design.first for design in still], bool(moved)))
    material = [design for design, shift in moved if shift.size >= MATERIAL and largest >= little]
    claims += remedies.for_moved(material, among=designs)
    made = (claim.shift.size for claim in claims if isinstance(claim, Worsens))
    level: Level = "caution" if max(largest, *made, 0) >= LARGE else "info"
    quiet = (shift.place for design in still for shift in design.every())
    return conclude("missingness", level, claims, quiet)
