"""Every claim, and every figure in its sentence, holds of the cells of many random studies.

Set FINDINGS_ROUNDS to try more studies than the usual round.
"""

import os
from dataclasses import fields, is_dataclass, replace
from functools import cache

import pytest

from tests.findings.duties import check_duties
from tests.findings.judging import Judged
from tests.findings.random_studies import simulated
from tests.findings.rare_studies import CROWDED, RARE
from tests.findings.sentences import check_sentence
from tests.findings.sheet import CHECKS
from tests.releases.recorded import SECOND
from trialbandit import Study, simulate
from trialbandit.report.findings import findings
from trialbandit.report.findings.claims.conclusion import Claim
from trialbandit.report.findings.claims.type_one_error import Unstored
from trialbandit.report.findings.wording import say
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.study.request.grid import Grid

ROUNDS = int(os.environ.get("FINDINGS_ROUNDS", "1"))
IN_A_ROUND = 250


def as_json(results):
    return [cell.model_dump(mode="json") for cell in results.items]


def judged(results):
    return Judged(results.request, as_json(results))


@cache
def first_round():
    rare = (simulate({"seed": 1, "replications": 2000} | study, workers=1) for study in RARE)
    return [judged(one) for one in (*rare, *map(simulated, range(IN_A_ROUND)))]


def check(studies):
    for study in studies:
        try:
            study.check()
        except AssertionError as error:
            error.add_note(f"The study was {study.sheet.request}")
            raise


def kinds_of(kind):
    return {one for child in kind.__subclasses__() for one in (child, *kinds_of(child))}


def test_claims_hold_and_nothing_that_is_due_goes_unsaid():
    check(first_round())
    check(judged(simulated(seed)) for seed in range(IN_A_ROUND, ROUNDS * IN_A_ROUND))


def test_every_kind_of_claim_has_a_check_and_is_met():
    assert set(CHECKS) == kinds_of(Claim)
    met = {type(claim) for study in first_round() for claim, _, _ in study.claims()}
    assert kinds_of(Claim) - met == {Unstored}


def test_a_crowded_study_keeps_its_answers_and_its_type_one_error():
    study = judged(simulate(CROWDED, workers=1))
    study.check()
    levels = [conclusion.level for conclusion in study.conclusions]
    kinds = [conclusion.kind for conclusion in study.conclusions if conclusion.level == "info"]
    assert (len(levels), set(kinds)) == (12, {"sample_size", "power"})


def test_claims_hold_of_the_cells_of_engine_version_two():
    stored = SECOND.recorded("cells.json.xz")
    check(Judged(Study(**SECOND.asked.STUDIES[name]), cells) for name, cells in stored.items())


@pytest.mark.parametrize(("success", "unstored"), [([0.3, 0.3, 0.6], 0), ([0.3, 0.3, 0.6, 0.6], 1)])
def test_cells_of_engine_version_one_give_the_same_findings_or_say_why_not(success, unstored):
    scenario = {"success": success, "n": 60}
    results = simulate({"scenarios": scenario, "designs": ["FR", "UCB"], "seed": 1})
    cells = as_json(results)
    for cell in cells:
        del cell["metrics"]["power"], cell["metrics"]["false_rejection"]
    study = Judged(results.request, cells)
    lacking = [each for each in study.claims() if isinstance(each[0], Unstored)]
    assert len(lacking) == unstored
    for each in lacking:
        study.check_claim(*each)
    assert (findings(Grid(results.request), cells) == results.findings()) == (not unstored)


def with_a_wrong_figure(value):
    """Its first estimate a little off, or None if it has none."""
    if isinstance(value, Estimate):
        return value._replace(mean=value.mean + 0.003) if value.mean < 100 else None
    if isinstance(value, Claim):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif isinstance(value, list | tuple) and not is_dataclass(value):
        parts = dict(enumerate(value))
    else:
        return None
    for key, part in parts.items():
        if (wrong := with_a_wrong_figure(part)) is not None:
            parts[key] = wrong
            if isinstance(value, Claim):
                return replace(value, **parts)
            return getattr(value, "_make", type(value))(parts.values())
    return None


def test_a_wrong_figure_in_any_claim_is_caught():
    caught = set()
    for study in first_round():
        for claim, before, after in study.claims():
            if type(claim) not in caught and (wrong := with_a_wrong_figure(claim)):
                with pytest.raises(AssertionError):
                    study.check_claim(wrong, before, after)
                caught.add(type(claim))
    assert len(caught) > 25


def first_with(name, suits):
    every = ((study, *each) for study in first_round() for each in study.claims())
    return next(one for one in every if type(one[1]).__name__ == name and suits(one[1]))


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("Exceeds", "highest"),
        ("OthersHold", "places"),
        ("Unchecked", "places"),
        ("Powers", "powers"),
        ("Needs", "sizes"),
        ("OutOfReach", "worst"),
        ("CoversTooSeldom", "lowest"),
        ("Biased", "largest"),
        ("Line", "points"),
    ],
)
def test_a_list_without_its_first_item_is_caught(name, field):
    study, claim, before, after = first_with(name, lambda claim: getattr(claim, field)[1:])
    with pytest.raises((AssertionError, KeyError)):
        study.check_claim(replace(claim, **{field: getattr(claim, field)[1:]}), before, after)


def test_a_tipping_point_that_goes_untold_is_caught():
    def is_steep(claim):
        return any(tip.at_start.value.mean - tip.at_rate.value.mean > 0.25 for tip in claim.tips)

    study, claim, before, after = first_with("Tips", is_steep)
    lasting = [tip.at_start.place for tip in claim.tips]
    with pytest.raises(AssertionError):
        study.check_claim(replace(claim, tips=[], lasting=lasting), before, after)


def test_a_remedy_without_its_harm_is_caught():
    study, claim, before, _ = first_with("Mends", lambda claim: claim.does_harm)
    with pytest.raises(AssertionError):
        study.check_claim(replace(claim, does_harm=False), before, [])


def test_a_caution_that_is_left_out_is_caught():
    study, claim, _, _ = first_with("Unchecked", bool)
    with pytest.raises(AssertionError):
        check_duties(study.sheet, [one for one in study.conclusions if claim not in one.claims])


def test_figures_that_change_places_in_a_sentence_are_caught():
    def is_clear(claim):
        high, low = claim.powers[0], claim.powers[-1]
        return high.place.design != low.place.design and high.value.mean > low.value.mean + 0.1

    study, claim, before, after = first_with("Powers", is_clear)
    study.check_claim(claim, before, after)
    high, low = claim.powers[0], claim.powers[-1]
    swapped = replace(
        claim, powers=[high._replace(value=low.value), low._replace(value=high.value)]
    )
    with pytest.raises(AssertionError):
        check_sentence(say(swapped, study.words), study.sheet)
