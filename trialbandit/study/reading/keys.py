"""What an unknown key was meant to be: a slip, another name for a setting, or one out of place."""

import re

from pydantic import BaseModel

from trialbandit.errors import Location
from trialbandit.study.request.analysis import Analysis
from trialbandit.study.request.bounds.forms import Efficacy, Futility
from trialbandit.study.request.decisions import Equivalence, ExpectedSuccess
from trialbandit.study.request.design import Design
from trialbandit.study.request.fields import models_in
from trialbandit.study.request.imputation import Imputation
from trialbandit.study.request.missingness import ByOutcome, Sweep
from trialbandit.study.request.plan import Plan
from trialbandit.study.request.rules import RULES
from trialbandit.study.request.scenario import ScenarioSeries
from trialbandit.study.request.search import SizeSearch
from trialbandit.study.request.spelling import nearest, respelt, squeezed
from trialbandit.study.request.stopping import Every, Stopping
from trialbandit.study.request.study import Study

Model = type[BaseModel]

_HOMES: dict[Model, str] = {
    ScenarioSeries: "in a scenario",
    Design: "in a design",
    Analysis: "in the analysis",
    Stopping: 'in a design\'s "stopping"',
    Efficacy: 'in the "efficacy" of a design\'s "stopping"',
    Futility: 'in the "futility" of a design\'s "stopping"',
    Equivalence: 'in the "equivalence" of a design\'s "stopping"',
    ExpectedSuccess: 'in the "expected_success" of a design\'s "stopping"',
    Every: 'in "looks", as in {"every": 50}',
    SizeSearch: 'in a scenario\'s "n", as in {"power": 0.9}',
    ByOutcome: "in a missingness entry",
    Sweep: "in a missingness entry",
    Plan: 'in the "plan"',
    Imputation: "in an imputation entry",
}
# Patterns match the whole of a key that has been `squeezed`. These hold for one part each.
_ADVICE: dict[Model, dict[str, str]] = {
    Study: {
        "request|study": "Send this key's value, the study itself, with nothing around it.",
        "missing": "The rates at which outcomes go missing are 'missingness'. What the analysis "
        "counts such an outcome as is its own key, 'missing'.",
        "analyses": "Several analyses are a list under 'analysis'.",
        "rules?": "The rules to compare are listed in 'designs'.",
        "arms|narms|k": "A scenario has an arm for each of its probabilities. Their names are "
        "'arm_names'.",
    },
    ScenarioSeries: {
        "label|title": "A scenario's name is 'name'.",
        "arms|narms|k|p[0-7cet]|control|treatment|experimental|placebo": "Give 'success': a list "
        "with each arm's probability, the control first.",
        "direction": 'Which way is better is "better": "higher" or "lower".',
        "sigmas?": "Did you mean 'sd'?",
        "var(iances?)?": "Give 'sd', the square root of the variance.",
        "n?perarm|n?pergroup|n[0-7]": "Give 'n', the number of patients in all arms together.",
    },
    Design: {
        "name|title": "A design's name is 'label', and its rule is 'rule'.",
        "blocks|blocksizes?|blocklength": "The size of permuted blocks is set by the 'repeats' of "
        "PBR. 'block' is how often an adaptive rule is updated.",
        "max(imum)?(prob(s|ability)?|alloc(ation)?)|ceiling": "A probability has no upper "
        "limit. With two arms, a 'min_probability' of 0.25 keeps each below 0.75. The most "
        "patients on an arm is 'cap'.",
        "(has|no)?control": 'Arm 0 is the control. For a trial without one, write "compare": '
        '"best" in "stopping".',
        "param(eter)?s|options|settings": "A rule's parameters go beside 'rule', in the design.",
    },
    Plan: {
        "n|power|samplesize": "A plan takes n, or the search for it, from its scenario.",
        "calibrate|criticalvalue|alpha": "A plan fixes the critical value that the analysis asks "
        "for: write this in the analysis.",
    },
    SizeSearch: {"target|targetpower": "The power to reach is 'power'."},
    Stopping: {
        "n(um)?looks|k|kmax|n?stages": "Give 'looks', and say when each is, as in [0.33, 0.67].",
    },
    Futility: {
        "beta|type(2|ii|two)error": "Give 'power', which is 1 less the beta that is spent.",
        "theta|effect|drift": "The effect assumed is the one at which the trial has 'power'.",
        "nonbinding": "Futility is not binding unless 'binding' is true.",
    },
    Analysis: {
        "dunnett?|bonferroni": 'That is a choice of multiplicity, as in "multiplicity": "dunnett".',
    },
    Equivalence: {
        "margin|delta|d|(equivalence)?diff|rope": "Arms within 'difference' count as the same.",
        "z|q|(equivalence)?prob|threshold": "The bound is a posterior 'probability'.",
    },
    ExpectedSuccess: {"z|q|prob(ability)?|threshold": "The bound is a 'predictive' probability."},
    ByOutcome: {
        "control|placebo|treatment|experimental|drug|active|arm[0-7]|rates?|p|mcar": "A rate for "
        "all arms is a number. A rate per arm is a list, the control first: a study takes it as "
        '"missingness": [[0, 0.3]].',
        "success": "The rate at which successes go missing is 'on_success'.",
        "failure": "The rate at which failures go missing is 'on_failure'.",
    },
}
# Other names for a setting, wherever they are written.
_SYNONYMS = {
    "replications": "n?reps?|n?sims?|n?simulations?|n?iter(ation)?s?|nreplications|replicates|runs",
    "seed": "(random|rng|base)seed|randomstate",
    "missingness": "dropouts?(rate)?|attrition|missing(rates?|data|prob(ability)?)",
    "arm_names": "armlabels|treatments",
    "success": "p|probs|(success|response)(rates?|probs?|probabilit(y|ies))|trueys",
    "failure": "mortality|deaths?|(failure|death)rates?",
    "mean": "means|mu|averages?",
    "sd": "sds|std(dev)?|stdev|standarddeviations?",
    "values": "levels|categories|scale|scores|grades|utilities",
    "odds_ratio": "or|odds(ratios)?",
    "better": "(higher|highest|lower|lowest)is(better|best)",
    "threshold": "cut(off|point)?",
    "n": "samplesize|size|n?patients|ntotal|totaln",
    "delay": "lag",
    "drift": "(time)?trend",
    "rule": "algorithm|policy",
    "ratio": "(allocation|randomi[sz]ation)ratio",
    "burn_in": "runin|warmup",
    "block": "batch(size)?|updateevery|cohort(size)?",
    "min_probability": "floor|clip(ping)?|minprobs?|minalloc(ation)?",
    "control_share": "controlprob(ability|fixed)?|controlalloc(ation)?",
    "stopping": "earlystopping|stoppingrules?|groupsequential",
    "looks": "interims?|interim(looks|analys[ie]s)|datalooks|timing|information(rates|fractions)",
    "efficacy": "superiority|efficacybounds?",
    "futility": "inferiority|futilitybounds?",
    "spending": "(alpha|beta|typebeta)spending|spendingfunction|sf[ul]|typeofdesign",
    "gamma": "gamma[ab]|rho|sf[ul]par|param(eter)?",
    "skip": "skip(ped)?looks|skipped|omit",
    "predictive": "predictive(prob(ability)?|power)|ppos|pp",
    "conditional_power": "cp|condpower|(stochastic)?curtailment",
    "multiplicity": "adjust(ment)?|correction|multiple(testing|comparisons?)|intersectiontest",
    "superior_by": "(super)?superiority(margin|by)|supersuperiority",
    "joins": "join(sat)?|entry(times?)?|(arm)?(starts?|opens?)(at|times?)?|addarms?|latearms",
    "cap": "max(imum)?(n|patients)?perarm|(arm|perarm)(cap|max|size)|narm",
    "controls": "(non)?concurrent(controls?)?|ncc",
    "equivalence": "equivalence(prob|diff)|equivalent|rope",
    "expected_success": "goldilocks|(predicted|early)success|stopaccrual",
    "keep": "n?select(ion)?|nkeep|rvalue|dropthelosers?|pickthewinner",
    "alternative": "sided|sides|tails?|direction",
    "alpha": "significance(level)?|siglevel|type(1|i|one)error",
    "margin": "(noninferiority|ni)margin",
    "calibrate": "calibration",
}


