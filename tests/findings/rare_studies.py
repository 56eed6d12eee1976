"""Studies for the claims that chance seldom brings about."""

NULL, HOPED = {"success": [0.3, 0.3], "n": 100}, {"success": [0.3, 0.6], "n": 100}
SOUGHT = HOPED | {"n": {"power": 0.8, "max": 400}}
FUTILE = {"looks": {"every": 10}, "futility": {"z": 0.5}}
CROSSING = {"looks": [0.3], "efficacy": {"z": 2.5}, "futility": {"z": [2.2, None], "binding": True}}

RARE = [
    {"scenarios": SOUGHT, "designs": ["FR", "UCB"], "missingness": [0, {"on_failure": [0, 0.4]}]},
    {
        "scenarios": [{"success": [0.2, p], "n": {"power": 0.8}} for p in (0.5, 0.6, 0.7, 0.8)],
        "designs": ["FR", "RPW"],
        "replications": 500,
    },
    {
        "scenarios": HOPED | {"n": {"power": 0.9, "max": 80}},
        "designs": ["FR", {"rule": "FR", "stopping": FUTILE}],
    },
    {
        "scenarios": [NULL, HOPED],
        "designs": [{"rule": "FR", "stopping": CROSSING}],
        "analysis": {"calibrate": True},
    },
    {
        "scenarios": [NULL, HOPED],
        "designs": [{"rule": "FR", "stopping": {"looks": {"every": 10}, "efficacy": {"z": 1.96}}}],
        "analysis": [{}, {"calibrate": True}],
    },
    {
        "scenarios": NULL | {"n": 300},
        "designs": "RTS",
        "missingness": [0, [0.1, 0.3], {"on_failure": [0.1, 0.4]}],
        "imputation": ["none", "failure"],
    },
    {
        "scenarios": [SOUGHT, {"success": [0.3, 0.3]}],
        "designs": "FR",
        "missingness": {"on_failure": [0, {"sweep": [0, 0.2, 0.6]}]},
        "plan": {},
    },
    {
        "scenarios": SOUGHT,
        "designs": "FR",
        "missingness": {"on_success": [0.4, 0]},
        "analysis": [{}, {"missing": "success"}],
    },
    {
        "scenarios": [{"success": [0.3, 0.3, p], "n": 100, "drift": 0.4} for p in (0.3, 0.55)],
        "designs": [{"rule": "FR", "joins": [0, 0, 50]}, "FR"],
        "analysis": [{"controls": "all"}, {"controls": "concurrent"}],
    },
]

# More than twelve findings could be given.
CROWDED = {
    "scenarios": [
        NULL,
        HOPED,
        {"success": [0.8, 0.95], "n": 100},
        {"success": [0.2, 0.7], "n": {"power": 0.8, "max": 100}},
    ],
    "designs": ["FR", "UCB", "CB"],
    "missingness": [
        {"sweep": [0, 0.3, 0.6], "arms": "control"},
        {"sweep": [0.3, 0.6], "arms": "experimental"},
        {"on_failure": [0, {"sweep": [0.3, 0.6]}]},
    ],
    "replications": 900,
    "seed": 1,
}
