"""Which figures a study gets, and in which order."""

import json

import pytest

from tests.support.figures import EVERY_KIND, SEARCHED, WITH_LOOKS, plans
from tests.support.studies import SMALL
from trialbandit.report.figures.plans import KINDS
from trialbandit.settings import bundled

SWEPT = SMALL | {"missingness": {"sweep": [0, 0.2]}}


def kinds(study):
    return {plan.kind for plan in plans(study)}


def test_only_the_figures_that_suit_are_listed():
    always = {"comparison", "distribution", "trial"}
    assert kinds(SMALL | {"scenarios": "S1"}) == kinds(SMALL | {"designs": "FR"}) == always
    assert kinds(SWEPT) == always | {"benefit", "missingness", "sweep"}
    assert kinds(WITH_LOOKS) == always | {"benefit", "stopping", "bounds"}
    assert kinds(EVERY_KIND) == set(KINDS)


@pytest.mark.parametrize(
    ("study", "title"),
    [
        (SMALL, "Designs compared"),
        (SWEPT, "Against the missingness rate"),
        (SEARCHED, "The sample size found"),
        (SMALL | {"scenarios": {"name": "S8", "n": [20, 40]}}, "Power against sample size"),
        (SMALL | {"scenarios": {"name": "S1", "n": [20, 40]}}, "Type I error against sample size"),
    ],
)
def test_the_first_figure_answers_the_study(study, title):
    assert plans(study)[0].title == title


def test_bounds_are_drawn_once_for_each_case_that_changes_them():
    def rows(**analysis):
        study = WITH_LOOKS | {"missingness": [0, 0.1, 0.2], "analysis": analysis}
        return [len(plan.part.scenarios) for plan in plans(study) if plan.kind == "bounds"]

    assert (rows(), rows(calibrate=True, alpha=0.05)) == ([1], [2, 2, 2])


def test_the_whole_study_is_split_not_squeezed():
    found = plans(json.loads((bundled("examples") / "whole-study.json").read_text()))
    assert found[0].title.endswith("(1 of 4): scenarios S1 to S6, designs FR to CB")
    maps = [plan.part for plan in found if plan.kind == "heatmap"]
    assert max(len(part.scenarios) * len(part.designs) for part in maps) == 30
    for kind, cells in (("heatmap", 17_280), ("missingness", 7_680)):
        assert len({i for plan in found if plan.kind == kind for i in plan.indices()}) == cells
