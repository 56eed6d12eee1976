"""A program written against commit 4d8ba7d finds everything that it used."""

from tests.releases.recorded import FOLDER, differences, recorded
from tests.releases.studies import TRACES
from tests.releases.surface import surface
from trialbandit.settings import Settings
from trialbandit_cli.commands import app


def test_names_arguments_flags_routes_and_settings_remain(http):
    then = set((FOLDER / "surface.txt").read_text().splitlines())
    assert then - surface(app, Settings, http) == set()


def test_traces_keep_their_fields_and_numbers(http):
    for request, then in zip(TRACES, recorded("answers.json.xz")["traces"], strict=True):
        now = http.post("/v1/traces", json=request).json()
        assert differences(then, now | {"engine_version": "1"}) == []
