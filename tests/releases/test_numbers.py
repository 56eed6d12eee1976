"""A study keeps the numbers that a release gave it, to the last bit."""

import pytest

from tests.releases.recorded import RELEASES, differences
from tests.support.studies import as_json


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in r.asked.STUDIES], ids=str
)
def test_a_study_keeps_its_numbers(release, name):
    then = release.recorded("cells.json.xz")[name]
    assert differences(then, as_json(release.asked.STUDIES[name])) == []


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_saved_file_holds_a_request_that_gives_its_numbers_again(release):
    saved = release.recorded("saved.json")
    assert saved["request"]["name"] == release.asked.SAVED["name"]
    assert differences(saved["items"], as_json(saved["request"])) == []


def test_only_gains_are_overlooked():
    then = {"mean": 0.1, "sd": None, "arms": [{"n": 1}]}
    assert differences(then, {"mean": 0.1, "sd": None, "arms": [{"n": 1, "new": 2}]}) == []
    assert len(differences(then, {"mean": 0.1 + 2**-56, "arms": [{"n": 1.0}]})) == 3
