"""A design in the sentences of a protocol: how patients are allocated, and when the trial stops."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from trialbandit.report.document import decisions_in_words
from trialbandit.report.document.bounds_in_words import (
    alpha_spending,
    skipped,
    some,
    worked_out_futility,
)
from trialbandit.report.presenting.bounds import critical_value_phrase, scale_of
from trialbandit.report.presenting.numbers import in_full, percent
from trialbandit.report.presenting.stopping.kinds import (
    sentences_of,
)
from trialbandit.report.presenting.vocabulary import (
    counted,
    has_one_kind,
    listing,
    study_methods,
    study_terms,
)
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.forms import Bound
from trialbandit.study.request.bounds.monitoring import lowers_spent_bounds
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.rules import COUNTED, full_name
from trialbandit.study.request.stopping import Every, Stopping
from trialbandit.study.request.study import Study

_MOST_LISTED = 12
_SYMBOLS = {
    "K": "K is the number of arms",
    "t": "t is the number of patients allocated so far",
    "n": "n is the trial's largest size",
    "P": "P is a posterior probability, given the outcomes that the rule has been told",
}
_CONTROL_SHARES: dict[Any, str] = {
    "sqrt": "The control's probability is held at 1/(1 + √a), for a open experimental arms, which "
    "share the rest by the rule.",
    "match": "The control gets as much weight as the most favoured experimental arm.",
}
_WEIGHTED_FOR_INFORMATION = {
    "TTS": "probability ∝ (P(arm is best) · V/(A + 1))^(c/2), where c = t / 2n",
    "RTS": "probability ∝ (P(arm is best) · V/(A + 1))^(power/2)",
}


def as_clause(sentence: str | None) -> str:
    """A docstring's first sentence, to go inside another."""
    first = " ".join(str(sentence).split()).split(". ")[0].rstrip(".")
    starts_with_name = re.match(r"(\w|\w+ and \w+)'s ", first)
    return first if starts_with_name else first[0].lower() + first[1:]


def in_brief(design: Design) -> str:
    """Its label, with what the label may not say: TTS (Tuned Thompson sampling)."""
    rule = full_name(design.rule)
    if design.stopping and design.stopping.looks and "look" not in design.label:
        rule += ", with interim looks"
    if rule.casefold() in design.label.casefold():
        return design.label
    opening = f"{design.rule} ("
    if design.label.startswith(opening):
        # The name joins the settings that the label already has in brackets.
        return f"{opening}{rule}; {design.label[len(opening) :]}"
    return f"{design.label} ({rule})"


def allocation(design: Design, study: Study, n: int) -> Iterator[str]:
    """In trials of up to n. A rule is described by its class, so a new one needs nothing here."""
    yield str(design.__doc__)
    yield f"Allocation: {_formula(design, study)}."
    if design.by_index and design.formula.startswith("index"):
        yield "The largest index wins, and ties are broken at random."
    choices: dict[str, Mapping[Any, str]] = {"target": study.outcome.targets, "count": COUNTED}
    for key, field in type(design).model_fields.items():
        value = getattr(design, key)
        if key == "ratio":
            yield f"The ratio is {':'.join(map(show, value)) if value else 'equal'}."
        elif key == "repeats":
            times = " or ".join(map(str, value))
            how = ", at random" if len(value) > 1 else ""
            yield f"A block repeats the ratio {times} times{how}."
        elif key == "weighting":
            if value == "information":
                yield (
                    f"V is the posterior variance of the arm's {study_terms(study).noun}, and A "
                    "its patients when the rule was last updated. This weighting for information "
                    "favours arms of which less is known."
                )
        elif key == "ideal" and value is not None:
            yield f"The ideal outcome is {study_terms(study).with_unit(in_full(value))}."
        elif key not in Design.model_fields and value is not None:
            meaning = choices[key][value] if key in choices else field.description
            yield f"The setting {key} is {show(value)} ({as_clause(meaning)})."
    uses = _posterior_uses(design, study)
    if design.adapts or uses or "prior" in design.changes():
        yield from study_methods(study).learning(design)
    if uses and not design.adapts:
        yield f"Allocation ignores that, but it is used to {listing(uses)}."
    yield from _schedule(design, n)


def _posterior_uses(design: Design, study: Study) -> list[str]:
    """What needs the posteriors, beside allocation."""
    uses = list(sentences_of(design).posterior_uses)
    if design.stopping_kind.uses_test and any(a.test == "posterior" for a in study.analyses):
        uses.append("test the posterior probability")
    if design.stopping and design.stopping.equivalence:
        uses.append("judge equivalence")
    return uses


