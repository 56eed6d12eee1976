"""Checks of the claims about the n found or fixed, and about stopping early."""

import math

from tests.findings.cells import Value
from tests.findings.check_errors import quote_bound
from tests.findings.sheet import checks, close, last, whos
from trialbandit.report.findings.claims import sample_size, savings


def _tried(cell):
    return {one["n"]: Value(one["power"], one["mcse"]) for one in cell.search["tried"]}


def _searched(sheet, sized):
    """The cell, whose search the claim must have as it is."""
    cell, found = sheet.at(sized.place), sized.found
    power = _tried(cell)[cell.n].mean
    assert (found.final.n, found.final.power.mean) == (cell.n, power)
    assert found.reached == cell.search["reached"]
    assert sheet.has_plan or close(power, cell.power.mean)
    if found.reached:
        assert (found.low, found.high) == (cell.search["n_low"], cell.search["n_high"])
    sheet.quote(cell, cell.n, *([found.low, found.high] if found.reached else [power]))
    return cell


def reaches(cell):
    return bool(cell.search and cell.search["reached"])


@checks(sample_size.OutOfReach)
def _(claim, sheet, before, after):
    short = [cell for cell in sheet.cells if cell.search and not reaches(cell)]
    named = [_searched(sheet, one) for one in claim.worst]
    assert whos(named) == whos(short)
    for cell in named:
        own = [_tried(one)[one.n].mean for one in short if one.who == cell.who]
        assert (reaches(cell), _tried(cell)[cell.n].mean) == (False, min(own))


@checks(sample_size.CappedByFutility)
def _(claim, sheet, before, after):
    cell, share = sheet.at(claim.place), claim.share.mean
    assert claim.place in [one.place for one in last(before, sample_size.OutOfReach).worst]
    # It must be the cell that the search was about.
    assert close(cell.power.mean, _tried(cell)[cell.n].mean)
    assert 1 - cell.search["power"] < share <= 1 - cell.power.mean + 1e-9
    dropped = [cell.metric("dropped", arm) for arm in range(cell.arms)]
    assert cell.quitting - 1e-9 <= share <= max(one.mean for one in dropped if one) + 1e-9
    assert not claim.for_good or "every" in cell.stopping["looks"]
    sheet.quote(cell, share)


@checks(sample_size.StillRising)
def _(claim, sheet, before, after):
    cell, smaller = _searched(sheet, claim.sized), claim.sized.found.smaller
    tried = _tried(cell)
    rise = tried[cell.n] - tried[smaller.n]
    assert smaller.power.mean == tried[smaller.n].mean
    assert all([smaller.n < cell.n, rise.mean > 0, rise.may_be_real, not reaches(cell)])
    assert not cell.interim or cell.quitting <= 1 - cell.search["power"] or sheet.has_plan
    sheet.quote(cell, smaller.n, smaller.power.mean)


@checks(sample_size.Needs, sample_size.NeedsInstead)
def _(claim, sheet, before, after):
    named = [_searched(sheet, one) for one in claim.sizes]
    assert set(named) == set(filter(reaches, sheet.rivals(named[0])))
    assert [cell.n for cell in named] == sorted(cell.n for cell in named)
    if before:
        assert sheet.has_most_missing(named[0])
        assert named[0].scenario == sheet.at(before[0].sizes[0].place).scenario
    else:
        assert sheet.is_base(named[0])


@checks(sample_size.NeedsBetween)
def _(claim, sheet, before, after):
    sought = [cell for cell in sheet.cells if cell.search and sheet.is_base(cell)]
    ends = [(_searched(sheet, low), _searched(sheet, high)) for low, high in claim.ends]
    assert whos(low for low, _ in ends) == whos(filter(reaches, sought))
    for low, high in ends:
        sizes = [cell.n for cell in sought if cell.who == low.who and reaches(cell)]
        assert (low.n, high.n) == (min(sizes), max(sizes))
    assert claim.scenarios == len({cell.scenario for cell in sought})
    assert claim.all_reached == all(map(reaches, sought))
    sheet.quote(sought[0], claim.scenarios)


@checks(sample_size.Planned)
def _(claim, sheet, before, after):
    named = sheet.all_at(claim.places)
    assert sheet.has_plan
    assert whos(named) == whos(sheet.cells)
    for cell in named:
        own = sheet.along(cell, "scenario", "rates")
        assert {(one.n, one.critical_value) for one in own} == {(cell.n, cell.critical_value)}
        sheet.quote(cell, cell.n)
        if reaches(cell):
            sheet.quote(cell, cell.search["n_low"], cell.search["n_high"])
        if cell.calibration and cell.critical_value is not None:
            quote_bound(sheet, cell, cell.critical_value, cell.calibration["critical_value_mcse"])


@checks(sample_size.SmallestEnough)
def _(claim, sheet, before, after):
    firsts, short = sheet.read_all(claim.firsts, "power"), sheet.read_all(claim.short, "power")
    one = next(iter(firsts | short))
    curves = [
        cell
        for cell in sheet.along(one, "scenario", "design", "analysis")
        if cell.scenario[:2] == one.scenario[:2] and cell.power and not cell.search
    ]
    assert sheet.is_base(one)
    assert whos(firsts | short) == whos(curves)
    assert claim.target == (0.9 if any(cell.power.mean >= 0.9 for cell in curves) else 0.8)
    for cell in firsts | short:
        own = [other for other in curves if other.who == cell.who]
        enough = [other.n for other in own if other.power.mean >= claim.target]
        assert cell.n == (min(enough) if cell in firsts else max(other.n for other in own))
        assert bool(enough) == (cell in firsts)
        sheet.quote(cell, cell.n, claim.target)
    gaps = {cell: cell.power - Value(claim.target, 0) for cell in curves}
    near = whos(sheet.all_at(claim.near))
    assert near >= whos(cell for cell, gap in gaps.items() if not gap.may_be_real)
    assert near <= whos(cell for cell, gap in gaps.items() if not gap.is_sure)


def _saving(cell):
    size = cell.metric("sample_size") or Value(cell.n, 0)
    return Value(1 - size.mean / cell.n, size.mcse / cell.n)


@checks(savings.Saves)
def _(claim, sheet, before, after):
    named = list(sheet.read_all(claim.sizes, "sample_size"))
    assert sheet.is_base(named[0])
    assert set(named) <= set(sheet.rivals(named[0]))
    for cell in sheet.rivals(named[0]):
        saving = _saving(cell)
        if cell in named:
            assert saving.mean >= 0.01 - 1e-9
            assert saving.may_be_real
            sheet.quote(cell, cell.n, saving.mean)
        else:
            assert saving.mean < 0.01 + 1e-9 or not saving.is_sure


@checks(savings.QuitsWrongly)
def _(claim, sheet, before, after):
    cell, _ = sheet.read(claim.power, "power")
    saves = [one for said in before if isinstance(said, savings.Saves) for one in said.sizes]
    assert claim.power.place in [one.place for one in saves]
    assert math.isclose(claim.share.mean, cell.quitting)
    assert claim.is_lower_limit or math.isclose(cell.quitting, cell.ending("futility"))
    assert claim.share.mean >= 0.05
    sheet.quote(cell, claim.share.mean)


@checks(savings.SavesElsewhere)
def _(claim, sheet, before, after):
    cell = sheet.at(claim.example)
    said = [sheet.at(one.sizes[0].place) for one in before if isinstance(one, savings.Saves)]
    assert cell.scenario not in [one.scenario for one in said]
    assert _saving(cell).may_be_real
