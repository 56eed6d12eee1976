"""The sentences that go under a table."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from trialbandit.report.presenting.bounds import scale_of
from trialbandit.report.presenting.columns import Row, nulls_of
from trialbandit.report.presenting.measures import (
    BEST_LEADS,
    EQUIVALENCE,
    POWER,
    TYPE_ONE_ERROR,
    Measure,
    unstored_sentence,
)
from trialbandit.report.presenting.methods import calibrates, unplanned_sentence
from trialbandit.report.presenting.numbers import in_full, percent
from trialbandit.report.presenting.outcomes.kinds import terms_of
from trialbandit.report.presenting.slices import Slice
from trialbandit.report.presenting.stopping.kinds import (
    kinds_among,
    sentences_of,
)
from trialbandit.report.presenting.vocabulary import (
    arm_name,
    counted,
    has_control,
    has_one_kind,
    listing,
    missingness_phrase,
    only_seeks_best,
    study_terms,
)
from trialbandit.study.request.study import Study

_MOST_NAMED = 5
_INTERVAL = "The interval for n is its Monte Carlo error."


def on_settings(study: Study, part: Slice) -> Iterator[str]:
    if part.labels_rates_by_arm:
        yield _order_of_arms(study, part)


def _order_of_arms(study: Study, part: Slice) -> str:
    names = " / ".join(arm_name(study, arm) for arm in range(part.arms))
    return f"Where missingness differs by arm, it is given as {names}."


def _calibrates(part: Slice) -> bool:
    return calibrates([d.value for d in part.designs], [a.value for a in part.analyses])


def on_designs(study: Study, part: Slice, rows: list[Row]) -> Iterator[str]:
    if search := part.scenarios[0].search:
        yield f"Each n was sought for {percent(search.power)} power there. {_INTERVAL}"
        if not all(map(_reaches, rows)):
            yield "An n marked 'too few' is the largest allowed, and the design is run with it."
    nulls = nulls_of(study, part)
    if len(nulls) == 1:
        [(level, rates)] = nulls
        has_margin = any(a.value.tested_difference for a in part.analyses if a.value.calibrate)
        where = f"on {arm_name(study, 0)}" if has_margin else "on every arm"
        yield (
            f"Calibration simulated a null with a {study_terms(study).noun} of "
            f"{study_terms(study).level(level)} {where}, and {missingness_phrase(study, rates)}."
        )
    elif nulls:
        level_too = f"the {study_terms(study).noun} on {arm_name(study, 0)}, and by "
        if "null_success" in study.outcome.refused:
            level_too = ""
        yield f"The null that set a critical value is given by {level_too}what is missing."
        if any(len(set(by_arm)) > 1 for _, rates in nulls for by_arm in rates):
            yield _order_of_arms(study, part)
    if part.stoppings:
        yield "A look is at a number of patients followed up, and n is the largest size."
    yield from _on_planned_decisions(study, part)
    yield from on_bounds(part, rows)


def _on_planned_decisions(study: Study, part: Slice) -> Iterator[str]:
    if any(design.value.has_late_arms for design in part.designs):
        names = " / ".join(arm_name(study, arm) for arm in range(part.arms))
        yield f"Arms open after so many patients are allocated, given as {names}."
    if any(design.value.cap for design in part.designs):
        yield "The cap is the most patients on an experimental arm."
    if any(design.value.fills_arms for design in part.designs):
        yield "A full arm is judged by the final look's bounds."
    if part.expects_success:
        delay = counted(part.scenarios[0].value.delay, "patient")
        yield f"The bound for expected success depends on the delay of outcomes, here {delay}."
    yield from _on_equivalence(study, part)


def _reaches(row: Row) -> bool:
    return bool(row.cell["search"]["reached"])


def on_results(
    study: Study, part: Slice, rows: list[Row], measures: Iterable[Measure]
) -> Iterator[str]:
    for measure in measures:
        is_rate = measure in (POWER, TYPE_ONE_ERROR)
        if is_rate and any(measure.summary(row.cell) is None for row in rows):
            yield unstored_sentence(measure)
        if measure == TYPE_ONE_ERROR:
            yield from _on_wrong_winners(study, part)
            yield from _on_unadjusted(study, part)
        if measure == EQUIVALENCE:
            yield from _on_equivalence(study, part)
            yield "That is not a rejection, so it counts toward neither power nor type I error."
        if measure == BEST_LEADS:
            yield from _on_leading(rows)
    if study.plan:
        if (search := part.scenarios[0].search) and not all(map(_reaches, rows)):
            yield (
                f"Where no n allowed gives the plan's {percent(search.power)} power, the design is "
                "run at the largest."
            )
        return
    if searched := any(scenario.search for scenario in part.scenarios):
        yield (
            f"{_INTERVAL} The scenario's other columns are at that n, or at the largest n allowed "
            "if that is not enough."
        )
    has_several_truths = study.scenarios[1:] or part.missingness[1:]
    if has_several_truths and (own := unplanned_sentence(searched, _calibrates(part))):
        yield own


def _on_wrong_winners(study: Study, part: Slice) -> Iterator[str]:
    outcomes = [scenario.value.outcome for scenario in part.scenarios]
    for kind in kinds_among(design.value for design in part.designs):
        yield from kind.on_type_one_error(outcomes, has_one_kind(study))


def _on_equivalence(study: Study, part: Slice) -> Iterator[str]:
    terms = terms_of(*(scenario.value for scenario in part.scenarios))
    differences = defaultdict(set)
    for design in part.designs:
        if (stopping := design.value.stopping) and stopping.equivalence:
            differences[sentences_of(design.value)].add(stopping.equivalence.difference)
    for kind, (first, *others) in differences.items():
        within = "the design's margin" if others else terms.with_unit(in_full(first))
        yield kind.on_equivalence(terms.noun, within, has_one_kind(study))


def _on_leading(rows: list[Row]) -> Iterator[str]:
    leading = [row for row in rows if row.design.value.stopping_kind.has_leader]
    if any(Measure("leader", 0).summary(row.cell) is None for row in leading):
        yield "Earlier engine versions did not store which arm leads. Run the study again for that."
    elif leading:
        yield "An arm leads if it is the likeliest to be best when the trial ends, winner or not."


def _on_unadjusted(study: Study, part: Slice) -> Iterator[str]:
    unadjusted = any(analysis.value.multiplicity == "none" for analysis in part.analyses)
    if unadjusted and part.arms > 2 and not only_seeks_best(study):
        yield (
            "The type I error is how often any comparison rejects wrongly. With no adjustment for "
            "multiplicity, alpha is for each comparison, and does not limit that."
        )


def _on_decisions(study: Study, part: Slice) -> Iterator[str]:
    for kind in kinds_among(design.value for design in part.designs):
        yield from kind.on_rejection(has_one_kind(study))
    yield from _on_equivalence(study, part)


def on_arms(study: Study, part: Slice, rows: list[Row]) -> Iterator[str]:
    yield from _on_decisions(study, part)
    yield from _on_leading(rows)
    if any(design.value.fills_arms for design in part.designs):
        yield "A full arm has yet to be judged, so it may count in another column too."


def on_looks(study: Study, part: Slice, rows: list[Row]) -> Iterator[str]:
    yield from _on_decisions(study, part)
    filling = [design.value.stopping for design in part.designs if design.value.fills_arms]
    if any(stopping and stopping.looks for stopping in filling):
        yield (
            "A full arm is judged by the final look's bounds, at whichever look follows up its "
            "patients. If it passes none, the trial can end there with neither a rejection nor "
            "futility. If recruitment has ended, a look may have fewer patients than planned."
        )
    if part.expects_success:
        yield "Where success is expected, an arm stops recruiting, and is judged at a later look."
        if part.arms > 2 and any(len(row.looks) > 1 for row in rows):
            yield (
                "A row that spans several looks counts a trial once for each of them at which that "
                "happens, and its error is then approximate."
            )
    yield from on_bounds(part.with_looks(), rows)


def on_estimation(study: Study, part: Slice) -> Iterator[str]:
    terms = terms_of(part.scenarios[0].value)
    yield f"{effect_sentence(study, terms.noun)} Coverage is that of its 95% interval."
    if part.arms > 2 and any(design.value.staggers_arms for design in part.designs):
        yield "Where arms join or fill, an effect is estimated from the arm's own controls."
        if part.scenarios[0].value.drift:
            yield (
                f"The bias of an arm's own {terms.noun} is against its average over the whole "
                "trial, so under drift it depends on when the arm recruits."
            )
    yield from terms.on_bias()


def effect_sentence(study: Study, noun: str) -> str:
    role = "" if has_control(study) else ", which is taken as the reference"
    return f"The effect is an arm's {noun} less that of {arm_name(study, 0)}{role}."


def on_scales(part: Slice) -> Iterator[str]:
    """A column whose designs gave their bounds on different scales marks each entry."""
    designs = [design.value for design in part.designs]
    dropping = [design for design in designs if design.stopping and design.stopping.futility]
    if len(set(map(scale_of, designs))) > 1 or len({scale_of(d, "futility") for d in dropping}) > 1:
        yield "A bound is marked z or P, as the design gave it as a z or as a probability."


def on_bounds(part: Slice, rows: list[Row]) -> Iterator[str]:
    yield from on_scales(part)
    if _calibrates(part):
        yield "A calibrated bound has its Monte Carlo standard error in brackets."
    if crossed := [row for row in rows if row.cell.get("calibration") and _bounds_cross(row)]:
        names = listing(dict.fromkeys(f"'{row.design.label}'" for row in crossed), _MOST_NAMED)
        yield (
            f"Calibration has put an efficacy bound of {names} under the futility bound of the "
            "same look. The arm in the lead then rejects if it is above the efficacy bound, even "
            "where it is under the futility bound."
        )
    if any(len(row.looks) > 1 for row in rows):
        yield "A row that spans several looks has the bounds of the last, and any total of all."


def _bounds_cross(row: Row) -> bool:
    pairs = ((look["efficacy_z"], look["futility_z"]) for look in row.looks)
    return any(None not in pair and pair[0] < pair[1] for pair in pairs)
