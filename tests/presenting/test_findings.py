"""Each kind of finding appears where it must, and not where it must not."""

import re

import numpy as np
import pytest
from scipy.stats import binom, norm

from tests.releases.recorded import RELEASES
from trialbandit import Study, simulate
from trialbandit.report.findings import findings
from trialbandit.report.findings.chance import excess
from trialbandit.report.presenting.numbers import Estimate
from trialbandit.study.request.grid import Grid

NULL = {"name": "null", "success": [0.3, 0.3], "n": 100}
DRIFT = {"name": "drift", "success": [0.3, 0.3], "n": 200, "drift": 0.4}
HOPED = {"name": "hoped", "success": [0.3, 0.6], "n": 100}
UNEVEN = {"sweep": [0, 0.5], "arms": "each"}


def run(scenarios, designs=("FR", "UCB"), **study):
    study = {"scenarios": scenarios, "designs": designs, "replications": 4000, "seed": 5, **study}
    return simulate(study)


def of_kind(results, kind):
    return [finding for finding in results.findings() if finding.kind == kind]


def kinds(results):
    return [finding.kind for finding in results.findings()]


def percent(metric):
    return f"{100 * metric.mean:.1f}%"


def test_inflation_is_named_with_its_size_and_its_remedy():
    results = run([NULL, DRIFT])
    first = results.findings()[0]
    assert (first.kind, first.level, first.cells[0]) == ("type_one_error", "caution", 3)
    assert f"reaches {percent(results.items[3].metrics.rejection)} for UCB." in first.text
    assert "in 'drift'" in first.text
    assert "no excess beyond Monte Carlo error for FR" in first.text
    assert "calibrate" in first.text
    assert not {"power", "benefit", "sample_size", "missingness", "precision"} & set(kinds(results))


def test_calibration_mends_it_but_only_for_its_own_null():
    [held] = of_kind(run(DRIFT, analysis={"calibrate": True}), "type_one_error")
    assert (held.level, held.text[:22]) == ("info", "No design's type I err")
    elsewhere = {"calibrate": True, "null_success": [0.0]}
    [lost] = of_kind(run(NULL, analysis=elsewhere), "type_one_error")
    assert (lost.level, "null_success" in lost.text) == ("caution", True)


def test_an_exact_design_is_not_flagged_by_chance_among_thousands_of_cells():
    results = run(NULL, ["FR"], replications=1000)
    rates = {"sweep": [rate / 100 for rate in range(70)], "arms": "each"}
    study = Study(**results.request.model_dump() | {"missingness": rates})
    cell = results.items[0].model_dump(mode="json")

    def level(shares):
        errors = np.sqrt(shares * (1 - shares) / 999)
        cells = (
            cell | {"index": i, "metrics": {"false_rejection": {"mean": p, "mcse": e, "n": 1000}}}
            for i, (p, e) in enumerate(zip(shares, errors, strict=True))
        )
        cells = (c | {"metrics": cell["metrics"] | c["metrics"]} for c in cells)
        return next(f.level for f in findings(Grid(study), cells) if f.kind == "type_one_error")

    shares = np.random.default_rng(1).binomial(1000, 0.025, 4900) / 1000
    assert shares.max() > 0.04
    assert level(shares) == "info"
    shares[1234] = 0.07
    assert level(shares) == "caution"


@pytest.mark.parametrize(("trials", "alpha"), [(40, 0.025), (1000, 0.025), (10_000, 0.001)])
def test_an_excess_never_overstates_the_exact_evidence(trials, alpha):
    for count in range(round(trials * alpha) + 2, 41 if trials == 40 else 70):
        share = count / trials
        z = excess(Estimate(share, (share * (1 - share) / (trials - 1)) ** 0.5), alpha, trials)
        assert (
            binom.sf(count - 1, trials, alpha) <= norm.sf(z) <= binom.sf(count - 3, trials, alpha)
        )


def test_power_and_benefit_quote_the_cells():
    results = run(HOPED)
    fixed, adaptive = (cell.metrics for cell in results.items)
    [power], [benefit] = of_kind(results, "power"), of_kind(results, "benefit")
    assert f"{percent(fixed.rejection)} for FR" in power.text
    assert f"{percent(adaptive.rejection)} for UCB" in power.text
    assert "Type I error is unchecked" in power.text
    gain = fixed.regret.mean - adaptive.regret.mean
    assert f"UCB puts {percent(adaptive.p_best)} there, with {gain:.1f} more succ" in benefit.text
    assert benefit.cells == [0, 1]
    [unchecked] = of_kind(results, "type_one_error")
    assert (unchecked.level, unchecked.cells) == ("caution", [1])


def test_a_share_says_so_when_several_arms_are_best():
    for success, words in (([0.3, 0.6, 0.6], "best arms."), ([0.3, 0.3, 0.6], "best arm.")):
        [benefit] = of_kind(run({"success": success, "n": 100}), "benefit")
        assert words in benefit.text


def test_a_cost_in_power_is_stated_in_the_users_terms():
    deaths = {"failure": [0.7, 0.4], "n": 100}
    results = run(deaths, ["FR", {"rule": "FR", "ratio": [1, 5], "label": "1:5"}])
    equal, tilted = (percent(cell.metrics.power) for cell in results.items)
    [benefit] = of_kind(results, "benefit")
    assert f"fewer failures a trial and a power of {tilted} against {equal}" in benefit.text
    assert "Monte Carlo" not in of_kind(results, "power")[0].text


def test_designs_that_differ_by_chance_alone_are_not_ranked():
    results = run(HOPED, ["FR", {"rule": "FR", "block": 2}])
    assert results.items[0].metrics.rejection.mean != results.items[1].metrics.rejection.mean
    assert kinds(results) == ["power"]
    assert "too close to rank" in results.findings()[0].text


