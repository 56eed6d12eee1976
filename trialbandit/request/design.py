"""Designs: an allocation rule with its parameters, and how the trial applies it."""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from trialbandit.errors import field_error
from trialbandit.request.fields import (
    AS_LIST,
    AS_NUMBER,
    AS_WHOLE,
    MAX_ARMS,
    MAX_NAME_LENGTH,
    UNBOXED,
    Count,
    Input,
    Name,
    OneOrList,
    PositiveCount,
    Probability,
    Weight,
    name_among,
    plain,
    show,
    unboxed,
)


def _pair_or_pairs(value: Any) -> str:
    nested = isinstance(value, list) and any(isinstance(unboxed(item), list) for item in value)
    return "<pairs>" if nested else "<pair>"


def _pair(value: Any) -> Any:
    value = plain(value)
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("A prior is a pair such as [1, 1], or one such pair per arm.")
    return value


Pair = Annotated[list[Weight], Field(min_length=2, max_length=2), BeforeValidator(_pair)]
Prior = Annotated[
    Annotated[Pair, Tag("<pair>")] | Annotated[list[Pair], Tag("<pairs>")],
    Discriminator(_pair_or_pairs),
    UNBOXED,
]


class Design(Input):
    """What every rule takes. A subclass's docstring and `formula` describe it to users."""

    formula: ClassVar[str]

    rule: str
    label: Name = ""
    """By default, the rule and the settings that differ from their defaults."""
    prior: Prior = [1.0, 1.0]
    """The Beta prior's pair of parameters, or one pair per arm."""
    burn_in: Count = 0
    """Patients per arm who are first allocated in permuted blocks."""
    block: PositiveCount = 1
    """After the burn-in, the rule is updated every this many patients."""
    min_probability: Probability = 0.0
    """After the burn-in, the least probability that any arm gets."""

    @model_validator(mode="after")
    def _label(self) -> Self:
        if not self.label:
            changed = ", ".join(f"{key}={show(value)}" for key, value in self.changes().items())
            self.label = (f"{self.rule} ({changed})" if changed else self.rule)[:MAX_NAME_LENGTH]
        return self

    def changes(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return self.model_dump(exclude_defaults=True, exclude={"rule", "label"})

    def per_arm_lists(self) -> dict[str, list[Any]]:
        """The settings that are given as a list with an entry per arm."""
        lists = {key: value for key, value in self if isinstance(value, list)}
        if not isinstance(self.prior[0], list):
            del lists["prior"]
        return lists

    def floor(self, arms: int) -> float:
        """`min_probability`, where a rounded 1/K counts as 1/K."""
        return min(self.min_probability, 1 / arms)

    def priors(self, arms: int) -> list[tuple[float, float]]:
        pairs = self.per_arm_lists().get("prior", [self.prior] * arms)
        return [(a, b) for a, b in pairs]


class FR(Design):
    """Fixed randomisation: an independent draw for each patient."""

    formula = "probability ∝ ratio"
    rule: Literal["FR"] = "FR"
    ratio: Annotated[list[Weight], Field(max_length=MAX_ARMS), AS_LIST] | None = None
    """A weight per arm; equal by default."""


class Thompson(Design):
    posterior_draws: Annotated[int, Field(ge=1, le=10_000), AS_WHOLE] | None = None
    """Estimate P(best) from this many posterior draws (two arms only); exact by default."""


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


class CB(Design):
    """Current belief: the arm with the highest posterior mean."""

    formula = "index a/N"
    rule: Literal["CB"] = "CB"


class Gittins(Design):
    discount: Annotated[float, Field(ge=0, le=0.999), AS_NUMBER] = 0.99
    """The value of the next patient's success, relative to this one's."""


class GI(Gittins):
    """Gittins index: the posterior mean plus the discounted value of learning."""

    formula = "index G(a, b)"
    rule: Literal["GI"] = "GI"


class UCB(Design):
    """Upper confidence bound: the posterior mean plus a bonus for little-seen arms."""

    formula = "index a/N + √(2 ln max(1, t) / N)"
    rule: Literal["UCB"] = "UCB"


class RandUCB(Design):
    """Randomised upper confidence bound: the bonus has a random size."""

    formula = "index a/N + Z/√N, where Z is a discretised half-normal from lower to upper"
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


class RBI(Design):
    """Randomised belief index: the posterior mean plus a random bonus."""

    formula = "index a/N + Z·K/N, where Z is exponential with mean K"
    rule: Literal["RBI"] = "RBI"


class RGI(Gittins):
    """Randomised Gittins index: the Gittins index plus a random bonus."""

    formula = "index G(a, b) + Z·K/N, where Z is exponential with mean K"
    rule: Literal["RGI"] = "RGI"


AnyRule = FR | TTS | RTS | RPW | CB | GI | UCB | RandUCB | RBI | RGI
RULES: dict[str, type[Design]] = {design.__name__: design for design in get_args(AnyRule)}
_known_rule = name_among("rule", RULES)


def _with_known_rule(entry: Any) -> Any:
    entry = unboxed(entry)
    if isinstance(entry, Design):
        return entry
    fields = entry if isinstance(entry, dict) else {"rule": entry}
    try:
        return {**fields, "rule": _known_rule(fields.get("rule"))}
    except ValueError as error:
        missing = f"A design needs a rule, one of: {', '.join(RULES)}."
        raise field_error([(("rule",), str(error) if "rule" in fields else missing)]) from None


AnyDesign = Annotated[AnyRule, Discriminator("rule")]
DesignEntry = Annotated[
    AnyDesign, BeforeValidator(_with_known_rule, json_schema_input_type=AnyDesign | str)
]
