"""A program written against a release finds everything that it used."""

import pytest

from tests.releases.recorded import RELEASES, differences
from tests.releases.surface import surface
from trialbandit.settings import Settings
from trialbandit_cli.commands import app

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=str)


def test_names_arguments_flags_routes_and_settings_remain(http, release):
    then = set((release.folder / "surface.txt").read_text().splitlines())
    assert then - surface(app, Settings, http) == set()


def test_traces_keep_their_fields_and_numbers(http, release):
    traces = release.recorded("answers.json.xz")["traces"]
    for request, then in zip(release.asked.TRACES, traces, strict=True):
        now = http.post("/v1/traces", json=request).json()
        assert differences(then, now | {"engine_version": release.asked.ENGINE}) == []
