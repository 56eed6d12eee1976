"""A plain reading of cells' JSON by the words of docs/, which shares no code with findings."""

import json
import math
from typing import NamedTuple

import numpy as np
from scipy.stats import binom, norm

# The errors that make a difference real depend on how many were looked at. In these studies they
# lie between these two, so a claim of a difference needs the first, and its denial the second.
LEAST_ERRORS, MOST_ERRORS = 3.29, 5.5


class Value(NamedTuple):
    mean: float
    mcse: float

    def __sub__(self, other):
        return Value(self.mean - other.mean, math.hypot(self.mcse, other.mcse))

    @property
    def may_be_real(self):
        return abs(self.mean) > LEAST_ERRORS * self.mcse

    @property
    def is_sure(self):
        return abs(self.mean) > MOST_ERRORS * self.mcse


def mean_of(values):
    means, errors = zip(*values, strict=True)
    return Value(sum(means) / len(means), math.hypot(*errors) / len(means))


def rates_of(missingness):
    return tuple(missingness["on_success"]), tuple(missingness["on_failure"])


def _rows(scenario):
    """Each arm's chance of each value. An odds ratio is worked here on the cumulative chances."""
    rows = scenario["probabilities"]
    if not scenario.get("odds_ratio"):
        return np.array(rows)
    assert scenario["values"] == sorted(scenario["values"], reverse=scenario["better"] == "lower")
    worse = np.cumsum([0, *rows])
    return np.diff([worse / (worse + ratio * (1 - worse)) for ratio in scenario["odds_ratio"]])


def _truth(scenario, test):
    """Each arm's level, the control's SD, and under a rank test each arm's net share of wins."""
    if scenario.get("success"):
        return scenario["success"], None, None
    if scenario.get("mean"):
        return scenario["mean"], scenario["sd"], None
    values, rows = np.array(scenario["values"]), _rows(scenario)
    means = rows @ values
    sd = math.sqrt(rows[0] @ (values - means[0]) ** 2)
    higher = rows @ np.sign(np.subtract.outer(values, values)) @ rows[0]
    return means.tolist(), sd, higher.tolist() if test == "wilcoxon" else None


def scenario_of(scenario, is_sought):
    """What tells one scenario from another. Its n comes last."""
    keys = "name", "success", "failure", "mean", "sd", "probabilities", "odds_ratio", "delay"
    truth = json.dumps([scenario.get(key) for key in keys])
    return truth, scenario["drift"], "sought" if is_sought else scenario["n"]


