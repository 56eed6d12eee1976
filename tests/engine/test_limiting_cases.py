import math

import pytest

from tests.support.studies import alike, metrics_by_path, numbers, one_cell, one_trace
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.levels import nominal_critical_value
from trialbandit.study.request.outcomes.binary import METHODS
from trialbandit.study.request.rules import RULES

# Some 300 comparisons: chance alone would take one past this once in 500 seeds.
LIMIT = 4.5
THREE = {"success": [0.2, 0.5, 0.7], "n": 60}


def with_each_rule(*per_arm, but=()):
    """DP is for two arms only."""
    rules = [rule for rule in RULES if rule not in but]
    return [
        (rule, values) for rule in rules for values in per_arm if rule != "DP" or len(values) == 2
    ]


@pytest.mark.parametrize(
    ("rule", "success"), with_each_rule([0.2, 0.6], [0.2, 0.5, 0.7], but=["PBR"])
)
def test_a_rule_that_cannot_adapt_is_fixed_randomisation(rule, success):
    """A biased coin balances the patients allocated, unless it counts outcomes."""
    design = {"rule": rule} | ({"count": "outcomes"} if rule in ("DBCD", "ERADE") else {})
    K, n, replications = len(success), 60, 20_000
    blind = one_cell(
        {"success": success, "n": n, "delay": n}, design, 0.2, replications=replications
    )
    floor = {"rule": rule, "min_probability": round(1 / K + 3e-5, 4) if K == 2 else 0.3334}
    held = one_cell({"success": success, "n": n}, floor, 0.2, replications=replications)
    sd = math.sqrt(n / K * (1 - 1 / K))
    for arm in blind.arms + held.arms:
        assert abs(arm.allocated.mean - n / K) < LIMIT * sd / math.sqrt(replications)
        assert abs(arm.allocated.sd - sd) < LIMIT * sd / math.sqrt(2 * replications)


@pytest.mark.parametrize(("rule", "order"), with_each_rule((1, 0), (2, 0, 1)))
def test_permuting_the_arms_permutes_their_metrics(rule, order):
    def cell(arms):
        success, missing = (
            [values[k] for k in arms] for values in ([0.2, 0.5, 0.7], [0, 0.4, 0.2])
        )
        return one_cell({"success": success, "n": 60}, rule, missing, "mean")

    plain, permuted = cell(sorted(order)), cell(order)
    for place, arm in enumerate(order):
        for name in ("allocated", "bias"):
            pair = getattr(permuted.arms[place], name), getattr(plain.arms[arm], name)
            assert alike(*pair, LIMIT)


def test_other_spellings_of_a_setting_give_the_same_bits():
    plain = numbers(one_cell(THREE, "RPW", 0.3, "mean"))
    spelt_out = {"rule": "RPW", "prior": [[1, 1]] * 3, "initial_balls": [1, 1, 1], "block": 1}
    rates = {"on_success": 0.3, "on_failure": [0.3] * 3}
    assert numbers(one_cell(THREE, spelt_out, rates, {"method": "mean", "initial": 0.5})) == plain
    equal = {"rule": "FR", "ratio": [2, 2, 2]}
    assert numbers(one_cell(THREE, equal)) == numbers(one_cell(THREE, "FR"))


def test_failure_is_one_less_success():
    harmful = one_cell({"failure": [0.8, 0.5, 0.3], "n": 60}, "RPW", 0.3, "mean")
    assert numbers(harmful) == numbers(one_cell(THREE, "RPW", 0.3, "mean"))
    assert (harmful.scenario.failure, harmful.scenario.success) == (
        [0.8, 0.5, 0.3],
        THREE["success"],
    )


def test_looking_forward_over_one_patient_is_the_gittins_rule():
    assert_alike(*(one_cell(THREE, rule, 0.2, replications=50_000) for rule in ("FLGI", "GI")))


@pytest.mark.parametrize("rule", ["PBR", "RPW", "UCB", "TTS"])
def test_bounds_that_are_never_crossed_give_the_fixed_trial(rule):
    z = [50, 50, 50, nominal_critical_value(Analysis(), (1 / 3,) * 3)]
    stopping = {"looks": [5, 30, 58], "efficacy": {"z": z}, "futility": {"z": -50}}
    fixed, looked_at = (
        one_cell(THREE | {"delay": 4, "drift": 0.1}, design, 0.2, "mean")
        for design in (rule, {"rule": rule, "stopping": stopping})
    )
    assert_alike(fixed, looked_at)
    assert (looked_at.metrics.sample_size.mean, looked_at.metrics.futility.mean) == (60, 0)
    assert {arm.predicted_bias.mean for arm in looked_at.arms} == {None}


def assert_alike(cell, other):
    ours, theirs = metrics_by_path(cell), metrics_by_path(other)
    assert [path for path in ours if not alike(ours[path], theirs[path], LIMIT)] == []


def test_counting_missing_outcomes_as_failures_costs_power():
    scenario, analysis = {"success": [0.3, 0.5], "n": 300}, {"missing": "failure"}
    power = one_cell(
        scenario, "FR", [0, 0.3], analysis=analysis, replications=200_000
    ).metrics.power
    assert power.mean == pytest.approx(0.151, abs=0.0005 + LIMIT * power.mcse)


