"""Seeds: a replication's random stream depends on the seed, its trial's settings and its number."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.lanes.vector import LANES
from trialbandit.study.request.outcomes.kinds import OutcomeKeys
from trialbandit.study.request.recruitment import Recruitment
from trialbandit.study.request.trial import Trial

_WORDS = 3
_BOUNDS = {"efficacy", "futility", "equivalence", "expected_success", "keep"}
_NOT_HASHED_AS_WRITTEN = {"name", "drift", *OutcomeKeys.model_fields}


def lane_seeds(trial: Trial, seed: int, first: int, count: int) -> NDArray[np.int64]:
    """For each batch of `count` replications from number `first`, three words for every lane."""
    digest = hashlib.sha256(json.dumps([seed, _identity(trial)], sort_keys=True).encode()).digest()
    words = np.random.PCG64(np.random.SeedSequence(int.from_bytes(digest, "little")))
    words.advance(_WORDS * first)
    return words.random_raw(_WORDS * count).view(np.int64).reshape(-1, _WORDS, LANES)


def _identity(trial: Trial) -> dict[str, Any]:
    """The settings that are hashed into a trial's seeds.

    Only those that differ from their defaults are here, so a new option leaves old streams alone.
    Different spellings of one setting are made the same. Labels are left out. So are a threshold, a
    stand-in and an ideal, since a change of units must give the same trials.

    The keys are hashed too, and most are the names of fields. If a field is renamed or moved, its
    old key must be kept here, or every number changes. `tests/engine/test_streams.py` pins the
    keys, and fails for a new field until it is listed there as hashed or not.
    """
    scenario, rates = trial.scenario, trial.missingness
    design, imputation = trial.design.allocation_settings(), trial.imputation.changes()
    design.pop("ideal", None)
    imputation.pop("value", None)
    timing = scenario.model_dump(exclude_defaults=True, exclude=_NOT_HASHED_AS_WRITTEN)
    if trial.design.min_probability:
        design["min_probability"] = trial.design.floor(scenario.arms)
    if given := design.keys() & Recruitment._fields:
        counts = Recruitment.of(trial.design, scenario.arms, scenario.n)
        design |= {key: getattr(counts, key) for key in given}
    if stopping := trial.design.stopping:
        # Bounds are left out, as the analysis is, so that designs which differ only in their
        # bounds are compared on the same simulated patients.
        shape = stopping.model_dump(exclude_defaults=True, exclude=_BOUNDS)
        design["stopping"] = shape | {"looks": stopping.followed(scenario.n)}
    return {
        "scenario": timing | scenario.outcome.identity(),
        "rule": [trial.design.rule, design],
        "missingness": [rates.on_success, rates.on_failure],
        "imputation": [trial.imputation.method, imputation],
        "null": trial.is_null,
    }
