"""The allocation rules as they are asked for: a class for each, with its parameters."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from trialbandit.errors import Found, field_error
from trialbandit.study.request.design import Design, Need
from trialbandit.study.request.fields import (
    AS_LIST,
    AS_NUMBER,
    AS_WHOLE,
    MAX_ARMS,
    Level,
    OneOrList,
    Probability,
    Weight,
    left_out_if_none,
    name_among,
    show,
    unboxed,
)


class FR(Design):
    """Fixed randomisation: an independent draw for each patient."""

    formula = "probability ∝ ratio"
    needs = Need.NOTHING
    adapts = False
    rule: Literal["FR"] = "FR"
    ratio: Annotated[list[Weight], Field(max_length=MAX_ARMS), AS_LIST] | None = None
    """A weight per arm; equal by default."""

    def planned_ratio(self, arms: int) -> Sequence[float]:
        return self.ratio or super().planned_ratio(arms)

    def allocation_settings(self) -> dict[str, Any]:
        settings = super().allocation_settings()
        return {k: v for k, v in settings.items() if k != "ratio" or isinstance(v, list)}


_Places = Annotated[int, Field(ge=1, le=1000), AS_WHOLE]


class PBR(Design):
    """Permuted blocks: each block has a fixed number of places for each arm, in random order."""

    formula = "probability ∝ the arm's places left in the block"
    needs = Need.NOTHING
    adapts = False
    plain_lists = ("repeats",)
    rule: Literal["PBR"] = "PBR"
    ratio: Annotated[list[_Places], Field(max_length=MAX_ARMS), AS_LIST] | None = None
    """A whole number per arm; equal by default."""
    repeats: Annotated[list[_Places], Field(min_length=1, max_length=100), AS_LIST] = [2]
    """A block holds the ratio this many times. Of several, each block picks one at random."""

    def planned_ratio(self, arms: int) -> Sequence[float]:
        return self.ratio or super().planned_ratio(arms)

    def allocation_settings(self) -> dict[str, Any]:
        return {k: v for k, v in super().allocation_settings().items() if (k, v) != ("ratio", 1)}

    def conflicts(self, arms: int) -> Found:
        for key in ("min_probability", "control_share"):
            if getattr(self, key):
                yield (key,), "Permuted blocks fix every arm's share. Set ratio instead."


Weighting = Literal["probability", "information"]
WEIGHTINGS: dict[Weighting, str] = {
    "probability": "An arm's weight is P^c, for its probability P of being best and the power c.",
    "information": "An arm's weight is (P · V/(A + 1))^(c/2), for its posterior variance V and its "
    "patients A. That favours arms of which less is known.",
}


class Thompson(Design):
    needs = Need.CHANCE_OF_BEING_BEST
    posterior_draws: Annotated[int, Field(ge=1, le=10_000), AS_WHOLE] | None = None
    """Estimate P(best) from this many posterior draws (two arms only); exact by default."""
    weighting: Annotated[Weighting, BeforeValidator(name_among("weighting", WEIGHTINGS))] | None = (
        left_out_if_none()
    )
    """Whether arms are weighted by `probability` alone, as by default, or for `information` too."""

    def changes(self) -> dict[str, Any]:
        return {
            k: v for k, v in super().changes().items() if (k, v) != ("weighting", "probability")
        }

    def conflicts(self, arms: int) -> Found:
        if self.posterior_draws and arms > 2:
            detail = "posterior_draws is for two arms only. Leave it out for the exact rule."
            yield ("posterior_draws",), detail


class TTS(Thompson):
    """Tuned Thompson sampling: starts at equal odds and adapts more as the trial goes on."""

    formula = "probability ∝ P(arm is best)^c, where c = t / 2n"
    rule: Literal["TTS"] = "TTS"


class RTS(Thompson):
    """Raw Thompson sampling: follows the posterior probability that an arm is best."""

    formula = "probability ∝ P(arm is best)^power"
    rule: Literal["RTS"] = "RTS"
    power: Annotated[float, Field(ge=0, le=100), AS_NUMBER] = 1.0
    """The constant exponent."""


class RPW(Design):
    """Randomised play-the-winner: a success adds balls to its arm, a failure to the others."""

    formula = "probability ∝ the arm's balls in the urn"
    rule: Literal["RPW"] = "RPW"
    initial_balls: OneOrList[Weight] = 1.0
    """Balls at the start, for every arm or per arm."""
    added_balls: Annotated[float, Field(ge=0, le=1e6), AS_NUMBER] = 1.0
    """Balls added for each outcome."""


Target = Literal["RSIHR", "Neyman", "urn", "ZR"]
Counted = Literal["patients", "outcomes"]
COUNTED: dict[Counted, str] = {
    "patients": "An arm's share is of all the patients allocated.",
    "outcomes": "An arm's share is of the outcomes that the rule has been told.",
}


class BiasedCoin(Design):
    needs = Need.MEAN_AND_VARIANCE
    target: Annotated[Target, BeforeValidator(name_among("target", get_args(Target)))] = "RSIHR"
    """The shares ρ to aim for, at the arms' current estimates. For a numeric outcome the default
    is `Neyman`."""
    count: Annotated[Counted, BeforeValidator(name_among("count", COUNTED))] = "patients"
    """What an arm's share x so far is a share of."""
    ideal: Level | None = left_out_if_none()
    """For the target `ZR`: an outcome that is better than every arm's mean; 0 by default."""

    @model_validator(mode="after")
    def _fill_ideal(self) -> Self:
        if self.target != "ZR" and self.ideal is not None:
            raise field_error([(("ideal",), "Only the target 'ZR' takes an ideal.")])
        if self.target == "ZR" and self.ideal is None:
            self.set_default("ideal", 0.0)
        return self

    def changes(self) -> dict[str, Any]:
        return {k: v for k, v in super().changes().items() if (k, v) != ("ideal", 0)}


