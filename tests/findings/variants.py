"""Turns a random study into one with a numeric outcome, rarer analyses or further decisions."""

# A normal outcome's mean at a success rate of 0, its SD, its direction and its unit.
_MEASUREMENTS = [(150, 12, -1, "mmHg"), (-3, 0.5, 1, None), (1e9, 4, 1, "copies")]
# A scale's rows at success rates of 0 and 1. Their means are 2 apart.
_VALUES, _POOR, _GOOD = [0, 1, 2, 3], [0.6, 0.3, 0.1, 0], [0, 0.1, 0.3, 0.6]
_RULES = {"RPW": "DBCD", "DP": "GI"}


def _analyses(study):
    return study["analysis"] if isinstance(study["analysis"], list) else [study["analysis"]]


def _success(scenario):
    return scenario.get("success") or [round(1 - p, 2) for p in scenario["failure"]]


def with_rarer_analyses(study, dice):
    """A margin of superiority is one that some scenarios' arms lie just on."""
    for analysis in _analyses(study):
        if len(_success(study["scenarios"][0])) > 2 and dice.chance(0.3):
            analysis["multiplicity"] = "none"
        if not analysis.get("margin") and dice.chance(0.08):
            analysis["superior_by"] = 0.15


def with_decisions(study, dice):
    """Arms that join or fill, equivalence, expected success and `keep`."""
    arms = len(_success(study["scenarios"][0]))
    is_platform = arms > 2 and dice.chance(0.5)
    for design in study["designs"]:
        stopping = design.get("stopping", {"looks": [0.3, 0.6]})
        alike = {"difference": dice.one(0.15, 0.3), "probability": dice.one(0.5, 0.8)}
        more = {"equivalence": alike}
        if stopping.get("compare") != "best":
            expecting = {"expected_success": {"predictive": 0.8}}
            more = dice.one(more, expecting, {"keep": 1} if arms > 2 else more, {})
            if is_platform or not more:
                stopping, more = _staggered(design, arms, dice), {}
        design["stopping"] = stopping | more
    if any("expected_success" in design["stopping"] for design in study["designs"]):
        for scenario in study["scenarios"]:
            scenario["delay"] = 5
    if is_platform:
        for scenario in study["scenarios"]:
            scenario["drift"] = dice.one(0, *[round(0.95 - max(_success(scenario)), 2)] * 2)
        first = _analyses(study)[0]
        every, concurrent = (first | {"controls": one} for one in ("all", "concurrent"))
        study["analysis"] = dice.one(every, [every, concurrent], study["analysis"])


def _staggered(design, arms, dice):
    """Gives it late arms or a cap, and returns what of its `stopping` goes with those."""
    if arms > 2:
        design["joins"] = [0] * (arms - 1) + [0.5]
    if arms == 2 or dice.chance(0.4):
        design["cap"] = dice.one(0.2, 0.4)
    stopping = design.get("stopping", {}) | {"shrink": False}
    if "spending" in stopping.get("efficacy", {}):
        del stopping["efficacy"]
    return stopping


class _Normal:
    tests = ("student", "posterior", "stratified")

    def __init__(self, dice):
        self._origin, self._sd, self.direction, self.unit = dice.choice(_MEASUREMENTS)
        self._dice = dice
        # The gain that stands for one of 1 in a success rate.
        self.span = self.drift = 2 * self._sd
        self.worst, self.middle, self.best = map(self._level, (-0.5, 0.5, 1.5))

    def _level(self, p):
        return round(self._origin + self.direction * self.span * p, 6)

    def truth(self, success):
        sd = self._dice.one(1, 1, 1, 0.5) * self._sd
        return {"mean": list(map(self._level, success)), "sd": sd}


class _Scale:
    tests = ("wilcoxon", "wilcoxon", "student")
    span, drift, unit = 2, 4, None

    def __init__(self, dice):
        self.direction, self._dice = dice.one(1, -1), dice
        self._values = _VALUES[:: self.direction]
        self.worst, _, self.middle, self.best = self._values

    def truth(self, success):
        rows = [
            [p * good + (1 - p) * poor for good, poor in zip(_GOOD, _POOR, strict=True)]
            for p in success
        ]
        if self._dice.chance(0.7):
            return {"values": self._values, "probabilities": rows}
        odds = [p / (1 - p) for p in success]
        ratios = [round(one / odds[0], 2) for one in odds]
        return {"values": self._values, "probabilities": rows[0], "odds_ratio": ratios}


def _add_threshold(part, level):
    if isinstance(part, dict):
        if "on_success" in part or "on_failure" in part:
            part["threshold"] = level
        part = list(part.values())
    for inner in part if isinstance(part, list) else ():
        _add_threshold(inner, level)


def make_numeric(study, dice):
    """Its arms keep their order, and about their distances in SDs."""
    kind = dice.one(_Normal, _Scale)(dice)
    arms = len(_success(study["scenarios"][0]))
    for scenario in study["scenarios"]:
        scenario |= kind.truth(_success(scenario))
        scenario |= {"success": None, "failure": None, "unit": kind.unit}
        scenario["better"] = "higher" if kind.direction > 0 else "lower"
        scenario["drift"] = round(kind.drift * scenario.get("drift", 0), 6)
    for design in study["designs"]:
        design["rule"] = _RULES.get(design["rule"], design["rule"])
        if alike := design.get("stopping", {}).get("equivalence"):
            alike["difference"] = round(kind.span * alike["difference"], 6)
    stand_ins = {"failure": kind.worst, "success": kind.best}
    if "imputation" in study:
        told = {name: {"method": "value", "value": level} for name, level in stand_ins.items()}
        told |= {"mean_after_first": "mean", "anchored": "posterior"}
        study["imputation"] = [told.get(name, name) for name in study["imputation"]]
    stand_ins["worst_case"] = [kind.best] + [kind.worst] * (arms - 1)
    for analysis in _analyses(study):
        for refused in ("interval", "null_success", "test"):
            analysis.pop(refused, None)
        if dice.chance(0.4):
            analysis["test"] = dice.choice(kind.tests)
        if "missing" in analysis:
            analysis["missing"] = stand_ins[analysis["missing"]]
        for key in {"margin", "superior_by"} & set(analysis):
            analysis[key] = round(kind.span * analysis[key], 6)
    _add_threshold(study, kind.middle)
