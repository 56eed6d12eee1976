"""The sentences of a trial with no control, which seeks the best of its arms."""

from collections.abc import Iterator, Sequence

from trialbandit.report.presenting.bounds import scale_of
from trialbandit.report.presenting.outcomes.methods import Methods
from trialbandit.report.presenting.stopping.sentences import Sentences
from trialbandit.study.request.design import Design
from trialbandit.study.request.outcomes.outcome import Outcome


class ForTheBest(Sentences):
    has_control, rejects, droppable = False, "wins", "An arm that is not in the lead"
    on_efficacy = (
        "An arm wins, and the trial ends, if it is left alone or its statistic is above the "
        "efficacy bound"
    )
    posterior_uses = ("choose the winner",)
    equivalent_to = "to the other arms that are left"

    def has_z(self, design: Design) -> bool:
        return scale_of(design) == "z"

    def statistic(self, design: Design, methods: Methods, alone: bool) -> Iterator[str]:
        if not alone:
            yield "There is no control."
        on_z_scale = "Φ⁻¹ of " if self.has_z(design) else ""
        yield (
            f"An arm's statistic is {on_z_scale}its posterior probability of being the best of the "
            f"open arms, {methods.chance_of_being_best}."
        )

    def equivalence(self, methods: Methods, difference: str, bound: str) -> Iterator[str]:
        yield (
            "The open arms are all equivalent, and the trial ends with no winner, if the posterior "
            f"probability that the highest and the lowest of their {methods.terms.noun}s are "
            f"within {difference} of each other is above {bound}."
        )

    def order(self, design: Design) -> Iterator[str]:
        stopping = design.stopping
        if stopping and stopping.equivalence and stopping.futility:
            yield (
                "At a look, arms are dropped first. Then one of those left may win, and only if "
                "none does are they judged for equivalence."
            )
        elif stopping and stopping.equivalence:
            yield "At a look, equivalence is judged only if no arm wins."

    def ending(self, design: Design, arms: int) -> Iterator[str]:
        if design.stopping and design.stopping.futility and arms > 2:
            yield "Later patients are allocated among the arms that are still open."

    def on_rejection(self, alone: bool) -> Iterator[str]:
        if alone:
            yield "A rejection means that an arm wins: it is declared the best."
        else:
            yield "With no control, a rejection means that an arm is declared the best."

    def on_type_one_error(self, outcomes: Sequence[Outcome], alone: bool) -> Iterator[str]:
        opening = "Where" if alone else "For a design with no control, where"
        ties = {len(outcome.best_arms) > 1 for outcome in outcomes if outcome.arms_differ}
        if False in ties:
            yield f"{opening} one arm is best, the type I error is how often another arm wins."
        if True in ties:
            yield (
                f"{opening} some arms but not all tie for best, the type I error is how often any "
                "arm wins, even one of the best. Neither alpha nor calibration limits that: they "
                "are about arms that are all equal."
            )

    def on_equivalence(self, noun: str, difference: str, alone: bool) -> str:
        opening = "The arms" if alone else "With no control, the arms"
        return (
            f"{opening} that are left are found equivalent if their {noun}s are probably all "
            f"within {difference} of each other."
        )
