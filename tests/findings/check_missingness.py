"""Checks of the claims about how missing outcomes move allocation, and about imputation."""

import math
from statistics import fmean

from tests.findings.cells import MOST_ERRORS
from tests.findings.check_harms import harms_are_told, harms_in
from tests.findings.sheet import checks, close
from trialbandit.report.findings.claims import missingness, remedy


def _pairs(sheet, who, by_outcome, imputation=None):
    """A design's cells of one sort, or of either for None, each with the cell it is set against."""
    for cell in sheet.where(who=who, imputation=imputation or sheet.plain):
        base = sheet.least_missing(cell)
        if cell is not base and by_outcome in (None, cell.by_outcome or base.by_outcome):
            yield cell, base


def _most_moved(cell, base):
    changes = [cell.share((arm,)) - base.share((arm,)) for arm in range(cell.arms)]
    return max(changes, key=lambda change: abs(change.mean))


def _typical(sheet, who, by_outcome, imputation=None):
    pairs = _pairs(sheet, who, by_outcome, imputation)
    return math.sqrt(fmean(_most_moved(*pair).mean ** 2 for pair in pairs))


def _read(sheet, shift):
    cell, base = sheet.at(shift.place), sheet.at(shift.base)
    assert base is sheet.least_missing(cell)
    share, base_share = cell.share(shift.arms), base.share(shift.arms)
    assert close(shift.share.mean, share.mean)
    assert close(shift.base_share.mean, base_share.mean)
    change = share - base_share
    sheet.quote(cell, share.mean, base_share.mean, 100 * abs(change.mean))
    return cell, change


def _amounts(cell):
    return [round(sum(pair), 9) for pair in zip(*cell.rates, strict=True)]


def _gap(cell):
    return round(max(_amounts(cell)) - min(_amounts(cell)), 9)


def _toward_missing(cell, base):
    amounts = _amounts(cell)
    arms = tuple(arm for arm, amount in enumerate(amounts) if amount == max(amounts))
    return (cell.share(arms) - base.share(arms)).mean


@checks(missingness.Pulls)
def _(claim, sheet, before, after):
    sign, when = 1 if claim.favour else -1, claim.when_success_is_likely
    sizes = [one.largest.size for one in claim.designs]
    assert sizes[0] == max(sizes)
    assert when is None or not sheet.cells[0].sd
    for pulled in claim.designs:
        cell, change = _read(sheet, pulled.largest)
        pairs = [
            (c, base) for c, base in _pairs(sheet, cell.who, False) if _gap(c) > _gap(base) == 0
        ]
        assert cell in dict(pairs)
        assert close(sign * change.mean, max(sign * _toward_missing(*pair) for pair in pairs))
        pulls = {}
        for base in {base for _, base in pairs}:
            own = [one for one, its_base in pairs if its_base is base]
            widest = [one for one in own if _gap(one) == max(map(_gap, own))]
            pulls[base] = sign * fmean(_toward_missing(one, base) for one in widest)
        such = [p for base, p in pulls.items() if when in (None, fmean(base.levels) > 0.5)]
        assert pulled.scenarios == len(such)
        # A shift of 10 points is sure at these numbers of replications.
        assert sum(p >= 0.1 for p in such) <= pulled.along <= sum(p >= 0.02 for p in such)
        assert pulled.along > 0
        assert sum(p >= 0.1 for p in pulls.values()) == sum(p >= 0.1 for p in such)
        assert min(pulls.values()) <= -0.02 if pulled.turns else min(pulls.values()) > -0.1
        sheet.quote(cell, pulled.along, pulled.scenarios)


@checks(missingness.Moves)
def _(claim, sheet, before, after):
    sizes = []
    for shift in claim.largest:
        cell, change = _read(sheet, shift)
        pairs = dict(_pairs(sheet, cell.who, claim.scope.by_outcome))
        changes = [_most_moved(*pair) for pair in pairs.items()]
        assert cell in pairs
        assert close(abs(change.mean), max(abs(one.mean) for one in changes))
        assert any(one.may_be_real for one in changes)
        sizes.append(abs(change.mean))
    assert close(sizes[0], max(sizes))
    assert sizes[0] < 0.1 if claim.is_little else sizes[0] >= 0.03


