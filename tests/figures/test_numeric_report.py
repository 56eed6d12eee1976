"""The report of a study with numeric outcomes."""

import re
from html import escape, unescape

import pytest

from tests.support.figures import STOPPING, laid_out, source
from tests.support.studies import HOSTILE_NAMES
from trialbandit import simulate
from trialbandit.report.document import design_in_words, study_in_words
from trialbandit.report.document.report import report
from trialbandit.report.presenting.vocabulary import study_methods
from trialbandit.study.request.outcomes.normal import Normal
from trialbandit.version import ENGINE_VERSION

PRESSURE = {"mean": [140, 134], "sd": 12, "better": "lower", "unit": "mmHg", "n": 40}
GRADES = {"values": [0, 1, 2], "probabilities": [0.25, 0.25, 0.5], "odds_ratio": [1, 3], "n": 40}
QUICK = {"replications": 100, "seed": 1}
LOST = {"on_success": 0.05, "on_failure": 0.5}
BINARY_WORDS = re.compile(r".{0,60}(success|failure|Beta\b|binary outcome,).{0,60}", re.IGNORECASE)


def written(study):
    return report(laid_out(study), ENGINE_VERSION, source(study))


def prose(page):
    """Without the study's JSON, whose keys `on_success` and `on_failure` serve every outcome."""
    text = re.sub(r"(?s)<style>.*?</style>|<pre>.*?</pre>|<[^>]*>", " ", page)
    return " ".join(unescape(text).split())


def described(**settings):
    study = laid_out(QUICK | {"scenarios": PRESSURE, "designs": "FR"} | settings).study
    [design], [analysis], methods = study.designs, study.analyses, study_methods(study)
    parts = [
        study_in_words.the_trial(study),
        [study_in_words.scenario_sentence(study, study.scenarios[0])],
        design_in_words.allocation(design, study, 40),
        design_in_words.monitoring(design, study),
        [design_in_words.notation([design], study), methods.told(study.imputation[0])],
        study_in_words.counted_by_the_analysis(study, analysis),
        study_in_words.testing(study, analysis),
        study_in_words.estimating(study, analysis),
        methods.unconfirmed(),
    ]
    return " ".join(sentence for part in parts for sentence in part)


@pytest.mark.parametrize(
    ("study", "phrases"),
    [
        (
            {
                "scenarios": [PRESSURE, PRESSURE | {"mean": [140, 140], "drift": 3}],
                "designs": ["FR", {"rule": "UCB", "stopping": STOPPING}],
                "missingness": LOST | {"threshold": 140},
                "analysis": {
                    "calibrate": True,
                    "alpha": 0.1,
                    "null_missingness": {"sweep": [0, 0.2]},
                },
                "plan": {},
            },
            [
                "50% of outcomes above 140 mmHg",
                "Benefit lost (mmHg). The sum",
                "The null that set a critical value is given by what is missing.",
                "A lower index is better",
            ],
        ),
        (
            {
                "scenarios": GRADES | {"better": "lower"},
                "designs": "FR",
                "missingness": LOST | {"threshold": 1},
                "analysis": {"test": "wilcoxon", "missing": [0, 2]},
            },
            [
                "Outcome control arm 1 0 25.0% 50.0% 1 25.0% 25.0% 2 50.0% 25.0%",
                "analysed as 0 on control and 2 on arm 1",
                "Wilcoxon-Mann-Whitney test for lower scores",
            ],
        ),
    ],
    ids=["normal", "scale"],
)
def test_a_numeric_report_never_speaks_of_successes_or_beta_priors(study, phrases):
    text = prose(written(QUICK | study))
    assert BINARY_WORDS.search(text) is None
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_a_unit_stays_text():
    unit = HOSTILE_NAMES[0]
    study = QUICK | {"scenarios": PRESSURE | {"unit": unit}, "designs": "FR"}
    assert escape(unit) != unit
    for page in (written(study), simulate(study)._repr_html_()):
        assert unit not in page
        assert f"Mean outcome ({unit})" in unescape(page)


@pytest.mark.parametrize(("rule", "formula"), Normal.rules().items())
def test_every_rule_has_its_numeric_formula(rule, formula):
    text = described(designs=rule)
    assert formula in text
    assert BINARY_WORDS.search(text) is None
    covered = rule in ("FR", "PBR", "RTS", "DBCD")
    assert (f"no outside result covers {rule}" in text) != covered


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"analysis": {"margin": 2}}, "mean is at least 2 mmHg above the control's"),
        ({"analysis": {"superior_by": 2}}, "mean is at most 2 mmHg below the control's"),
        ({"analysis": {"alternative": "less"}}, "t test for a higher mean"),
        ({"analysis": {"test": "posterior"}}, "under a normal posterior (and no prior)"),
        ({"analysis": {"test": "student"}}, "with a pooled variance"),
        ({"analysis": {"test": "stratified"}}, "means over 10 periods"),
        ({"analysis": {"missing": 0}}, "counts a missing outcome as 0 mmHg."),
        (
            {"analysis": {"margin": 2, "calibrate": True, "alpha": 0.1}},
            "the other arms 2 mmHg above it, each keeping its own standard deviation",
        ),
        (
            {"scenarios": GRADES, "analysis": {"margin": 0.2, "calibrate": True, "alpha": 0.1}},
            "the other arms 0.2 below it, through the common odds ratio",
        ),
        ({"scenarios": PRESSURE | {"drift": 3}}, "means falling by 3 mmHg"),
        ({"scenarios": GRADES | {"drift": -1}}, "log odds of a better score falling by 1"),
        ({"scenarios": [PRESSURE, GRADES]}, "unless the scenario says that a lower one is"),
        ({"designs": {"rule": "DBCD", "target": "ZR", "ideal": 90}}, "ideal outcome is 90 mmHg"),
        ({"designs": "GI"}, "the lowest index is the best"),
        ({"designs": "RTS", "imputation": "mean"}, "no outside result covers imputation"),
        ({"imputation": {"method": "value", "value": 150}}, "missing outcome is 150 mmHg"),
    ],
)
def test_a_setting_is_stated_in_the_outcomes_unit_and_direction(settings, phrase):
    assert phrase in described(**settings)
    assert phrase not in described()
