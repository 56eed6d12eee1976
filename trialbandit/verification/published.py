"""Reads the results of Chen, Lee, Villar and Robertson from a clone of their repository."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trialbandit.errors import TrialbanditError

_IMPUTATION: dict[str, Any] = {
    "none": "none",
    "mean": "mean",
    "mean from 0.9": {"method": "mean", "initial": 0.9},
    "mean_after_first": "mean_after_first",
}
# The files, their imputation, and each metric's columns for its mean and its standard deviation.
_P_STAR = {"p_star": ("pstar1", "pstar1_se")}
_FILES: list[tuple[str, str, dict[str, tuple[str, str]]]] = [
    ("sim_plots/data_sim/pstar_*.csv", "none", _P_STAR),
    ("imp05_plots/data_imp/pstar_*.csv", "mean", _P_STAR),
    ("imp09_plots/data_imp/pstar_*.csv", "mean from 0.9", _P_STAR),
    ("imp1st_plots/data_imp/pstar_*.csv", "mean_after_first", _P_STAR),
    ("sim_plots/ONS/data/ONS_*.csv", "none", {"ons": ("ONS", "ONS_se")}),
    ("sim_plots/data_sim/bias_*.csv", "none", {"0.bias": ("bias0", ""), "1.bias": ("bias1", "")}),
]
FIRST_FILES = _FILES[0][0]


@dataclass(frozen=True, order=True)
class Setting:
    rule: str
    imputation: str
    success: tuple[float, float]
    n: int
    missingness: tuple[float, float]

    def study(self) -> dict[str, Any]:
        """Their TTS estimates P(best) from 200 posterior draws."""
        return {
            "scenarios": {"success": self.success, "n": self.n},
            "designs": {"rule": "TTS", "posterior_draws": 200} if self.rule == "TTS" else self.rule,
            "missingness": [self.missingness],
            "imputation": _IMPUTATION[self.imputation],
        }


@dataclass(frozen=True)
class Value:
    mean: float
    # Over replications, if it was published.
    sd: float | None
    replications: int = 10_000


def read_published(folder: Path) -> dict[Setting, dict[str, Value]]:
    """Every published cell but RPW under `mean`, where the authors' script has a slip."""
    found: dict[Setting, dict[str, Value]] = {}
    for pattern, imputation, columns in _FILES:
        for path in sorted(folder.glob(pattern)):
            try:
                for setting, metric, value in _read(path, imputation, columns):
                    if setting.rule != "RPW" or imputation not in ("mean", "mean from 0.9"):
                        found.setdefault(setting, {})[metric] = value
            except (KeyError, ValueError, TypeError, csv.Error) as error:
                raise TrialbanditError(f"{path} is not as it was published: {error!r}") from None
    return found


def _read(
    path: Path, imputation: str, columns: dict[str, tuple[str, str]]
) -> Iterator[tuple[Setting, str, Value]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file):
            tuned = row["method"] == "TS"
            # Their `scenario` column is numbered differently from file to file.
            setting = Setting(
                "TTS" if tuned else row["method"],
                imputation,
                (round(float(row["p0"]), 9), round(float(row["p1"]), 9)),
                int(row["Nt"]),
                (round(float(row["miss0"]), 9), round(float(row["miss1"]), 9)),
            )
            for metric, (mean, sd) in columns.items():
                spread = float(row[sd]) if sd else None
                yield setting, metric, Value(float(row[mean]), spread, 1000 if tuned else 10_000)