def _formula(design: Design, study: Study) -> str:
    if getattr(design, "weighting", None) == "information":
        return _WEIGHTED_FOR_INFORMATION[design.rule]
    return study.outcome.formulas.get(design.rule, design.formula)


def notation(designs: Sequence[Design], study: Study) -> str:
    """What the symbols in these designs' formulas stand for."""
    methods = study_methods(study)
    used = set(re.findall(r"[A-Za-z]+", " ".join(_formula(design, study) for design in designs)))
    meanings = [text for symbol, text in {**methods.symbols, **_SYMBOLS}.items() if symbol in used]
    sentences = [f"In these formulas {'; '.join(meanings)}."] if meanings else []
    return " ".join([*sentences, *methods.notation(designs)])


def _schedule(design: Design, n: int) -> Iterator[str]:
    if design.burn_in and design.joins and design.has_late_arms:
        yield (
            f"The rule starts after a burn-in of {design.burn_in * len(design.joins):,} patients, "
            "allocated equally in permuted blocks among the arms that are recruiting."
        )
    elif design.burn_in:
        yield (
            f"The rule starts after a burn-in of {counted(design.burn_in, 'patient')} per arm, "
            "allocated equally in permuted blocks."
        )
    if design.adapts and design.stopping and design.block >= n:
        updated = "then updated" if design.burn_in else "updated"
        yield f"The rule is {updated} at the looks only."
    elif design.adapts and design.block > 1:
        also = ", and at each look" if design.stopping else ""
        yield f"The rule is updated after every {design.block:,} patients{also}."
    elif design.adapts:
        yield "The rule is updated after every patient."
    elif design.block > 1:
        yield f"Its block of {design.block:,} changes no probability, since it does not adapt."
    if share := design.control_share:
        yield _CONTROL_SHARES.get(share) or (
            f"The control's probability is held at {show(share)}, and the experimental arms share "
            "the rest by the rule."
        )
    if design.min_probability:
        arm = "arm" if share in (None, "match") else "experimental arm"
        yield f"No open {arm}'s probability falls below {show(design.min_probability)}."


def monitoring(design: Design, study: Study) -> Iterator[str]:
    """The looks, and their bounds."""
    stopping = design.stopping
    arms = max(scenario.arms for scenario in study.scenarios)
    if stopping is None:
        yield "There is no interim look: all n patients are recruited, and analysed once."
        return
    same = next(d for d in study.designs if _rules_for_stopping(d) == _rules_for_stopping(design))
    if same is not design:
        yield f"Its looks and its rules for stopping are those of '{same.label}'."
        return
    kind = sentences_of(design)
    yield _when(stopping, design.fills_arms)
    yield from kind.statistic(design, study_methods(study), has_one_kind(study))
    for topic in (_efficacy, _rescaling, partial(_futility, study), _binding):
        yield from _by_analysis(topic, design, study)
    yield from decisions_in_words.equivalence(design, study)
    yield from _by_analysis(decisions_in_words.expected_success, design, study)
    yield from kind.order(design)
    yield from decisions_in_words.keeping(stopping)
    yield from decisions_in_words.full_arms(design)
    yield from _by_analysis(decisions_in_words.binding_decisions, design, study)
    yield from kind.ending(design, arms)


def _rules_for_stopping(design: Design) -> tuple[Any, ...]:
    return design.stopping, design.critical_value, design.has_late_arms, design.fills_arms


def recruitment(design: Design, study: Study) -> Iterator[str]:
    """When arms open and fill, and which controls are theirs. Nothing if all recruit together."""
    yield from decisions_in_words.recruitment(design, study)
    if any(scenario.arms > 2 for scenario in study.scenarios):
        yield from _by_analysis(decisions_in_words.own_controls, design, study)


def _by_analysis(
    sentence: Callable[[Design, Analysis], str], design: Design, study: Study
) -> Iterator[str]:
    """A sentence once if it is true under every analysis, or else each with those it is true of."""
    labels = defaultdict(list)
    for analysis in study.analyses:
        labels[sentence(design, design.applied(analysis))].append(f"'{analysis.label}'")
    for text, named in list(labels.items())[:_MOST_LISTED]:
        if text and len(labels) == 1:
            yield text
        elif text:
            noun = "analyses" if named[1:] else "analysis"
            yield f"Under the {noun} {listing(named, _MOST_LISTED)}, {text[0].lower()}{text[1:]}"
    if len(labels) > _MOST_LISTED:
        yield "The study at the end defines this for the other analyses."


