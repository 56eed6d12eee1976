"""What to call a number that varies, and the entries that are alike but for it."""

import re
from collections.abc import Sequence
from typing import Any

from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import Entry
from trialbandit.report.presenting.varying import OUTCOMES, THRESHOLD, Family, Number, thresholds
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    missingness_phrase,
    size_label,
    study_terms,
)
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.imputation import METHOD_SETTINGS
from trialbandit.study.request.labels import NUMBERED, distinct
from trialbandit.study.request.missingness import Rates
from trialbandit.study.request.study import Study
from trialbandit.study.results.cell import Called

# By a setting's path, with * for a position in a list.
_NAMES: dict[str, dict[str, Called]] = {
    "scenarios": {
        "success.*": Called("Success rate on {arm}", True),
        "failure.*": Called("Failure rate on {arm}", True),
        "mean.*": Called("Mean on {arm}"),
        "sd": Called("Standard deviation"),
        "sd.*": Called("Standard deviation on {arm}"),
        "values.*": Called("Value {last} of the scale"),
        "probabilities.*": Called("Chance of value {last} of the scale on {control}", True),
        "probabilities.*.*": Called("Chance of value {last} of the scale on {arm}", True),
        "odds_ratio.*": Called("Odds ratio of a better score on {arm}"),
        "n": Called("Sample size (n)"),
        "n.power": Called("Target power", True),
        "n.min": Called("Smallest n considered"),
        "n.max": Called("Largest n considered"),
        "n.step": Called("Multiple that n is rounded to"),
        "delay": Called("Delay of outcomes, in patients"),
    },
    "designs": {
        "prior.*": Called("Prior {outcomes}"),
        "prior.*.*": Called("Prior {outcomes} on {arm}"),
        "burn_in": Called("Burn-in per arm"),
        "block": Called("Patients between updates"),
        "min_probability": Called("Least allocation probability", True),
        "control_share": Called("Share allocated to {arm}", True),
        "critical_value": Called("Critical value (z)"),
        "ratio.*": Called("Allocation weight of {arm}"),
        "repeats.*": Called("Repeats of the ratio in a block"),
        "posterior_draws": Called("Posterior draws"),
        "power": Called("Exponent of the posterior probability"),
        "initial_balls": Called("Balls per arm at the start"),
        "initial_balls.*": Called("Balls for {arm} at the start"),
        "added_balls": Called("Balls added per outcome"),
        "gamma": Called("Strength of the steering (gamma)"),
        "alpha": Called("Part of its target that an arm above it keeps", True),
        "ideal": Called("Ideal outcome"),
        "discount": Called("Discount factor"),
        "points": Called("Number of values of the random bonus"),
        "lower": Called("Smallest random bonus"),
        "upper": Called("Largest random bonus"),
        "sigma": Called("Spread of the random bonus"),
        "stopping.looks.*": Called("Patients followed up at look {look}"),
        "stopping.looks.every": Called("Patients between looks"),
        "stopping.looks.first": Called("Patients followed up at the first look"),
        "stopping.efficacy.z": Called("Efficacy bound (z)"),
        "stopping.efficacy.z.*": Called("Efficacy bound (z) at look {look}"),
        "stopping.efficacy.probability": Called("Efficacy bound (probability)"),
        "stopping.efficacy.probability.*": Called("Efficacy bound (probability) at look {look}"),
        "stopping.efficacy.gamma": Called("Shape of the alpha spending (gamma)"),
        "stopping.efficacy.skip.*": Called("Look with no efficacy bound, counted from 0"),
        "stopping.futility.z": Called("Futility bound (z)"),
        "stopping.futility.z.*": Called("Futility bound (z) at look {look}"),
        "stopping.futility.probability": Called("Futility bound (probability)"),
        "stopping.futility.probability.*": Called("Futility bound (probability) at look {look}"),
        "stopping.futility.gamma": Called("Shape of the beta spending (gamma)"),
        "stopping.futility.skip.*": Called("Look with no futility bound, counted from 0"),
        "stopping.futility.predictive": Called("Futility bound (predictive probability)", True),
        "stopping.futility.predictive.*": Called(
            "Futility bound (predictive probability) at look {look}", True
        ),
        "stopping.futility.conditional_power": Called("Futility bound (conditional power)", True),
        "stopping.futility.conditional_power.*": Called(
            "Futility bound (conditional power) at look {look}", True
        ),
        "stopping.futility.power": Called("Power that futility is designed for", True),
        "stopping.futility.difference": Called("Gain that futility is judged against"),
        "joins.*": Called("Patients allocated before {arm} opens"),
        "cap": Called("Most patients on an experimental arm"),
        "stopping.equivalence.difference": Called("Equivalence margin"),
        "stopping.equivalence.probability": Called("Equivalence bound (probability)"),
        "stopping.equivalence.probability.*": Called(
            "Equivalence bound (probability) at look {look}"
        ),
        "stopping.expected_success.predictive": Called(
            "Expected success bound (predictive probability)", True
        ),
        "stopping.expected_success.predictive.*": Called(
            "Expected success bound (predictive probability) at look {look}", True
        ),
        "stopping.keep": Called("Experimental arms kept"),
        "stopping.keep.*": Called("Experimental arms kept at look {look}"),
    },
    "imputation": {
        "initial": Called("Success rate imputed before any observation", True),
        "after": Called("Observations before any imputation"),
        "value": Called("Stand-in that the rule is told"),
        "value.*": Called("Stand-in that the rule is told on {arm}"),
    },
    "analyses": {
        "alpha": Called("Alpha", True),
        "critical_value": Called("Critical value (z)"),
        "margin": Called("Non-inferiority margin"),
        "superior_by": Called("Superiority margin"),
        "missing": Called("Stand-in for a missing outcome"),
        "missing.*": Called("Stand-in for a missing outcome on {arm}"),
        "periods": Called("Periods of the stratified test"),
        "null_success.*": Called("Success rate in the calibrating null", True),
    },
}
# The settings that are in the outcome's units, by the last word of their path.
_IN_UNITS = {
    *("mean", "sd", "values", "ideal", "value", "missing"),
    *("difference", "margin", "superior_by"),
}
# Where a label's settings start and part, as in "RTS (block=10, looks=[50, 100])".
_BEFORE_SETTINGS, _BETWEEN_SETTINGS = (
    re.compile(rf"{gap}(?=[\w.\[\]]+=)") for gap in (r" \(", ", ")
)
_SWEPT = "x"