def test_dropouts_as_failures_are_no_safe_choice_for_non_inferiority():
    def cautions(success, missing):
        analysis = {"margin": 0.1, "missing": missing}
        results = run({"success": success, "n": 900}, ["FR"], missingness=0.15, analysis=analysis)
        return " ".join(f.text for f in of_kind(results, "type_one_error") if f.level == "caution")

    assert "favours non-inferiority" in cautions([0.8, 0.8], "failure")
    assert "exceeds alpha" in cautions([0.8, 0.7], "failure")
    assert cautions([0.8, 0.8], "exclude") == ""


def test_a_lone_design_is_named_without_its_settings():
    [power] = of_kind(run(HOPED, [{"rule": "FR", "ratio": [1, 2]}]), "power")
    assert "for FR." in power.text


def test_a_list_of_sizes_is_read_off():
    results = run(HOPED | {"n": [60, 90, 130, 200]}, ["FR", {"rule": "FR", "ratio": [1, 20]}])
    [size] = of_kind(results, "sample_size")
    assert "the smallest with 90% power is 130 for FR." in size.text
    assert f"is still {percent(results.items[7].metrics.rejection)} for FR (ratio" in size.text
    assert size.cells == [4, 7]
    assert "at n = 130" in of_kind(results, "power")[0].text


def test_bias_and_poor_coverage_are_cautions():
    results = run(DRIFT | {"success": [0.2, 0.4]}, arm_names=["placebo", "drug"])
    bias, coverage = of_kind(results, "estimation")
    arm = results.items[1].arms[1]
    assert (
        f"from placebo is biased, by as much as {arm.effect_bias.mean:+.3f} for UCB." in bias.text
    )
    assert f"falls to {percent(arm.coverage)} for UCB." in coverage.text
    assert (bias.level, bias.cells, coverage.cells) == ("caution", [1], [1])
    assert "'ipw'" in coverage.text
    assert "'adjusted'" not in coverage.text


def test_poor_coverage_without_drift_is_for_the_interval_to_mend():
    results = run({"success": [0.05, 0.1], "n": 12}, ["FR"])
    assert "'adjusted'" in of_kind(results, "estimation")[-1].text


def test_informative_missingness_biases_a_fixed_design_and_plain_missingness_does_not():
    [bias] = of_kind(run(NULL, ["FR"], missingness={"on_failure": 0.3}), "estimation")
    assert "success rate is biased" in bias.text
    assert "depends on the outcome" in bias.text
    assert of_kind(run(NULL, ["FR"], missingness=0.3), "estimation") == []


def test_the_papers_conclusions():
    designs = ["FR", "TTS", "CB", "UCB", "RandUCB", "RBI"]
    results = run(["S1", "S5", "S11"], designs, missingness=UNEVEN, imputation=["none", "mean"])
    favour, leave, little = of_kind(results, "missingness")
    assert favour.text.startswith("With no imputation, UCB and RBI favour the arm with more")
    assert "Imputation 'mean' largely removes the shift for UCB and RBI" in favour.text
    assert re.search(
        "(CB and RandUCB|RandUCB and CB) leave the arm with more missing outcomes when success is "
        "likely",
        leave.text,
    )
    assert re.search("halve the shift for (CB and RandUCB|RandUCB and CB)", leave.text)
    assert "TTS changes little" in little.text
    assert "For FR no share moves by more than Monte Carlo error" in little.text
    moved, base = (results.items[index].metrics.p_star.mean for index in favour.cells[:2])
    assert f"up to {100 * abs(moved - base):.1f} points for UCB" in favour.text

    levels = [finding.level for finding in results.findings()]
    assert levels == sorted(levels)


def test_missingness_that_no_imputation_can_mend_does_not_hide_what_one_can():
    rates = [0, [0, 0.5], {"on_failure": [0, 0.6]}]
    results = run(NULL, ["UCB"], missingness=rates, imputation=["none", "success", "mean"])
    plain, informative = of_kind(results, "missingness")
    assert "Imputation 'mean' largely removes the shift for UCB" in plain.text
    assert "UCB changes with missingness that depends on the outcome" in informative.text
    assert "halve the shift for UCB" in informative.text


def test_the_arm_with_more_missing_outcomes_can_be_one_of_many():
    three = NULL | {"success": [0.5, 0.5, 0.5]}
    favour, still = of_kind(run(three, missingness=[0, [0, 0, 0.5]]), "missingness")
    assert favour.text.startswith("UCB favours")
    assert "missing on arm 2" in favour.text
    assert (still.level, "under FR by no more than" in still.text) == ("info", True)


@pytest.mark.parametrize("replications", [1, 2, 25])
def test_a_handful_of_replications_supports_no_claim(replications):
    results = run([DRIFT, HOPED], missingness=UNEVEN, replications=replications)
    unchecked, rough = (f for f in results.findings() if f.level == "caution")
    assert (unchecked.text[:25], rough.kind) == ("Type I error is unchecked", "precision")
    assert "benefit" not in kinds(results)


def test_precision_depends_on_what_is_asked():
    assert "precision" in kinds(run(NULL, ["FR"], replications=1500))
    assert "precision" not in kinds(run(HOPED, ["FR"], replications=1500))
    assert "precision" in kinds(run(NULL, ["FR"], analysis={"alpha": 0.001}))


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_cells_of_a_release_have_findings(release):
    for name, cells in release.recorded("cells.json.xz").items():
        found = findings(Grid(Study(**release.asked.STUDIES[name])), cells)
        assert 0 < len(found) <= 12
        assert all(set(f.cells) <= set(range(len(cells))) and "nan" not in f.text for f in found)
