"""What the figures show."""

import io
import tracemalloc

import numpy as np
import pytest

from tests.support.figures import (
    EVERY_KIND,
    NULL_AND_EFFECT,
    SEARCHED,
    WITH_LOOKS,
    canvas,
    cells_of,
    first,
    source,
    words,
)
from tests.support.studies import SMALL
from trialbandit.report.figures.drawing import draw, figure
from trialbandit.report.figures.example_trials import example_trials
from trialbandit.report.figures.plans import KINDS
from trialbandit.report.figures.style import design_style, fitted, width_of

SWEPT = SMALL | {"scenarios": NULL_AND_EFFECT, "missingness": {"sweep": [0.4, 0], "arms": "each"}}


def points(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def test_a_null_shows_type_one_error_against_alpha_and_an_effect_shows_power_and_size():
    null, effect = canvas(WITH_LOOKS, "comparison").panels
    assert [axes.get_title() for axes in (null[0], *effect)] == [
        "Type I error",
        "Power",
        "Expected size",
        "Share on the best arm",
    ]
    metrics = [cell["metrics"] for cell in cells_of(WITH_LOOKS)]
    dots, alpha = (list(line.get_xdata()) for line in null[0].lines)
    assert (dots, alpha) == ([m["false_rejection"]["mean"] for m in metrics[:2]], [0.05, 0.05])
    # The design without looks has no sample_size of its own.
    assert list(effect[1].lines[0].get_xdata()) == [60, metrics[3]["sample_size"]["mean"]]


def test_a_line_holds_its_own_cells():
    cells = [c for c in cells_of(SWEPT) if c["design"]["rule"] == "UCB"][:4]
    means = {tuple(c["missingness"]["on_success"]): c["arms"][0]["bias"]["mean"] for c in cells}
    [axes], _ = canvas(SWEPT, "missingness", "arms.0.bias", design="UCB").panels
    assert points(axes)[:3] == [
        [[0, means[0, 0]], [0.4, means[rates]]] for rates in ((0.4, 0.4), (0.4, 0), (0, 0.4))
    ]


@pytest.mark.parametrize(("metric", "shared"), [("p_star", True), ("ons", False)])
def test_panels_share_a_scale_or_say_that_they_do_not(metric, shared):
    drawn = canvas(SWEPT, "missingness", metric)
    assert (len({axes.get_ylim() for row in drawn.panels for axes in row}) == 1) == shared
    assert ("Each scenario has its own scale." in drawn.notes) != shared


@pytest.mark.parametrize("metric", ["p_star", "ens", "effect_bias", "rejection"])
def test_noise_under_a_null_is_not_magnified(metric):
    [[axes]] = canvas(SWEPT, "missingness", metric, scenario="0.3 vs 0.3", design="FR").panels
    noise = np.ptp([line.get_ydata() for line in axes.lines[:3]])
    assert 0 < noise < np.ptp(axes.get_ylim()) / 4


def test_the_bounds_are_those_that_calibration_found():
    [axes], _ = canvas(WITH_LOOKS, "bounds").panels
    looks = cells_of(WITH_LOOKS)[1]["looks"]
    efficacy, futility = points(axes)
    assert efficacy == [[look["followed"], look["efficacy_z"]] for look in looks]
    assert futility[0] == [30, 0]
    assert np.isnan(futility[1][1])


def test_the_bars_account_for_every_trial():
    [axes], _ = canvas(WITH_LOOKS, "stopping").panels
    cell = cells_of(WITH_LOOKS)[1]
    ends = [look[why]["mean"] for why in ("efficacy", "futility") for look in cell["looks"]]
    assert [bar.get_height() for bar in axes.patches[:4]] == pytest.approx(ends)
    # A trial has 30 patients or 60, so the mean size tells how many go on to the second look.
    going_on = cell["metrics"]["sample_size"]["mean"] / 30 - 1
    tops = [bar.get_y() + bar.get_height() for bar in axes.patches[4:]]
    assert 0 < going_on < 1
    assert tops == pytest.approx([1 - going_on, going_on])


def test_a_thousand_looks_are_added_up():
    stopping = {"looks": {"every": 1}, "efficacy": {"z": 3}, "futility": {"z": -2}}
    study = SMALL | {"scenarios": {"success": [0.3, 0.4], "n": 1000}}
    study |= {"designs": {"rule": "FR", "stopping": stopping}}
    [[axes]], [cell] = canvas(study, "stopping").panels, cells_of(study)
    rejected, futile = (cell["metrics"][key]["mean"] for key in ("rejection", "futility"))
    tops = [patch.get_data().values[-1] for patch in axes.patches]
    assert tops == pytest.approx([1, rejected + futile, rejected])
    assert len(draw(first(study, "bounds"), source(study), "svg")) < 100_000


def test_a_search_shows_what_it_tried_and_found():
    [panels] = canvas(SEARCHED, "search").panels
    for axes, cell in zip(panels, cells_of(SEARCHED), strict=True):
        search, n = cell["search"], cell["scenario"]["n"]
        assert points(axes)[0] == [[tried["n"], tried["power"]] for tried in search["tried"]]
        heading = " ".join(axes.get_title().split())
        assert heading.endswith(f"n = {n} ({search['n_low']} to {search['n_high']})")


def test_the_example_trial_has_its_cells_own_size_and_bounds():
    plan, (fixed, looking) = first(SEARCHED, "trial"), cells_of(SEARCHED)
    whole, stopped = example_trials(plan, source(SEARCHED)(plan.indices()), 600)
    assert len(whole.t) == fixed["scenario"]["n"]
    assert stopped.looks[0].efficacy_z == looking["looks"][0]["efficacy_z"]
    assert stopped.looks[0].followed == looking["looks"][0]["followed"]


def test_the_trial_figure_ends_where_the_trial_does():
    certain = {"rule": "FR", "stopping": {"looks": [30], "efficacy": {"z": 2}}}
    study = SMALL | {"scenarios": {"success": [0, 1], "n": 60}, "designs": certain}
    [[allocation, statistics]] = canvas(study, "trial").panels
    assert max(max(line.get_xdata()) for line in allocation.lines) == 30
    assert [line.get_xdata()[0] for line in statistics.lines if line.get_marker() == "*"] == [30]


def test_long_example_trials_take_little_memory():
    designs = [{"rule": "FR", "ratio": [1, weight]} for weight in range(1, 11)]
    study = SMALL | {"scenarios": {"name": "S8", "n": 100_000}, "designs": designs}
    plan = first(study, "trial")
    cells = {index: {"scenario": {"n": 100_000}} for index in plan.indices()}
    # Loading the rule's code is not to be counted.
    example_trials(first(SMALL, "trial"), source(SMALL)([0, 1]), 600)
    tracemalloc.start()
    found = example_trials(plan, cells, 600)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [course.t[-1] for course in found] == [99_999] * 10
    assert peak < 50e6


@pytest.mark.parametrize("kind", KINDS)
def test_names_stay_text_and_undefined_values_are_left_blank(kind):
    shown = words(draw(first(EVERY_KIND, kind).showing("bias"), source(EVERY_KIND), "svg"))
    assert all(name in shown for name in [r"_$\frac{$", "<script>", "[bold]"])
    assert "=1+1" in shown or kind in ("search", "stopping", "bounds"), "an arm is not named"


def test_a_figure_for_a_notebook_can_be_shown_and_saved_later():
    drawn, file = figure(first(EVERY_KIND, "comparison"), source(EVERY_KIND)), io.BytesIO()
    drawn.savefig(file, format="pdf")
    assert file.getvalue().startswith(b"%PDF")
    assert drawn._repr_png_().startswith(b"\x89PNG")


def test_long_labels_fit_and_keep_the_end_that_tells_them_apart():
    for start in ("so long ", "W", "試験"):
        text = fitted(start * 40 + "one", 1.5)
        assert (text.count("\n"), width_of(text) <= 1.5, text[-3:]) == (2, True, "one")


def test_fifteen_designs_differ_by_more_than_colour():
    styles = [design_style(position) for position in range(15)]
    assert len({(style["marker"], style.get("markerfacecolor")) for style in styles}) == 15
    assert len({(style["color"], style["linestyle"]) for style in styles}) == 15


def test_the_routes(service, http):
    job = service.submit(SMALL)
    service.cells(job)
    first, *_ = items = http.get(f"{job}/figures").json()["items"]
    assert all(http.get(item["url"]).headers["content-type"] == "image/svg+xml" for item in items)
    names = dict(zip(first["metrics"], first["metric_names"], strict=True))
    assert (names["p_best"], names["arms.1.coverage"]) == (
        "Share on the best arm",
        "Coverage, arm 1",
    )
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
