"""Binary outcomes. The loop treats and reveals these patients itself, for speed."""

import math
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trialbandit.engine.inference.choosing import statistic_for
from trialbandit.engine.lanes.batch import allocate
from trialbandit.engine.lanes.compiling import Kernel
from trialbandit.engine.posterior.close_rates import BETA, nanoseconds_for_closeness
from trialbandit.engine.posterior.cost import Posteriors, long_walk
from trialbandit.engine.posterior.direct import direct_state
from trialbandit.engine.rules import Rule, rule_for
from trialbandit.engine.trial import state
from trialbandit.engine.trial.binary import anchoring, closeness, controls, imputation, samples
from trialbandit.engine.trial.binary.estimation import Counts, Weights, estimate, half_width
from trialbandit.engine.trial.binary.state import COUNTED, STATE
from trialbandit.engine.trial.outcome_model import Endings, LookStages, OutcomeModel, Reals, by_arm
from trialbandit.engine.trial.state import DEBT, FATES, MISSING_SUCCESS, WEIGHTS, Batch, Output
from trialbandit.engine.trial.tally import Histogram, Moments, Tally

# An interval of zero width covers a difference that it equals but for rounding.
_ROUNDING = 1e-12
# Nanoseconds per look and arm.
_SEEKING_BEST = 250
# The size of the trials in which the statistics were timed.
_USUAL_OUTCOMES = 1000


