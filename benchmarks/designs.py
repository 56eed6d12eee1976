"""What real designs cost on one core: looks, remedies, the comparators, and Thompson in blocks."""

import subprocess
import sys
import tempfile
from functools import partial
from os import environ
from typing import Any

from benchmarks.engine import REPLICATIONS, SUCCESS, N, in_draws, runner
from benchmarks.measuring import draw, row, table, typical
from trialbandit import simulate

_FIVE_LOOKS = {"looks": {"every": N // 5}, "efficacy": {"spending": "obrien_fleming"}}


def looks() -> None:
    """Five `score` looks with futility, against the same cell without them."""
    table("five looks: times as long", "two arms", "three arms", "three, none dropped")
    three = {"scenarios": {"success": [0.4, 0.5, 0.6], "n": N}, "missingness": 0.2}
    futile = _FIVE_LOOKS | {"futility": {"z": 0}}
    for rule in ("FR", "RPW", "UCB", "GI", "RTS", "TTS"):
        ratios = []
        for stopping, changes in ((futile, {}), (futile, three), (_FIVE_LOOKS, three)):
            design = {"rule": rule, "stopping": stopping}
            plain, looking = typical(runner(rule, **changes), runner(design, **changes))
            ratios.append(f"{looking / plain:.2f}")
        row(rule, *ratios)


_FOUR_ARMS = {"success": [0.3, 0.3, 0.35, 0.45], "n": 500}
_FOUR_NORMAL_ARMS = {"mean": [0, 0, 0.1, 0.3], "sd": 1, "n": 500}
_NONE_LOST: dict[str, Any] = {"missingness": 0, "imputation": "none"}
_WRITTEN = {"looks": {"every": 100}, "efficacy": {"z": [4, 3.3, 2.8, 2.5, 2.4]}, "stop_on": "all"}


def platform() -> None:
    """Four arms and five looks. Two arms join late, against the same trial with all open."""
    table("late arms: times as long", "binary", "both with a `cap`", "normal")
    stopping = _WRITTEN | {"futility": {"z": -0.5}}
    for rule in ("FR", "PBR", "RPW", "DBCD", "UCB", "RTS"):
        ratios = []
        for scenario, cap in ((_FOUR_ARMS, None), (_FOUR_ARMS, 125), (_FOUR_NORMAL_ARMS, None)):
            if rule == "RPW" and "mean" in scenario:
                ratios.append("")
                continue
            design = {"rule": rule, "cap": cap, "stopping": stopping}
            cells = (
                runner(
                    design | {"joins": joins}, scenarios=scenario, replications=2048, **_NONE_LOST
                )
                for joins in (None, [0, 0, 100, 200])
            )
            open_at_once, staggered = typical(*cells)
            ratios.append(f"{staggered / open_at_once:.2f}")
        row(rule, *ratios)


def decisions() -> None:
    """Four arms and five looks under RTS in blocks of 50, against the same trial without each."""
    table("with: times as long", "binary", "normal")
    close = {"equivalence": {"difference": 0.1, "probability": 0.9}}
    best = {"looks": {"every": 100}, "compare": "best", "efficacy": {"probability": 0.99}}
    changes: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "`cap`": (_WRITTEN, {"cap": 125}),
        "`keep`": (_WRITTEN, {"stopping": _WRITTEN | {"keep": 2}}),
        "`equivalence`": (_WRITTEN, {"stopping": _WRITTEN | close}),
        "`equivalence`, no control": (best, {"stopping": best | close}),
        "`weighting: information`": (_WRITTEN, {"weighting": "information"}),
    }
    for name, (stopping, change) in changes.items():
        design, ratios = {"rule": "RTS", "block": 50, "stopping": stopping}, []
        for scenario in (_FOUR_ARMS, _FOUR_NORMAL_ARMS):
            cells = (
                runner(d, scenarios=scenario, replications=1024, **_NONE_LOST)
                for d in (design, design | change)
            )
            without, with_it = typical(*cells, rounds=5)
            ratios.append(f"{with_it / without:.1f}")
        row(name, *ratios)


def remedies() -> None:
    table("rule", "`anchored` against `mean`", "`ipw` and `stratified` against the default")
    weighted = {"estimator": "ipw", "test": "stratified"}
    for rule in ("FR", "RPW", "CB", "UCB", "TTS"):
        design = {"rule": rule, "min_probability": 0.1}
        usual, anchored, analysed = typical(
            runner(design), runner(design, imputation="anchored"), runner(design, analysis=weighted)
        )
        row(rule, f"{anchored / usual:.2f}", f"{analysed / usual:.2f}")


def comparators() -> None:
    table("rule", "draws a patient")
    for design in ("PBR", "DBCD", "ERADE", "DP", {"rule": "FLGI", "block": 10}):
        name = design if isinstance(design, str) else "FLGI, `block` 10"
        row(name, f"{in_draws(runner(design), N * REPLICATIONS):.1f}")


_FIRST_DP = """
import resource, time, trialbandit
study = {"designs": "DP", "replications": 1}
trialbandit.simulate(study | {"scenarios": "S8"})
started = time.perf_counter()
trialbandit.simulate(study | {"scenarios": {"name": "S8", "n": 300}})
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def optimal() -> None:
    """In a process of its own, with an empty cache. Compiling is left out of the time."""
    with tempfile.TemporaryDirectory() as cache:
        environment = environ | {"TRIALBANDIT_CACHE_DIR": cache}
        output = subprocess.check_output([sys.executable, "-c", _FIRST_DP], env=environment)
    taken, megabytes = map(float, output.split())
    table("DP at n = 300, uncached", "result")
    row("ready in", f"{taken:.1f} s")
    row("the process's peak memory", f"{megabytes:.0f} MB")


def thompson() -> None:
    table("design", "draws")
    plain: dict[str, Any] = {"missingness": 0, "imputation": "none"}
    for arms in (4, 8):
        scenario = {"success": [0.3 + 0.14 * k / (arms - 1) for k in range(arms)], "n": 600}
        cell = runner({"rule": "RTS", "block": 50}, scenarios=scenario, **plain)
        row(
            f"RTS, {arms} arms, n = 600, `block` 50",
            f"{in_draws(cell, 600 * REPLICATIONS):.1f} a patient",
        )
    bounds = {"efficacy": {"probability": 0.975}, "futility": {"probability": 0.02}}
    design = {"rule": "RTS", "block": 500}
    design["stopping"] = {"looks": {"every": 100}, "compare": "best", **bounds}
    cell = runner(design, scenarios={"success": [0.3, 0.35, 0.4, 0.5], "n": 500}, **plain)
    taken, unit = typical(cell, partial(draw, 2**21))
    row(
        "RTS, 4 arms, no control, 5 looks, n = 500",
        f"{taken / REPLICATIONS / unit * 2**21:,.0f} a trial",
    )


def more_looks() -> None:
    table("ten times the looks, n = 1,000", "times as long")
    scenario = {"success": [0.4, 0.4], "n": 1000}
    for test in ("score", "posterior"):
        stopping = [{"looks": {"every": m}, "efficacy": {"z": 4}} for m in (10, 1)]
        changes = {"scenarios": scenario, "analysis": {"test": test}, "replications": 2048}
        few, many = typical(
            *(runner({"rule": "FR", "stopping": s}, **changes) for s in stopping), rounds=5
        )
        row(f"`{test}`, from 100 to 1,000", f"{many / few:.1f}")


def search() -> None:
    table("a search for 90% power", "n", "times its final cell")
    designs: dict[str, Any] = {"FR": "FR", "TTS": "TTS"}
    designs["FR with looks"] = {"rule": "FR", "stopping": _FIVE_LOOKS | {"looks": [0.4, 0.7]}}
    for name, design in designs.items():
        for calibrate in (False, True):
            study = {"designs": design, "analysis": {"calibrate": calibrate}, "seed": 1}

            def at(n: Any, study: dict[str, Any] = study) -> int:
                scenario = {"success": SUCCESS, "n": n}
                return simulate(study | {"scenarios": scenario}, workers=1).items[0].scenario.n

            n = at({"power": 0.9})
            whole, final = typical(partial(at, {"power": 0.9}), partial(at, n), rounds=5)
            row(name + ", calibrated" * calibrate, str(n), f"{whole / final:.1f}")