def number_name(study: Study, number: Number, entry: Entry[Any]) -> Called:
    """For an axis of a figure. The entry is one that has the number."""
    if number.axis == "missingness" and number != THRESHOLD:
        return Called(_rate_name(study, number, len(entry.value[0])), True)
    [path] = number.paths
    terms = terms_of(entry.value) if number.axis == "scenarios" else study_terms(study)
    key = ".".join("*" if isinstance(step, int) else step for step in path)
    places = [step for step in path if isinstance(step, int)] or [0]
    if key == "drift":
        return Called(terms.drift_name, terms.is_share)
    if path[-1] == "threshold":
        where = " in the calibrating null" if path[1:] else ""
        return Called(terms.titled(f"Threshold for missingness{where}"))
    if path[0] == "null_missingness":
        return Called("Outcomes missing in the calibrating null", True)
    if key == "stopping.looks.*" and entry.value.stopping.fractions:
        return Called(f"Share of n followed up at look {places[0] + 1}", True)
    if key == "joins.*" and _joins_by_share(study, entry.value):
        return Called(f"Share of n allocated before {arm_name(study, places[0])} opens", True)
    if key == "cap" and entry.value.cap < 1:
        return Called("Largest share of n on an experimental arm", True)
    known = _NAMES[number.axis].get(key, Called(key.replace("_", " ").capitalize()))
    name = known.name.format(
        arm=arm_name(study, places[0]) if "{arm}" in known.name else "",
        look=places[0] + 1,
        outcomes="failures" if places[-1] else "successes",
        last=places[-1] + 1,
        control=arm_name(study, 0),
    )
    if key.removesuffix(".*").rpartition(".")[2] in _IN_UNITS:
        return Called(terms.titled(name), terms.is_share)
    return Called(name, known.is_share)


