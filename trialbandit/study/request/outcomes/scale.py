"""Outcomes on a scale: a few values, such as the grades of the Rankin scale, and their chances."""

import math
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import Discriminator, Field, Tag

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.fields import (
    AS_LIST,
    MAX_ARMS,
    UNBOXED,
    Input,
    Level,
    Probability,
    Weight,
    difference,
    left_out_if_none,
    listed,
    show,
    unboxed,
)
from trialbandit.study.request.outcomes.distributions import (
    Row,
    mean_of,
    net_wins,
    odds_ratio_for,
    tilted,
    variance_of,
)
from trialbandit.study.request.outcomes.numeric import (
    DIRECTION,
    FURTHEST,
    LEAST_SD,
    NUMBER,
    NUMBERS,
    TESTS,
    Numeric,
    NumericKeys,
    versus,
)

MAX_VALUES = 256
# Published percentages are rounded, so a row may miss 1 by this much.
_ROUNDING = 0.02 + 1e-12
_MOST_SHOWN = 12


def _row_or_rows(given: Any) -> str:
    nested = isinstance(given, list) and any(isinstance(unboxed(part), list) for part in given)
    return "<rows>" if nested else "<row>"


_Row = Annotated[list[Probability], Field(max_length=MAX_VALUES), AS_LIST]
_Rows = Annotated[
    Annotated[_Row, Tag("<row>")]
    | Annotated[list[_Row], Field(max_length=MAX_ARMS), Tag("<rows>")],
    Discriminator(_row_or_rows),
    UNBOXED,
]


class ScaleKeys(Input):
    values: Annotated[list[Level], Field(min_length=2, max_length=MAX_VALUES), AS_LIST] | None = (
        left_out_if_none()
    )
    """For an outcome on a scale: the values that it can take, in any order."""
    probabilities: _Rows | None = left_out_if_none()
    """With `values`: the chance of each, as a row for each arm, the control first. With
    `odds_ratio`, the control's row alone."""
    odds_ratio: (
        Annotated[list[Weight], Field(min_length=2, max_length=MAX_ARMS), AS_LIST] | None
    ) = left_out_if_none()
    """For each arm, what multiplies the control's odds of being on the better side of every cut in
    the scale. The control's comes first, and is 1."""


class _Table(NamedTuple):
    """A scale with equal values merged, and the worst first."""

    written: Row
    rows: tuple[Row, ...]
    # Levels are measured from the control's likeliest value, which keeps their digits if they are
    # all far from zero. `centre` is how much better the control's mean is than that.
    anchor: float
    gains: Row
    centre: float
    sd: float


@lru_cache(maxsize=256)
def _table(values: Row, rows: tuple[Row, ...], odds_ratios: Row, direction: int) -> _Table:
    written = tuple(sorted(set(values), reverse=direction < 0))

    def merged(row: Row) -> Row:
        chances: dict[float, list[float]] = {value: [] for value in written}
        for value, chance in zip(values, row, strict=True):
            chances[value].append(chance)
        total = math.fsum(row)
        return tuple(math.fsum(same) / total for same in chances.values())

    control = merged(rows[0])
    rows = tuple(tilted(control, ratio) for ratio in odds_ratios) or tuple(map(merged, rows))
    anchor = written[control.index(max(control))]
    gains = tuple(direction * difference(value, anchor) for value in written)
    sd = math.sqrt(variance_of(gains, control))
    return _Table(written, rows, anchor, gains, mean_of(gains, control), sd)


_odds_ratio_for = lru_cache(maxsize=256)(odds_ratio_for)


