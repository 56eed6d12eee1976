"""A plan: the truth that each design's n and critical value are fixed for, as in a protocol."""

from collections.abc import Sequence
from typing import Any

from trialbandit.errors import Found, field_error
from trialbandit.study.request.fields import Input, Name, show, unboxed
from trialbandit.study.request.filters import answering_to
from trialbandit.study.request.missingness import OneMissingness
from trialbandit.study.request.outcomes.kinds import kind_in
from trialbandit.study.request.scenario import ScenarioSeries

_MOST_NAMED = 12
_NO_SIZE = 2


class Plan(Input):
    """Fixes each design's n and critical value once, and runs every cell with them."""

    scenario: Name | None = None
    """The name of the scenario to plan for; by default the first. The others leave n out."""
    missingness: OneMissingness | None = None
    """The missingness to plan for; by default the first. It need not be among the study's."""

    def following(self, written: Sequence[str], scenarios: Sequence[ScenarioSeries]) -> "Plan":
        """With its scenario's new name, if that had a default one which followed an edit."""
        if self.scenario is None or written.count(self.scenario) != 1:
            return self
        return self.model_copy(update={"scenario": scenarios[written.index(self.scenario)].name})

    def position(self, scenarios: Sequence[ScenarioSeries]) -> int:
        """That of its scenario."""
        if self.scenario is None:
            return 0
        names = [scenario.name for scenario in scenarios]
        found = list(answering_to(self.scenario, [[name] for name in names]))
        if len(found) == 1:
            return found[0]
        if found:
            detail = f"{len(found):,} scenarios have this name. Give one a name of its own."
        else:
            known = ", ".join(f"'{name}'" for name in list(dict.fromkeys(names))[:_MOST_NAMED])
            detail = f"No scenario has this name. Choose from: {known}."
        raise field_error([(("plan", "scenario"), detail)])


def with_some_n(entries: list[Any]) -> tuple[list[Any], set[int]]:
    """Scenarios as they were sent, with a stand-in for each n left out, and those ones' positions.

    A named scenario's own n is such a stand-in, unless the plan is for that scenario.
    """
    filled, without_n = [], set()
    for position, entry in enumerate(map(unboxed, entries)):
        if isinstance(entry, str) or (isinstance(entry, dict) and entry.get("n") is None):
            without_n.add(position)
        if isinstance(entry, dict) and position in without_n and kind_in(entry):
            entry = entry | {"n": _NO_SIZE}
        filled.append(entry)
    return filled, without_n


def share_size(scenarios: Sequence[ScenarioSeries], planned: int, without_n: set[int]) -> None:
    """Give the plan's n to the scenarios that left it out."""
    if mistakes := list(_check_sizes(scenarios, planned, without_n)):
        raise field_error(mistakes)
    for position in without_n:
        scenarios[position].n = scenarios[planned].n


def _check_sizes(scenarios: Sequence[ScenarioSeries], planned: int, without_n: set[int]) -> Found:
    chosen = scenarios[planned]
    if planned in without_n and chosen.n == _NO_SIZE:
        detail = 'The plan\'s scenario needs n: a number, or a search such as {"power": 0.9}.'
        yield ("scenarios", planned, "n"), detail
        return
    if isinstance(chosen.n, list):
        yield ("scenarios", planned, "n"), "A plan fixes one n: give one number, or a search."
        return
    size = "the n that it finds" if chosen.search else f"n = {show(chosen.n)}"
    for position, scenario in enumerate(scenarios):
        if position not in without_n and scenario.n != chosen.n:
            detail = (
                f"The plan gives every scenario {size}, from '{chosen.name}'. Leave n out here."
            )
            yield ("scenarios", position, "n"), detail
        if scenario.arms != chosen.arms:
            detail = f"The plan fixes a trial of {chosen.arms} arms, and this has {scenario.arms}."
            yield ("scenarios", position, scenario.outcome.arms_key), detail
        elif scenario.drift and chosen.n == 1:
            yield ("scenarios", position, "drift"), "Drift needs a trial of more than one patient."