def _joins_by_share(study: Study, design: Design) -> bool:
    """A sweep may start from 0, which is a count as much as a share."""
    telling = [design] if design.has_late_arms else study.designs
    return any(0 < size < 1 for one in telling for size in one.joins or ())


def _rate_name(study: Study, number: Number, arms: int) -> str:
    outcomes, where = (sorted(set(steps)) for steps in zip(*number.paths, strict=True))
    levels = thresholds(study.missingness)
    half = study_terms(study).halves(levels[0] if len(levels) == 1 else None)
    what = "outcomes" if outcomes[1:] else half[OUTCOMES.index(str(outcomes[0]))]
    what = what[0].upper() + what[1:]
    if len(where) == 1:
        return f"{what} missing on {arm_name(study, where[0])}"
    others = f" but {arm_name(study, 0)}" if len(where) < arms else ""
    return f"{what} missing on all arms{others}"


def family_labels(study: Study, families: Sequence[Family]) -> list[str]:
    """What the entries of each have in common."""
    return distinct([_label(study, family) for family in families])


def _label(study: Study, family: Family) -> str:
    if not family.numbers:
        return family.first.label
    axis, entries = family.numbers[0].axis, list(family.members.values())
    swept = {number.paths[0][0] for number in family.numbers}
    value = family.first.value
    if axis == "scenarios":
        return _scenario_label(study, family)
    if axis == "missingness":
        return _missingness_label(study, family)
    if axis == "imputation":
        usual = {k: v for k, v in METHOD_SETTINGS[value.method].items() if k in swept}
        return str(value.model_copy(update=usual).label)
    if shared := _shared([entry.label for entry in entries]):
        return shared
    if axis == "designs":
        return _shared([entry.value.default_label for entry in entries])
    return f"{entries[0].label} to {entries[-1].label}"


def _missingness_label(study: Study, family: Family) -> str:
    paths = {path for number in family.numbers for path in number.paths}
    successes, failures = (
        tuple(0.0 if (outcome, arm) in paths else rate for arm, rate in enumerate(rates))
        for outcome, rates in zip(OUTCOMES, family.first.value, strict=True)
    )
    levels = thresholds(entry.value for entry in family.members.values())
    threshold = levels[0] if len(levels) == 1 else None
    rest = missingness_phrase(study, Rates(successes, failures, threshold))
    if family.numbers == (THRESHOLD,):
        return rest
    if threshold is not None and successes == failures and thresholds(study.missingness)[1:]:
        return f"threshold {study_terms(study).level(threshold)}, otherwise {rest}"
    return f"otherwise {rest}"


def _shared(labels: list[str]) -> str:
    """The name and the settings that all these labels have. Empty if their names differ."""
    first, *others = (_parts(label) for label in labels)
    kept = [part for part in first if all(part in other for other in others)]
    if "=" in first[0]:
        return ", ".join(kept)
    if first[0] not in kept:
        return ""
    return f"{kept[0]} ({', '.join(kept[1:])})" if kept[1:] else kept[0]


def _parts(label: str) -> list[str]:
    name, *brackets = _BEFORE_SETTINGS.split(NUMBERED.sub("", label))
    texts = [name, *(text.removesuffix(")") for text in brackets)]
    return [part for text in texts for part in _BETWEEN_SETTINGS.split(text)]


def _scenario_label(study: Study, family: Family) -> str:
    """With a letter in place of each number of the truth that varies, and no word of others."""
    scenario, paths = family.first.value, [number.paths[0] for number in family.numbers]
    labels = (re.split("(,? )", entry.value.outcome.label) for entry in family.members.values())
    words = (same[0] if len(set(same)) == 1 else _SWEPT for same in zip(*labels, strict=True))
    parts = ["".join(words)]
    for key in ("delay", "drift"):
        if getattr(scenario, key) and (key,) not in paths:
            parts.append(f"{key} {show(getattr(scenario, key))}")
    # A plan's search is about one scenario, so it is no part of any one's label.
    is_planned = study.plan and family.first.search
    if not is_planned and not {("n",), ("n", "power")} & set(paths):
        parts.append(size_label(scenario, family.first.search))
    name = _shared([entry.value.name for entry in family.members.values()])
    named = name and name != scenario.default_name
    return f"{name}: {', '.join(parts)}" if named else ", ".join(parts)
