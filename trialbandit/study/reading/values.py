"""What to write in place of a value of the wrong kind, which depends on whose value it is."""

import re
from typing import Any

from trialbandit.study.reading.numbers import as_list, as_number, control_first
from trialbandit.study.request.fields import MAX_ARMS, NotANumber, show, unboxed

_PER_ARM = (
    *("success", "failure", "mean", "sd", "odds_ratio"),
    *("joins", "ratio", "initial_balls", "on_success", "on_failure"),
)
_BOUNDS = ("z", "probability", "predictive", "conditional_power", "keep")
_LISTS = (
    *_PER_ARM,
    *_BOUNDS,
    *("n", "values", "probabilities"),
    *("sweep", "null_success", "looks", "repeats", "skip"),
)
_R_NULL = "R writes NULL as {}. Write null, or leave the key out."
_SCENARIO = 'A scenario is a name such as "S7", or an object: {"success": [0.3, 0.5], "n": 200}.'
_OBJECTS = {
    "analysis": '{"test": "wald"}',
    "plan": '{"scenario": "hoped for", "missingness": 0.1}, or {} for the first of each',
    "stopping": '{"looks": [0.5], "efficacy": {"spending": "obrien_fleming"}}',
    "efficacy": '{"spending": "obrien_fleming"} or {"z": 2.8}',
    "futility": '{"z": 0}',
    "equivalence": '{"difference": 0.05, "probability": 0.9}',
    "expected_success": '{"predictive": 0.9}',
}


def not_a_number(error: NotANumber, key: str) -> str:
    value = error.value
    if isinstance(value, str):
        return _text_for_number(value, key, error.whole)
    if isinstance(value, dict):
        return _object_for_number(value, key)
    if isinstance(value, list) and key in ("success", "failure"):
        return "Each arm has one probability. To compare several sets, give a scenario for each."
    if isinstance(value, list) and key in ("mean", "odds_ratio"):
        return "Each arm has one. To compare several sets, give a scenario for each, or a sweep."
    return str(error)


def _text_for_number(text: str, key: str, whole: bool) -> str:
    if key == "ratio" and ":" in text and (ratio := as_list(text, " ?: ?")):
        return f"A ratio is a list, the control first: write {ratio} if that is the order here."
    if number := as_number(text, whole):
        two = whole and key in _LISTS and re.fullmatch(r"\d{2,3},[1-9]\d\d", text)
        otherwise = f" For two numbers, write {as_list(text)}." if two else ""
        return f"This must be a number: write {number}, without quotes.{otherwise}"
    if key == "missingness" and (rates := as_list(text)):
        return f"A rate per arm is a list of numbers, such as {rates}, without quotes."
    if key in _LISTS and (numbers := as_list(text)):
        return f"This must be a list of numbers: write {numbers}, without quotes."
    if text.strip().upper() in ("", "NA", "NULL", "NONE"):
        if key in _BOUNDS:
            return "For no bound, write null, without quotes."
        return "This must be a number. If the setting has a default, leave it out to get that."
    return "This must be a number, not text."


def _object_for_number(named: dict[str, Any], key: str) -> str:
    if not named:
        return _R_NULL
    if "sweep" in named:
        return "This takes no sweep. In a study, the numbers of the grid's five lists do."
    if {"from", "to"} <= named.keys():
        return 'A range goes inside a sweep: {"sweep": {"from": 0, "to": 0.3, "by": 0.1}}.'
    if key not in _PER_ARM:
        return "This must be a number, not an object."
    values = [unboxed(value) for value in control_first(named)[:MAX_ARMS]]
    numeric = len(values) > 1 and all(type(value) in (int, float) for value in values)
    example = f", such as {show(values)}" if numeric else ""
    return f'This must be a list, the control first{example}. The study takes "arm_names" too.'


def not_text(value: Any, key: str) -> str:
    if isinstance(value, dict) and not value:
        return _R_NULL
    if isinstance(value, dict) and key == "arm_names":
        return 'This must be a list of names, the control first, such as ["placebo", "drug"].'
    return "This must be one piece of text, in quotes."


def not_an_object(value: Any, key: str) -> str:
    if key in ("scenario", "scenarios"):
        return _SCENARIO
    if key in _OBJECTS:
        return f"This must be one object, such as {_OBJECTS[key]}."
    if isinstance(value, str) and value.lstrip().startswith("{"):
        return "This is JSON inside quotes: it was turned into JSON twice."
    return "This must be one JSON object, with its settings in { }."


def out_of_range(value: Any, key: str, earlier: Any) -> str:
    """A hint for a number that had to be at most 1. `earlier` is the one before it in its list."""
    if type(value) not in (int, float):
        return ""
    if key == "probability" and -10 < value < 10 and not 0 <= value <= 1:
        return ' A bound on the z scale goes under the key "z".'
    percent = f"write {show(value)}% as {show(value / 100)}." if 1 < abs(value) <= 100 else ""
    # In a list, JSON reads 0,3 as two numbers.
    if type(value) is type(earlier) is int and earlier == 0 and value > 1:
        otherwise = f" Or {percent}" if percent else ""
        return f" If 0,{value} is one number, write it with a point: 0.{value}.{otherwise}"
    return f" For a percentage, {percent}" if percent and value > 0 else ""
