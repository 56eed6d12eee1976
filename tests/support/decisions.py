"""Random mixes of the decisions that protocols make, for the oracle and for the twin."""

from tests.support.oracle_check import some

# The settings that can go together. The first is always among those of a mix.
FAMILIES = {
    "joins": ("joins", "cap", "equivalence"),
    "cap": ("cap", "keep", "equivalence"),
    "expected_success": ("expected_success", "keep", "equivalence"),
    "keep": ("keep", "equivalence"),
    "equivalence": ("equivalence",),
}


def add_decisions(pick, keys, arms, design, analysis, difference):
    """To a design with two interim looks, and its analysis. Sizes are fractions of n."""
    stopping = design["stopping"]
    keys = [key for key in keys if key == keys[0] or pick([True, False])]
    if "joins" in keys:
        late = [pick([0.25, 0.45, 0.7]), *(pick([0, 0.25, 0.45]) for _ in range(arms - 3))]
        design["joins"] = pick([[0, 0, *late], [0, *late, 0]])
    if "cap" in keys:
        design["cap"] = pick([0.2, 0.35])
    if "expected_success" in keys:
        stopping["expected_success"] = {"predictive": pick([0.31, [0.43, 0.2, None]])}
    if "keep" in keys:
        stopping["keep"] = pick([1, [arms - 2 or 1, 1, None], [None, 1, None]])
    if "equivalence" in keys:
        chance = pick([0.517, [0.71, None, 0.37]])
        stopping["equivalence"] = {"difference": difference, "probability": chance}
    if {"joins", "cap", "expected_success"} & {*keys}:
        stopping["shrink"] = False
        analysis |= some(pick, controls=[None, "all"])
    if design["rule"] in ("TTS", "RTS"):
        design |= some(pick, weighting=["information", "information", None])
