"""Sentences about how missing outcomes move allocation."""

from trialbandit.report.findings.claims.missingness import (
    Moves,
    Pulled,
    Pulls,
    Scope,
    Still,
    analysis_can_move,
)
from trialbandit.report.findings.claims.remedy import Mends, NoCure, ShiftsMore, Worsens
from trialbandit.report.findings.claims.shifts import Shift
from trialbandit.report.findings.places import Place
from trialbandit.report.findings.wording.words import Words, capital, say, shares, some
from trialbandit.report.presenting.numbers import points
from trialbandit.report.presenting.vocabulary import imputation_phrase, listing, missingness_phrase
from trialbandit.study.request.missingness import loses_outcomes


def _who(words: Words, place: Place) -> str:
    return words.who(place) if analysis_can_move(words.evidence, place) else words.design(place)


def _named(words: Words, texts: list[str], places: list[Place]) -> list[tuple[str, str]]:
    """A design whose allocation no analysis can move stands for itself under them all."""
    pairs = []
    for text, place in zip(texts, places, strict=True):
        analyses = words.evidence.part(place).analyses
        for analysis in [place.analysis] if analysis_can_move(words.evidence, place) else analyses:
            pairs.append((text, place._replace(analysis=analysis)))
    return words.named(*zip(*pairs, strict=True))


def _names(words: Words, places: list[Place]) -> list[str]:
    return [who for _, who in _named(words, [""] * len(places), places)]


def _all_of(words: Words, places: list[Place]) -> str:
    return some(_names(words, places))


def _doing(words: Words, places: list[Place], verb: str) -> str:
    names = _names(words, places)
    return f"{some(names)} {verb if names[1:] else f'{verb}s'}"


def _within(scope: Scope, words: Words, sentence: str, starts_with_label: bool = True) -> str:
    """A sentence that starts with a label keeps that label's letter case."""
    if words.study.imputation[1:]:
        return f"With {imputation_phrase(scope.base.imputation.value)}, {sentence}"
    return sentence if starts_with_label else capital(sentence)


def _cause(scope: Scope) -> str:
    if scope.by_outcome:
        return "missingness that depends on the outcome"
    return "missingness that is unrelated to the outcome" if scope.has_others else "missingness"


def _measured_from(scope: Scope, words: Words) -> str:
    rates = scope.base.missingness.value
    if not loses_outcomes(rates):
        return ""
    return f" Shifts are measured from {missingness_phrase(words.study, rates)}."


def _amounts(words: Words, shifts: list[Shift], remarks: list[str]) -> str:
    """For a sentence that has already named their designs."""
    texts = [points(shift.change) + remark for shift, remark in zip(shifts, remarks, strict=True)]
    (first, who), *others = _named(words, texts, [shift.place for shift in shifts])
    amount, space, remark = first.partition(" ")
    first = f"{amount} points{space}{remark}"
    return some(f"{text} for {name}" for text, name in [(first, who), *others]) if others else first


def _from_to(words: Words, shift: Shift) -> str:
    before, after = shares([shift.base_share, shift.share])
    return f"the share on {listing(map(words.arm, shift.arms))} from {before} to {after}"


def _largest(words: Words, shift: Shift) -> str:
    where = words.where(shift.place, with_imputation=False)
    return f"The largest takes {_from_to(words, shift)}, {where}."


def _when(claim: Pulls) -> str:
    if claim.when_success_is_likely is None:
        return ""
    if all(one.largest.place.terms.sign < 0 for one in claim.designs):
        return f" when failure is {'unlikely' if claim.when_success_is_likely else 'likely'}"
    return f" when success is {'likely' if claim.when_success_is_likely else 'unlikely'}"


@say.register
def _(claim: Pulls, words: Words) -> str:
    def remark(one: Pulled) -> str:
        such = " such" if _when(claim) else ""
        if one.along == one.scenarios:
            return ""
        return f" (in {one.along} of {one.scenarios}{such} scenarios)"

    verb, moves, opposite = (
        ("favour", "rises", "leave") if claim.favour else ("leave", "falls", "favour")
    )
    shifts = [one.largest for one in claim.designs]
    unrelated = ", if they are unrelated to the outcome" if claim.scope.has_others else ""
    sentence = (
        f"{_doing(words, [shift.place for shift in shifts], verb)} the arm with more missing "
        f"outcomes{_when(claim)}{unrelated}: that arm's share of patients {moves} by up to "
        f"{_amounts(words, shifts, list(map(remark, claim.designs)))}. {_largest(words, shifts[0])}"
    )
    if turning := [one.largest.place for one in claim.designs if one.turns]:
        sentence += f" In other scenarios {_all_of(words, turning)} can {opposite} that arm."
    return _within(claim.scope, words, sentence) + _measured_from(claim.scope, words)


@say.register
def _(claim: Moves, words: Words) -> str:
    shifts, little = claim.largest, "little " if claim.is_little else ""
    sentence = (
        f"{_doing(words, [shift.place for shift in shifts], 'change')} {little}with "
        f"{_cause(claim.scope)}: an arm's share of patients moves by up to "
        f"{_amounts(words, shifts, [''] * len(shifts))}. {_largest(words, shifts[0])}"
    )
    return _within(claim.scope, words, sentence) + _measured_from(claim.scope, words)


@say.register
def _(claim: Still, words: Words) -> str:
    who = _all_of(words, claim.places)
    if claim.besides:
        return f"For {who} no share moves by more than Monte Carlo error."
    sentence = (
        f"{_cause(claim.scope)} moves allocation under {who} by no more than Monte Carlo error."
    )
    sentence = _within(claim.scope, words, sentence, starts_with_label=False)
    return sentence + _measured_from(claim.scope, words)


@say.register
def _(claim: Mends, words: Words) -> str:
    sentence = (
        f"{capital(imputation_phrase(claim.places[0].imputation.value))} largely removes the shift "
        f"for {_all_of(words, claim.places)}, from {points(claim.before)} points to "
        f"{points(claim.after)} in root mean square"
    )
    return f"{sentence}, but it does harm too." if claim.does_harm else f"{sentence}."


def _more_shift(words: Words, shift: Shift, without: Shift) -> str:
    rates = missingness_phrase(words.study, shift.place.missingness.value)
    return (
        f"{rates} takes {_from_to(words, shift)} for {_who(words, shift.place)} in "
        f"{words.scenario(shift.place)}, against a shift of {points(without.change)} points with "
        f"{imputation_phrase(without.place.imputation.value)}."
    )


@say.register
def _(claim: ShiftsMore, words: Words) -> str:
    return f"Under it, having {_more_shift(words, claim.shift, claim.without)}"


@say.register
def _(claim: Worsens, words: Words) -> str:
    method = imputation_phrase(claim.shift.place.imputation.value)
    return f"But with {method}, having {_more_shift(words, claim.shift, claim.without)}"


@say.register
def _(claim: NoCure, words: Words) -> str:
    return f"No imputation tried is seen to halve the shift for {_all_of(words, claim.places)}."
