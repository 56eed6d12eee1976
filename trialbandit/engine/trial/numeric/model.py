"""What the models of normal outcomes and of scales share: all but how an outcome is drawn."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.inference import means
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.engine.lanes.generator import ONE
from trialbandit.engine.posterior.best_mean import nanoseconds_for_chances
from trialbandit.engine.posterior.summaries import SUMMARY, TIE
from trialbandit.engine.rules.numeric import numeric_rule
from trialbandit.engine.rules.numeric.rule import NO_INDEX
from trialbandit.engine.rules.rule import Rule
from trialbandit.engine.trial.numeric import closeness, controls, patients, samples, state
from trialbandit.engine.trial.numeric.metrics import NumericMetrics, Sums, Weights
from trialbandit.engine.trial.outcome_model import (
    Endings,
    LookStages,
    OutcomeModel,
    Reals,
    addresses,
    by_arm,
)
from trialbandit.engine.trial.state import FATE_BITS, Batch, Output, is_observed
from trialbandit.engine.trial.tally import Tally
from trialbandit.study.request.fields import per_arm
from trialbandit.study.request.missingness import loses_outcomes
from trialbandit.study.request.outcomes.numeric import Numeric
from trialbandit.study.request.trial import Trial

Kind = TypeVar("Kind", bound=Numeric)

# Each with its nanoseconds per comparison.
_STATISTICS: dict[str, tuple[Kernel, float]] = {
    "welch": (means.welch, 15),
    "student": (means.student, 12),
    "posterior": (means.posterior, 4),
    "stratified": (means.stratified, 6),
    "wilcoxon": (means.wilcoxon, 4),
}
_METHODS = {"mean": state.MEAN, "posterior": state.PREDICTION, "value": state.VALUE}
# Nanoseconds per look and arm, to turn P(best) into a statistic.
_TO_STATISTIC = 80
# Nanoseconds per look and arm, to find how close it is to its controls.
_PAIR = 8


class NumericModel(OutcomeModel[Sums], Generic[Kind]):
    imputing = 1.0

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self.outcome = cast(Kind, trial.outcome)
        # Kernels know these arrays only by their addresses, so they are held here.
        self.memory: dict[str, NDArray[Any]] = {}

    @abstractmethod
    def true_means(self) -> list[float]:
        """Each arm's, averaged over the drift."""

    @abstractmethod
    def ranges(self) -> list[tuple[float, float]]:
        """Each arm's lowest and highest possible outcome."""

    @cached_property
    def rule(self) -> Rule:
        return numeric_rule(self.trial.design, self.outcome, self.trial.scenario.n)

    def look_stages(self) -> LookStages:
        return LookStages(
            samples.end_period, samples.find_chances, closeness.to_control, closeness.of_all
        )

    def stages(self) -> dict[str, Any]:
        return {
            "reveal": patients.reveal,
            "finish": samples.finish,
            "weigh": self.weighs and samples.weigh,
            "update_samples": samples.update_samples,
            "gather": self.staggered and controls.gather,
        }

    def statistic(self, difference: float) -> Kernel:
        return _STATISTICS[self.trial.analysis.test][0]

    @property
    def stand_ins(self) -> list[float] | None:
        """What the analysis counts each arm's missing outcomes as, if it counts any."""
        given = self.trial.analysis.stand_in
        if given is None or not loses_outcomes(self.trial.missingness):
            return None
        return self.outcome.stand_ins(given)

    def complete(self, batch: Batch, batches: int) -> Batch:
        trial, K, rates = self.trial, self.arms, self.trial.missingness
        rows = len(self.row_arms)
        observed = allocate(SUMMARY, rows)
        self.memory = memory = {
            "truths": self._truths(),
            "waiting": allocate(state.WAITING, len(batch.pending)),
            "endings": allocate(state.ENDING, rows * batches),
            "observed": observed,
            "told": allocate(SUMMARY, K) if self.imputes else observed,
            "analysed": allocate(SUMMARY, rows) if self.stand_ins else observed,
        }
        if self.weighs:
            memory["weights"] = allocate(state.WEIGHTS, rows * batches)
        if batch.trial["start_period"]:
            memory["period"] = allocate(SUMMARY, rows)
        memory["state"] = allocate(
            state.STATE,
            **{name: array.ctypes.data for name, array in memory.items()},
            loses_outcomes=loses_outcomes(rates),
            threshold=0.0 if rates.threshold is None else self.outcome.working(rates.threshold),
            imputation=_METHODS.get(trial.imputation.method, state.NOTHING),
        )
        memory["samples"] = allocate(
            means.ANALYSED,
            rows,
            whole=addresses(memory["analysed"]),
            period=addresses(memory["period"]) if "period" in memory else 0,
        )
        batch.trial["own"], batch.trial["tie"] = memory["state"].ctypes.data, TIE
        batch.trial["drift_per_patient"] = self.outcome.working_drift / max(trial.scenario.n - 1, 1)
        batch.arms["own"] = addresses(memory["told"][:K])
        self.samples["own"] = addresses(memory["samples"])
        return batch

    def _truths(self) -> NDArray[np.void]:
        rates, imputed = self.trial.missingness, self.trial.imputation.value
        return allocate(
            state.TRUTH,
            self.arms,
            mean=self.outcome.means,
            missing_on_success=[round(ONE * rate) for rate in rates.on_success],
            missing_on_failure=[round(ONE * rate) for rate in rates.on_failure],
            imputed=0 if imputed is None else self.outcome.stand_ins(imputed),
            stand_in=self.stand_ins or 0,
        )

    def kept(self, batch: Batch, output: Output, count: int) -> Sums:
        def rows(records: str, name: str) -> Reals:
            return by_arm(self.memory[records], name, len(self.row_arms), count)

        weights = (
            Weights(*(rows("weights", name) for name in Weights._fields)) if self.weighs else None
        )
        return Sums(**{name: rows("endings", name) for name in Sums._fields[:-1]}, weights=weights)

    @cached_property
    def _metrics(self) -> NumericMetrics:
        n, control_rows = self.trial.scenario.n, list(map(self.control_row, range(1, self.arms)))
        return NumericMetrics(
            self.outcome, n, self.true_means(), self.ranges(), self.stand_ins, control_rows
        )

    def tally(self, tally: Tally, endings: Endings[Sums]) -> None:
        self._metrics.tally(tally, endings)

    def summarise(self, metrics: dict[str, Any], tally: Tally) -> None:
        self._metrics.summarise(metrics, tally, self.predicts_bias)

    def null_success(self, level: float) -> None:
        return None

    def as_levels(self, working: Reals) -> Reals:
        outcome = self.outcome
        return outcome.levels[0] + outcome.direction * outcome.working_unit * working

    def traced_levels(self, steps: NDArray[np.void]) -> tuple[NDArray[Any], Reals]:
        told, value = self.as_levels(steps["told"]), self.trial.imputation.value
        if value is not None:
            told = np.array(per_arm(value, self.arms))[steps["code"] >> FATE_BITS]
        imputed = ~is_observed(steps["code"]) & self.imputes
        return self.as_levels(steps["outcome"]), np.where(imputed, told, np.nan)

    def traced_indices(self, indices: Reals) -> Reals:
        return self.as_levels(np.where(indices > NO_INDEX, indices, np.nan))

    def nanoseconds_to_test(self, difference: float) -> float:
        return _STATISTICS[self.trial.analysis.test][1]

    def nanoseconds_to_find_best(self) -> float:
        sds = [math.sqrt(variance) for variance in self.outcome.variances]
        integrating = nanoseconds_for_chances(sds, 2) if self.arms > 2 else 0
        return self.arms * _TO_STATISTIC + integrating

    def nanoseconds_to_equate(self, arms: int) -> float:
        if self.trial.design.stopping_kind.uses_test:
            return _PAIR
        return 2 * nanoseconds_for_chances([math.sqrt(v) for v in self.outcome.variances], 2)
