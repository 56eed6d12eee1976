"""The numbers in the guides to a platform trial and to one with no control are their examples'."""

from tests.test_numeric_guides import ROOT, example, row
from trialbandit import simulate

PLATFORM = (ROOT / "docs/platform-trial.md").read_text()
NO_CONTROL = (ROOT / "docs/no-control.md").read_text()


def means(metrics, form):
    return [format(metric.mean, form) for metric in metrics]


def test_the_platform_trial():
    results = simulate(example("platform-trial"))
    null, works, drifting = (results.items[start : start + 2] for start in (0, 2, 4))
    assert results.warnings == []
    for look, title in ((0, "interim bound, as z"), (-1, "final bound")):
        assert row(PLATFORM, title) == [f"{cell.looks[look].efficacy_z:.2f}" for cell in works]
    for title, cells in (("type I error", null), ("type I error, if care improves", drifting)):
        assert row(PLATFORM, title) == means((c.metrics.false_rejection for c in cells), ".1%")
    assert row(PLATFORM, "power, if C works") == means((c.metrics.power for c in works), ".1%")
    sizes = means((cell.metrics.sample_size for cell in works), ".0f")
    assert row(PLATFORM, "expected size, if C works") == sizes
    late = works[0].arms[3]
    assert f"opens after {late.opens_at.mean:.0f} patients" in PLATFORM
    assert f"places in {late.full.mean:.0%} of trials" in PLATFORM
    assert max(cell.metrics.rejection.mcse for cell in results.items) < 0.004


def test_the_trial_with_no_control():
    study = example("no-control")
    cells = simulate(study).items
    del study["designs"]["stopping"]["equivalence"]
    without = simulate(study).items
    shares = {
        "a drug wins": [cell.metrics.rejection for cell in cells],
        "ends with equivalence": [cell.metrics.equivalence for cell in cells],
        "C leads at the end": [cell.arms[2].leader for cell in cells],
    }
    sizes = {
        "expected size": [cell.metrics.sample_size for cell in cells],
        "expected size, with no stop for equivalence": [c.metrics.sample_size for c in without],
    }
    for rows, form, error in ((shares, ".0%", 0.008), (sizes, ",.0f", 8)):
        for title, metrics in rows.items():
            assert row(NO_CONTROL, title) == means(metrics, form)
            assert max(metric.mcse for metric in metrics) < error
