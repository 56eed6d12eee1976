"""Arms that join or fill, and decisions beyond efficacy and futility, in a protocol's words."""

from collections import defaultdict
from collections.abc import Iterator

from trialbandit.report.document.bounds_in_words import some
from trialbandit.report.presenting.methods import controls_phrase
from trialbandit.report.presenting.numbers import in_full, percent
from trialbandit.report.presenting.stopping.kinds import sentences_of
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    counted,
    listing,
    study_methods,
    study_terms,
)
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.monitoring import lowers_spent_bounds
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.request.study import Study


def _patients(size: float) -> str:
    """A count, or a fraction of n."""
    return counted(int(size), "patient") if size >= 1 else f"{percent(size)} of the n patients"


def recruitment(design: Design, study: Study) -> Iterator[str]:
    """When each arm opens, and when it is full."""
    if design.has_late_arms:
        yield from _openings(design, study)
    if design.cap:
        yield (
            f"An experimental arm is full, and stops recruiting, once it has "
            f"{_patients(design.cap)}, counting those with a missing outcome."
        )
    if design.staggers_arms and design.adapts and design.block > 1:
        yield "An arm's opening or filling does not itself update the rule."


def _openings(design: Design, study: Study) -> Iterator[str]:
    arms = defaultdict(list)
    for arm, size in enumerate(design.joins or ()):
        arms[size].append(arm_name(study, arm))
    yield f"The trial starts with {listing(arms.pop(0))}."
    later = (
        f"{listing(names)} {'open' if names[1:] else 'opens'} after {_patients(size)}"
        for size, names in sorted(arms.items())
    )
    yield f"Then {listing(later)}, counting those allocated to any arm."
    yield "If no experimental arm is recruiting, the next to join opens at once."
    if design.stopping and design.stopping.looks:
        yield "No look judges an arm before it opens, and it opens after any look that is then due."
    if design.burn_in:
        yield "An arm that opens late has no burn-in of its own."
    if design.rule == "PBR":
        yield "A new permuted block starts when an arm opens."


def own_controls(design: Design, analysis: Analysis) -> str:
    if not design.staggers_arms:
        return ""
    uses = ["its test", "the estimate of its effect"]
    if design.stopping and design.stopping.equivalence:
        uses.insert(1, "equivalence")
    rule = ", while the rule uses every outcome" if design.adapts else ""
    return f"An arm is compared with {controls_phrase(analysis)}, for {listing(uses)}{rule}."


def equivalence(design: Design, study: Study) -> Iterator[str]:
    if not (design.stopping and (given := design.stopping.equivalence)):
        return
    if isinstance(given.probability, list):
        chances = some(["none" if q is None else show(q) for q in given.probability])
        bound = f"a bound, which look by look is {chances}"
    else:
        bound = f"{show(given.probability)}, at any look"
    difference = study_terms(study).with_unit(in_full(given.difference))
    yield from sentences_of(design).equivalence(study_methods(study), difference, bound)


def expected_success(design: Design, analysis: Analysis) -> str:
    if not (design.stopping and (given := design.stopping.expected_success)):
        return ""
    if isinstance(given.predictive, list):
        chances = some(["none" if q is None else percent(q) for q in given.predictive[:-1]])
        limit = f"a limit, which at the interim looks in turn is {chances}"
    else:
        assert given.predictive is not None
        limit = percent(given.predictive)
    changes = ["critical value is given or calibrated"] if analysis.rescales else []
    if lowers_spent_bounds(design.stopping, analysis):
        changes.insert(0, "spent bound is lowered")
    before = f" It is worked out before any {' and any '.join(changes)}." if changes else ""
    return (
        "An arm is expected to succeed, and becomes full, if at an interim look its predictive "
        f"probability of success is above {limit}. That is its chance of being above the final "
        "efficacy bound once the patients now allocated are followed up, over the posterior from a "
        f"flat prior, by normal theory.{before} A full arm stops recruiting, and may yet fail. A "
        "look taken when all n patients are allocated has no such bound."
    )


def full_arms(design: Design) -> Iterator[str]:
    if design.fills_arms and design.stopping and design.stopping.looks:
        yield (
            "A full arm is judged only once more, by the final look's bounds, at the first later "
            "look by which everyone allocated before it filled has been followed up. It then "
            "closes, whatever the result."
        )


def keeping(stopping: Stopping) -> Iterator[str]:
    if not (keep := stopping.keep):
        return
    if isinstance(keep, list):
        numbers = some(["all" if kept is None else str(kept) for kept in keep[:-1]])
        which = f"those with the largest statistics are kept: look by look, {numbers}"
    elif keep == 1:
        which = "the one with the largest statistic is kept"
    else:
        which = f"the {keep} with the largest statistics are kept"
    yield (
        "After the other decisions of an interim look, the experimental arms still recruiting are "
        f"ranked, and only {which}. The rest are dropped, and ties are broken at random."
    )


def binding_decisions(design: Design, analysis: Analysis) -> str:
    stopping = design.stopping
    if stopping is None or not analysis.calibrate:
        return ""
    given = {
        "the late openings": design.has_late_arms,
        "the cap": design.cap,
        "stopping for equivalence": stopping.equivalence,
        "stopping for expected success": stopping.expected_success,
        "the selection of arms by rank": stopping.keep,
    }
    names = [name for name, is_given in given.items() if is_given]
    return f"The calibration counts on {listing(names)}." if names else ""


def unconfirmed(study: Study) -> Iterator[str]:
    """The study's choices that no outside result covers."""
    late = [design for design in study.designs if design.has_late_arms]
    stoppings = [design.stopping for design in study.designs if design.stopping]
    beside = {
        "interim looks": any(design.stopping and design.stopping.looks for design in late),
        "adaptive allocation": any(design.adapts for design in late),
    }
    alone = []
    if features := [feature for feature, is_used in beside.items() if is_used]:
        alone.append(f"arms that join late in a trial with {' or '.join(features)}")
    has_several = any(scenario.arms > 2 for scenario in study.scenarios)
    if has_several and any(stopping.expected_success for stopping in stoppings):
        alone.append("stopping for expected success with several experimental arms")
    if alone:
        yield (
            f"No outside result covers {', or '.join(alone)}. The only check is trialbandit's own "
            "second, slower implementation, so confirm the design in another way too."
        )
    if late:
        yield (
            "Opening the next arm at once when none is recruiting is trialbandit's own choice, and "
            "not from the literature."
        )