class DBCD(BiasedCoin):
    """Doubly adaptive biased coin: steers each arm's share toward an estimated target."""

    formula = "probability ∝ ρ(ρ/x)^gamma, for the target ρ and the share so far x"
    rule: Literal["DBCD"] = "DBCD"
    gamma: Annotated[float, Field(ge=0, le=100), AS_NUMBER] = 2.0
    """How hard it steers. At 0 the probabilities are the targets."""


class ERADE(BiasedCoin):
    """Efficient randomised adaptive design: holds back the arms that are above their target."""

    formula = "probability alpha · ρ for an arm above its target ρ; those below share what is freed"
    rule: Literal["ERADE"] = "ERADE"
    alpha: Probability = 0.5
    """The part of its target that an arm above it keeps. It is not the test's alpha."""


class IndexRule(Design):
    by_index = True


class CB(IndexRule):
    """Current belief: the arm with the highest posterior mean."""

    formula = "index a/N"
    needs = Need.MEAN_AND_VARIANCE
    rule: Literal["CB"] = "CB"


class Gittins(IndexRule):
    needs = Need.MEAN_AND_VARIANCE
    discount: Annotated[float, Field(ge=0, le=0.999), AS_NUMBER] = 0.99
    """The value of the next patient's outcome, relative to this one's."""


class GI(Gittins):
    """Gittins index: the posterior mean plus the discounted value of learning."""

    formula = "index G(a, b)"
    rule: Literal["GI"] = "GI"


class UCB(IndexRule):
    """Upper confidence bound: the posterior mean plus a bonus for little-seen arms."""

    formula = "index a/N + √(2 ln max(1, t) / N)"
    needs = Need.MEAN_AND_VARIANCE
    rule: Literal["UCB"] = "UCB"


