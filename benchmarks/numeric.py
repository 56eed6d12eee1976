"""What numeric outcomes cost on one core."""

from functools import partial
from typing import Any

from benchmarks.engine import REPLICATIONS, N, in_draws, runner
from benchmarks.measuring import draw, row, table, typical
from trialbandit.study.request.outcomes.normal import Normal

_NORMAL = {"mean": [0, 0.4], "sd": 1, "n": N}
_RANKIN = {
    "values": [0, 1, 2, 3, 4, 5, 6],
    "probabilities": [0.06, 0.1, 0.13, 0.17, 0.22, 0.12, 0.2],
    "odds_ratio": [1, 2],
    "better": "lower",
    "n": N,
}
_HEADLINE = ("FR", "UCB", "RTS")
_COMPLETE: dict[str, Any] = {"missingness": 0, "imputation": "none"}


def numeric() -> None:
    """Two arms, with the missing outcomes and the imputation of the binary rules' table."""
    table("rule", "normal: draws a patient", "a scale of seven values")
    found = {}
    for rule in Normal.rules():
        design = {"rule": rule, "block": 10} if rule == "FLGI" else rule
        cells = (runner(design, scenarios=scenario) for scenario in (_NORMAL, _RANKIN))
        found[rule] = [in_draws(cell, N * REPLICATIONS) for cell in cells]
        row("FLGI, `block` 10" if rule == "FLGI" else rule, *(f"{x:.1f}" for x in found[rule]))
    means = (sum(found[rule][kind] for rule in _HEADLINE) / len(_HEADLINE) for kind in range(2))
    row("the mean of FR, UCB and RTS", *(f"{mean:.1f}" for mean in means))


def numeric_designs() -> None:
    table("design", "draws")
    four = {"mean": [7.0, 6.9, 6.6, 6.3], "sd": [1.2, 1.0, 1.5, 1.2], "better": "lower", "n": 300}
    bounds = {"efficacy": {"probability": 0.95}, "futility": {"probability": 0.03}}
    design = {"rule": "RTS", "power": 0.5, "block": 300}
    design["stopping"] = {"looks": {"every": 100}, "compare": "best", **bounds}
    taken, unit = typical(runner(design, scenarios=four, **_COMPLETE), partial(draw, 2**21))
    row(
        "normal, RTS, 4 arms, no control, 3 looks, n = 300",
        f"{taken / REPLICATIONS / unit * 2**21:,.0f} a trial",
    )
    cell = runner("RTS", scenarios=four, replications=1024, **_COMPLETE)
    row(
        "normal, RTS, 4 arms, updated at every patient",
        f"{in_draws(cell, 300 * 1024):.0f} a patient",
    )
    cell = runner("FR", scenarios=_RANKIN, analysis={"test": "wilcoxon"})
    row("a scale, FR, `wilcoxon`", f"{in_draws(cell, N * REPLICATIONS):.1f} a patient")
