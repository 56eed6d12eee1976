"""The methods of a study whose outcome is a success or a failure."""

from collections.abc import Iterator, Sequence

from trialbandit.report.presenting.outcomes.methods import WEIGHTED, Methods
from trialbandit.report.presenting.prose import counted, listing
from trialbandit.study.request.analysis import Analysis, Interval, Missing
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import show
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.outcomes.binary import METHODS, MISSING

INTERVAL_PHRASES: dict[Interval, str] = {
    "wald": "the estimate ± 1.96 standard errors",
    "adjusted": "Agresti and Caffo's interval, which adds a success and a failure to each arm",
}
_ANALYSED: dict[Missing, str] = {
    "exclude": "Missing outcomes are left out of the analysis.",
    "failure": "Missing outcomes are analysed as failures.",
    "success": "Missing outcomes are analysed as successes.",
    "worst_case": "Missing outcomes are analysed in the way that goes against rejecting.",
}


class BinaryMethods(Methods):
    tests = {
        "score": ("score test", "the z test with a pooled variance"),
        "wald": ("Wald test", "the z test with each arm's own variance"),
        "fisher": (
            "Fisher's exact test",
            "Fisher's exact test. Two-sided, it doubles one tail, unlike the defaults of R and "
            "SciPy, and can have less power",
        ),
        "posterior": (
            "test of the posterior probability",
            "the posterior probability of a difference, under the design's prior",
        ),
        "stratified": (
            "Cochran-Mantel-Haenszel test",
            "the Cochran–Mantel–Haenszel test over periods of time, which drift cannot fool",
        ),
    }
    estimators = {"proportion": "", "ipw": WEIGHTED}
    symbols = {
        "a": "a and b are the parameters of an arm's Beta posterior, which are its prior plus the "
        "successes and failures that the rule has been told",
        "N": "N is a + b",
        "G": "G is the Gittins index",
    }
    chance_of_being_best = "under the design's prior"
    chance_of_equivalence = "from the analysed outcomes, under the design's prior"
    not_at_random = (
        "Where successes and failures are lost unequally, they are missing not at random."
    )

    @property
    def _some_gave_failure(self) -> bool:
        return any(terms.sign < 0 for terms in self.each)

    def outcome(self) -> Iterator[str]:
        yield f"Each has {self.terms.nature}."
        if self._some_gave_failure:
            yield (
                "A failure is the harmful event, such as death, and a success is its absence. "
                "Rules and tests speak of successes, so a higher success rate is a lower failure "
                "rate."
            )

    def belief(self, designs: Sequence[Design]) -> str:
        first, *others = {pair for design in designs for pair in design.priors(2)}
        if others:
            return "the design's priors"
        return f"a Beta({show(first[0])}, {show(first[1])}) prior for each arm's success rate"

    def learning(self, design: Design) -> Iterator[str]:
        if pairs := design.per_arm_lists().get("prior"):
            priors = listing([f"Beta({show(a)}, {show(b)})" for a, b in pairs])
            yield f"In the order of the arms, the priors for success are {priors}."
        else:
            prior = ", ".join(map(show, design.priors(1)[0]))
            yield f"Each arm's prior for success is Beta({prior})."

    def told(self, imputation: Imputation) -> str:
        sentences = [METHODS[imputation.method]]
        if imputation.method == "mean_after_first":
            sentences = [
                "The rule is told a draw at the arm's observed success rate, or nothing while the "
                "arm has no observations."
            ]
        if imputation.replace is False:
            sentences = [
                "Until the arm has a few observations, a missing outcome is ignored. Then the "
                "rule is told outcomes that keep to the arm's observed success rate, with no "
                "random draw. This method is trialbandit's own, and unpublished."
            ]
        if imputation.initial is not None:
            sentences.append(f"The initial value is {show(imputation.initial)}.")
        if imputation.after is not None:
            sentences.append(f"Here an arm needs {counted(imputation.after, 'observation')}.")
            sentences.append(
                f"An arm gets at most {5 * imputation.after:,} replacements, which override the "
                "rule and which staff can foresee; FR and PBR never replace."
                if imputation.replace
                else "No patient is replaced."
            )
        return " ".join(sentences)

    def analysed(self, analysis: Analysis) -> str:
        return _ANALYSED[analysis.missing_by_name]

    def counted(self, analysis: Analysis) -> Iterator[str]:
        yield MISSING[analysis.missing_by_name]
        if analysis.missing == "worst_case":
            if analysis.missing_counts_as(0) > 0:
                control, others = "a success", "a failure"
            else:
                control, others = "a failure", "a success"
            yield f"That is {control} on {self.arms[0]}, and {others} on any other arm."

    def statistic(self, analysis: Analysis) -> Iterator[str]:
        _, test = self.tests[analysis.test]
        if analysis.test == "score" and analysis.tested_difference:
            test += "; with a margin, Farrington and Manning's"
        yield f"The statistic, on the z scale, is that of {test}."

    def null(self, analysis: Analysis, first: str, where: str) -> str:
        rate = "each rate given above" if analysis.null_success else f"the rate of {first}{where}"
        if not (gain := analysis.tested_difference):
            return f"every arm at {rate}"
        control = rate if analysis.null_success else f"its own rate{where}"
        others = f"{show(abs(gain))} {self.terms.side(gain)} it"
        return f"the control at {control} and the other arms {others}"

    def estimate(self, analysis: Analysis) -> str:
        events = "failures" if self.terms.sign < 0 else "successes"
        return (
            f"A {self.terms.noun} is estimated by the share of an arm's analysed outcomes that are "
            f"{events}{self.estimators[analysis.estimator]}."
        )

    @property
    def effect_noun(self) -> str:
        if self.terms.sign > 0 and self._some_gave_failure:
            return "success (or, where a scenario gives it, failure) rate"
        return self.terms.noun

    def interval(self, analysis: Analysis) -> Iterator[str]:
        yield f"Its 95% interval is {INTERVAL_PHRASES[analysis.interval or 'wald']}."
