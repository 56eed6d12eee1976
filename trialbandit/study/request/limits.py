"""The limits on a study's size, which are checked before any work is done."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from trialbandit.errors import Found, Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.design import Design
from trialbandit.study.request.grid import Grid
from trialbandit.study.request.missingness import GivenMissingness, count_rates, settings_of
from trialbandit.study.request.rules import DP, Gittins
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.search import FITTED_TRIES, SizeSearch
from trialbandit.study.request.study import Study
from trialbandit.study.request.sweeps import MOST_VALUES
from trialbandit.study.request.trial import null_key

# Overlapping sweeps are spelt out, to drop repeats, only up to this multiple of the limit.
_OVERLAP_ALLOWED = 3


class Limits(BaseModel):
    """Each is a setting: TRIALBANDIT_ and its name in capitals.

    A check yields what is over a limit. Take only the first: later ones may be slow to count.
    """

    model_config = ConfigDict(use_attribute_docstrings=True)

    max_body_bytes: PositiveInt = 2**20
    """Bytes in a request's body."""
    max_cells: PositiveInt = 100_000
    """Cells in a job, with the null runs of a calibration."""
    max_searches: PositiveInt = 20_000
    """Cells of a job whose n is searched for, with the null runs of a calibration."""
    max_swept_values: Annotated[PositiveInt, Field(le=MOST_VALUES)] = 100_000
    """Numbers, names, lists and objects in the entries that a study's sweeps turn into."""
    max_looks: PositiveInt = 10**6
    """Looks in all the cells of a job."""
    max_spending_steps: PositiveInt = 100_000
    """Steps to work out one trial's spent bounds, or all those that a study's checks need. Each
    interim look takes 10 + √(n/d), where d is the patients between it and the nearest look."""
    max_n: PositiveInt = 100_000
    """Patients in a trial."""
    max_gittins_n: PositiveInt = 5_000
    """Patients in a trial under a Gittins rule."""
    max_gittins_tables: PositiveInt = 100
    """Different combinations of discount and prior under the Gittins rules of a job."""
    max_dp_n: Annotated[PositiveInt, Field(le=DP.largest_n)] = DP.largest_n
    """Patients in a trial under the Bayes-optimal rule, DP."""
    max_dp_tables: PositiveInt = 100
    """Different combinations of n, prior and floor under DP in a job."""
    max_batch_seconds: PositiveInt = 12
    """Estimated seconds for a batch of up to 128 replications, which a worker cannot split."""
    max_replications: PositiveInt = 10**8
    """Replications of a cell."""
    max_patients: PositiveInt = 10**12
    """Simulated patients in a job."""
    max_unfinished_jobs: PositiveInt = 100
    """Queued or running jobs of one owner."""

    def describe(self, limit: str) -> str:
        """A limit's name, value and setting, for a refusal."""
        return f"{limit} is {getattr(self, limit):,} (the setting TRIALBANDIT_{limit.upper()})"

    def check(self, limit: str, asked: int, at: Location, what: str) -> Found:
        if asked > getattr(self, limit):
            amount = f"{asked:,}" if asked < 10**18 else "over 10^18"
            yield at, f"This asks for {amount} {what}; the limit {self.describe(limit)}."

    def check_scenario(
        self, at: Location, scenario: ScenarioSeries, designs: Sequence[Design]
    ) -> Found:
        search = scenario.n if isinstance(scenario.n, SizeSearch) else None
        at = (*at, "n", "max") if search else (*at, "n")
        for design in designs:
            n = max(search.largest(design), search.min or 0) if search else max(scenario.sizes)
            yield from self.check("max_n", n, at, "patients in a trial")
            if isinstance(design, Gittins):
                yield from self.check("max_gittins_n", n, at, "patients under a Gittins rule")
            if isinstance(design, DP):
                yield from self.check("max_dp_n", n, at, "patients under DP")

    def check_study(self, study: Study) -> Found:
        """What can be counted without laying out the grid."""
        yield from self.check(
            "max_replications", study.replications, ("replications",), "replications"
        )
        one_of_each = list({design.rule: design for design in study.designs}.values())
        for position, scenario in enumerate(study.scenarios):
            yield from self.check_scenario(("scenarios", position), scenario, one_of_each)
        tables = {
            (design.discount, prior)
            for design in study.designs
            if isinstance(design, Gittins)
            for prior in (design.priors(1) if design.prior else [None])
        }
        yield from self.check("max_gittins_tables", len(tables), ("designs",), "Gittins tables")
        yield from self._check_cells(study)

    def check_grid(self, grid: Grid) -> Found:
        searches = sum(
            section.size * (1 + grid.count_nulls(section))
            for section in grid.sections
            if section.search
        )
        calibrates = any(analysis.calibrate for analysis in grid.study.analyses)
        what = "searches for n and null runs" if calibrates else "searches for n"
        yield from self.check("max_searches", searches, ("scenarios",), what)
        designs, looks = grid.study.designs, 0
        stopping = [design.stopping for design in designs if design.stopping]
        policies = {(*d.priors(2), d.floor(2)) for d in designs if isinstance(d, DP)}
        sizes: dict[Hashable, int] = defaultdict(int)
        for section in grid.sections:
            n, per_design = section.scenario.n, section.size // len(designs)
            if section.first_cell is not None:
                looks += per_design * sum(entry.count(n) for entry in stopping)
            if section.search:
                sizes["searched"] += per_design * FITTED_TRIES
            elif not (section.planning and section.planning.search):
                sizes[n] = 1
        tables = len(policies) * min(sum(sizes.values()), self.max_dp_n)
        yield from self.check("max_dp_tables", tables, ("designs",), "tables for DP")
        yield from self.check("max_looks", looks, ("designs",), "looks in all the cells")
        yield from self.check("max_patients", grid.patients, (), "simulated patients")

    def _check_cells(self, study: Study) -> Found:
        scenarios: Counter[int] = Counter()
        for series in study.scenarios:
            scenarios[series.arms] += len(series.sizes) or 1
        others = len(study.designs) * len(study.imputation)
        settings = {}
        for arms, count in scenarios.items():
            yield from self._check_listed(study.missingness, arms, count * others, ("missingness",))
            settings[arms] = len(settings_of(study.missingness, arms))
        runs = len(study.analyses) * others * sum(n * settings[K] for K, n in scenarios.items())
        yield from self.check("max_cells", runs, (), "cells")
        for position, analysis in enumerate(study.analyses):
            at, own = study.analysis_location(position), dict.fromkeys(settings, 1)
            if not study.plan:
                own = dict(settings)
            if entries := analysis.null_missingness:
                for arms in settings:
                    yield from self._check_listed(entries, arms, others, (*at, "null_missingness"))
                    own[arms] = len(settings_of(entries, arms))
            for arms in _arms_of_nulls(study, analysis):
                runs += others * own[arms]
                yield from self.check("max_cells", runs, at, "or more cells and null runs")

    def _check_listed(
        self, entries: Sequence[GivenMissingness], arms: int, cells_each: int, at: Location
    ) -> Found:
        listed = sum(count_rates(entry, arms) for entry in entries)
        if listed > _OVERLAP_ALLOWED * self.max_cells:
            yield from self.check("max_cells", cells_each * listed, at, "cells")


def _arms_of_nulls(study: Study, analysis: Analysis) -> Iterator[int]:
    """The number of arms in each null scenario that a study has under this analysis."""
    seen = set()
    planned = study.planned_scenario
    for position, series in enumerate([planned] if planned else study.scenarios):
        for level in series.outcome.null_levels(analysis):
            # A search shares its nulls with no other scenario.
            for n in series.sizes or [-position]:
                if (null := null_key(series, n, level)) not in seen:
                    seen.add(null)
                    yield series.arms
