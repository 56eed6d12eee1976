"""Checks of the claims about bias and coverage."""

from tests.findings.cells import Value
from tests.findings.check_harms import harms_are_told
from tests.findings.sheet import checks, close, last, whos
from trialbandit.report.findings.claims import estimation


def _of_arms(sheet, name):
    every = ((cell, cell.metric(name, arm)) for cell in sheet.cells for arm in range(cell.arms))
    return [(cell, value) for cell, value in every if value]


def surely_biased(sheet, name):
    return [
        (c, bias) for c, bias in _of_arms(sheet, name) if c.materiality(bias) >= 1 and bias.is_sure
    ]


def surely_poor(sheet):
    poor = ((cell, value) for cell, value in _of_arms(sheet, "coverage") if value.mean < 0.9)
    return [(cell, value) for cell, value in poor if (value - Value(0.95, 0)).is_sure]


@checks(estimation.Biased)
def _(claim, sheet, before, after):
    name, arm = claim.largest[0].measure.name, claim.largest[0].measure.arm
    named = sheet.read_all(claim.largest, name)
    largest = {cell.who: cell.materiality(bias) for cell, bias in named.items()}
    worst = next(iter(named))
    assert close(largest[worst.who], max(largest.values()))
    assert min(largest.values()) >= 1
    assert all(bias.may_be_real for bias in named.values())
    said = whos(sheet.at(one.place) for one in before[0].largest) if claim.besides else set()
    for cell, bias in surely_biased(sheet, name):
        assert cell.who in said or cell.materiality(bias) <= largest[cell.who] + 1e-9
    # Only the sign that the sentence's outcome has will do.
    sheet.figures.clear()
    for cell, bias in named.items():
        sheet.quote(cell, worst.sign * bias.mean)
    sheet.quote(worst, worst.sign * worst.gains[arm], *filter(None, [worst.sd]))


@checks(estimation.CoversTooSeldom)
def _(claim, sheet, before, after):
    named = sheet.read_all(claim.lowest, "coverage")
    lowest = {cell.who: value.mean for cell, value in named.items()}
    assert claim.lowest[0].value.mean == min(lowest.values())
    assert max(lowest.values()) < 0.9
    assert all(value.mean >= lowest[cell.who] for cell, value in surely_poor(sheet))


def _worst(before):
    said = last(before, (estimation.Biased, estimation.CoversTooSeldom))
    return (said.largest if isinstance(said, estimation.Biased) else said.lowest)[0]


def _measure(before):
    return _worst(before).measure.name, _worst(before).measure.arm


def _stops(cell):
    early = cell.ending("efficacy", "futility", "equivalence")
    return early >= 0.02 and not (cell.cap and min(cell.full) > 0.98)


@checks(estimation.Causes)
def _(claim, sheet, before, after):
    assert claim.place == _worst(before).place
    cell = sheet.at(claim.place)
    early, (name, arm) = cell.ending("efficacy", "futility", "equivalence"), _measure(before)
    closes = cell.stopping.get("futility") or cell.stopping.get("stop_on") == "all"
    closes = closes or (cell.has_control and cell.stopping.get("equivalence"))
    stops, drops = _stops(cell), bool(closes and cell.interim and cell.arms > 2)
    expects = cell.ending("expected_success") >= 0.02
    assert claim.misses_drift == bool(cell.drift and name == "bias" and (cell.joins or cell.fills))
    is_uneven = any([stops, drops, expects, cell.selects, cell.adapts, claim.misses_drift])
    present = {
        "earlier_controls": name != "bias" and cell.has_earlier_controls(arm),
        "expecting": expects,
        "selecting": cell.selects,
        "stopping": stops,
        "dropping": drops,
        "drift": cell.drift and is_uneven,
        "by_outcome": cell.by_outcome and not cell.fills_in,
        "filled_in": cell.fills_in,
        "adapting": cell.adapts and cell.json["analysis"]["estimator"] != "ipw",
    }
    assert set(claim.causes) == {cause for cause, is_present in present.items() if is_present}
    if claim.end_early:
        assert all([close(claim.end_early.mean, early), not cell.fills])
        sheet.quote(cell, early)


@checks(estimation.MendedBy)
def _(claim, sheet, before, after):
    assert (claim.before, claim.after.measure) == (_worst(before), claim.before.measure)
    (cell, old), (other, new) = sheet.read(claim.before), sheet.read(claim.after)
    assert (other, other.hypothesis) == (sheet.like(cell, analysis=other.analysis), cell.hypothesis)
    assert (new - old).may_be_real
    name, arm = _measure(before)
    is_cause = name != "bias" and cell.has_earlier_controls(arm)
    assert claim.is_concurrent == (is_cause and other is sheet.with_concurrent_controls(cell))
    is_coverage = claim.after.measure.name == "coverage"
    assert new.mean >= 0.9 if is_coverage else cell.materiality(new) < 1
    sheet.quote(cell, cell.sign * new.mean)
    pairs = [(one, sheet.like(one, analysis=other.analysis)) for one in sheet.where(who=cell.who)]
    harms_are_told(sheet, pairs, after)


@checks(estimation.Untried)
def _(claim, sheet, before, after):
    worst = _worst(before)
    cell = sheet.at(worst.place)
    if claim.remedy == "concurrent":
        assert cell.has_earlier_controls(worst.measure.arm)
        assert sheet.with_concurrent_controls(cell) is None
        return
    key = "estimator" if claim.remedy == "ipw" else "interval"
    assert all(analysis[key] != claim.remedy for analysis in sheet.analyses.values())
    assert not any([cell.by_outcome, cell.fills_in, _stops(cell), cell.selects])
    if claim.remedy == "ipw":
        assert all([cell.drift, cell.adapts])
    else:
        assert not cell.sd
        assert cell.materiality(cell.metric("effect_bias", worst.measure.arm)) < 1