class RandUCB(IndexRule):
    """Randomised upper confidence bound: the bonus has a random size."""

    formula = "index a/N + Z/√N, where Z is a discretised half-normal from lower to upper"
    needs = Need.MEAN_AND_VARIANCE
    rule: Literal["RandUCB"] = "RandUCB"
    points: Annotated[int, Field(ge=2, le=1000), AS_WHOLE] = 20
    """How many equally spaced values Z takes."""
    lower: Annotated[float, Field(ge=-100, le=100), AS_NUMBER] = 0.0
    """Z's smallest value."""
    upper: Annotated[float, Field(ge=-100, le=100), AS_NUMBER] = Field(1.0, validate_default=True)
    """Z's largest value."""
    sigma: Weight = 0.125
    """The standard deviation of the normal density that weights Z's values."""

    @field_validator("upper")
    @classmethod
    def _check_order(cls, upper: float, info: ValidationInfo) -> float:
        if upper < info.data.get("lower", upper):
            raise ValueError(f"upper ({show(upper)}) cannot be below lower.")
        return upper


class RBI(IndexRule):
    """Randomised belief index: the posterior mean plus a random bonus."""

    formula = "index a/N + Z·K/N, where Z is exponential with mean K"
    needs = Need.MEAN_AND_VARIANCE
    rule: Literal["RBI"] = "RBI"


class RGI(Gittins):
    """Randomised Gittins index: the Gittins index plus a random bonus."""

    formula = "index G(a, b) + Z·K/N, where Z is exponential with mean K"
    rule: Literal["RGI"] = "RGI"


_LONGEST_IMAGINED_BLOCK = 1000


class FLGI(Gittins):
    """Forward-looking Gittins index: the Gittins rule for a trial that is run in blocks."""

    formula = "probability = the arm's expected share if GI ran over the next block of patients"
    rule: Literal["FLGI"] = "FLGI"

    def conflicts(self, arms: int) -> Found:
        if self.block > _LONGEST_IMAGINED_BLOCK:
            most = f"{_LONGEST_IMAGINED_BLOCK:,}"
            yield (
                ("block",),
                f"FLGI imagines a block for each patient, so it can be at most {most}.",
            )


class DP(IndexRule):
    """Bayes-optimal, by dynamic programming: the most successes that the prior can expect."""

    formula = "the arm with the most expected successes over the rest of the trial"
    largest_n: ClassVar[int] = 300
    rule: Literal["DP"] = "DP"

    def conflicts(self, arms: int) -> Found:
        if arms > 2:
            yield ("rule",), "DP is for two arms only. With more, GI and FLGI come close to it."


AnyRule = (
    FR | TTS | RTS | RPW | CB | GI | UCB | RandUCB | RBI | RGI | PBR | DBCD | ERADE | FLGI | DP
)
RULES: dict[str, type[Design]] = {design.__name__: design for design in get_args(AnyRule)}


def _spelt_out(rule: str) -> str:
    """A rule's acronym, with the name that its docstring starts with."""
    return f"{rule} ({full_name(rule)})"


def full_name(rule: str) -> str:
    """A rule's docstring has the form "Full name: what it does."."""
    return str(RULES[rule].__doc__).partition(":")[0]


_known_rule = name_among("rule", RULES, _spelt_out)


def _with_known_rule(entry: Any) -> Any:
    entry = unboxed(entry)
    if isinstance(entry, Design):
        return entry
    fields = entry if isinstance(entry, dict) else {"rule": entry}
    try:
        return {**fields, "rule": _known_rule(fields.get("rule"))}
    except ValueError as error:
        missing = f"A design needs a rule, one of: {', '.join(map(_spelt_out, RULES))}."
        raise field_error([(("rule",), str(error) if "rule" in fields else missing)]) from None


AnyDesign = Annotated[AnyRule, Discriminator("rule")]
DesignEntry = Annotated[
    AnyDesign, BeforeValidator(_with_known_rule, json_schema_input_type=AnyDesign | str)
]
