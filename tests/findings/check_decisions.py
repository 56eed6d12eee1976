"""Checks of the claims about the arm that leads, equivalence, and arms that join late."""

from itertools import combinations

from tests.findings.cells import Value
from tests.findings.check_harms import harms_are_told
from tests.findings.sheet import checks, close, whos
from trialbandit.report.findings.claims import equivalence, late_arms, leading


@checks(leading.Leads)
def _(claim, sheet, before, after):
    named = sheet.read_all(claim.shares, "leader")
    means = [one.mean for one in named.values()]
    assert means == sorted(means, reverse=True)
    for cell in sheet.all_at(claim.shares[0].places):
        assert all([sheet.is_base(cell), any(cell.gains)])
        assert whos(named) == whos(one for one in sheet.rivals(cell) if not one.has_control)


@checks(equivalence.FindsEquivalence)
def _(claim, sheet, before, after):
    first, *_ = named = list(sheet.read_all(claim.shares, "equivalence"))
    assert sheet.is_base(first)
    assert set(named) == {one for one in sheet.rivals(first) if one.stopping.get("equivalence")}
    sheet.quote(first, max(first.gains) - min(first.gains))


@checks(equivalence.EquivalenceElsewhere)
def _(claim, sheet, before, after):
    cell = sheet.at(claim.example)
    assert cell.metric("equivalence")
    assert cell.scenario not in [sheet.at(one.shares[0].place).scenario for one in before]


def mistakes(cell):
    """For two arms that are too far apart, the fewest trials that can have found them alike."""
    if not (given := cell.stopping.get("equivalence")):
        return {}
    found = {}
    for pair in combinations(range(cell.arms), 2):
        first, second = (cell.metric("equivalent", arm) for arm in pair)
        if round(abs(cell.gains[pair[0]] - cell.gains[pair[1]]), 6) < given["difference"]:
            continue
        if not cell.has_control:
            either = cell.metric("equivalence").mean
            found[pair] = Value(first.mean + second.mean - either, (either / cell.trials) ** 0.5)
        elif pair[0] == 0:
            found[pair] = second
    return found


def surely_mistaken(sheet):
    every = ((cell, share) for cell in sheet.cells for share in mistakes(cell).values())
    return [(c, one) for c, one in every if one.mean > 0.05 and (one - Value(0.05, 0)).is_sure]


@checks(equivalence.FalselyEquivalent)
def _(claim, sheet, before, after):
    highest = {}
    for one in claim.worst:
        cell = sheet.at(one.place)
        highest[cell.who] = share = mistakes(cell)[one.arms].mean
        assert close(one.share.mean, share)
        assert share > 0.05
        if not cell.has_control and not one.is_lower_limit:
            assert close(share, cell.metric("equivalence").mean)
        sheet.quote(cell, share)
    assert close(claim.worst[0].share.mean, max(highest.values()))
    assert all(share.mean <= highest[cell.who] + 1e-9 for cell, share in surely_mistaken(sheet))
    cell, (first, second) = sheet.at(claim.worst[0].place), claim.worst[0].arms
    gap = abs(cell.gains[first] - cell.gains[second])
    sheet.quote(cell, gap, cell.stopping["equivalence"]["difference"])


@checks(late_arms.EarlierControls)
def _(claim, sheet, before, after):
    cell, _ = sheet.read(claim.rate, "false_rejection")
    (same, bias), arm = sheet.read(claim.bias, "effect_bias"), claim.bias.measure.arm
    assert all([same is cell, cell.may_exceed, cell.has_earlier_controls(arm), bias.may_be_real])
    assert bias.mean * cell.drift > 0
    assert cell.hypothesis[0] in ("two_sided", "greater" if bias.mean > 0 else "less")
    assert cell.beyond_null[arm] * bias.mean <= 0
    assert claim.is_untried == (sheet.with_concurrent_controls(cell) is None)
    sheet.quote(cell, cell.sign * bias.mean)


@checks(late_arms.ConcurrentHolds)
def _(claim, sheet, before, after):
    cell, (other, rate) = sheet.at(before[-1].rate.place), sheet.read(claim.rate, "false_rejection")
    assert other is sheet.with_concurrent_controls(cell)
    assert not sheet.surely_exceeds(other)
    assert all([rate.mean < cell.error.mean, (cell.error - rate).may_be_real])
    pairs = [(one, sheet.like(one, analysis=other.analysis)) for one in sheet.where(who=cell.who)]
    harms_are_told(sheet, pairs, after)
