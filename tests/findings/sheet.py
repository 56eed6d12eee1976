"""A study's cells, found by their settings, and the figures that a sentence may quote from them."""

import json
import math

from tests.findings.cells import Cell, mean_of, rates_of, scenario_of

CHECKS = {}


def checks(*kinds):
    """Registers a function of a claim, the sheet, and the claims before and after it."""

    def register(check):
        CHECKS.update(dict.fromkeys(kinds, check))
        return check

    return register


def close(first, second):
    return math.isclose(first, second, abs_tol=1e-9)


def last(claims, kind):
    return next(claim for claim in reversed(claims) if isinstance(claim, kind))


def whos(cells):
    return {cell.who for cell in cells}


def _json(model):
    return model.model_dump(mode="json")


def _spelt_out(entry, arms):
    """The rates of a missingness entry that is no sweep."""
    rows = entry, entry
    if isinstance(entry, dict):
        rows = entry.get("on_success", 0), entry.get("on_failure", 0)
    return tuple(tuple(row) if isinstance(row, list) else (row,) * arms for row in rows)


class Sheet:
    def __init__(self, request, cells):
        self.request, self.cells = request, [Cell(cell) for cell in cells]
        self._by_settings = {tuple(getattr(c, axis) for axis in Cell.AXES): c for c in self.cells}
        assert len(self._by_settings) == len(cells)
        analysis = request["analysis"]
        analyses = analysis if isinstance(analysis, list) else [analysis]
        self.analyses = {one.get("label"): one for one in analyses}
        self.plan = request.get("plan")
        self.has_plan = self.plan is not None
        self.shown = [cell for cell in self.cells if cell.shows_error]
        imputations = list(dict.fromkeys(cell.imputation for cell in self.cells))
        self.plain = next((one for one in imputations if '"none"' in one), imputations[0])
        self.other_imputations = [one for one in imputations if one != self.plain]
        self.figures = []

    def at(self, place):
        cell = self._by_settings[
            scenario_of(_json(place.scenario.value), place.scenario.search),
            place.design.value.label,
            rates_of(dict(zip(("on_success", "on_failure"), place.missingness.value, strict=True))),
            json.dumps(_json(place.imputation.value)),
            place.analysis.value.label,
        ]
        assert cell.index == place.cell
        return cell

    def all_at(self, places):
        return [self.at(place) for place in places]

    def like(self, cell, **changes):
        return self._by_settings[tuple(changes.get(a, getattr(cell, a)) for a in Cell.AXES)]

    def where(self, **settings):
        return [c for c in self.cells if all(getattr(c, k) == v for k, v in settings.items())]

    def along(self, cell, *axes):
        """The cells that differ from it on those axes at most."""
        return self.where(**{a: getattr(cell, a) for a in Cell.AXES if a not in axes})

    def rivals(self, cell):
        return self.along(cell, "design", "analysis")

    def with_concurrent_controls(self, cell):
        def others(one):
            given = self.analyses[one.analysis]
            return {key: given[key] for key in given.keys() - {"label", "controls"}}

        alike = (one for one in self.along(cell, "analysis") if others(one) == others(cell))
        return next((one for one in alike if one.json["analysis"]["controls"] != "all"), None)

    def least_missing(self, cell):
        return min(self.along(cell, "rates"), key=lambda one: one.amount_missing)

    def is_base(self, cell):
        """Whether designs are compared there."""
        return cell is self.least_missing(cell) and cell.imputation == self.plain

    def has_most_missing(self, cell):
        return cell.amount_missing == max(one.amount_missing for one in self.along(cell, "rates"))

    def quote(self, cell, *figures):
        """Lets the sentence have these figures, which are of that cell's design."""
        self.figures += [(figure, cell.design) for figure in figures]

    def read(self, reading, name=None):
        """The first cell of a claim's reading, and the value that the cells give it."""
        cells, measure = self.all_at(reading.places), reading.measure
        assert name in (None, measure.name)
        value = mean_of(cell.reading(measure.name, measure.arm) for cell in cells)
        assert close(reading.value.mean, value.mean)
        self.quote(cells[0], value.mean)
        return cells[0], value

    def read_all(self, readings, name=None):
        """They must be of different designs, or of different analyses."""
        found = [self.read(reading, name) for reading in readings]
        assert len(whos(cell for cell, _ in found)) == len(found)
        return dict(found)

    def surely_exceeds(self, cell):
        return cell.shows_error and cell.surely_exceeds(self.has_plan)

    @property
    def planned_rates(self):
        given = self.plan.get("missingness")
        return self.cells[0].rates if given is None else _spelt_out(given, self.cells[0].arms)

    def nulls_of(self, cell, rates=None):
        """The cells that show its type I error."""
        trial = {key: getattr(cell, key) for key in ("who", "imputation", "n", "drift", "arms")}
        return [one for one in self.where(rates=rates or cell.rates, **trial) if one.is_null]

    def is_unshown(self, cell, rates=None):
        """Whether neither a null scenario nor its calibration shows its type I error."""
        if self.nulls_of(cell, rates):
            return False
        # These studies plan for their first scenario.
        if not cell.calibration or (self.has_plan and cell.drift != self.cells[0].drift):
            return True
        if guarded := self.analyses[cell.analysis].get("null_missingness"):
            return (rates or cell.rates) not in [_spelt_out(one, cell.arms) for one in guarded]
        return self.has_plan and (rates or cell.rates) != self.planned_rates

    def is_unchecked(self, cell, rates=None):
        """Whether it is also at risk."""
        on_success, on_failure = rates or cell.rates
        efficacy, given = cell.stopping.get("efficacy"), self.analyses[cell.analysis]
        written = [one.get("critical_value") for one in (given, cell.json["design"])]
        counted = given["missing"]
        each = counted if isinstance(counted, list) else [counted] * cell.arms
        is_uneven = len(set(on_success)) > 1 or cell.margin > 0 or len(set(each)) > 1
        is_safe = counted in (None, "exclude", "worst_case") or not any(on_success)
        if not is_safe and cell.sd and cell.has_control and cell.hypothesis[0] == "greater":
            control, *others = (cell.direction * (level - cell.levels[0]) for level in each)
            is_safe = control >= 0 and max(others) <= cell.edge
        risks = [
            cell.adapts,
            cell.selects,
            cell.expects,
            efficacy and not efficacy.get("spending"),
            written != [None, None],
            cell.drift,
            on_success != on_failure,
            is_uneven and not is_safe,
        ]
        return any(risks) and self.is_unshown(cell, rates)
