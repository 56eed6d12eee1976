"""What every design takes, whatever its rule: how the trial applies that rule."""

import math
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from trialbandit.errors import Found
from trialbandit.study.request.analysis import Analysis, CriticalValue
from trialbandit.study.request.fields import (
    MAX_NAME_LENGTH,
    UNBOXED,
    Count,
    Name,
    PositiveCount,
    Probability,
    Settings,
    Weight,
    left_out_if_none,
    name_among,
    plain,
    show,
    unboxed,
)
from trialbandit.study.request.recruitment import Cap, Joins
from trialbandit.study.request.stopping import Stopping
from trialbandit.study.request.stopping_kinds import STOPPING_KINDS, StoppingKind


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


def _share_form(share: Any) -> str:
    return "<named>" if isinstance(share, str) and not share.strip()[:1].isdigit() else "<number>"


NamedShare = Literal["sqrt", "match"]
CONTROL_SHARES: dict[NamedShare, str] = {
    "sqrt": "The control gets 1/(1 + √a), for a open experimental arms.",
    "match": "The control gets as much as the most favoured experimental arm.",
}
_NamedShare = Annotated[NamedShare, BeforeValidator(name_among("control share", CONTROL_SHARES))]
ControlShare = Annotated[
    Annotated[Probability, Field(gt=0, lt=1), Tag("<number>")]
    | Annotated[_NamedShare, Tag("<named>")],
    Discriminator(_share_form),
    UNBOXED,
]


class Need(StrEnum):
    """What a rule must know of each arm. An outcome that cannot tell it refuses the rule."""

    NOTHING = "nothing"
    MEAN_AND_VARIANCE = "a mean and a variance"
    CHANCE_OF_BEING_BEST = "each arm's probability of being best"
    COUNTS = "counts of successes and failures"


