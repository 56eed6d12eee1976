"""A plain reading of cells' JSON by the words of docs/, which shares no code with findings."""

import json
import math
from typing import NamedTuple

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


def scenario_of(scenario, is_sought):
    """What tells one scenario from another. Its n comes last."""
    truth = json.dumps([scenario.get(key) for key in ("name", "success", "failure", "delay")])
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

        self.success, self.n, self.drift = (cell["scenario"][k] for k in ("success", "n", "drift"))
        self.arms = len(self.success)
        self.alpha, self.margin = cell["analysis"]["alpha"], cell["analysis"]["margin"]
        self.hypothesis = cell["analysis"]["alternative"], self.margin
        self.critical_value = cell["analysis"]["critical_value"]
        self.stopping = cell["design"].get("stopping") or {}
        self.interim = cell.get("looks", [])[:-1]
        self.has_control = self.stopping.get("compare") != "best"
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
    def error(self):
        return self.metric("false_rejection")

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
        return sum(look[reason]["mean"] for look in self.interim for reason in reasons)

    @property
    def is_set_apart(self):
        return not self.has_control and len(set(self.success)) > 1

    @property
    def shows_error(self):
        return self.error is not None and not self.is_set_apart

    @property
    def is_null(self):
        """No arm should reject, and one only just fails to."""
        control, *others = self.success
        on_edge = any(math.isclose(p + self.margin, control) for p in others)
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
