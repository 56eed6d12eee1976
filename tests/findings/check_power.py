"""Checks of the claims about power, its tipping points, and what patients gain."""

from itertools import product
from operator import sub
from statistics import fmean

from tests.findings.cells import LEAST_ERRORS, MOST_ERRORS, mean_of
from tests.findings.check_sizes import reaches
from tests.findings.sheet import checks, close, last, whos
from trialbandit.report.findings.claims import benefit, power, robustness


def _under(sheet, cells, other):
    """Those cells, with another's design and analysis."""
    return [sheet.like(cell, design=other.design, analysis=other.analysis) for cell in cells]


@checks(power.Powers, power.PowersInstead)
def _(claim, sheet, before, after):
    powers, first = sheet.read_all(claim.powers, "power"), sheet.all_at(claim.powers[0].places)
    for cell, reading in zip(powers, claim.powers, strict=True):
        assert sheet.all_at(reading.places) == _under(sheet, first, cell)
    for cell in first:
        # No design with power in one of these scenarios is left out.
        assert whos(powers) == whos(one for one in sheet.rivals(cell) if one.power)
        assert sheet.has_most_missing(cell) if before else sheet.is_base(cell)
        assert sheet.has_plan or not cell.search
    means = [one.value.mean for one in claim.powers]
    if before:
        said = sheet.all_at(before[0].powers[0].places)
        assert [cell.scenario for cell in first] == [cell.scenario for cell in said]
    else:
        assert means == sorted(means, reverse=True)


@checks(power.PowerRange)
def _(claim, sheet, before, after):
    cells = [cell for one in before[0].powers for cell in sheet.all_at(one.places)]
    for end, pick in ((claim.lowest, min), (claim.highest, max)):
        cell, value = sheet.read(end, "power")
        assert cell in cells
        assert value.mean == pick(one.power.mean for one in cells)


def _trials(cell):
    """What decides the random numbers, among a scenario's designs and analyses."""
    design = cell.json["design"]
    rule = {k: v for k, v in design.items() if k not in ("label", "stopping", "critical_value")}
    if cell.cap:
        rule["cap"] = int(cell.cap * cell.n + 0.5)
    closing = [cell.stopping.get(key) for key in ("compare", "stop_on", "shrink")]
    return cell.n, rule, [look["followed"] for look in cell.interim], closing


def _is_searched_for(sheet, cell):
    """These studies plan for their first scenario."""
    return (
        sheet.has_plan
        and reaches(cell)
        and cell is sheet.along(cell, "scenario")[0]
        and cell.rates == sheet.planned_rates
    )


@checks(power.SearchedAlike)
def _(claim, sheet, before, after):
    quoted = sheet.all_at(one.place for one in before[0].powers)
    named = sheet.all_at(claim.places)
    assert named[1:]
    assert named == [cell for cell in quoted if _is_searched_for(sheet, cell)]


@checks(power.TooClose, power.SamePatients)
def _(claim, sheet, before, after):
    (top, highest), *others = sheet.read_all(before[0].powers).items()
    first, *named = sheet.all_at(claim.places)
    assert first is top
    assert set(named) <= dict(others).keys()
    is_paired = isinstance(claim, power.SamePatients)
    for cell, value in others:
        gap, is_such = highest - value, (_trials(cell) == _trials(top)) == is_paired
        if _is_searched_for(sheet, top) and _is_searched_for(sheet, cell):
            assert cell not in named
        elif cell in named:
            assert (is_such, gap.is_sure) == (True, False)
        elif is_such and not is_paired:
            assert gap.may_be_real
    assert is_paired or claim.are_all == (len(named) == len(others))


def _line(line):
    return [(rate, tuple(map(tuple, entry.value))) for rate, entry in line.points]


@checks(robustness.Line)
def _(claim, sheet, before, after):
    start, points = sheet.at(claim.start), _line(claim)
    rows = {"outcomes": (0, 1), "successes": (0,), "failures": (1,)}[claim.lost]

    def at(rate):
        rates = [list(row) for row in start.rates]
        for row, arm in product(rows, claim.arms):
            rates[row][arm] = rate
        return tuple(map(tuple, rates))

    settings = {cell.rates for cell in sheet.along(start, "rates")}
    every = sorted({rate for rates in settings for row in rates for rate in row})
    assert points == [(rate, at(rate)) for rate in every if at(rate) in settings]
    assert points[0][1] == start.rates
    assert claim.loses_others == any(map(any, at(0)))
    sheet.quote(start, start.arms)


