"""Checks of the claims about type I error, calibration and precision."""

import math
from dataclasses import fields, is_dataclass

from scipy.stats import norm

from tests.findings.sheet import checks, close, last, whos
from trialbandit.report.findings.claims import calibration, error_rates, precision
from trialbandit.report.findings.claims import type_one_error as errors
from trialbandit.report.findings.places import Place

RATE = "false_rejection"


def places_in(value):
    if isinstance(value, Place):
        return [value]
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    parts = value if isinstance(value, list | tuple) else []
    return [place for part in parts for place in places_in(part)]


def are_highest_of_each(sheet, readings, among):
    """The highest of all must come first."""
    rates = sheet.read_all(readings, RATE)
    for cell, rate in rates.items():
        assert cell in among
        assert rate.mean == max(one.error.mean for one in among if one.who == cell.who)
    means = [rate.mean for rate in rates.values()]
    assert means[0] == max(means)
    return list(rates)


@checks(errors.Exceeds)
def _(claim, sheet, before, after):
    named = whos(are_highest_of_each(sheet, claim.highest, sheet.shown))
    assert named <= whos(cell for cell in sheet.shown if cell.may_exceed)
    assert named >= whos(filter(sheet.surely_exceeds, sheet.cells))
    assert claim.sets_apart == any(cell.is_set_apart for cell in sheet.cells)


@checks(errors.Holds)
def _(claim, sheet, before, after):
    cell, rate = sheet.read(claim.highest, RATE)
    assert cell.shows_error
    assert rate.mean == max(one.error.mean for one in sheet.shown)
    assert not any(map(sheet.surely_exceeds, sheet.cells))
    assert claim.sets_apart == any(one.is_set_apart for one in sheet.cells)
    stands_alone = any(one.power and sheet.is_unchecked(one) for one in sheet.cells)
    assert claim.is_partial == (stands_alone or whos(sheet.shown) != whos(sheet.cells))
    if claim.calibrated_apart:
        assert not sheet.has_plan
        assert all(one.calibration for one in sheet.shown)


@checks(errors.OthersHold)
def _(claim, sheet, before, after):
    named = whos(sheet.all_at(claim.places))
    exceeding = whos(sheet.all_at(places_in(last(before, errors.Exceeds))))
    assert named == whos(sheet.shown) - exceeding
    assert not named & whos(filter(sheet.surely_exceeds, sheet.cells))


@checks(errors.WithoutDrift)
def _(claim, sheet, before, after):
    cell, rate = sheet.read(claim.highest, RATE)
    assert not cell.drift
    assert rate.mean == max(one.error.mean for one in sheet.shown if not one.drift)


@checks(errors.PriceOfHolding)
def _(claim, sheet, before, after):
    (cell, high), (other, low) = (sheet.read(one, "power") for one in (claim.before, claim.after))
    assert cell.who == sheet.at(last(before, errors.Exceeds).highest[0].place).who
    assert other.who in whos(sheet.all_at(last(before, errors.OthersHold).places))
    assert (other, other.hypothesis) == (sheet.like(cell, analysis=other.analysis), cell.hypothesis)
    assert high.mean > low.mean
    assert (high - low).may_be_real
    for one in filter(lambda one: one.power, sheet.where(who=cell.who)):
        loss = one.power - sheet.like(one, analysis=other.analysis).power
        assert loss.mean <= (high - low).mean or not loss.is_sure


@checks(errors.NextStep)
def _(claim, sheet, before, after):
    worst, *others = sheet.all_at(one.place for one in last(before, errors.Exceeds).highest)
    cell = sheet.at(claim.worst)
    assert (cell.design, cell.hypothesis) == (worst.design, worst.hypothesis)
    assert cell in (others if claim.is_under_other else [worst])
    # Calibrating is not advised where the study has done it.
    alike = [one for one in sheet.along(cell, "analysis") if one.hypothesis == cell.hypothesis]
    assert bool(cell.calibration) == any(one.calibration for one in alike)
    assert not cell.calibration or cell.calibration["rejection"]["mean"] <= cell.alpha


@checks(errors.NotOneValue)
def _(claim, sheet, before, after):
    first, second = sheet.all_at(claim.places)
    assert all([first.calibration, second.calibration, not sheet.has_plan])
    assert (first.who, first.n, first.arms) == (second.who, second.n, second.arms)
    assert first.critical_value != second.critical_value


@checks(errors.NoWholeNull)
def _(claim, sheet, before, after):
    assert not any(cell.is_null or cell.calibration for cell in sheet.cells)


@checks(errors.CalibrationFails)
def _(claim, sheet, before, after):
    cell = sheet.at(claim.place)
    assert claim.rejection.mean == cell.calibration["rejection"]["mean"] > cell.alpha
    # The sentence blames an arm that futility leaves alone.
    assert (cell.has_control, bool(cell.stopping.get("futility"))) == (False, True)
    sheet.quote(cell, claim.rejection.mean)


@checks(errors.ForEachComparison)
def _(claim, sheet, before, after):
    rates = {c: c.metric(RATE).mean for c in sheet.cells if c.has_alpha_for_each and c.error}
    named = sheet.all_at(one.place for one in claim.highest)
    assert whos(named) == whos(rates)
    for cell, reading in zip(named, claim.highest, strict=True):
        highest = max(rate for one, rate in rates.items() if one.who == cell.who)
        assert reading.value.mean == rates[cell] == highest
        sheet.quote(cell, highest)


