"""A study keeps the numbers that commit 4d8ba7d gave it, to the last bit."""

import pytest

from tests.releases.recorded import differences, recorded
from tests.releases.studies import SAVED, STUDIES
from tests.support.studies import as_json


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_keeps_its_numbers(name):
    assert differences(recorded("cells.json.xz")[name], as_json(STUDIES[name])) == []


def test_a_saved_file_holds_a_request_that_gives_its_numbers_again():
    saved = recorded("saved.json")
    assert saved["request"]["name"] == SAVED["name"]
    assert differences(saved["items"], as_json(saved["request"])) == []


def test_only_gains_are_overlooked():
    then = {"mean": 0.1, "sd": None, "arms": [{"n": 1}]}
    assert differences(then, {"mean": 0.1, "sd": None, "arms": [{"n": 1, "new": 2}]}) == []
    assert len(differences(then, {"mean": 0.1 + 2**-56, "arms": [{"n": 1.0}]})) == 3