class Cell:
    AXES = ("scenario", "design", "rates", "imputation", "analysis")

    def __init__(self, cell):
        self.json, self.index, self.trials = cell, cell["index"], cell["replications"]
        self.search, self.calibration = cell.get("search"), cell.get("calibration")
        self.scenario = scenario_of(cell["scenario"], self.search)
        self.design, self.analysis = cell["design"]["label"], cell["analysis"].get("label")
        self.rates, self.imputation = rates_of(cell["missingness"]), json.dumps(cell["imputation"])
        self.who = self.design, self.analysis

        scenario, analysis = cell["scenario"], cell["analysis"]
        self.n, self.drift = scenario["n"], scenario["drift"]
        self.levels, self.sd, wins = _truth(scenario, analysis["test"])
        self.arms, self.material = len(self.levels), 0.04 * self.sd if self.sd else 0.02
        self.direction = -1 if scenario.get("better") == "lower" else 1
        # Times this, a gain is a change in what the scenario was written with.
        self.sign = -1 if scenario.get("failure") else self.direction
        self.gains = [round(self.direction * (x - self.levels[0]), 6) for x in self.levels]
        self.alpha, self.margin = analysis["alpha"], analysis["margin"]
        self.edge = (analysis.get("superior_by") or 0) - self.margin
        tested = [self.direction * x for x in wins] if wins else self.gains
        self.beyond_null = [round(gain - self.edge, 6) for gain in tested]
        self.hypothesis = analysis["alternative"], self.edge
        self.critical_value = cell["analysis"]["critical_value"]
        self.stopping = cell["design"].get("stopping") or {}
        self.interim = cell.get("looks", [])[:-1]
        self.has_control = self.stopping.get("compare") != "best"
        self.joins, self.cap = cell["design"].get("joins"), cell["design"].get("cap")
        self.expects = bool(self.interim and self.stopping.get("expected_success"))
        self.fills = bool(self.cap or self.stopping.get("expected_success"))
        self.selects = (
            bool(self.interim) and (self.stopping.get("keep") or self.arms) < self.arms - 1
        )
        self.adapts = cell["design"]["rule"] not in ("FR", "PBR")
        self.amount_missing = sum(map(sum, self.rates))
        self.by_outcome = self.rates[0] != self.rates[1]
        self.fills_in = self.amount_missing > 0 and cell["analysis"]["missing"] != "exclude"

    def __repr__(self):
        return f"<cell {self.index}>"

    def metric(self, name, arm=None):
        """None if it is undefined. One that rests on too few trials has no error to go by."""
        found = (self.json["metrics"] if arm is None else self.json["arms"][arm]).get(name)
        if not found or found["mean"] is None:
            return None
        return Value(found["mean"], found["mcse"] if found["n"] >= 30 else math.nan)

    @property
    def power(self):
        return self.metric("power")

    @property
    def has_alpha_for_each(self):
        unadjusted = self.json["analysis"].get("multiplicity") == "none"
        return unadjusted and self.arms > 2 and self.has_control

    @property
    def error(self):
        """The one that alpha is a promise about."""
        if not self.has_alpha_for_each:
            return self.metric("false_rejection")
        works = {"greater": lambda gap: gap > 0, "less": lambda gap: gap < 0, "two_sided": bool}
        idle = [
            k for k in range(1, self.arms) if not works[self.hypothesis[0]](self.beyond_null[k])
        ]
        return max((self.metric("rejection", arm) for arm in idle), default=None)

    @property
    def best_arms(self):
        return [arm for arm, gain in enumerate(self.gains) if gain == max(self.gains)]

    def is_late(self, arm):
        return bool(self.joins and self.joins[arm])

    def has_earlier_controls(self, arm):
        """Under drift."""
        return bool(self.is_late(arm) and self.drift and self.json["analysis"]["controls"] == "all")

    def reading(self, name, arm):
        if name == "leader":
            return Value(sum(self.metric(name, best).mean for best in self.best_arms), math.nan)
        return self.error if name == "false_rejection" else self.metric(name, arm)

    def materiality(self, bias):
        return abs(bias.mean) / self.material

    def share(self, arms):
        """Of the patients."""
        star = self.metric("p_star")
        if arms == (0,):
            return Value(1 - star.mean, star.mcse)
        if arms == tuple(range(1, self.arms)):
            return star
        patients = [self.metric("allocated", arm) for arm in range(self.arms)]
        total = sum(one.mean for one in patients)
        return Value(*(sum(patients[arm][part] for arm in arms) / total for part in (0, 1)))

    def ending(self, *reasons):
        """The share of trials that end at an interim look."""
        return sum(look[why]["mean"] for look in self.interim for why in reasons if why in look)

    @property
    def full(self):
        """How often each experimental arm fills."""
        return [self.metric("full", arm).mean if self.fills else 0 for arm in range(1, self.arms)]

    @property
    def quitting(self):
        """The fewest trials that can have ended early with no full arm among those dropped."""
        drops_full = self.json["looks"][-1]["futility_z"] is not None
        return max(self.ending("futility") - (sum(self.full) if drops_full else 0), 0)

    @property
    def is_set_apart(self):
        return not self.has_control and any(self.gains)

    @property
    def shows_error(self):
        return self.error is not None and not self.is_set_apart

    @property
    def is_null(self):
        """No arm should reject, and one only just fails to."""
        on_edge = 0 in self.beyond_null[1:] if self.has_control else True
        return self.shows_error and self.power is None and on_edge

    @property
    def may_exceed(self):
        rejections = round(self.error.mean * self.trials)
        return binom.sf(rejections - 1, self.trials, self.alpha) < 0.0005

    def surely_exceeds(self, has_plan):
        rate, error = self.error
        if rate <= self.alpha:
            return False
        if has_plan and self.calibration and rate < 1:
            slope = norm.pdf(norm.ppf(rate)) / norm.pdf(norm.ppf(self.alpha))
            from_c = slope * math.sqrt(self.alpha * (1 - self.alpha) / self.trials)
            error = math.hypot(error, from_c)
        return rate - self.alpha > MOST_ERRORS * error