@pytest.mark.parametrize("rule", ["FR", "PBR"])
@pytest.mark.parametrize("interval", ["wald", "adjusted"])
def test_weights_that_never_vary_give_the_proportion(rule, interval):
    plain, weighted = (
        metrics_by_path(one_cell(THREE, {"rule": rule, "ratio": [3, 1, 3]}, 0.2, analysis=analysis))
        for analysis in ({"interval": interval}, {"interval": interval, "estimator": "ipw"})
    )
    for path, metric in plain.items():
        assert weighted[path].model_dump(include={"mean", "sd", "n"}) == pytest.approx(
            metric.model_dump(include={"mean", "sd", "n"}), abs=1e-12
        )


@pytest.mark.parametrize("rule", ["RTS", "CB", "UCB", "RPW"])
def test_equation_1_predicts_the_bias(rule):
    """The two differ by the error of the pooled success rate, which is known."""
    cell = one_cell({"success": [0.3, 0.6], "n": 50}, rule, [0.1, 0.4], replications=100_000)
    for arm, p in zip(cell.arms, cell.scenario.success, strict=True):
        outcomes = (arm.successes.mean + arm.failures.mean) * cell.replications
        assert arm.bias.mean < -LIMIT * arm.bias.mcse
        assert abs(arm.predicted_bias.mean - arm.bias.mean) < LIMIT * math.sqrt(
            p * (1 - p) / outcomes
        )
        assert (arm.predicted_bias.sd, arm.predicted_bias.mcse) == (None, None)


def test_equation_1_is_not_offered_where_it_does_not_hold():
    drifting = one_cell(THREE | {"drift": 0.1}, "UCB", replications=200)
    informative = one_cell(THREE, "UCB", {"on_failure": [0, 0, 0.2]}, replications=200)
    analyses = {"estimator": "ipw"}, {"missing": "failure"}
    others = [one_cell(THREE, "FR", 0.1, analysis=given, replications=200) for given in analyses]
    cells = drifting, informative, *others
    assert {arm.predicted_bias.mean for cell in cells for arm in cell.arms} == {None}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rule", RULES)
def test_everything_missing(rule, method):
    cell = one_cell({"success": [1, 1], "n": 30}, rule, 1, method, replications=300)
    assert (cell.metrics.ons.mean, cell.metrics.ens.mean, cell.metrics.rejection.mean) == (0, 30, 0)
    for arm in cell.arms:
        assert arm.missing == arm.allocated
        assert (arm.bias.n, arm.bias.mean, arm.bias.sd, arm.predicted_bias.mean) == (0, *[None] * 3)
        imputed = arm.imputed_successes.mean + arm.imputed_failures.mean
        ignored = method in ("none", "mean_after_first", "anchored")
        assert imputed == pytest.approx(0 if ignored else arm.allocated.mean)


@pytest.mark.parametrize(("rule", "success"), with_each_rule([0, 0], [1, 1], [0, 1], [0, 1, 1]))
def test_certain_outcomes(rule, success):
    cell = one_cell({"success": success, "n": 300}, rule, replications=300)
    assert cell.metrics.ons == cell.metrics.ens
    for arm, p in zip(cell.arms, success, strict=True):
        assert (arm.successes if p else arm.failures) == arm.allocated
        assert (arm.missing.mean, arm.bias.mean, arm.bias.sd) == (0, 0, 0)


def test_one_patient_and_one_replication():
    cell = one_cell({"success": [1, 1], "n": 1}, "TTS", replications=1)
    assert cell.metrics.ons.model_dump(exclude={"quantiles"}) == {
        "mean": 1,
        "sd": None,
        "mcse": None,
        "n": 1,
    }


def test_a_trace_is_the_first_replication_and_shows_the_options():
    scenario = THREE | {"delay": 4}
    design = {"rule": "RTS", "burn_in": 2, "block": 5, "min_probability": 0.1}
    patients = one_trace(scenario, design, 0.3, "posterior", seed=5)
    cell = one_cell(scenario, design, 0.3, "posterior", seed=5, replications=1)
    for k, arm in enumerate(cell.arms):
        mine = [patient for patient in patients if patient.arm == k]
        assert arm.allocated.mean == len(mine)
        assert arm.successes.mean == sum(p.observed and p.outcome for p in mine)
        assert arm.imputed_successes.mean == sum(p.imputed == 1 for p in mine)
    assert all((patient.imputed is None) == patient.observed for patient in patients)
    assert [sorted(p.arm for p in patients[t : t + 3]) for t in (0, 3)] == [[0, 1, 2]] * 2
    assert sorted(patients[1].scores) == [0, 0.5, 0.5]
    for patient in patients[6:]:
        assert patient.scores == patients[patient.t - (patient.t - 6) % 5].scores
        assert min(patient.scores) >= 0.1
        assert sum(patient.scores) == pytest.approx(1)


@pytest.mark.parametrize("arms", [2, 3])
def test_tiny_indices_are_not_taken_for_ties(arms):
    """Every patient fails, so current belief must go round the arms."""
    design = {"rule": "CB", "prior": [1e-6, 1e6]}
    cell = one_cell({"success": [0] * arms, "n": 600}, design, replications=200)
    assert cell.arms[0].allocated.sd == 0
