"""The kinds of stopping: each arm against the control, or all against each other for the best."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis

if TYPE_CHECKING:
    from trialbandit.study.request.design import Design
    from trialbandit.study.request.outcomes.outcome import Outcome
    from trialbandit.study.request.stopping import Stopping

Compare = Literal["control", "best"]


class StoppingKind(ABC):
    """What a design's `compare` means. A subclass's docstring describes it to users."""

    name: ClassVar[Compare]
    # The first arm that can reject.
    first_tested: ClassVar[int]
    # Whether an arm's statistic is that of the analysis's `test`.
    uses_test: ClassVar[bool]
    # Whether an arm wins once all the others are dropped. Futility then binds, whatever is written.
    lone_arm_wins: ClassVar[bool]
    # Whether the arm that is ahead at the end is reported, as its `leader`.
    has_leader: ClassVar[bool] = False

    @abstractmethod
    def effective_arms(self, outcome: "Outcome", analysis: Analysis) -> list[int]:
        """The arms whose rejection is right."""

    @abstractmethod
    def separation(self, outcome: "Outcome", analysis: Analysis) -> tuple[float, int, int]:
        """The largest lead that a trial could find, in working units, and its two arms."""

    @abstractmethod
    def why_no_power(self, analysis: Analysis) -> str:
        """What to say of a search for n in a scenario with no effective arm."""

    def check_stopping(self, stopping: "Stopping") -> Found:
        """The settings of `stopping` that it cannot take."""
        return iter(())

    def check_design(self, design: "Design") -> Found:
        """The design's other settings that it cannot take."""
        return iter(())

    @abstractmethod
    def check_analysis(self, stopping: "Stopping", analysis: Analysis) -> Found:
        """The settings of `stopping` that do not go with this analysis."""


_NO_POWER = "here, so there is no power to reach. Give n as a number."


class AgainstControl(StoppingKind):
    """Each experimental arm is tested against the control."""

    name = "control"
    first_tested, uses_test, lone_arm_wins = 1, True, False

    def effective_arms(self, outcome: "Outcome", analysis: Analysis) -> list[int]:
        return [k for k, lead in enumerate(outcome.leads(analysis)) if lead]

    def separation(self, outcome: "Outcome", analysis: Analysis) -> tuple[float, int, int]:
        means = outcome.means
        lead, _, arm = max(
            (outcome.lead_of(means[k] - means[0], analysis), means[k], k)
            for k in range(1, outcome.arms)
        )
        return lead, arm, 0

    def why_no_power(self, analysis: Analysis) -> str:
        detail = f"No arm differs as tested {_NO_POWER}"
        if analysis.tested_difference or analysis.why_not_shifted():
            return detail
        return f"{detail} For a non-inferiority trial, give the analysis a margin."

    def check_analysis(self, stopping: "Stopping", analysis: Analysis) -> Found:
        futility = stopping.futility
        if futility and analysis.alternative == "two_sided":
            yield ("futility",), f"Futility {_ONE_SIDED}"
        elif futility and futility.difference and analysis.why_not_shifted():
            yield ("futility", "difference"), f"A difference {analysis.why_not_shifted()}"
        if stopping.expected_success and analysis.alternative == "two_sided":
            yield ("expected_success",), f"Expected success {_ONE_SIDED}"


_ONE_SIDED = "needs a one-sided test: for two_sided, write greater and halve alpha."
_NO_CONTROL = "needs a control, and with compare 'best' there is none."


class ForTheBest(StoppingKind):
    """There is no control. Each arm is judged by its posterior probability of being best."""

    name = "best"
    first_tested, uses_test, lone_arm_wins = 0, False, True
    has_leader = True

    def effective_arms(self, outcome: "Outcome", analysis: Analysis) -> list[int]:
        return outcome.best_arms if len(outcome.best_arms) == 1 else []

    def separation(self, outcome: "Outcome", analysis: Analysis) -> tuple[float, int, int]:
        means = outcome.means
        other, arm = sorted(range(outcome.arms), key=means.__getitem__)[-2:]
        return means[arm] - means[other], arm, other

    def why_no_power(self, analysis: Analysis) -> str:
        return f"No one arm is best {_NO_POWER}"

    def check_stopping(self, stopping: "Stopping") -> Found:
        efficacy, futility = stopping.efficacy, stopping.futility
        needed = 'write efficacy bounds, such as {"probability": 0.975}.'
        if efficacy is None:
            yield ("efficacy",), f"To choose the best arm, {needed}"
        elif efficacy.spending:
            yield ("efficacy", "spending"), f"Spending needs a control: {needed}"
        elif any(z is not None and z < 0 for z in efficacy.written(1)):
            detail = "Only one arm can win, so z must be at least 0, and a probability 0.5."
            yield ("efficacy", efficacy.key), detail
        given: dict[Location, Any] = {
            ("futility", "difference"): futility and futility.difference is not None,
            ("stop_on",): stopping.stop_on == "all",
            ("shrink",): stopping.shrink,
            ("expected_success",): stopping.expected_success,
            ("keep",): stopping.keep,
        }
        if futility and not futility.is_written:
            given["futility", futility.key] = True
        yield from ((at, f"This {_NO_CONTROL}") for at, is_given in given.items() if is_given)

    def check_design(self, design: "Design") -> Found:
        if design.control_share is not None:
            yield ("control_share",), f"This {_NO_CONTROL}"
        for key, is_given in (("joins", design.has_late_arms), ("cap", design.cap)):
            if is_given:
                yield (key,), "This is not supported with compare 'best': it needs a control."

    def check_analysis(self, stopping: "Stopping", analysis: Analysis) -> Found:
        if analysis.tested_difference:
            yield ("compare",), f"The analysis's {analysis.difference_key} {_NO_CONTROL}"
        if analysis.missing == "worst_case":
            yield ("compare",), f"The analysis of the worst_case {_NO_CONTROL}"


STOPPING_KINDS: Mapping[Compare, StoppingKind] = {
    kind.name: kind for kind in (AgainstControl(), ForTheBest())
}
COMPARISONS = {name: str(kind.__doc__) for name, kind in STOPPING_KINDS.items()}
