"""A tiny trial's exact operating characteristics, by following every path in plain Python.

The oracle is written from the model's description, and shares no code with the engine. A set of
paths is a dictionary of their probabilities, and each step replaces a path with its branches.
"""

import gc
from collections import defaultdict
from functools import cache

import numpy as np

from tests.support.oracle_allocation import allocations, patients_before
from tests.support.oracle_arms import filled, first_verdict, opened, recruits, served
from tests.support.oracle_evidence import Evidence
from tests.support.oracle_looks import decide, schedule
from tests.support.oracle_metrics import metrics
from tests.support.oracle_outcomes import reveal
from tests.support.oracle_rules import first_urn
from tests.support.oracle_state import Arm, Path, Patient


def distributions(trial):
    """For each metric, the probability of each value. Undefined values are left out."""
    found, merged = defaultdict(lambda: defaultdict(float)), defaultdict(float)
    # Paths hold no cycles, and looking for some among so many tuples would double the time.
    gc.disable()
    try:
        endings = _endings(trial)
    finally:
        gc.enable()
    for path, mass in endings.items():
        found["metrics.ens"][path.ens] += mass
        merged[path.arms, path.verdict] += mass
    for (arms, verdict), mass in merged.items():
        for name, value in metrics(trial, arms, verdict):
            found[name][value] += mass
    return found


def _endings(trial):
    K, looks = trial.K, schedule(trial)
    start = Path(
        (Arm(),) * K,
        first_verdict(trial),
        burn_in_places=(0,) * K,
        places_left=(0,) * K,
        urn=first_urn(trial),
    )
    running, ended, block_start = {start: 1.0}, {}, trial.burn_in
    for t in range(trial.n + 1):
        for look in looks:
            if t == min(look.followed + trial.delay, trial.n):
                judged = _take_look(trial, _reveal_until(trial, running, t - look.followed), look)
                running = {p: mass for p, mass in judged.items() if p.verdict.ended_at is None}
                stopped = {p: mass for p, mass in judged.items() if p not in running}
                ended |= _reveal_until(trial, stopped, 0)
                block_start = max(t, trial.burn_in)
        if t == block_start + trial.block:
            block_start = t
        if t <= block_start:
            running = _reveal_until(trial, running, trial.delay)
        if any(trial.joins):
            running = _open_arms(trial, running, t)
        running = _allocate(trial, running, t, block_start)
    return ended


def _branch(paths, branches):
    following = defaultdict(float)
    for path, mass in paths.items():
        for branch, chance in branches(path):
            if chance > 0:
                following[branch] += mass * chance
    return following


def _take_look(trial, paths, look):
    verdicts = cache(lambda seen, verdict: decide(trial, look, Evidence(trial, seen), verdict))

    def judged(path):
        analysed = tuple(arm.analysed for arm in path.arms)
        after = verdicts(analysed, path.verdict)
        return [(path._replace(verdict=verdict), chance) for verdict, chance in after.items()]

    return _branch(paths, judged)


def _open_arms(trial, paths, t):
    def after(path):
        verdict = opened(trial, path.verdict, t)
        places = path.places_left if verdict.open == path.verdict.open else (0,) * trial.K
        return [(path._replace(verdict=verdict, places_left=places), 1)]

    return _branch(paths, after)


def _reveal_until(trial, paths, left):
    while paths and len(next(iter(paths)).waiting) > left:
        paths = _branch(paths, lambda path: reveal(trial, path))
    return paths


def _allocate(trial, paths, t, block_start):
    analysis = trial.analysis
    period = t * analysis["periods"] // trial.n if analysis["test"] == "stratified" else 0

    @cache
    def patients(k, pi, serves):
        """Each patient whom arm k may get, with their true outcome and its chance."""
        weight = float(np.float32(1 / pi)) if analysis["estimator"] == "ipw" else 1
        p = trial.success[k] + (trial.drift * t / (trial.n - 1) if trial.drift else 0)
        return [
            (Patient(k, seen, weight, period, serves), y, likely * share)
            for y, likely, key in ((1, p, "on_success"), (0, 1 - p, "on_failure"))
            for lost in [trial.missingness[key][k]]
            for seen, share in ((y, 1 - lost), (None, lost))
        ]

    def branches(path):
        verdict = path.verdict
        if not recruits(verdict):
            yield path._replace(waiting=(*path.waiting, None)), 1
            return
        for k, chance, pi, after in allocations(trial, path, t, block_start):
            treated = patients(k, pi, served(trial, verdict, k))
            if trial.cap and k and patients_before(path, 0)[k] + 1 == trial.cap:
                after = after._replace(verdict=filled(verdict, [k], t + 1))
            for patient, y, likely in treated if k in verdict.open else [(None, 0, 1)]:
                step = after._replace(waiting=(*path.waiting, patient), ens=path.ens + y)
                yield step, chance * likely

    return _branch(paths, branches)
