"""A sentence gives a design's own reason: its cap, its selection, or its earlier controls."""

from trialbandit import simulate

WORKS = {"success": [0.3, 0.3, 0.5], "n": 120}
LATE = {"rule": "FR", "label": "platform", "joins": [0, 0, 60]}
DRIFTS = {"success": [0.3, 0.3, 0.3], "n": 120, "drift": 0.5}


def said(scenario, designs, **study):
    request = {"scenarios": scenario, "designs": designs, "replications": 2000, "seed": 1}
    return " ".join(one.text for one in simulate(request | study, workers=1).findings())


def test_a_cap_does_not_pass_for_interim_looks():
    text = said(WORKS, {"rule": "FR", "cap": 20})
    assert "the cap on each arm lowers the expected size" in text
    assert "interim looks" not in text


def test_selection_shares_the_blame_with_futility():
    stopping = {"looks": [30, 60], "keep": 1, "futility": {"z": 0.5}}
    text = said(WORKS, {"rule": "FR", "stopping": stopping})
    assert "with every arm dropped by selection or for futility" in text
    assert "through keeping only the arms that look best" in text


def test_concurrent_controls_are_the_remedy_only_once_cells_show_it():
    alone = said(DRIFTS, LATE, analysis={"controls": "all"})
    both = said(DRIFTS, LATE, analysis=[{"controls": "all"}, {"controls": "concurrent"}])
    for text in (alone, both):
        assert "arm 2 joins late and is compared with controls recruited before it opened" in text
        assert "omparing with controls recruited before the arm opened" in text
    for text, is_shown in ((alone, False), (both, True)):
        assert ("which uses concurrent controls only" in text) == is_shown
        assert ("does not show whether concurrent controls" in text) != is_shown


def test_calibration_is_not_advised_where_another_analysis_has_it():
    lost = {"on_failure": [0, 0.6]}
    analyses = [{}, {"calibrate": True, "null_missingness": [0]}]
    text = said({"success": [0.3, 0.3], "n": 120}, "FR", missingness=lost, analysis=analyses)
    assert "A calibrated critical value holds only in the nulls that set it" in text
    assert "set calibrate" not in text