class Scale(Numeric):
    """One of a few values, such as the grades of the Rankin scale or their utilities."""

    kind, noun = "scale", "an outcome on a scale"
    marks = tuple(ScaleKeys.model_fields)
    keys = (*marks, *NumericKeys.model_fields)
    written_as = '"values", and a row of "probabilities" for each arm'
    label_form = (
        rf"scale (?:mean|with control mean {NUMBER}, odds ratio) ({NUMBER} vs {NUMBERS}){DIRECTION}"
    )
    tests = TESTS | {
        "wilcoxon": "The Wilcoxon–Mann–Whitney test, which is the score test of proportional odds."
    }

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self._values: list[float] = scenario.values
        self._odds_ratio: list[float] = scenario.odds_ratio or []
        given = scenario.probabilities
        self._rows: list[list[float]] = [given] if self._odds_ratio else given

    @classmethod
    def check_keys(cls, scenario: Any) -> Found:
        if mistakes := list(_check_layout(scenario)) or list(_check_rows(scenario)):
            yield from mistakes
        elif cls(scenario).working_unit < LEAST_SD:
            yield ("values",), f"The control's SD is below {LEAST_SD:g}: write larger values."
        else:
            yield from super().check_keys(scenario)
        if abs(scenario.drift) > FURTHEST:
            yield ("drift",), f"On a scale a drift is in log odds, and can be at most {FURTHEST}."

    @cached_property
    def _table(self) -> _Table:
        rows = tuple(map(tuple, self._rows))
        return _table(tuple(self._values), rows, tuple(self._odds_ratio), self.direction)

    @property
    def values(self) -> Row:
        """As they were written, but each once, and from the worst to the best."""
        return self._table.written

    @property
    def rows(self) -> tuple[Row, ...]:
        """Each arm's chance of each of `values`, before any drift."""
        return self._table.rows

    @cached_property
    def working_values(self) -> Row:
        return tuple((gain - self._table.centre) / self._table.sd for gain in self._table.gains)

    @property
    def arms(self) -> int:
        return len(self._odds_ratio or self._rows)

    @property
    def arms_key(self) -> str:
        return "odds_ratio" if self._odds_ratio else "probabilities"

    @property
    def spread_key(self) -> str:
        return self.arms_key

    @property
    def levels(self) -> list[float]:
        table = self._table
        return [table.anchor + self.direction * mean_of(table.gains, row) for row in self.rows]

    @property
    def working_unit(self) -> float:
        return self._table.sd

    def working(self, level: float) -> float:
        table = self._table
        return (self.direction * difference(level, table.anchor) - table.centre) / table.sd

    @cached_property
    def means(self) -> list[float]:
        table = self._table
        return [(mean_of(table.gains, row) - table.centre) / table.sd for row in self.rows]

    @property
    def variances(self) -> list[float]:
        return [variance_of(self.working_values, row) for row in self.rows]

    @property
    def working_drift(self) -> float:
        return self.drift

    def _shape(self) -> list[float]:
        return [*self.means, *(chance for row in self.rows for chance in row)]

    def tested_gains(self, analysis: Analysis) -> list[float]:
        if analysis.test == "wilcoxon":
            return [net_wins(row, self.rows[0]) for row in self.rows]
        return super().tested_gains(analysis)

    @property
    def _rounded_levels(self) -> list[float]:
        """To about a thousandth of the control's SD."""
        decimals = 3 - math.floor(math.log10(self.working_unit * (1 + self.tie)))
        return [round(level, decimals) + 0.0 for level in self.levels]

    @property
    def label(self) -> str:
        levels = self._rounded_levels
        if self._odds_ratio:
            truth = f"with control mean {versus(levels[:1])}, odds ratio {versus(self._odds_ratio)}"
        else:
            truth = f"mean {versus(levels)}"
        return self._with_direction(f"scale {truth}")

    @property
    def spoken(self) -> list[list[float]]:
        return [self._rounded_levels, self._odds_ratio]

    def _null_odds_ratio(self, gain: float) -> float | None:
        if not gain:
            return 1.0
        return _odds_ratio_for(self.working_values, self.rows[0], gain / self.working_unit)

    def null(self, level: float, gain: float) -> dict[str, Any]:
        odds_ratios = [1.0, *[self._null_odds_ratio(gain)] * (self.arms - 1)]
        return {"probabilities": self._rows[0], "odds_ratio": odds_ratios}

    def check_null(self, analysis: Analysis) -> Found:
        if self._null_odds_ratio(analysis.tested_difference) is None:
            possible = [value for value, p in zip(self.values, self.rows[0], strict=True) if p]
            way, end, value = "worse", "worst", possible[0]
            if analysis.superior_by:
                way, end, value = "better", "best", possible[-1]
            yield (
                (analysis.difference_key,),
                f"The null has the experimental arms this much {way} than the control, which no "
                f"odds ratio can do: the control's mean is {abs(self.levels[0] - value):.4g} from "
                f"its {end} value. Write a smaller {analysis.difference_key}.",
            )

    def _check_stand_in(self, at: Location, given: float | list[float] | None) -> Found:
        for level in [] if given is None else listed(given):
            if level not in self._values:
                values = sorted(self.values)
                known = show(values) if len(values) <= _MOST_SHOWN else "its values"
                yield at, f"{show(level)} is not on the scale. A stand-in must be among {known}."
        yield from super()._check_stand_in(at, given)


def _check_layout(scenario: Any) -> Found:
    given, ratios = scenario.probabilities, scenario.odds_ratio
    if scenario.values is None:
        yield (
            ("values" if given is None else "probabilities",),
            'An outcome on a scale needs its "values", such as [0, 1, 2]. For a binary outcome, '
            "each arm's probability goes under 'success'.",
        )
    elif not given:
        detail = 'With "values", give "probabilities": the chance of each, as a row for each arm.'
        yield ("probabilities",), detail
    elif isinstance(given[0], list) and ratios:
        detail = 'With "odds_ratio", give the control\'s row alone. Or else leave "odds_ratio" out.'
        yield ("probabilities",), detail
    elif not isinstance(given[0], list) and not ratios:
        detail = (
            'This is one row. Give a row for each arm, or add an "odds_ratio" such as [1, 1.5].'
        )
        yield ("probabilities",), detail
    elif ratios and ratios[0] != 1:
        yield ("odds_ratio", 0), "The control's odds ratio comes first, and is 1: as in [1, 1.5]."


def _check_rows(scenario: Any) -> Found:
    values, given = scenario.values, scenario.probabilities
    rows = {(): given} if scenario.odds_ratio else {(k,): row for k, row in enumerate(given)}
    for place, row in rows.items():
        at = ("probabilities", *place)
        if len(row) != len(values):
            yield (
                at,
                f"This row has {len(row)} chances, for {len(values)} values. Give one for each.",
            )
        elif abs(math.fsum(row) - 1) > _ROUNDING:
            yield at, f"This row adds up to {math.fsum(row):.4g}. Write chances that add up to 1."
        elif len({value for value, chance in zip(values, row, strict=True) if chance}) < 2:
            yield at, "This row has one certain outcome. Give two different values a chance."
