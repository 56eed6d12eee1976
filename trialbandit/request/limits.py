"""The limits on a study's size, which are checked before any work is done."""

from collections import Counter
from typing import NoReturn

from pydantic import BaseModel, ConfigDict, PositiveInt

from trialbandit.errors import LimitError, Mistake
from trialbandit.request.design import Design, Gittins
from trialbandit.request.grid import Grid, missingness_settings, null_key, null_probabilities
from trialbandit.request.missingness import count_rates
from trialbandit.request.study import Study

# Overlapping sweeps are spelt out, to drop repeats, only up to this multiple of the limit.
_OVERLAP_ALLOWED = 3


class Limits(BaseModel):
    """Each is a setting: TRIALBANDIT_ and its name in capitals."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    max_body_bytes: PositiveInt = 2**20
    """Bytes in a request's body."""
    max_cells: PositiveInt = 100_000
    """Cells in a job, with the null runs of a calibration."""
    max_n: PositiveInt = 100_000
    """Patients in a trial."""
    max_gittins_n: PositiveInt = 5_000
    """Patients in a trial under a Gittins rule."""
    max_gittins_tables: PositiveInt = 100
    """Different combinations of discount and prior under the Gittins rules of a job."""
    max_replications: PositiveInt = 10**8
    """Replications of a cell."""
    max_patients: PositiveInt = 10**12
    """Simulated patients in a job."""
    max_unfinished_jobs: PositiveInt = 100
    """Queued or running jobs of one owner."""

    def describe(self, limit: str) -> str:
        """A limit's name, value and setting, for a refusal."""
        return f"{limit} is {getattr(self, limit):,} (the setting TRIALBANDIT_{limit.upper()})"

    def require(self, limit: str, asked: int, pointer: str, what: str) -> None:
        if asked > getattr(self, limit):
            self._refuse(limit, asked, pointer, what)

    def _refuse(self, limit: str, asked: int, pointer: str, what: str) -> NoReturn:
        amount = f"{asked:,}" if asked < 10**18 else "over 10^18"
        detail = f"This asks for {amount} {what}; the limit {self.describe(limit)}."
        raise LimitError([Mistake(pointer=pointer, detail=detail)])

    def check_trial(self, n: int, designs: list[Design], pointer: str) -> None:
        self.require("max_n", n, pointer, "patients in a trial")
        if any(isinstance(design, Gittins) for design in designs):
            self.require("max_gittins_n", n, pointer, "patients under a Gittins rule")

    def grid(self, study: Study) -> Grid:
        """Lay out a study's grid, having first counted that it is within the limits."""
        self.require("max_replications", study.replications, "/replications", "replications")
        n, position = max((max(s.sizes), -i) for i, s in enumerate(study.scenarios))
        self.check_trial(n, list(study.designs), f"/scenarios/{-position}/n")
        tables = {
            (design.discount, prior)
            for design in study.designs
            if isinstance(design, Gittins)
            for prior in design.priors(1)
        }
        self.require("max_gittins_tables", len(tables), "/designs", "Gittins tables")
        self._check_cells(study)
        grid = Grid(study)
        self.require("max_patients", grid.patients, "", "simulated patients")
        return grid

    def _check_cells(self, study: Study) -> None:
        scenarios: Counter[int] = Counter()
        for series in study.scenarios:
            scenarios[series.arms] += len(series.sizes)
        others = len(study.designs) * len(study.imputation)
        per_scenario = {}
        for arms, count in scenarios.items():
            listed = sum(count_rates(entry, arms) for entry in study.missingness)
            if listed > _OVERLAP_ALLOWED * self.max_cells:
                self._refuse("max_cells", count * others * listed, "/missingness", "cells")
            per_scenario[arms] = others * len(missingness_settings(study, arms))
        runs = sum(count * per_scenario[arms] for arms, count in scenarios.items())
        self.require("max_cells", runs, "", "cells")

        nulls = set()
        for series in study.scenarios:
            for success in null_probabilities(study, series.success[0]):
                for n in series.sizes:
                    null = null_key(series, n, success)
                    runs += 0 if null in nulls else per_scenario[series.arms]
                    nulls.add(null)
                self.require("max_cells", runs, "/analysis", "or more cells and null runs")
