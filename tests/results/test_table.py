import csv
import io

import pandas as pd

from tests.support.studies import HOSTILE_NAMES
from trialbandit import simulate
from trialbandit.study.results.records import columns, csv_text

MIXED = {
    "scenarios": ["S8", {"success": [0.1, 0.2, 0.3], "n": 30}],
    "designs": ["FR", {"rule": "GI", "discount": 0.5}, {"rule": "RTS", "power": 2}],
    "imputation": ["none", "mean"],
    "analysis": {"calibrate": True},
    "replications": 400,
    "seed": 1,
}


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {".".join(map(str, path)): value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in leaves(item, (*path, key)).items()}


def as_csv(results):
    return "".join(
        csv_text(columns(results.request), (cell.model_dump() for cell in results.items))
    )


def test_records_hold_every_value_of_every_cell():
    results = simulate(MIXED)
    for cell, record in zip(results.items, results.records(), strict=True):
        expected = {path: v for path, v in leaves(cell.model_dump()).items() if v is not None}
        assert {path: v for path, v in record.items() if v is not None} == expected


def test_the_csv_and_the_records_are_one_table():
    results = simulate(MIXED)
    from_csv = pd.read_csv(io.StringIO(as_csv(results)))
    from_records = pd.DataFrame(results.records())
    assert list(from_csv) == list(from_records)
    for column in ("metrics.p_star.quantiles.0.025", "arms.0.bias.mcse", "arms.2.coverage.mean"):
        pd.testing.assert_series_equal(from_csv[column], from_records[column], rtol=1e-12, atol=0)


def test_names_stay_text_in_a_spreadsheet():
    names = [*HOSTILE_NAMES, "-2", " @a", "a,\nb"]
    designs = [{"rule": "FR", "label": name} for name in names]
    scenario = {"name": "+1", "success": [0.5, 0.5], "n": 5, "drift": -0.25}
    results = simulate({"scenarios": scenario, "designs": designs, "replications": 1})
    rows = list(csv.DictReader(io.StringIO(as_csv(results), newline="")))
    guarded = ["'" + name if name in ("=1+1", "-2", " @a") else name for name in names]
    assert [row["design.label"] for row in rows] == guarded
    assert (rows[0]["scenario.name"], rows[0]["scenario.drift"]) == ("'+1", "-0.25")
    assert [record["design.label"] for record in results.records()] == names
