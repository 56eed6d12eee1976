"""Arms that join or fill, and a look's further decisions: what is refused, and what is echoed."""

import pytest

from trialbandit.errors import StudyError
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.limits import Limits

THREE = {"success": [0.3, 0.4, 0.5], "n": 400}
LATE, CAPPED = {"joins": [0, 0, 100]}, {"cap": 100}
BEST = {"compare": "best", "efficacy": {"probability": 0.99}}
EXPECTED = {"expected_success": {"predictive": 0.9}}
POCOCK = {"spending": "pocock"}


def read(*designs, scenario=THREE, **analysis):
    designs = [{"rule": "FR"} | design for design in designs]
    return read_study(
        {"scenarios": scenario, "designs": designs, "analysis": analysis}, Limits()
    ).study


def looks(**stopping):
    return {"stopping": {"looks": [0.25, 0.5], **stopping}}


def equivalence(**settings):
    return looks(equivalence={"difference": 0.1, "probability": 0.9} | settings)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"joins": [0, 0]}, "joins: .* it has 2, for 3 arms"),
        ({"joins": [5, 0, 0]}, "joins: The control is open from the start"),
        ({"joins": [0, 5, 10]}, "joins: An experimental arm must be open from the start"),
        ({"joins": [0, 0, 400]}, "joins: .* after 400 patients gets none of n = 400"),
        ({"joins": [0, 0, 0.999]}, "joins: .* after 400 patients gets none"),
        ({"joins": [0, 0, 10.5]}, "joins: Give whole numbers"),
        ({"joins": [0, 0, -1]}, "joins/2: .* at least 0"),
        ({"cap": 0}, "cap: .* more than 0"),
        ({"cap": 2.5}, "cap: Give a whole number"),
        ({"cap": 0.001}, "cap: .* no patient at all"),
        ({"max_per_arm": 10}, "Did you mean 'cap'"),
        (looks(**LATE), "stopping/joins: This key belongs in a design"),
        *(
            (arms | looks(**stopping), f"stopping/{at}: .* not supported with {next(iter(arms))}")
            for arms in (LATE, CAPPED)
            for at, stopping in {
                "efficacy/spending": {"efficacy": POCOCK},
                "futility/spending": {"futility": POCOCK | {"power": 0.9}},
                "futility/predictive": {"futility": {"predictive": 0.1}},
                "futility/conditional_power": {"futility": {"conditional_power": 0.1}},
                "expected_success": EXPECTED,
                "shrink": {"shrink": True},
            }.items()
        ),
        (LATE | looks(keep=1), "stopping/keep: keep is not supported with joins"),
        (LATE | looks(**BEST), "joins: .* 'best'"),
        (CAPPED | looks(**BEST), "cap: .* 'best'"),
        (looks(**BEST, keep=1), "keep: This needs a control"),
        (looks(**BEST, **EXPECTED), "expected_success: This needs a control"),
        (looks(**EXPECTED, shrink=True), "expected_success: .* not supported with shrink"),
        (looks(**EXPECTED, efficacy={"z": [3, 3, None]}), "expected_success: .* there is none"),
        (looks(expected_success=0.9), 'expected_success: .*{"predictive": 0.9}'),
        (looks(expected_success={}), "predictive: This is required"),
        (looks(expected_success={"predictive": [None]}), "predictive: Give a probability"),
        (looks(expected_success={"predictive": 1}), "predictive: .* strictly between"),
        (looks(expected_success={"predictive": [0.9] * 3}), "predictive: The final look has no"),
        (looks(expected_success={"predictive": [0.9, None]}), "predictive: This has 2 bounds"),
        (looks(keep=0), "keep: .* at least 1"),
        (looks(keep=1.5), "keep: .* whole number"),
        (looks(keep=[2, 1, 1]), "keep: The final look has no"),
        (looks(keep=[1, None]), "keep: This has 2 bounds for 3 looks"),
        (equivalence(difference=0), "difference: .* more than 0"),
        (equivalence(difference=5), "difference: .* write 5% as 0.05"),
        (equivalence(probability=None), "probability: This is required"),
        (equivalence(probability=[0.9, 0.9]), "probability: This has 2 bounds for 3 looks"),
        (equivalence(margin=0.1), "margin: .*'difference'"),
        ({"weighting": "information"}, "weighting: This is a parameter of TTS and RTS"),
        ({"rule": "RTS", "weighting": "informaton"}, "weighting: .*'information'"),
    ],
)
def test_a_design_that_makes_no_sense(design, words):
    with pytest.raises(StudyError, match=words):
        read(design)


@pytest.mark.parametrize(
    ("design", "settings", "words"),
    [
        (LATE, {"multiplicity": "dunnett"}, "joins: .* 'dunnett' is not supported"),
        (looks(**EXPECTED), {"alternative": "two_sided"}, "expected_success: .* one-sided"),
        (LATE, {"controls": "every"}, "controls: This is not a known"),
        (LATE, {"scenario": THREE | {"n": [100, 400]}}, "joins: .* none of n = 100"),
        (LATE, {"scenario": THREE | {"n": {"power": 0.8}}}, "joins: .* in fractions of n"),
        (CAPPED, {"scenario": THREE | {"n": {"power": 0.8}}}, "cap: .* in fractions of n"),
        (
            equivalence(difference=1e6),
            {"scenario": {"mean": [0, 1], "sd": 2, "n": 40}},
            "difference: This is over 10,000",
        ),
    ],
)
def test_a_design_that_does_not_suit_its_study(design, settings, words):
    with pytest.raises(StudyError, match=words):
        read(design, **settings)


def test_what_joins_refuses_is_allowed_if_all_arms_join_at_0():
    [design] = read({"joins": [0, 0, 0]} | looks(efficacy=POCOCK, keep=1)).designs
    assert design.label == "FR (looks=[0.25, 0.5])"


def test_late_arms_or_a_cap_imply_a_final_look():
    implied, written = (read(LATE | CAPPED | more).designs[0] for more in ({}, {"stopping": {}}))
    assert implied.model_dump() == written.model_dump()
    assert implied.label == "FR (joins=[0, 0, 100], cap=100, looks=final)"


def test_a_search_starts_where_the_fractions_fit():
    study = read({"joins": [0, 0, 0.95], "cap": 0.2}, scenario=THREE | {"n": {"power": 0.8}})
    assert study.scenarios[0].search.smallest(study.designs[0], 3) == 11


@pytest.mark.parametrize(
    ("design", "endings"),
    [
        ({"cap": {"sweep": [50, 60]}}, ["(cap=50, looks=final)", "(cap=60, looks=final)"]),
        ({"joins": [0, 0, {"sweep": [0, 9]}]}, ["FR", "(joins=[0, 0, 9], looks=final)"]),
        (looks(keep=[{"sweep": [1, 2]}, 1, None]), ["keep=[1, 1, none])", "keep=[2, 1, none])"]),
        (equivalence(difference={"sweep": [0.1, 0.2]}), ["0.9 within 0.1)", "0.9 within 0.2)"]),
        (
            looks(expected_success={"predictive": {"sweep": [0.8, 0.9]}}),
            ["expected_success=0.8)", "expected_success=0.9)"],
        ),
    ],
)
def test_swept_settings_have_labels_that_survive_posting_the_request(design, endings):
    study = read(design)
    again = read_study(study.model_dump(mode="json"), Limits()).study
    for one, other, ending in zip(study.designs, again.designs, endings, strict=True):
        assert one.label.endswith(ending)
        assert other.label == one.label