class BinaryModel(OutcomeModel[Counts]):
    treating, imputing = 0.4, 0.3

    @cached_property
    def rule(self) -> Rule:
        return rule_for(self.trial.design, self.arms, self.trial.scenario.n)

    @property
    def _success(self) -> list[float]:
        return self.trial.outcome.levels

    @property
    def _anchors(self) -> bool:
        return self.trial.imputation.method == "anchored" and self.imputes

    @property
    def _replaces(self) -> bool:
        return self._anchors and bool(self.trial.imputation.replace) and self.trial.design.adapts

    def look_stages(self) -> LookStages:
        return LookStages(
            samples.end_period, samples.find_chances, closeness.to_control, closeness.of_all
        )

    def stages(self) -> dict[str, Any]:
        return {
            "anchor": self._anchors and anchoring.anchor,
            "replace": self._replaces and anchoring.replace,
            "weigh": self.weighs and samples.weigh,
            "update_samples": samples.update_samples,
            "gather": self.staggered and controls.gather,
            "finish": self.staggered and controls.finish,
        }

    def statistic(self, difference: float) -> Kernel:
        return statistic_for(self.trial.analysis.test, difference)[0]

    def complete(self, batch: Batch, batches: int) -> Batch:
        trial, K = self.trial, self.arms
        priors = trial.design.priors(K)
        settings = imputation.trial_settings(trial.imputation) | {
            "imputes": self.imputes,
            "most_replacements": anchoring.REPLACEMENTS_PER_OUTCOME * (trial.imputation.after or 0),
        }
        for name, value in settings.items():
            batch.trial[name] = value
        batch.groups["success"] = self._success
        for name, values in imputation.arm_settings(trial.imputation, priors).items():
            batch.groups[name] = values
        for records, arms in ((batch.arms, range(K)), (self.samples, self.row_arms)):
            records["prior_a"], records["prior_b"] = zip(*(priors[k] for k in arms), strict=True)
        if self.staggered or batch.trial["equate"]:
            self._controls = allocate(COUNTED, K * batches if self.staggered else 0)
            betas = self.hold(allocate(BETA, K))
            own = allocate(STATE, controls=self._controls.ctypes.data, betas=betas)
            batch.trial["own"] = self.hold(own)
        batch.samples["missing_as"] = [trial.analysis.missing_counts_as(k) for k in range(K)]
        return batch._replace(
            posteriors=direct_state(priors) if batch.trial["find_chances"] else batch.posteriors,
            debts=allocate(DEBT, K * batches if self._replaces else 0),
            weights=allocate(WEIGHTS, len(self.row_arms) * batches if self.weighs else 0),
        )

    def kept(self, batch: Batch, output: Output, count: int) -> Counts:
        counts, rows = output.counts[:, :, :count], len(self.row_arms)
        weights = own_controls = None
        if len(batch.weights):
            sums = (by_arm(batch.weights, name, rows, count) for name in Weights._fields)
            weights = Weights(*sums)
        if self.staggered:
            s, f = (by_arm(self._controls, name, self.arms, count) for name in "sf")
            own_controls = s, f
        return Counts(
            allocated=counts[:, state.ALLOCATED],
            successes=counts[:, state.SUCCESSES],
            failures=counts[:, state.FAILURES],
            imputed_successes=counts[:, state.IMPUTED_SUCCESSES],
            imputed_failures=counts[:, state.IMPUTED_FAILURES],
            ens=output.ens[:count],
            weights=weights,
            controls=own_controls,
        )

    def tally(self, tally: Tally, endings: Endings[Counts]) -> None:
        counts = endings.outcomes
        observed = reduce(np.add, counts.successes)
        for name, values in (("ons", observed), ("ens", counts.ens)):
            tally.moments[name] = Moments.of_counts(values)
            tally.histograms[name] = Histogram.of(values)
        for k, allocated in enumerate(endings.allocated):
            S, F = counts.successes[k], counts.failures[k]
            tally.moments |= {
                f"{k}.successes": Moments.of_counts(S),
                f"{k}.failures": Moments.of_counts(F),
                f"{k}.missing": Moments.of_counts(allocated - S - F),
                f"{k}.imputed_successes": Moments.of_counts(counts.imputed_successes[k]),
                f"{k}.imputed_failures": Moments.of_counts(counts.imputed_failures[k]),
            }
        self._tally_estimates(tally, counts)

    def _true_value(self, arm: int) -> float:
        """An arm's success probability, averaged over the drift."""
        return self._success[arm] + self.trial.scenario.drift / 2

    def _tally_estimates(self, tally: Tally, counts: Counts) -> None:
        success = self._success
        rows = [estimate(self.trial.analysis, counts, row) for row in range(len(self.row_arms))]
        arms = rows[: self.arms]
        for k, arm in enumerate(arms):
            errors = Moments.of_errors(arm.rate, self._true_value(k))
            tally.moments[f"{k}.bias"], tally.moments[f"{k}.squared_error"] = errors
        for k, arm in enumerate(arms[1:], start=1):
            control = rows[self.control_row(k)]
            truth, effect = success[k] - success[0], arm.rate - control.rate
            bias, squared_error = Moments.of_errors(effect, truth)
            centre = effect if arm.centre is arm.rate else arm.centre - control.centre
            covers = np.abs(centre - truth) <= half_width(arm, control) + _ROUNDING
            tally.moments |= {
                f"{k}.effect_bias": bias,
                f"{k}.effect_squared_error": squared_error,
                f"{k}.coverage": Moments.of_flags(covers, bias.n),
            }

    def summarise(self, metrics: dict[str, Any], tally: Tally) -> None:
        """The predicted bias is −Cov(M, p̂)/E[M], where M = S + F.

        As M · p̂ = S, that is E[p̂] − E[S]/E[M].
        """
        for k in range(self.arms):
            bias, mean = tally.moments[f"{k}.bias"], None
            if bias.mean is not None and self.predicts_bias:
                successes = tally.moments[f"{k}.successes"].total
                pooled = successes / (successes + tally.moments[f"{k}.failures"].total)
                mean = bias.mean + (self._true_value(k) - pooled)
            metrics[f"{k}.predicted_bias"] = {"mean": mean, "sd": None, "mcse": None, "n": bias.n}

    def null_success(self, level: float) -> float:
        return level

    def traced_levels(self, steps: NDArray[np.void]) -> tuple[NDArray[Any], Reals]:
        success = steps["code"] % FATES <= MISSING_SUCCESS
        imputed = ~state.is_observed(steps["code"]) & (steps["news"] != 0)
        return success.astype(np.int32), np.where(imputed, steps["news"] > 0, np.nan)

    def nanoseconds_to_test(self, difference: float) -> float:
        usual = statistic_for(self.trial.analysis.test, difference)[1]
        return usual * self._slowing(difference)

    def nanoseconds_to_find_best(self) -> float:
        # Some lane can keep a long tail of its prior well into the trial.
        walks = long_walk(self.trial.design.priors(self.arms)), long_walk(self._half_way())
        return self.arms * _SEEKING_BEST + sum(walks) / 2

    def nanoseconds_to_equate(self, arms: int) -> float:
        by_weight = sorted(self._half_way(), key=sum)
        return nanoseconds_for_closeness([*by_weight[: arms - 1], by_weight[-1]])

    def _half_way(self) -> Posteriors:
        """Under equal allocation."""
        each, priors = self.trial.scenario.n / (2 * self.arms), self.trial.design.priors(self.arms)
        return [
            (a + each * p, b + each * (1 - p))
            for (a, b), p in zip(priors, self._success, strict=True)
        ]

    def _slowing(self, gain: float) -> float:
        """How many times its usual time a statistic takes. An exact one's sums grow as √N."""
        test = self.trial.analysis.test
        if test not in ("fisher", "posterior"):
            return 1
        if test == "fisher":
            return max(math.sqrt(self.trial.scenario.n / _USUAL_OUTCOMES), 1)
        weights = [a + b for a, b in self._half_way()]
        slowing = math.sqrt(max(weights) * 4 / _USUAL_OUTCOMES)
        if gain:
            # An integral has more nodes, the sharper one posterior is than the other.
            slowing *= math.sqrt(max(weights) / max(min(weights), 1)) / 3
        return max(slowing, 1)