def _when(stopping: Stopping, fills: bool) -> str:
    looks = stopping.looks
    if not looks:
        patients = "the patients" if fills else "n patients"
        return f"The only look is the final one, when all {patients} have been followed up."
    if isinstance(looks, Every):
        first = counted(looks.first or looks.every, "patient")
        step = f"every {looks.every:,} more" if looks.every > 1 else "each further one"
        when = f"after follow-up of {first}, and then of {step}"
    elif stopping.fractions:
        when = f"when {some([percent(look) for look in looks])} of n are followed up"
    else:
        when = f"when {some([f'{look:,}' for look in looks])} patients are followed up"
    one = isinstance(looks, list) and len(looks) == 1
    return (
        f"{'An interim look is' if one else 'Interim looks are'} taken {when}, counting those "
        "with a missing outcome. The final look is at n, the largest size."
    )


def _bound(bound: Bound, design: Design) -> str:
    given = getattr(bound, bound.key)
    if isinstance(given, list):
        values, when = some(["none" if v is None else show(v) for v in given]), ", look by look"
    else:
        values, when = show(given), " at every look"
    has_z = sentences_of(design).has_z(design)
    if bound.key == "z":
        return f"z = {values}{when}" + ("" if has_z else " (the probability Φ(z))")
    return f"a probability of {values}{when}" + (" (z is Φ⁻¹ of that)" if has_z else "")


def _efficacy(design: Design, analysis: Analysis) -> str:
    stopping = design.stopping
    if stopping is None or (efficacy := stopping.efficacy) is None:
        if design.fills_arms and stopping and stopping.looks:
            return "Only the final look has an efficacy bound."
        return "Efficacy is tested at the final look only."
    rejects = sentences_of(design).on_efficacy
    if not efficacy.spending:
        return f"{rejects}: {_bound(efficacy, design)}."
    lowered = lowers_spent_bounds(stopping, analysis)
    futility = "lowered to allow for binding futility" if lowered else "ignoring futility"
    source, skips = alpha_spending(efficacy), skipped(efficacy, "efficacy")
    return f"{rejects}, which comes from {source}, by normal theory, {futility}.{skips}"


def _rescaling(design: Design, analysis: Analysis) -> str:
    if design.stopping is None or design.stopping.efficacy is None:
        return ""
    if not analysis.rescales:
        as_written = "These bounds are used as written, whatever alpha is."
        return "" if design.stopping.spending else as_written
    value = "the calibrated critical value"
    if analysis.critical_value is not None:
        value = critical_value_phrase(analysis.critical_value, [design])
    how = ", on the z scale," if scale_of(design) == "probability" else ""
    return f"All efficacy bounds are then scaled{how} so that the final one is {value}."


def _futility(study: Study, design: Design, analysis: Analysis) -> str:
    stopping = design.stopping
    if stopping is None or (futility := stopping.futility) is None:
        return "There is no stopping for futility."
    if not futility.is_written:
        before = "critical value is given or calibrated" if analysis.rescales else ""
        if futility.key != "spending" and lowers_spent_bounds(stopping, analysis):
            before = " and any ".join(filter(None, ["spent bound is lowered", before]))
        when = f" Futility is worked out before any {before}." if before else ""
        return worked_out_futility(futility) + when
    who = sentences_of(design).droppable
    statistic = "its statistic"
    if futility.difference is not None:
        gain = study_terms(study).with_unit(show(futility.difference))
        statistic += f" for a gain of more than {gain} over the control"
    bound = _bound(futility, design)
    return f"{who} is dropped if {statistic} is at or below the futility bound: {bound}."


def _binding(design: Design, analysis: Analysis) -> str:
    stopping = design.stopping
    if stopping is None or (futility := stopping.futility) is None or stopping.kind.lone_arm_wins:
        return ""
    binding = f"This bound is {'binding' if futility.binding else 'non-binding'}"
    if analysis.calibrate:
        binding += f", so the calibration {'counts on' if futility.binding else 'ignores'} it"
    if futility.binding and stopping.spending and not lowers_spent_bounds(stopping, analysis):
        binding += "; it goes by another statistic than efficacy does, so it lowers no spent bound"
    return f"{binding}; the simulated trials always obey it."