@checks(errors.WrongWinner)
def _(claim, sheet, before, after):
    among = [
        cell
        for cell in sheet.cells
        if cell.is_set_apart and (cell.gains.count(max(cell.gains)) > 1) == claim.tie
    ]
    assert whos(are_highest_of_each(sheet, claim.highest, among)) == whos(among)


@checks(errors.Unchecked)
def _(claim, sheet, before, after):
    alone = [cell for cell in sheet.cells if cell.power and sheet.is_unchecked(cell)]
    named = sheet.all_at(claim.places)
    assert set(named) <= set(alone)
    assert whos(named) == whos(alone)


@checks(errors.UncheckedInPlan)
def _(claim, sheet, before, after):
    assert sheet.cells[0].search
    assert not sheet.where(rates=sheet.planned_rates)
    assert all(sheet.is_unchecked(cell, sheet.planned_rates) for cell in sheet.all_at(claim.places))


@checks(errors.Unstored)
def _(claim, sheet, before, after):
    assert any(claim.measure.name not in cell.json["metrics"] for cell in sheet.cells)


def quoted(sheet, claims):
    """The cells whose power or size these claims give."""
    asides = error_rates.UnfairAdvantage, error_rates.UncheckedThere, error_rates.Flattered
    return sheet.all_at(places_in([claim for claim in claims if not isinstance(claim, asides)]))


@checks(error_rates.UnfairAdvantage)
def _(claim, sheet, before, after):
    # A range of sizes covers the scenarios between its ends too.
    covered = {one for cell in quoted(sheet, before) for one in sheet.along(cell, "scenario")}
    nulls = [null for cell in covered for null in sheet.nulls_of(cell)]
    for cell in sheet.read_all(claim.rates, RATE):
        assert cell in nulls
        assert cell.may_exceed


@checks(error_rates.UncheckedThere)
def _(claim, sheet, before, after):
    named = sheet.all_at(claim.places)
    assert whos(named) <= whos(quoted(sheet, before))
    assert all(cell.power and sheet.is_unchecked(cell) for cell in named)


@checks(error_rates.Flattered)
def _(claim, sheet, before, after):
    cell, bias = sheet.read(claim.bias, "effect_bias")
    gain = cell.beyond_null[claim.bias.measure.arm]
    assert cell.by_outcome or cell.fills_in
    assert all([cell.power, cell.has_control, bias.may_be_real])
    assert math.copysign(1, gain) * bias.mean >= cell.material
    assert cell.hypothesis[0] in ("two_sided", "greater" if gain > 0 else "less")
    sheet.quote(cell, abs(bias.mean))


def _size(cell):
    return math.inf if cell.critical_value is None else cell.critical_value


def calibrated_apart(sheet):
    """For each cell whose calibration changes with missingness, how far."""
    gaps = {}
    for cell in sheet.cells:
        if cell.calibration and not sheet.analyses[cell.analysis].get("null_missingness"):
            sizes = list(map(_size, sheet.along(cell, "rates")))
            if min(sizes) < max(sizes):
                gaps[cell] = max(sizes) - min(sizes)
    return gaps


def quote_bound(sheet, cell, z, error=None):
    sheet.quote(cell, z, norm.cdf(z), *([] if error is None else [error, norm.pdf(z) * error]))


@checks(calibration.CellByCell)
def _(claim, sheet, before, after):
    gaps, low, high = calibrated_apart(sheet), sheet.at(claim.low.place), sheet.at(claim.high.place)
    assert high is sheet.like(low, rates=high.rates)
    assert (claim.low.value.mean, claim.high.value.mean) == (_size(low), _size(high))
    assert _size(high) - _size(low) == max(gaps.values())
    assert whos(sheet.all_at(claim.places)) == whos(gaps)
    for cell in (low, high):
        quote_bound(sheet, cell, _size(cell), cell.calibration.get("critical_value_mcse"))


def crossings(cell):
    bounds = [(look["efficacy_z"], look["futility_z"]) for look in cell.interim]
    return [
        (k, *both) for k, both in enumerate(bounds, 1) if None not in both and both[0] < both[1]
    ]


@checks(calibration.CrossedBounds)
def _(claim, sheet, before, after):
    named = sheet.all_at(claim.places)
    assert whos(named) == whos(filter(crossings, sheet.cells))
    look, *bounds = crossings(named[0])[0]
    assert claim.crossing == (look, *bounds)
    sheet.quote(named[0], look)
    for z in bounds:
        quote_bound(sheet, named[0], z)


@checks(precision.Rough)
def _(claim, sheet, before, after):
    cell = sheet.cells[0]

    def half_width(share, trials):
        return norm.ppf(0.975) * math.sqrt(share * (1 - share) / trials)

    for share, width in filter(None, (claim.alpha, claim.power)):
        assert close(width, half_width(share, cell.trials))
        sheet.quote(cell, share, 100 * width, claim.enough)
    assert bool(claim.power) == (cell.trials < 1000 and any(one.power for one in sheet.cells))
    alphas = {one.alpha for one in sheet.shown}
    assert bool(claim.alpha) == any(half_width(alpha, cell.trials) > alpha / 4 for alpha in alphas)
    assert all(half_width(alpha, claim.enough) <= alpha / 4 for alpha in alphas)
