"""What findings must not leave unsaid."""

from tests.findings.check_decisions import surely_mistaken
from tests.findings.check_errors import calibrated_apart, crossings, quoted
from tests.findings.check_estimates import surely_biased, surely_poor
from tests.findings.check_sizes import reaches
from tests.findings.sheet import whos
from trialbandit.report.findings.claims import (
    calibration,
    equivalence,
    error_rates,
    estimation,
    leading,
    power,
)
from trialbandit.report.findings.claims import sample_size as sizes
from trialbandit.report.findings.claims import type_one_error as errors

_ANSWERS = power.Powers, sizes.Needs, sizes.NeedsBetween, sizes.SmallestEnough


def check_duties(sheet, conclusions):
    levels = [conclusion.level for conclusion in conclusions]
    assert levels == sorted(levels)
    assert len(levels) <= 12

    def says(kind, level=None):
        found = (one for one in conclusions if level in (None, one.level))
        return any(isinstance(claim, kind) for one in found for claim in one.claims)

    cells = sheet.cells
    base = list(filter(sheet.is_base, cells))
    plans_elsewhere = (
        sheet.has_plan and cells[0].search and not sheet.where(rates=sheet.planned_rates)
    )
    cautions = {
        errors.Exceeds: any(map(sheet.surely_exceeds, cells)),
        errors.Unchecked: any(cell.power and sheet.is_unchecked(cell) for cell in cells),
        errors.UncheckedInPlan: plans_elsewhere
        and any(sheet.is_unchecked(cell, sheet.planned_rates) for cell in sheet.rivals(base[0])),
        calibration.CellByCell: calibrated_apart(sheet),
        calibration.CrossedBounds: any(map(crossings, cells)),
        sizes.OutOfReach: any(cell.search and not reaches(cell) for cell in cells),
    }
    answers = {
        (errors.Exceeds, errors.Holds): sheet.shown,
        (sizes.Needs, sizes.NeedsBetween, sizes.Planned): any(map(reaches, base)),
        sizes.Planned: sheet.has_plan and any(cell.calibration for cell in cells),
        power.Powers: any(cell.power and (sheet.has_plan or not cell.search) for cell in base),
    }
    if len(conclusions) < 12:
        cautions[estimation.Biased] = any(surely_biased(sheet, k) for k in ("bias", "effect_bias"))
        cautions[estimation.CoversTooSeldom] = surely_poor(sheet)
        cautions[equivalence.FalselyEquivalent] = surely_mistaken(sheet)
        answers[equivalence.FindsEquivalence] = any(cell.metric("equivalence") for cell in base)
        answers[leading.Leads] = any(any(cell.gains) and cell.metric("leader", 0) for cell in base)
    assert [kind for kind, is_due in cautions.items() if is_due and not says(kind, "caution")] == []
    assert [kind for kind, is_due in answers.items() if is_due and not says(kind)] == []
    for conclusion in conclusions:
        if isinstance(conclusion.claims[0], _ANSWERS):
            _check_standing(sheet, conclusion.claims)


def _check_standing(sheet, claims):
    """Beside power or n stands any type I error that is too high, or unknown."""
    if isinstance(first := claims[0], sizes.SmallestEnough):
        cells = sheet.all_at(one.place for one in first.firsts + first.short)
    else:
        cells = quoted(sheet, claims)
    over, unchecked = set(), set()
    for claim in claims:
        if isinstance(claim, error_rates.UnfairAdvantage):
            over = whos(sheet.at(rate.place) for rate in claim.rates)
        if isinstance(claim, error_rates.UncheckedThere):
            unchecked = whos(sheet.all_at(claim.places))
    assert over >= whos(
        cell for cell in cells if any(map(sheet.surely_exceeds, sheet.nulls_of(cell)))
    )
    assert unchecked >= whos(filter(sheet.is_unchecked, cells))
