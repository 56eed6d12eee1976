"""Simulates published cells, and measures each difference in Monte Carlo standard errors."""

import math
import random
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.special import chdtri

from trialbandit.errors import TrialbanditError
from trialbandit.settings import usable_cores
from trialbandit.simulation import simulate
from trialbandit.study.results.cell import Cell, Metric
from trialbandit.verification.cases import CASE_FILES, Case, read_cases
from trialbandit.verification.decisions import DECISION_CASES
from trialbandit.verification.distances import distances
from trialbandit.verification.looks import LOOKS_CASES
from trialbandit.verification.numeric import NUMERIC_CASES
from trialbandit.verification.others import CASES
from trialbandit.verification.published import FIRST_FILES, Setting, Value, read_published
from trialbandit.verification.rules import RULE_CASES

_REPLICATIONS = 10_000
# The limits on the root-mean-square z exceed 1 because the authors use one seed for all cells,
# which makes their errors correlated.
_OVERALL_RMS, _GROUP_RMS, _LARGEST_Z = 1.15, 1.5, 5.0
# In a small group, chance alone exceeds those limits; this much chance is allowed instead.
_FALSE_ALARM = 1e-4
_LARGEST_IN_A_CASE = 4.0


@dataclass(frozen=True)
class Agreement:
    # What is compared, the rule, and the imputation.
    names: tuple[str, str, str]
    z: list[float]
    rms_limit: float
    largest_limit: float = _LARGEST_Z

    @property
    def rms(self) -> float:
        return math.sqrt(math.fsum(z * z for z in self.z) / len(self.z))

    @property
    def largest(self) -> float:
        return max(map(abs, self.z))

    @property
    def passes(self) -> bool:
        by_chance = math.sqrt(chdtri(len(self.z), _FALSE_ALARM) / len(self.z))
        return self.rms <= max(self.rms_limit, by_chance) and self.largest <= self.largest_limit


def z_score(ours: Metric, theirs: Value) -> float:
    """Where a metric is undefined in some replications, theirs is taken to be as often as ours."""
    assert ours.mean is not None
    assert ours.sd is not None
    sd = ours.sd if theirs.sd is None else theirs.sd
    share = ours.n / _REPLICATIONS
    return (ours.mean - theirs.mean) / (
        sd * math.sqrt(1 / ours.n + 1 / (share * theirs.replications))
    )


def _metric(cell: Cell, path: str) -> Metric:
    arm, _, name = path.rpartition(".")
    metric: Metric = getattr(cell.arms[int(arm)] if arm else cell.metrics, name)
    return metric


def _read_folder(folder: Path | None) -> tuple[dict[Setting, dict[str, Value]], list[Case]]:
    if folder is None:
        return {}, []
    published, cases = read_published(folder), read_cases(folder)
    if not published and not cases:
        examples = f"{FIRST_FILES} or {' or '.join(CASE_FILES)}"
        raise TrialbanditError(f"{folder} has no published results, such as {examples}.")
    return published, cases


def check(
    folder: Path | None, sample: int | None, seed: int, on_progress: Callable[[float], None]
) -> list[Agreement]:
    published, given = _read_folder(folder)
    settings = sorted(published)
    if sample is not None and sample < len(settings):
        settings = sorted(random.Random(seed).sample(settings, sample))
    pooled = [(None, setting.study(), published[setting]) for setting in settings] + [*CASES]
    cases = [*given, *LOOKS_CASES, *DECISION_CASES, *RULE_CASES, *NUMERIC_CASES]
    steps = len(pooled) + len(cases)

    def run(study: dict[str, Any]) -> Cell:
        return simulate({**study, "replications": _REPLICATIONS, "seed": seed}, workers=1).items[0]

    groups: dict[tuple[str, str, str], list[float]] = {}
    alone = []
    pool = ThreadPoolExecutor(usable_cores())
    try:
        # A case that cannot be run is reported before the long part starts.
        for number, agreement in enumerate(pool.map(lambda case: check_case(case, seed), cases)):
            on_progress(number / steps)
            alone.append(agreement)
        cells = pool.map(run, [study for _, study, _ in pooled])
        for number, (cell, (source, _, values)) in enumerate(zip(cells, pooled, strict=True)):
            on_progress((len(cases) + number) / steps)
            for path, value in values.items():
                name = source or path.rpartition(".")[2]
                z = z_score(_metric(cell, path), value)
                groups.setdefault((name, cell.design.rule, cell.imputation.label), []).append(z)
                if source is None:
                    groups.setdefault((name, "all", "all"), []).append(z)
    finally:
        pool.shutdown(cancel_futures=True)
    return [
        Agreement(names, groups[names], _OVERALL_RMS if names[1] == "all" else _GROUP_RMS)
        for names in sorted(groups)
    ] + alone


def check_case(case: Case, seed: int) -> Agreement:
    """A case's figures come from the same trials, so each is judged alone, not by their mean."""
    cell, z = distances(case, seed)
    name = f"{case.source}: {case.title}"
    if missed := [path for path, distance in z if abs(distance) > _LARGEST_IN_A_CASE]:
        name += f" (at {', '.join(missed)})"
    names = name, cell.design.rule, cell.imputation.label
    return Agreement(names, [distance for _, distance in z], math.inf, _LARGEST_IN_A_CASE)
