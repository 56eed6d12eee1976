"""`Results` in a script and in a notebook."""

import json
import subprocess
import sys
from html import unescape

import pandas as pd
import pytest

from tests.releases.recorded import FIRST, RELEASES, differences
from tests.support.studies import HOSTILE_NAMES, SMALL
from trialbandit import Results, StudyError, TrialbanditError, simulate


@pytest.fixture(scope="module")
def results():
    return simulate(SMALL | {"name": "Zoë", "imputation": ["none", "failure"], "missingness": 0.1})


@pytest.fixture(scope="module")
def partial(results):
    return results.model_copy(update={"items": results.items[2:]})


def test_a_repr_is_short(results, partial):
    assert repr(results) == "<Results 'Zoë': 4 cells, 200 replications, seed 7, 1 warning>"
    assert "2 of 4 cells" in str(partial)
    assert repr(results.items[3]) == (
        "Cell(index=3, scenario='S8: 0.1 vs 0.4, n = 82', design='UCB', missingness=[0.1, 0.1], "
        "imputation='failure')"
    )


def test_a_notebook_shows_warnings_findings_and_tables(results):
    page = unescape(results._repr_html_())
    [warning] = results.warnings
    assert warning.code == "imputation-not-in-analysis"
    parts = [warning.detail, *(finding.text for finding in results.findings()), ">Power</th>"]
    assert (places := [page.index(part) for part in parts]) == sorted(places)


def test_names_stay_text_in_a_notebook():
    designs = [{"rule": "FR", "label": name} for name in HOSTILE_NAMES]
    page = simulate(SMALL | {"name": HOSTILE_NAMES[0], "designs": designs})._repr_html_()
    assert "<script" not in page
    assert all(name in unescape(page) for name in HOSTILE_NAMES)


def test_the_frame_is_the_csv(results, tmp_path):
    results.save(tmp_path / "cells.CSV")
    read = pd.read_csv(tmp_path / "cells.CSV")
    pd.testing.assert_frame_equal(results.to_pandas(), read)


def test_without_pandas_the_message_says_what_to_do(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install pandas.*records\(\)"):
        results.to_pandas()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_saved_results_load_as_they_were(results, tmp_path, encoding):
    path = tmp_path / "results.json"
    results.save(str(path))
    path.write_text(path.read_text("utf-8"), encoding)
    assert Results.load(str(path)) == results


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_what_a_release_saved_opens_whole(tmp_path, release):
    then, loaded = release.recorded("saved.json"), Results.load(release.folder / "saved.json")
    assert differences(then, loaded.model_dump(mode="json")) == []
    assert {"power", "sample_size"} & {finding.kind for finding in loaded.findings()}
    loaded.save(tmp_path / "report.html")
    assert "Saved by a release" in (tmp_path / "report.html").read_text()

    # The web page's JavaScript writes 1.0 as 1.
    as_the_page_saves = json.loads(json.dumps(then), parse_float=lambda x: _as_javascript(float(x)))
    (tmp_path / "page.json").write_text(json.dumps(as_the_page_saves))
    assert Results.load(tmp_path / "page.json") == loaded


def _as_javascript(number):
    return int(number) if number.is_integer() else number


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (json.dumps(SMALL), "/items: Field required"),
        ("index,scenario.name", "Invalid JSON"),
        ("", "Invalid JSON"),
        (
            json.dumps(FIRST.recorded("saved.json")).replace('"index": 1', '"index": 99'),
            "not part of",
        ),
    ],
    ids=["a study", "CSV", "empty", "a stray cell"],
)
def test_other_files_are_refused_by_name(tmp_path, content, words):
    (tmp_path / "other.json").write_text(content)
    with pytest.raises(TrialbanditError, match=f"other.json .*{words}"):
        Results.load(tmp_path / "other.json")


def test_partial_results_work_where_they_can_and_say_why_not(partial, tmp_path):
    partial.save(tmp_path / "part.json")
    assert Results.load(tmp_path / "part.json") == partial
    assert list(partial.to_pandas()["index"]) == [2, 3]
    assert "2 of 4 cells" in partial._repr_html_()
    (tmp_path / "earlier.html").write_text("earlier")
    for needs_all in (
        partial.findings,
        partial.figure,
        lambda: partial.save(tmp_path / "earlier.html"),
    ):
        with pytest.raises(TrialbanditError, match="have 2 of the study's 4 cells"):
            needs_all()
    assert (tmp_path / "earlier.html").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["earlier.html", "part.json"]


def test_a_figure_shows_in_a_notebook(results):
    figure = results.figure("comparison", metric="ons", design="ucb")
    assert figure._repr_png_().startswith(b"\x89PNG")
    texts = " ".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))
    assert ("Observed successes" in texts, "UCB" in texts, "FR" in texts) == (True, True, False)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"kind": "comparisn"}, "Did you mean 'comparison'"),
        ({"kind": "heatmap"}, "No 'heatmap' figure suits"),
        ({"number": 0}, "from 1 to 1"),
        ({"design": "TTS"}, "filters"),
        ({"metric": "powr"}, "Did you mean 'power'"),
    ],
)
def test_a_figure_that_does_not_exist_is_explained(results, arguments, words):
    with pytest.raises(StudyError, match=words):
        results.figure(**arguments)


def test_a_client_and_its_results_load_nothing_heavy():
    code = "import sys; from trialbandit import Client, Results; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "matplotlib", "pandas", "jinja2"} & set(loaded)
