"""The methods of a study whose outcomes are normal, on a scale, or some of each."""

from collections.abc import Iterator, Sequence

from trialbandit.report.presenting.numbers import in_full
from trialbandit.report.presenting.outcomes.methods import WEIGHTED, Methods
from trialbandit.report.presenting.outcomes.numeric import MATERIAL_SDS
from trialbandit.report.presenting.prose import listing
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import listed, show
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.rules import ERADE, TTS, BiasedCoin, Gittins

_FROM_T = ". Its t is turned into the z that has the same p-value"


def _has_index(design: Design) -> bool:
    return design.by_index or isinstance(design, Gittins)


class NumericMethods(Methods):
    tests = {
        "welch": ("Welch t test", f"Welch's t test, with each arm's own variance{_FROM_T}"),
        "student": ("Student t test", f"Student's t test, with a pooled variance{_FROM_T}"),
        "posterior": (
            "test of the posterior probability",
            "the posterior probability of a difference in means",
        ),
        "wilcoxon": (
            "Wilcoxon-Mann-Whitney test",
            "the Wilcoxon–Mann–Whitney test, corrected for ties and not for continuity. It serves "
            "as the score test of proportional odds",
        ),
        "stratified": (
            "stratified test of the means",
            "a comparison of the means within periods of time, which drift cannot fool",
        ),
    }
    estimators = {"mean": "", "ipw": WEIGHTED}
    symbols = {"g": "g is the Gittins index of a normal arm whose variance is known to be 1"}
    chance_of_being_best = (
        "under normal posteriors with no prior. A look decides nothing unless every open arm has "
        "two analysed outcomes, and some arm's outcomes vary"
    )
    chance_of_equivalence = (
        "under normal posteriors with no prior, once every open arm has two analysed outcomes and "
        "some arm's outcomes vary"
    )
    beyond_the_paper = "That paper is about binary outcomes."
    not_at_random = (
        "Where the chance of being lost depends on the outcome itself, outcomes are missing not at "
        "random."
    )

    @property
    def _when_lower_is_better(self) -> str:
        """The start of a sentence, if it is in any scenario."""
        if self.terms.sign < 0:
            return "Since lower is better"
        return "Where lower is better" if any(one.sign < 0 for one in self.each) else ""

    def outcome(self) -> Iterator[str]:
        natures = dict.fromkeys(terms.nature for terms in self.each)
        yield f"Each has {', or in some scenarios '.join(natures)}."
        if self.terms.unit:
            yield f"Its unit is {self.terms.unit}."
        if len({terms.sign for terms in self.each}) == 1:
            yield f"A {self.terms.way(1)} outcome is better."
        else:
            yield "A higher outcome is better, unless the scenario says that a lower one is."

    def belief(self, designs: Sequence[Design]) -> str:
        return f"a normal posterior (and no prior) for each arm's {self.terms.noun}"

    def learning(self, design: Design) -> Iterator[str]:
        if not design.adapts:
            yield f"Each arm's {self.terms.noun} has a normal posterior, with no prior."
            return
        if _has_index(design) and (when := self._when_lower_is_better):
            yield (
                f"{when}, all this is of the outcomes with their signs reversed. On their own "
                "scale, the lowest index is the best."
            )
        yield (
            "There is no prior: the rule weights the open arms equally until it has been told two "
            "outcomes on each, and some arm's outcomes vary."
        )

    def notation(self, designs: Sequence[Design]) -> Iterator[str]:
        if any(design.adapts for design in designs):
            yield (
                "The rule has been told m of an arm's outcomes, with mean ȳ and standard deviation "
                "s. So that a few like outcomes cannot starve an arm, s² is at least the variance "
                "pooled over all arms, divided by m. The posterior of the arm's mean is normal, "
                "with mean ȳ and variance s²/(m − 1)."
            )

    def _stand_in(self, given: float | list[float]) -> str:
        levels = [self.terms.with_unit(in_full(level)) for level in listed(given)]
        if len(set(levels)) == 1:
            return levels[0]
        return listing(f"{level} on {arm}" for level, arm in zip(levels, self.arms, strict=False))

    def told(self, imputation: Imputation) -> str:
        if imputation.value is not None:
            return f"The rule is told that a missing outcome is {self._stand_in(imputation.value)}."
        return self.study.outcome.methods[imputation.method]

    def analysed(self, analysis: Analysis) -> str:
        if analysis.stand_in is None:
            return "Missing outcomes are left out of the analysis."
        return f"Missing outcomes are analysed as {self._stand_in(analysis.stand_in)}."

    def counted(self, analysis: Analysis) -> Iterator[str]:
        if analysis.stand_in is None:
            yield self.study.outcome.missing["exclude"]
        else:
            yield f"The analysis counts a missing outcome as {self._stand_in(analysis.stand_in)}."

    def aim(self, analysis: Analysis) -> str:
        if analysis.test != "wilcoxon":
            return super().aim(analysis)
        return f"{self.terms.way(1 if analysis.alternative == 'greater' else -1)} scores"

    def statistic(self, analysis: Analysis) -> Iterator[str]:
        yield f"The statistic, on the z scale, is that of {self.tests[analysis.test][1]}."
        if analysis.alternative == "greater" and (when := self._when_lower_is_better):
            yield f"{when}, z grows as an arm's outcomes fall against the control's."
        if analysis.test == "wilcoxon":
            yield (
                "For power and type I error, an arm is truly better if one of its patients is "
                "more likely to do better than a control patient than to do worse."
            )

    def null(self, analysis: Analysis, first: str, where: str) -> str:
        gain = analysis.tested_difference
        nulls = dict.fromkeys(terms.in_null(bool(gain)) for terms in self.each)
        noun = self.terms.noun
        if gain:
            others = f"{self.terms.with_unit(show(abs(gain)))} {self.terms.side(gain)} it"
            null = f"the control at its own {noun}{where} and the other arms {others}"
        else:
            null = f"every arm at the {noun} of {first}{where}"
        return f"{null}, {', or else '.join(nulls)}"

    def estimate(self, analysis: Analysis) -> str:
        return (
            f"An arm's true {self.terms.noun} is estimated by the mean of its analysed outcomes"
            f"{self.estimators[analysis.estimator]}."
        )

    def interval(self, analysis: Analysis) -> Iterator[str]:
        yield "Its 95% interval is Welch's."
        if analysis.test == "wilcoxon":
            yield "The test goes by ranks and the estimate by means. No odds ratio is estimated."
        if any(scenario.drift for scenario in self.study.scenarios):
            yield "Under drift, a bias is against the arm's mean over the whole trial."
        yield (
            f"The findings take a bias to matter if it is at least {MATERIAL_SDS} times the "
            f"outcome's true standard deviation on {self.arms[0]}."
        )

    def unconfirmed(self) -> Iterator[str]:
        adaptive = [design for design in self.study.designs if design.adapts]
        alone: list[str] = [d.rule for d in adaptive if _has_index(d) or isinstance(d, TTS | ERADE)]
        if adaptive and any(entry.method != "none" for entry in self.study.imputation):
            alone.append("imputation for the rule")
        if alone:
            yield (
                "With a numeric outcome, no outside result covers "
                f"{listing(dict.fromkeys(alone))}. The only check is trialbandit's own second, "
                "slower implementation, so confirm the design in another way too."
            )
        own = []
        posterior_test = any(analysis.test == "posterior" for analysis in self.study.analyses)
        posterior_looks = any(
            d.stopping and (d.stopping.equivalence or not d.stopping.kind.uses_test)
            for d in self.study.designs
        )
        if adaptive or posterior_test or posterior_looks:
            own.append("the floor on an arm's estimated variance")
        if any(map(_has_index, adaptive)):
            own.append("the form of each index")
        if any(isinstance(d, BiasedCoin) and d.ideal for d in adaptive):
            own.append("an ideal other than 0")
        if own:
            subject, verb = listing(own), "are" if own[1:] else "is"
            yield (
                f"{subject[0].upper()}{subject[1:]} {verb} trialbandit's own, and not from the "
                "literature."
            )
