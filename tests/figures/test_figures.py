import base64
import json
import re
from html import escape
from xml.etree import ElementTree

import pytest

from tests.support.studies import HOSTILE_NAMES, SMALL, as_json
from trialbandit.figures import over_missingness
from trialbandit.figures.drawing import draw
from trialbandit.figures.plans import KINDS, plan_figures
from trialbandit.figures.report import report
from trialbandit.presenting.slices import Filters
from trialbandit.reading.validating import read_study
from trialbandit.request.limits import Limits
from trialbandit.settings import bundled

EVERY_KIND = SMALL | {
    "name": HOSTILE_NAMES[0],
    "scenarios": {"name": HOSTILE_NAMES[2], "success": [0.2, 0.6], "n": [20, 40]},
    "designs": [{"rule": "UCB", "label": name} for name in [*HOSTILE_NAMES, "_hidden"]],
    "missingness": {"sweep": [0, 1], "arms": "each"},
}


def laid_out(study):
    return read_study(study, Limits())


def source(study):
    cells = as_json(study)
    return lambda indices: {index: cells[index] for index in indices}


def words(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())


def kinds(study):
    return {plan.kind for plan in plan_figures(laid_out(study), Filters())}


def test_only_the_figures_that_suit_are_listed():
    always = {"comparison", "distribution", "trial"}
    assert kinds(SMALL | {"scenarios": "S1"}) == kinds(SMALL | {"designs": "FR"}) == always
    assert kinds(SMALL | {"missingness": {"sweep": [0, 0.2]}}) == always | {
        "benefit",
        "missingness",
    }
    assert kinds(EVERY_KIND) == set(KINDS) - {"search", "stopping", "bounds"}


def test_the_whole_study_is_split_not_squeezed():
    grid = laid_out(json.loads((bundled("examples") / "whole-study.json").read_text()))
    found = plan_figures(grid, Filters())
    assert (
        max(len(s.part.scenarios) * len(s.part.designs) for s in found if s.kind == "heatmap") == 30
    )
    for kind, cells in (("heatmap", 17_280), ("missingness", 7_680)):
        assert len({i for plan in found if plan.kind == kind for i in plan.indices()}) == cells


def test_a_line_holds_its_own_cells():
    study = SMALL | {"missingness": {"sweep": [0.4, 0], "arms": "each"}}
    [plan] = [
        s for s in plan_figures(laid_out(study), Filters(design="UCB")) if s.kind == "missingness"
    ]
    cells = source(study)(plan.indices())
    means = {
        tuple(c["missingness"]["on_success"]): c["arms"][0]["bias"]["mean"] for c in cells.values()
    }
    [[axes]] = over_missingness.lines(plan.showing("arms.0.bias"), cells).panels
    assert [line.get_xydata().tolist() for line in axes.lines[:3]] == [
        [[0, means[0, 0]], [0.4, means[rates]]] for rates in ((0.4, 0.4), (0.4, 0), (0, 0.4))
    ]


@pytest.mark.parametrize("kind", sorted(kinds(EVERY_KIND)))
def test_names_stay_text_and_undefined_values_are_left_blank(kind):
    plan = next(plan for plan in plan_figures(laid_out(EVERY_KIND), Filters()) if plan.kind == kind)
    shown = words(draw(plan.showing("bias"), source(EVERY_KIND), "svg"))
    assert all(name in shown for name in ["=1+1", r"$\frac{$", "_hidden", "<script>"])


def test_long_labels_keep_the_end_that_tells_them_apart():
    study = SMALL | {
        "designs": [{"rule": "FR", "label": "so long " * 20 + end} for end in ("one", "two")]
    }
    shown = words(draw(plan_figures(laid_out(study), Filters())[0], source(study), "svg"))
    assert all(f"long {end}" in shown for end in ("one", "two"))


def test_the_report_stands_alone_and_keeps_names_as_text():
    study = EVERY_KIND | {"analysis": {"calibrate": True}, "replications": 400}
    study |= {
        "scenarios": [study["scenarios"], {"success": [0.1, 0.2, 0.3], "n": 30}],
        "missingness": 0.1,
    }
    page = report(laid_out(study), "1", source(study))
    assert "<script" not in page
    assert escape(HOSTILE_NAMES[0]) in page
    assert all(text in page for text in ("√(2 ln max(1, t) / N)", "seed 7", "critical value"))
    addresses = re.findall(r'(?:src|href)="([^"#]+)"', page)
    assert all(address.startswith("data:") for address in addresses)
    assert words(base64.b64decode(addresses[1].partition(",")[2])).count("Power")


def test_the_routes(service, http):
    job = service.submit(SMALL)
    service.cells(job)
    first, *_ = items = http.get(f"{job}/figures").json()["items"]
    assert all(http.get(item["url"]).headers["content-type"] == "image/svg+xml" for item in items)
    assert http.get(first["url"], params={"format": "png"}).content.startswith(b"\x89PNG")
    filtered = words(http.get(first["url"], params={"metric": "ons", "design": "UCB"}).content)
    assert ("Observed successes by design" in filtered, "UCB" in filtered, "FR" in filtered) == (
        True,
        True,
        False,
    )
    assert "Did you mean 'p_star'" in http.get(first["url"], params={"metric": "pstar"}).text
    assert http.get(first["url"], params={"design": "none"}).status_code == 404
    assert http.get(f"{job}/figures/heatmap/1").status_code == 404
    assert "default-src 'none'" in http.get(f"{job}/report").headers["content-security-policy"]