@checks(robustness.Tips)
def _(claim, sheet, before, after):
    line, name = before[0], claim.measure.name
    points = _line(line)

    def fails(start, cell, surely):
        if name == "false_rejection":
            return sheet.surely_exceeds(cell) if surely else cell.may_exceed
        fall = start.power - cell.power
        return fall.mean - 0.05 > (MOST_ERRORS if surely else LEAST_ERRORS) * fall.mcse

    def holds_below(cell, limit):
        """In every scenario in which the design is the same at each rate."""
        for start in sheet.along(sheet.like(cell, rates=points[0][1]), "scenario"):
            along = [(rate, sheet.like(start, rates=rates)) for rate, rates in points]
            has_it = start.power if name == "power" else start.shows_error
            if has_it and (sheet.has_plan or not start.search):
                assert len({(one.n, one.critical_value) for _, one in along}) == 1
                assert not any(fails(start, one, True) for rate, one in along if rate < limit)

    assert claim.first_rate == points[0][0]
    for tip in claim.tips:
        (start, _), (cell, _) = sheet.read(tip.at_start, name), sheet.read(tip.at_rate, name)
        assert start is sheet.like(cell, rates=points[0][1])
        assert (tip.rate, cell.rates) in points
        assert fails(start, cell, False)
        holds_below(cell, tip.rate)
    for cell in sheet.all_at(claim.lasting):
        holds_below(cell, 2)


@checks(robustness.MayTipSooner)
def _(claim, sheet, before, after):
    points, (rate, at_start, at_rate) = _line(before[0]), claim.fall
    (start, high), (cell, low) = sheet.read(at_start, "power"), sheet.read(at_rate, "power")
    assert (start, (rate, cell.rates) in points) == (sheet.like(cell, rates=points[0][1]), True)
    assert high.mean - low.mean >= 0.05
    assert before[-1].measure.name == "power"
    for tip in before[-1].tips:
        tipping = sheet.at(tip.at_rate.place)
        assert (tipping.who, tipping.imputation) != (cell.who, cell.imputation) or rate < tip.rate


@checks(benefit.Baseline)
def _(claim, sheet, before, after):
    sheet.read(claim.share, "p_best")
    for cell in sheet.all_at(claim.share.places):
        assert sheet.is_base(cell)
        assert cell.who == sheet.cells[0].who
        assert any(cell.gains)


def _side(sheet, before, cell):
    """The cells of its design in the scenarios compared, and its share on the best arm there."""
    cells = _under(sheet, sheet.all_at(before[0].share.places), cell)
    return cells, mean_of(one.metric("p_best") for one in cells)


@checks(benefit.Against)
def _(claim, sheet, before, after):
    cell, share = sheet.read(claim.share, "p_best")
    ours, (theirs, base) = _side(sheet, before, cell)[0], _side(sheet, before, sheet.cells[0])
    assert sheet.all_at(claim.share.places) == ours
    assert (share - base).may_be_real

    def size(one):
        return (one.metric("sample_size") or [one.n])[0]

    def lost(cells):
        scales = (claim.per / size(one) if claim.per else 1 for one in cells)
        return fmean(k * one.metric("regret").mean for k, one in zip(scales, cells, strict=True))

    assert claim.per or list(map(size, ours)) == list(map(size, theirs))
    if claim.gain:
        assert close(claim.gain.mean, lost(theirs) - lost(ours))
        sheet.quote(cell, abs(claim.gain.mean), claim.per or 0)
    if claim.gain and cell.sd:
        # The sentence is about the mean outcome, which cells also measure.
        ends = (mean_of(one.metric("mean_outcome") for one in side) for side in (ours, theirs))
        seen = sub(*ends)
        assert claim.per == 1
        if not any(one.stopping for one in ours + theirs):
            assert not (seen - claim.gain._replace(mean=cell.direction * claim.gain.mean)).is_sure
    if claim.powers:
        assert [sheet.all_at(one.places) for one in claim.powers] == [ours, theirs]
        for one in claim.powers:
            sheet.read(one, "power")
    else:
        # A gain is not given without its price.
        assert cell.search or not all(one.power for one in ours + theirs)
    if claim.sizes:
        assert all(map(reaches, ours + theirs))
        assert claim.sizes == tuple(fmean(one.n for one in cells) for cells in (ours, theirs))
        sheet.quote(cell, *claim.sizes)
    assert claim.falls_short == any(one.search and not reaches(one) for one in ours)


@checks(benefit.Between)
def _(claim, sheet, before, after):
    high, low = (one.share.value.mean for one in before[-2:])
    for cell in sheet.all_at(claim.places):
        assert low - 1e-9 <= _side(sheet, before, cell)[1].mean <= high + 1e-9


@checks(benefit.NoClearGain)
def _(claim, sheet, before, after):
    assert claim.first == last(before, benefit.Baseline).share.place
    base = _side(sheet, before, sheet.cells[0])[1]
    for cell in sheet.all_at(claim.places):
        assert not (_side(sheet, before, cell)[1] - base).is_sure


@checks(benefit.BestJoinsLate)
def _(claim, sheet, before, after):
    def is_late(cell):
        return all(map(cell.is_late, cell.best_arms))

    said = (one for one in before if isinstance(one, benefit.Baseline | benefit.Against))
    late = [cell for one in said for cell in sheet.all_at(one.share.places) if is_late(cell)]
    named = sheet.all_at(claim.places)
    assert set(named) <= set(late)
    assert whos(named) == whos(late)
