"""Checks that a remedy comes with its harms, and that those are so."""

from itertools import takewhile

from tests.findings.cells import Value
from tests.findings.sheet import checks, last
from trialbandit.report.findings.claims import estimation, harm, late_arms, remedy


def harms_in(after):
    """Those that follow a remedy."""
    kinds = harm.Harm, harm.NeedsMore, remedy.ShiftsMore
    return list(takewhile(lambda claim: isinstance(claim, kinds), after))


def _rise_in_n(old, new):
    if not all(cell.search and cell.search["reached"] for cell in (old, new)):
        return None
    before, after = (
        Value(c.n, (c.search["n_high"] - c.search["n_low"]) / 3.92) for c in (old, new)
    )
    return after - before


def harms_are_told(sheet, pairs, after):
    """`pairs` are cells without the remedy and with it. None has more harm than is told."""
    told = {"power": 0, "false_rejection": 0, "n": 0}
    for claim in harms_in(after):
        if isinstance(claim, harm.Harm):
            told[claim.after.measure.name] = abs(claim.after.value.mean - claim.before.value.mean)
            assert (sheet.at(claim.before.place), sheet.at(claim.after.place)) in pairs
        elif isinstance(claim, harm.NeedsMore):
            told["n"] = sheet.at(claim.after).n - sheet.at(claim.before).n
            assert (sheet.at(claim.before), sheet.at(claim.after)) in pairs
    for old, new in pairs:
        if old.power and (fall := old.power - new.power).is_sure and fall.mean >= 0.02:
            assert fall.mean <= told["power"]
        if sheet.surely_exceeds(new) and (rise := new.error - old.error).is_sure:
            assert rise.mean <= told["false_rejection"]
        if (rise := _rise_in_n(old, new)) and rise.is_sure:
            assert rise.mean <= told["n"]


@checks(harm.Harm)
def _(claim, sheet, before, after):
    assert last(before, (remedy.Mends, estimation.MendedBy, late_arms.ConcurrentHolds))
    name = claim.before.measure.name
    (_, old), (cell, new) = sheet.read(claim.before), sheet.read(claim.after, name)
    assert (new - old).may_be_real
    if name == "power":
        assert old.mean - new.mean >= 0.02
    else:
        assert all([new.mean > old.mean, cell.shows_error, cell.may_exceed])


@checks(harm.NeedsMore)
def _(claim, sheet, before, after):
    old, new = sheet.at(claim.before), sheet.at(claim.after)
    assert new.n > old.n
    assert _rise_in_n(old, new).may_be_real
    sheet.quote(new, old.n, new.n)
