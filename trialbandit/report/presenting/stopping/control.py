"""The sentences of a trial that tests each experimental arm against the control."""

from collections.abc import Iterator

from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.report.presenting.stopping.sentences import Sentences
from trialbandit.study.request.design import Design
from trialbandit.study.request.stopping import Stopping


class AgainstControl(Sentences):
    has_control, rejects, droppable = True, "rejects", "An arm"
    on_efficacy = "An arm rejects the null hypothesis if its statistic is above the efficacy bound"
    posterior_uses = ()
    equivalent_to = "to the control"

    def has_z(self, design: Design) -> bool:
        return True

    def equivalence(self, methods: Methods, difference: str, bound: str) -> Iterator[str]:
        yield (
            f"An arm is equivalent if the posterior probability that its {methods.terms.noun} is "
            f"within {difference} of the control's is above {bound}."
        )
        yield f"Whatever the test, that probability is worked out {methods.chance_of_equivalence}."
        yield "An equivalent arm closes, and counts as neither rejecting nor dropped."

    def order(self, design: Design) -> Iterator[str]:
        stopping = design.stopping
        assert stopping is not None
        if stopping.equivalence or stopping.expected_success:
            given = {
                "efficacy": True,
                "equivalence": stopping.equivalence,
                "expected success": stopping.expected_success,
                "futility": stopping.futility,
            }
            names = ", then ".join(name for name, is_given in given.items() if is_given)
            yield f"At a look, an arm takes the first decision that applies: {names}."

    def ending(self, design: Design, arms: int) -> Iterator[str]:
        stopping = design.stopping
        assert stopping is not None
        if design.staggers_arms:
            yield from _staggered_ending(design, stopping, arms)
            return
        if arms == 2:
            yield "The trial ends as soon as a bound is crossed."
        elif stopping.stop_on == "first":
            yield "The trial ends at the first rejection, or when no experimental arm is left."
        else:
            yield (
                "An arm that rejects closes, and the trial goes on while an experimental arm is "
                "open. No alpha is recycled."
            )
        if stopping.shrink:
            yield "A closed arm's places stay empty, so the looks and n count places, not patients."
        elif design.closes_arms(arms):
            yield "Later patients are allocated among the arms that are still open."

    def on_equivalence(self, noun: str, difference: str, alone: bool) -> str:
        opening = "An arm" if alone else "With a control, an arm"
        return (
            f"{opening} is found equivalent if its {noun} is probably within {difference} of the "
            "control's."
        )


def _staggered_ending(design: Design, stopping: Stopping, arms: int) -> Iterator[str]:
    if arms == 2:
        yield (
            "Recruitment ends at n patients, or sooner if the experimental arm becomes full or "
            "closes."
        )
        if stopping.looks:
            yield (
                "Once the arm is full, looks go on with the patients there are, and the trial ends "
                "when it has been judged."
            )
        return
    yield "Patients are allocated only among the arms that are recruiting."
    active = "recruiting or waiting to open" if design.has_late_arms else "recruiting"
    if stopping.looks or design.cap:
        yield f"Recruitment ends at n patients, or sooner if no experimental arm is {active}."
    if not stopping.looks:
        return
    if design.fills_arms:
        yield "Looks then go on, with the patients there are, until every full arm has been judged."
    if stopping.stop_on == "all":
        yield "An arm that rejects closes, and the others go on. No alpha is recycled."
        return
    cut_short = {"has yet to open": design.has_late_arms, "is full": design.fills_arms}
    states = " or ".join(state for state, can_be in cut_short.items() if can_be)
    yield f"The first rejection ends the whole trial, even if another arm {states}."