@checks(missingness.Still)
def _(claim, sheet, before, after):
    for cell in sheet.all_at(claim.places):
        # The sentence names only the design if its analysis cannot matter.
        can_matter = cell.stopping or any(one.search for one in sheet.cells)
        for one in [cell] if can_matter else sheet.along(cell, "analysis"):
            pairs = list(_pairs(sheet, one.who, claim.scope.by_outcome))
            assert pairs
            assert not any(_most_moved(*pair).is_sure for pair in pairs)


def _added(sheet, who, by_outcome, imputation):
    """For each shift under an imputation, its size, and how much of that the imputation adds."""
    for cell, base in _pairs(sheet, who, by_outcome, imputation):
        plain = (sheet.like(one, imputation=sheet.plain) for one in (cell, base))
        shift, without = _most_moved(cell, base), _most_moved(*plain)
        added = (shift - without)._replace(mean=abs(shift.mean) - abs(without.mean))
        if added.mean >= 0.03 and added.is_sure:
            yield abs(shift.mean), added.mean


@checks(remedy.Mends)
def _(claim, sheet, before, after):
    cells, by_outcome = sheet.all_at(claim.places), before[0].scope.by_outcome
    [method] = {cell.imputation for cell in cells}
    old = [_typical(sheet, cell.who, by_outcome) for cell in cells]
    new = [_typical(sheet, cell.who, by_outcome, method) for cell in cells]
    assert all(left <= whole / 2 for whole, left in zip(old, new, strict=True))
    assert close(claim.before.mean, fmean(old))
    assert close(claim.after.mean, fmean(new))
    sheet.quote(cells[0], 100 * fmean(old), 100 * fmean(new))

    harms = harms_in(after)
    assert claim.does_harm == bool(harms)
    designs = {cell.design for cell in cells}
    own = [cell for cell in sheet.where(imputation=sheet.plain) if cell.design in designs]
    harms_are_told(sheet, [(cell, sheet.like(cell, imputation=method)) for cell in own], after)
    told = sum(h.shift.size - h.without.size for h in harms if isinstance(h, remedy.ShiftsMore))
    for cell in cells:
        assert all(added <= told + 1e-9 for _, added in _added(sheet, cell.who, None, method))


@checks(remedy.ShiftsMore, remedy.Worsens)
def _(claim, sheet, before, after):
    (cell, shift), (plain, without) = _read(sheet, claim.shift), _read(sheet, claim.without)
    assert plain is sheet.like(cell, imputation=sheet.plain)
    assert close(abs(without.mean), abs(_most_moved(plain, sheet.least_missing(plain)).mean))
    assert abs(shift.mean) - abs(without.mean) >= 0.03
    if isinstance(claim, remedy.Worsens):
        for method in sheet.other_imputations:
            worse = _added(sheet, cell.who, before[0].scope.by_outcome, method)
            assert all(size <= abs(shift.mean) + 1e-9 for size, _ in worse)


@checks(remedy.NoCure)
def _(claim, sheet, before, after):
    by_outcome = before[0].scope.by_outcome
    assert sheet.other_imputations
    for cell in sheet.all_at(claim.places):
        whole = _typical(sheet, cell.who, by_outcome)
        for method in sheet.other_imputations:
            left = _typical(sheet, cell.who, by_outcome, method)
            pairs = [
                *_pairs(sheet, cell.who, by_outcome),
                *_pairs(sheet, cell.who, by_outcome, method),
            ]
            error = math.sqrt(2) * max(_most_moved(*pair).mcse for pair in pairs)
            assert left > whole / 2 or whole - left <= MOST_ERRORS * error