def unknown_key(at: Location, root: Model) -> str:
    *path, key = map(str, at)
    models = _models_at(path, root)
    known = [name for model in models for name in model.model_fields]
    if {"missingness", "null_missingness"} & set(path):
        if key in ByOutcome.model_fields:
            return f'To sweep a rate by outcome, write {{"{key}": {{"sweep": [0, 0.1, 0.2]}}}}.'
        if key in Sweep.model_fields:
            return f"A {'plan' if path[0] == 'plan' else 'trace'} takes one setting, not a sweep."
    if key == "sweep":
        return 'A sweep stands in place of a number, as in "burn_in": {"sweep": [5, 10, 20]}.'
    if name := respelt(key, known):
        return f"This key is not known. Did you mean '{name}'?"
    for part, advice in _ADVICE.items():
        for pattern, text in advice.items():
            if any(issubclass(m, part) for m in models) and re.fullmatch(pattern, squeezed(key)):
                return f"This key is not known. {text}"
    if home := _home(key, models[0], root):
        return home
    for name, pattern in _SYNONYMS.items():
        if re.fullmatch(pattern, squeezed(key)):
            home = "" if name in known else _home(name, models[0], root)
            if home is not None:
                return f"This key is not known. Did you mean '{name}'? {home}".rstrip()
    return f"This key is not known. {nearest(key, known)}"


def _home(key: str, here: Model, root: Model) -> str | None:
    """Say where else this key is a setting."""
    homes = {root: "at the top level", **_HOMES}
    places = [place for part, place in homes.items() if respelt(key, part.model_fields)]
    belongs = f"belongs {', or '.join(places)}."
    rules = [name for name, rule in RULES.items() if respelt(key, rule.model_fields)]
    if not rules or len(rules) == len(RULES) or (places and not issubclass(here, Design)):
        return f"This key {belongs}" if places else None
    owners = " and ".join(filter(None, [", ".join(rules[:-1]), rules[-1]]))
    if not issubclass(here, Design):
        return f"This key belongs in a design, as a parameter of {owners}."
    other = f" Another key of this name {belongs}" if places else ""
    return f"This is a parameter of {owners}, not of {here.__name__}.{other}"


def _models_at(path: list[str], root: Model) -> list[Model]:
    """The kinds of object that can be at a location, which also names the rule of a design."""
    models = [root]
    for step in path:
        if step in RULES:
            models = [RULES[step]]
        elif fields := [m.model_fields[step] for m in models if step in m.model_fields]:
            models = [model for field in fields for model in models_in(field.annotation)]
    return models
