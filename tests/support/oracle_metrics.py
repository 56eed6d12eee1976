"""The oracle's metrics of one finished trial, named by their paths in a cell."""

import math
from functools import lru_cache

from tests.support.oracle_arms import controls_of
from tests.support.oracle_bounds import quantile
from tests.support.oracle_looks import schedule

_COUNTS = ("successes", "failures", "missing", "imputed_successes", "imputed_failures")


def metrics(trial, arms, verdict):
    yield from _of_patients(trial, arms)
    yield from _of_estimates(trial, arms)
    yield from of_decisions(trial, verdict, _effective(trial))


def _of_patients(trial, arms):
    top, patients = max(trial.success), [arm.patients for arm in arms]
    on_best = [m for m, p in zip(patients, trial.success, strict=True) if p == top]
    yield "metrics.p_star", 1 - patients[0] / sum(patients)
    yield "metrics.p_best", sum(on_best) / sum(patients)
    yield "metrics.ons", sum(arm.successes for arm in arms)
    yield "metrics.regret", sum((top - p) * m for m, p in zip(patients, trial.success, strict=True))
    yield "metrics.inferior_majority", int(max(patients) > max(on_best))
    if trial.has_looks:
        yield "metrics.sample_size", sum(patients)
    for k, arm in enumerate(arms):
        yield f"arms.{k}.allocated", patients[k]
        yield from ((f"arms.{k}.{name}", getattr(arm, name)) for name in _COUNTS)


def _of_estimates(trial, arms):
    interval = trial.analysis["interval"]
    estimates = {k: estimate(arm.analysed, interval) for k, arm in enumerate(arms) if arm.analysed}
    for k, (rate, centre, variance) in estimates.items():
        error = rate - trial.success[k] - trial.drift / 2
        yield from [(f"arms.{k}.bias", error), (f"arms.{k}.squared_error", error**2)]
        if k and (controls := controls_of(k, arms[0].analysed)):
            rate_0, centre_0, variance_0 = estimate(controls, interval)
            effect = trial.success[k] - trial.success[0]
            yield f"arms.{k}.effect_bias", rate - rate_0 - effect
            yield f"arms.{k}.effect_squared_error", (rate - rate_0 - effect) ** 2
            reach = quantile(0.975) * math.sqrt(variance + variance_0)
            yield f"arms.{k}.coverage", int(abs(centre - centre_0 - effect) <= reach + 1e-12)


@lru_cache(maxsize=10_000)
def estimate(outcomes, interval):
    """An arm's estimate, and the centre and the variance that it brings to an interval."""
    total = sum(o.weight for o in outcomes)
    rate = sum(o.weight * o.y for o in outcomes) / total
    if interval == "wald":
        return rate, rate, sum((o.weight * (o.y - rate)) ** 2 for o in outcomes) / total**2
    size = total**2 / sum(o.weight**2 for o in outcomes)
    centre = (size * rate + 1) / (size + 2)
    return rate, centre, centre * (1 - centre) / (size + 2)


@lru_cache(maxsize=1000)
def of_decisions(trial, verdict, effective):
    tested, rejects = set(range(0 if trial.seeks_best else 1, trial.K)), bool(verdict.rejected)
    values = {"metrics.rejection": rejects}
    for name, group in (("power", effective), ("false_rejection", tested - effective)):
        if group:
            values[f"metrics.{name}"] = bool(group & verdict.rejected)
    values |= {f"arms.{k}.rejection": k in verdict.rejected for k in tested}
    if trial.has_looks:
        futile = values["metrics.futility"] = verdict.dropped == tested
        for k in tested:
            values[f"arms.{k}.dropped"] = k in verdict.dropped
            values[f"arms.{k}.selected"] = 1 / len(verdict.selected) if k in verdict.selected else 0
        for j in range(len(schedule(trial))):
            values[f"looks.{j}.efficacy"] = verdict.ended_at == j and rejects
            values[f"looks.{j}.futility"] = verdict.ended_at == j and futile
    return (values | dict(_of_further_decisions(trial, verdict, tested))).items()


def _of_further_decisions(trial, verdict, tested):
    looks = range(len(schedule(trial)))
    if "equivalence" in trial.stopping:
        yield "metrics.equivalence", (found := bool(verdict.equivalent))
        yield from ((f"arms.{k}.equivalent", k in verdict.equivalent) for k in tested)
        for j in looks:
            yield f"looks.{j}.equivalence", verdict.ended_at == j and found and not verdict.rejected
    if "expected_success" in trial.stopping:
        yield from ((f"looks.{j}.expected_success", j in verdict.expected) for j in looks)
    for k in tested:
        if trial.seeks_best:
            yield f"arms.{k}.leader", (k in verdict.leaders) / len(verdict.leaders)
        if trial.fills:
            yield f"arms.{k}.full", k in verdict.filled
        if trial.staggered and k not in verdict.waiting:
            yield from zip(
                (f"arms.{k}.opens_at", f"arms.{k}.stops_at"), verdict.spans[k], strict=True
            )


@lru_cache(maxsize=1)
def _effective(trial):
    tested = range(0 if trial.seeks_best else 1, trial.K)
    return frozenset(k for k in tested if _differs_as_tested(trial, k))


def _differs_as_tested(trial, k):
    if trial.seeks_best:
        return all(trial.success[k] > p for j, p in enumerate(trial.success) if j != k)
    gain = round(trial.success[k] - trial.success[0] - trial.tested, 12)
    return {"greater": gain > 0, "less": gain < 0, "two_sided": gain != 0}[
        trial.analysis["alternative"]
    ]