class Design(Settings):
    """What every rule takes. A subclass's docstring and `formula` describe it to users."""

    formula: ClassVar[str]
    needs: ClassVar[Need] = Need.COUNTS
    # Whether it takes the arm with the largest index, which leaves the others no chance.
    by_index: ClassVar[bool] = False
    # Whether outcomes change its allocation.
    adapts: ClassVar[bool] = True
    # The largest trial that a search for n considers by default, if the rule has one of its own.
    largest_n: ClassVar[int | None] = None
    # Its settings that are lists, but not of an entry per arm.
    plain_lists: ClassVar[tuple[str, ...]] = ()

    rule: str
    label: Name = ""
    """By default, the rule and the settings that differ from their defaults."""
    prior: Prior | None = left_out_if_none([1.0, 1.0])
    """For a binary outcome: the Beta prior's pair of parameters, or one pair per arm."""
    burn_in: Count = 0
    """Patients per arm who are first allocated in permuted blocks."""
    block: PositiveCount = 1
    """After the burn-in, the rule is updated every this many patients."""
    min_probability: Probability = 0.0
    """After the burn-in, the least probability that any arm gets."""
    control_share: ControlShare | None = left_out_if_none()
    """After the burn-in, the control's probability: a number, `sqrt` or `match`."""
    joins: Joins | None = left_out_if_none()
    """For each arm, the patients allocated before it opens, or that as a fraction of n. It is 0 for
    the control and at least one other."""
    cap: Cap | None = left_out_if_none()
    """The most patients on any experimental arm, or that as a fraction of n."""
    stopping: Stopping | None = left_out_if_none()
    """Interim looks, at which the trial can stop early or drop arms."""
    critical_value: CriticalValue | None = left_out_if_none()
    """For this design, replaces the analysis's critical value and its calibration."""

    @model_validator(mode="after")
    def _fill_in(self) -> Self:
        if self.stopping is None and (self.has_late_arms or self.cap):
            self.set_default("stopping", Stopping())
        if not self.label:
            self.set_default("label", self.default_label)
        return self

    def with_defaults(self, defaults: Mapping[str, Any]) -> Self:
        changed = super().with_defaults(defaults)
        if changed is not self and "label" not in self.model_fields_set:
            changed.set_default("label", changed.default_label)
        return changed

    @property
    def default_label(self) -> str:
        return self.label_with(())

    def label_with(self, more: Iterable[str]) -> str:
        parts = [f"{key}={show(value)}" for key, value in self.changes().items()]
        if self.stopping:
            parts.append(self.stopping.label)
        changed = ", ".join([*parts, *more])
        return (f"{self.rule} ({changed})" if changed else self.rule)[:MAX_NAME_LENGTH]

    @property
    def is_spelt_out(self) -> bool:
        """Whether it was written with all its defaults, as it is in a job's `request`."""
        keys = {"label", "prior", "burn_in", "block", "min_probability"} - self._usual.keys()
        return keys <= self.model_fields_set

    def changes(self) -> dict[str, Any]:
        """The settings, but for the looks, that differ from their defaults."""
        given = self.model_dump(exclude_defaults=True, exclude={"rule", "label", "stopping"})
        if not self.has_late_arms:
            given.pop("joins", None)
        return {key: value for key, value in given.items() if value != self._usual.get(key)}

    def allocation_settings(self) -> dict[str, Any]:
        """The `changes` that bear on allocation, with different spellings of one made the same."""
        settings = self.changes()
        settings.pop("critical_value", None)
        for key, values in self.per_arm_lists().items():
            if key in settings and all(value == values[0] for value in values):
                settings[key] = values[0]
                if values[0] == type(self).model_fields[key].default:
                    del settings[key]
        return settings

    def applied(self, analysis: Analysis) -> Analysis:
        """The analysis as it applies to this design."""
        if self.critical_value is None:
            return analysis
        return analysis.with_critical_value(self.critical_value)

    def conflicts(self, arms: int) -> Found:
        """The settings that this rule cannot take, with up to so many arms."""
        return iter(())

    def per_arm_lists(self) -> dict[str, list[Any]]:
        """The settings that are given as a list with an entry per arm."""
        lists = {
            k: v for k, v in vars(self).items() if isinstance(v, list) and k not in self.plain_lists
        }
        if self.prior and not isinstance(self.prior[0], list):
            del lists["prior"]
        return lists

    def room_for_floor(self, arms: int) -> float:
        """The largest `min_probability` that every arm which it covers can have."""
        if self.control_share is None or self.control_share == "match":
            return 1 / arms
        return (1 - self.planned_shares(arms)[0]) / (arms - 1)

    def planned_ratio(self, arms: int) -> Sequence[float]:
        """A weight for each arm, before any outcome and any `control_share`."""
        return [1] * arms

    def planned_shares(self, arms: int) -> tuple[float, ...]:
        """Each arm's share of the patients, by that ratio and a control's share that is fixed."""
        ratio, share = self.planned_ratio(arms), self.control_share
        if share is None or share == "match":
            return tuple(weight / sum(ratio) for weight in ratio)
        control = 1 / (1 + math.sqrt(arms - 1)) if share == "sqrt" else share
        return control, *((1 - control) * weight / sum(ratio[1:]) for weight in ratio[1:])

    def floor(self, arms: int) -> float:
        """`min_probability`, where the largest that fits may have been rounded up."""
        return min(self.min_probability, self.room_for_floor(arms))

    @property
    def stopping_kind(self) -> StoppingKind:
        """A design without `stopping` is tested against the control."""
        return self.stopping.kind if self.stopping else STOPPING_KINDS["control"]

    @property
    def seeks_best(self) -> bool:
        """Whether the trial has no control, for those who put it into words."""
        return self.stopping_kind.name == "best"

    def tested_arms(self, arms: int) -> range:
        """The arms that can reject."""
        return range(self.stopping_kind.first_tested, arms)

    def closes_arms(self, arms: int) -> bool:
        """Whether the rule may have to go on with fewer arms than it started with."""
        stopping = self.stopping
        if stopping is None or stopping.shrink or arms == 2:
            return False
        drops = stopping.futility or stopping.equivalence or stopping.keep
        return bool(drops) or stopping.stop_on == "all" or self.staggers_arms

    @property
    def has_late_arms(self) -> bool:
        return any(self.joins or ())

    @property
    def fills_arms(self) -> bool:
        """Whether an arm can stop recruiting before it is judged for the last time."""
        return bool(self.cap or (self.stopping and self.stopping.expected_success))

    @property
    def staggers_arms(self) -> bool:
        """Whether each arm recruits over a span of its own, and so has its own controls."""
        return self.has_late_arms or self.fills_arms

    def priors(self, arms: int) -> list[tuple[float, float]]:
        """Each arm's, or none at all if the outcome has no prior."""
        if self.prior is None:
            return []
        pairs = self.per_arm_lists().get("prior", [self.prior] * arms)
        return [(a, b) for a, b in pairs]
