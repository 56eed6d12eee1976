"""Thompson sampling, tuned and raw: probability ∝ P(arm is best)^c."""

import math
from dataclasses import replace

from trialbandit.engine.lanes.batch import Bytes, Record, Records, record
from trialbandit.engine.lanes.compiling import inline
from trialbandit.engine.lanes.generator import draw, uniform
from trialbandit.engine.lanes.maths import exp, exp2, log, log2_ratio, magnitude
from trialbandit.engine.lanes.vector import (
    LANES,
    WIDTH,
    Position,
    Vector,
    any_lane,
    to_real,
    vectors,
    where,
)
from trialbandit.engine.posterior import direct
from trialbandit.engine.posterior.quadrature import SUBSET
from trialbandit.engine.rules import best_of_many, best_of_two
from trialbandit.engine.rules.best_of_two import PAIR, set_scores, signed_tail
from trialbandit.engine.rules.information import beta_information, weigh_for_information
from trialbandit.engine.rules.integration_cost import integration_nanoseconds, refining_nanoseconds
from trialbandit.engine.rules.rule import Rule, Varies, rule_for, stage
from trialbandit.study.request.rules import RTS, TTS, Thompson

# The most trials whose chance of no success, at p = 1/2, does not underflow.
_BINOMIAL_PIECE = 1000
# From this many steps of the recurrences in a block, integrating at its start is quicker. It takes
# more if that will often have to be refined: under a protected control, or a prior with long tails.
_STEPS_FOR_DIRECT, _STEPS_FOR_REFINED = 160, 4000
# Below this total, the arms that share out the patients need their P(best) relatively accurate.
_LEAST_TOTAL = 0.1


@inline
def _exponent(settings: Record, t: int) -> float:
    c: float = settings.power + t * settings.power_per_patient
    return c


@stage
def _two_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """The arms' probabilities are in the ratio (P / (1 − P))^c to 1."""
    pair = record(state, PAIR)
    c = _exponent(pair, t)
    for i in vectors():
        tail = signed_tail(arms, pair, i)
        P = magnitude(tail)
        if c == 1:
            set_scores(arms, i, tail, P, 1 - P)
        else:
            arms[0].score[i] = c * (log2_ratio(P, 1 - P) + pair.scale[i])
    if c != 1:
        # Two short loops overlap their long chains of arithmetic better than one would.
        for i in vectors():
            set_scores(arms, i, pair.tail[i], exp2(arms[0].score[i]), to_real(1))


@inline
def _binomial(trials: int, p: Vector, generator: Record, i: Position) -> Vector:
    """By inversion, for p up to 1/2."""
    count, odds, log_miss = to_real(0), p / (1 - p), log(1 - p)
    for done in range(0, trials, _BINOMIAL_PIECE):
        size = min(_BINOMIAL_PIECE, trials - done)
        mass = exp(size * log_miss)
        left = uniform(draw(generator, i)) - mass
        for j in range(size):
            if not any_lane(left > 0):
                break
            count += left > 0
            mass = where(left > 0, mass * (odds * ((size - j) / (j + 1))), 0)
            left -= mass
    return count


@inline
def _raised(share: Vector, c: float) -> Vector:
    return where(share > 0, exp(c * log(share)), 1.0 if c == 0 else 0.0)


