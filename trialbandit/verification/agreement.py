"""Simulates published cells, and measures each difference in Monte Carlo standard errors."""

import math
import random
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.special import chdtri

from trialbandit.results.cell import Cell, Metric
from trialbandit.settings import usable_cores
from trialbandit.simulation import simulate
from trialbandit.verification.others import CASES
from trialbandit.verification.published import Value, read_published

_REPLICATIONS = 10_000
# The limits on the root-mean-square z exceed 1 because the authors use one seed for all cells,
# which makes their errors correlated.
_OVERALL_RMS, _GROUP_RMS, _LARGEST_Z = 1.15, 1.5, 5.0
# In a small group, chance alone exceeds those limits; this much chance is allowed instead.
_FALSE_ALARM = 1e-4


@dataclass(frozen=True)
class Agreement:
    # The metric or the source, the rule, and the imputation.
    names: tuple[str, str, str]
    z: list[float]
    rms_limit: float

    @property
    def rms(self) -> float:
        return math.sqrt(math.fsum(z * z for z in self.z) / len(self.z))

    @property
    def largest(self) -> float:
        return max(map(abs, self.z))

    @property
    def passes(self) -> bool:
        by_chance = math.sqrt(chdtri(len(self.z), _FALSE_ALARM) / len(self.z))
        return self.rms <= max(self.rms_limit, by_chance) and self.largest <= _LARGEST_Z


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


def check(
    folder: Path | None, sample: int | None, seed: int, on_progress: Callable[[float], None]
) -> list[Agreement]:
    published = read_published(folder) if folder else {}
    settings = sorted(published)
    if sample is not None and sample < len(settings):
        settings = sorted(random.Random(seed).sample(settings, sample))
    studies = [setting.study() for setting in settings] + [study for _, study, _ in CASES]

    def run(study: dict[str, Any]) -> Cell:
        return simulate({**study, "replications": _REPLICATIONS, "seed": seed}, workers=1).items[0]

    groups: dict[tuple[str, str, str], list[float]] = {}
    pool = ThreadPoolExecutor(usable_cores())
    try:
        for number, cell in enumerate(pool.map(run, studies)):
            on_progress(number / len(studies))
            source = None
            if number < len(settings):
                values = published[settings[number]]
            else:
                source, _, values = CASES[number - len(settings)]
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
    ]
