"""The report's example trial: a figure of a few designs, and tables that spell one of them out."""

from dataclasses import dataclass, replace

import numpy as np

from trialbandit.report.document.example_looks import decisions_table
from trialbandit.report.document.exhibits import Listing, Picture, as_picture
from trialbandit.report.figures import one_trial
from trialbandit.report.figures.example_trials import FIRST_PATIENTS, ExampleTrial, example_trials
from trialbandit.report.figures.fetching import CellSource
from trialbandit.report.figures.plans import FigurePlan
from trialbandit.report.figures.style import house_style
from trialbandit.report.presenting.numbers import UNDEFINED
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.outcomes.terms import Terms
from trialbandit.report.presenting.slices import Entry
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.rules import AnyRule
from trialbandit.study.request.study import Study

# A report does not wait long for an illustration.
MOST_SECONDS = 8.0
# What fits on a page.
_MOST_DESIGNS, _MOST_DESIGNS_WITH_LOOKS = 6, 3


@dataclass(frozen=True)
class WorkedExample:
    # The reason, by the label of the design.
    left_out: dict[str, str]
    picture: Picture | None = None
    tables: tuple[Listing, ...] = ()


def worked_example(plans: list[FigurePlan], source: CellSource) -> WorkedExample:
    """Designs with looks come first, and then those that adapt, as they have most to show."""
    trials = [plan for plan in plans if plan.kind == "trial"]
    part = trials[0].part
    designs = [d for plan in trials if plan.part.arms == part.arms for d in plan.part.designs]
    designs.sort(key=lambda design: (not design.value.stopping, not design.value.adapts))
    del designs[_MOST_DESIGNS_WITH_LOOKS if designs[0].value.stopping else _MOST_DESIGNS :]
    plan = replace(trials[0], part=replace(part, designs=designs))
    cells = source(plan.indices())
    found = example_trials(plan, cells, MOST_SECONDS)
    pairs = list(zip(designs, found, strict=True))
    left_out = {design.label: one for design, one in pairs if isinstance(one, str)}
    for design, one in pairs:
        if isinstance(one, ExampleTrial):
            with house_style():
                picture = as_picture("trial", one_trial.trial(plan, cells, found))
            cell = cells[replace(plan.part, designs=[design]).indices()[0]]
            looks = [decisions_table(plan.study, design.value, cell, one)] if one.looks else []
            patients = _patients(plan.study, terms_of(part.scenarios[0].value), design, one)
            return WorkedExample(left_out, picture, (*looks, patients))
    return WorkedExample(left_out)


def _patients(study: Study, terms: Terms, design: Entry[AnyRule], one: ExampleTrial) -> Listing:
    by_index = one.score_kind == "index"
    score = terms.index if by_index else "{:.3f}".format
    rows = []
    for place, t in enumerate(one.t[:FIRST_PATIENTS]):
        outcome, told = terms.traced(float(one.outcome[place])), "nothing"
        if one.observed[place]:
            told = outcome
        else:
            outcome += " (missing)"
        if np.isfinite(one.imputed[place]):
            told = f"{terms.traced(float(one.imputed[place]))} (imputed)"
        scores = ", ".join(
            score(float(s)) if np.isfinite(s) else UNDEFINED for s in one.scores[place]
        )
        rows.append([str(t + 1), scores, arm_name(study, int(one.arm[place])), outcome, told])
    heading = f"Each arm's {one.score_kind}, in order"
    return Listing(
        f"These are the first patients of that trial under {design.label}.",
        ["Patient", heading, "Allocated to", terms.titled("Outcome"), "The rule is told"],
        rows,
        settings=5,
        notes=tuple(terms.on_indices() if by_index else ()),
    )