@stage
def _two_arms_sampled(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """P is replaced with Binomial(D, P)/D, and 0⁰ = 1."""
    pair = record(state, PAIR)
    c = _exponent(pair, t)
    for i in vectors():
        tail = signed_tail(arms, pair, i)
        share = _binomial(pair.draws, magnitude(tail), generator, i) / pair.draws
        set_scores(arms, i, tail, _raised(share, c), _raised(1 - share, c))


@stage
def _many_arms(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    c = _exponent(record(state, SUBSET), t)
    for i in vectors():
        best_of_many.set_scores(arms, state, i, c, False)


@inline
def _log_share(share: Vector) -> Vector:
    return where(share > 0, log(share), -1e300)


@stage
def _two_arms_informed(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    pair = record(state, PAIR)
    for i in vectors():
        tail = signed_tail(arms, pair, i)
        P, halvings = magnitude(tail), pair.scale[i]
        if pair.draws:
            P = _binomial(pair.draws, P, generator, i) / pair.draws
        set_scores(arms, i, tail, _log_share(P) + halvings * math.log(2), _log_share(1 - P))
        for arm in arms:
            arm.score[i] += log(beta_information(arm, i))
        weigh_for_information(arms, i, _exponent(pair, t), 0)


@stage
def _many_arms_informed(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    c = _exponent(record(state, SUBSET), t)
    for i in vectors():
        best_of_many.set_scores(arms, state, i, c, True)


@inline
def _any_closed(arms: Records) -> bool:
    found = False
    for arm in arms:
        for i in vectors():
            found |= any_lane(arm.open[i] == 0)
    return found


@stage
def _many_arms_in_blocks(arms: Records, state: Bytes, generator: Record, t: int) -> None:
    """For c = 1, where a small P(best) needs no relative accuracy."""
    K, sets = len(arms), direct.subsets(state)
    # In the first block every lane has the same counts, but a cap can close an arm in only some.
    alike = t == 0 and not _any_closed(arms)
    for i in vectors(WIDTH if alike else LANES):
        for k in range(K):
            arm, single = arms[k], record(sets, SUBSET, 1 << k)
            single.s[i], single.f[i], single.open[i] = arm.s[i], arm.f[i], arm.open[i]
        failed, total = direct.approximate(state, K, i), to_real(0)
        for k in range(record(sets, SUBSET).first_arm, K):
            arms[k].score[i] = record(sets, SUBSET, 1 << k).q[i]
            total += arms[k].score[i]
        if any_lane(failed | (total < _LEAST_TOTAL)):
            direct.refine(state, K, i)
            best_of_many.score_by_logarithms(arms, sets, i, 1.0)
    for arm in arms if alike else arms[:0]:
        arm.score[:] = arm.score[0]


def _thompson(design: Thompson, arms: int, power: float, per_patient: float) -> Rule:
    if design.weighting != "information":
        return _by_probability(design, arms, power, per_patient)
    rule = _by_probability(design, arms, power / 2, per_patient / 2)
    return replace(
        rule,
        score=_many_arms_informed if arms > 2 else _two_arms_informed,
        score_nanoseconds=rule.score_nanoseconds + 3 * arms,
        counts_patients=True,
    )


def _by_probability(design: Thompson, arms: int, power: float, per_patient: float) -> Rule:
    exponent = {"power": power, "power_per_patient": per_patient}
    priors, first_arm = design.priors(arms), design.control_share is not None
    long_tails = min(map(min, priors)) < direct.LEAST_PARAMETER
    steps = _STEPS_FOR_REFINED if first_arm or long_tails else _STEPS_FOR_DIRECT
    is_plain = power == 1 and design.weighting != "information"
    if arms > 2 and is_plain and design.block >= max(steps / 2**arms, 2):
        return Rule(
            "probability",
            _many_arms_in_blocks,
            score_nanoseconds=100 * arms,
            state=lambda tables: direct.direct_state(priors, first_arm=first_arm),
            extra_nanoseconds=lambda trial: refining_nanoseconds(trial, long_tails),
        )
    if arms > 2:
        return Rule(
            "probability",
            _many_arms,
            score_nanoseconds=4 * arms,
            state=lambda tables: best_of_many.initial_state(
                priors, first_arm=first_arm, **exponent
            ),
            learn=best_of_many.learn,
            learn_nanoseconds=2.6 * 2**arms,
            extra_nanoseconds=lambda trial: integration_nanoseconds(trial, power, per_patient),
        )
    draws = design.posterior_draws or 0
    return Rule(
        "probability",
        _two_arms_sampled if draws else _two_arms,
        score_nanoseconds=10 + 0.2 * draws if draws else 0.8 if power == 1 else 2.2,
        state=lambda tables: best_of_two.initial_state(draws=draws, **exponent),
        varies=Varies.EVERY_PATIENT if draws else Varies.WITH_COUNTS,
        learn=best_of_two.learn,
        learn_nanoseconds=1.2,
    )


@rule_for.register
def _(design: TTS, arms: int, n: int) -> Rule:
    """c = t / 2n."""
    return _thompson(design, arms, power=0, per_patient=1 / (2 * n))


@rule_for.register
def _(design: RTS, arms: int, n: int) -> Rule:
    """c is constant."""
    return _thompson(design, arms, power=design.power, per_patient=0)
