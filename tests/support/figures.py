"""Studies that the tests of figures and of the report share, and ways to read what is drawn."""

import json
from functools import cache
from xml.etree import ElementTree

from tests.support.studies import HOSTILE_NAMES, SMALL, as_json
from trialbandit.report.figures.drawing import compose
from trialbandit.report.figures.plans import plan_figures
from trialbandit.report.figures.style import house_style
from trialbandit.study.reading.validating import read_study
from trialbandit.study.request.filters import Filters
from trialbandit.study.request.limits import Limits

STOPPING = {"looks": [0.5], "efficacy": {"spending": "pocock"}, "futility": {"z": [0, None]}}
EXPECTING = STOPPING | {"expected_success": {"predictive": 0.9}}
NULL_AND_EFFECT = [{"success": [0.3, 0.3], "n": 60}, {"success": [0.2, 0.8], "n": 60}]
WITH_LOOKS = SMALL | {
    "arm_names": ["placebo", "drug"],
    "scenarios": NULL_AND_EFFECT,
    "designs": ["FR", {"rule": "UCB", "label": "looking", "stopping": STOPPING}],
    "analysis": {"calibrate": True, "alpha": 0.05},
}
SEARCHED = WITH_LOOKS | {"scenarios": {"success": [0.2, 0.6], "n": {"power": 0.8, "max": 200}}}
PLANNED = WITH_LOOKS | {
    "scenarios": [
        {"name": "hoped for", "success": [0.2, 0.6], "n": {"power": 0.8, "max": 200}},
        {"name": "null", "success": [0.2, 0.2]},
        {"name": "smaller", "success": [0.3, 0.5]},
    ],
    "missingness": {"on_failure": [0, {"sweep": [0, 0.2, 0.4]}]},
    "plan": {},
}
EVERY_KIND = SMALL | {
    "name": HOSTILE_NAMES[0],
    "arm_names": HOSTILE_NAMES[:2],
    "scenarios": [
        {"name": HOSTILE_NAMES[2], "success": [0.2, 0.8], "n": n}
        for n in ([20, 40], {"power": 0.5, "max": 40})
    ],
    "designs": [
        {"rule": "UCB", "label": name, "stopping": EXPECTING}
        for name in [HOSTILE_NAMES[0], f"_{HOSTILE_NAMES[2]}", HOSTILE_NAMES[3]]
    ],
    "missingness": {"sweep": [0, 1], "arms": "each"},
    "replications": 64,
}


def laid_out(study):
    return read_study(study, Limits())


@cache
def _cells(study):
    return as_json(json.loads(study))


def cells_of(study):
    return _cells(json.dumps(study))


def source(study, cells=None):
    return lambda indices: {index: (cells or cells_of(study))[index] for index in indices}


def plans(study, **filters):
    return plan_figures(laid_out(study), Filters(**filters))


def first(study, kind, **filters):
    return next(plan for plan in plans(study, **filters) if plan.kind == kind)


def canvas(study, kind, metric=None, **filters):
    plan = first(study, kind, **filters).showing(metric)
    with house_style():
        return compose(plan, source(study))


def words(svg):
    return " ".join(" ".join(ElementTree.fromstring(svg).itertext()).split())
