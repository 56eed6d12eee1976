"""What papers and other packages call our choices, and what to write for each.

A pattern is searched for in a word that has been `squeezed`, and the first to match counts.
"""

import re

from trialbandit.study.request.spelling import squeezed

_RULES = {
    "tuned|thall|wathen": "Tuned Thompson sampling is 'TTS'.",
    "^raw": "Raw Thompson sampling is 'RTS'.",
    "thomp?s[oe]n|^ts$|^b?rar$|^bar$|^bayes(ian)?(r?ar|(response)?adaptive.*)?$|probabilitymatch": (
        "For Thompson sampling, write 'RTS' (raw Thompson sampling, which follows the posterior) "
        "or 'TTS' (tuned Thompson sampling, which adapts gradually)."
    ),
    "forward|cflg": (
        "The forward-looking Gittins index is 'FLGI'. Its controlled form has a control_share."
    ),
    "^rand.*git+[ie]n": "The randomised Gittins index is 'RGI'.",
    "git+[ie]n": (
        "The Gittins index is 'GI'. Its randomised form is 'RGI', and its forward-looking form, "
        "for blocks, 'FLGI'."
    ),
    "^rand.*(ucb|upperconf)|^rucb$": "The randomised upper confidence bound is 'RandUCB'.",
    "upperconf|^ucb1$": "The upper confidence bound is 'UCB', and its randomised form 'RandUCB'.",
    "^rand.*belief": "The randomised belief index is 'RBI'.",
    "belief|^greedy|myopic": "Current belief, which takes the best arm so far, is 'CB'.",
    "winner|^r?ptw|^rpwr|^urn|friedman|durham": "The randomised play-the-winner urn is 'RPW'.",
    "efficientrand": "The efficient randomised adaptive design is 'ERADE'.",
    "doubly|eisele|^sml?e$": "The doubly adaptive biased coin is 'DBCD'.",
    "neyman|rsihr|rosenberger|optimalalloc": (
        "That is a target of the doubly adaptive biased coin, 'DBCD', and of the efficient "
        'randomised adaptive design, \'ERADE\': write {"rule": "DBCD", "target": ...}.'
    ),
    "dynamicprog|bayes(ian)?optimal|backwardind|^crdp$": (
        "The Bayes-optimal rule, by dynamic programming, is 'DP'."
    ),
    "permut|^(rand[a-z]*)?block|^pbd?$": "Permuted blocks are 'PBR'.",
    "^(un)?equal|^fixed|^simple|^complete|^uniform|^balanced|^nonadaptive|^rct$|^[ec]r$|^\\d+$"
    "|^rand(om(i[sz](ed|ation))?)?$|^coin(toss|flip)?$": (
        "For allocation at a fixed ratio, equal by default, write 'FR' (fixed randomisation, an "
        "independent draw for each patient) or 'PBR' (permuted blocks)."
    ),
}
_ONE_SIDED = (
    "For a one-sided test, write 'greater' (an experimental arm has more successes than the "
    "control) or 'less' (it has fewer)."
)
_ALTERNATIVES = {
    "noninf|^ni$": "For non-inferiority, write 'greater' and give the analysis a margin.",
    "supersup|superiorityby|superiorby": "Write 'greater', and give the analysis superior_by.",
    "^(one|1|single|uni)(side|tail|lateral|way|$)|^directional": _ONE_SIDED,
    "^(two|2|both|double|bi)(side|tail|lateral|way|$)|^(not|un)equal|^different|^ne$": (
        "A two-sided test is 'two_sided'."
    ),
    "^(larger|higher|more|better|superior|upper|right|gt$|greaterthan)": (
        "'greater' tests whether an experimental arm has more successes than the control."
    ),
    "^(smaller|lower|fewer|left|lt$|lesser|lessthan)": (
        "'less' tests whether an experimental arm has fewer successes than the control. For "
        "fewer bad outcomes, give each scenario's rates as failure, and write 'greater'."
    ),
}
_TESTS = {
    "^welch|satterthwaite|unequalvar": "The t test with each arm's own variance is 'welch'.",
    "^student|^(pooled|equalvar.*)t(test)?$": "The t test with a pooled variance is 'student'.",
    "^(twosample|unpaired)?t(test)?$": (
        "The t test is 'welch' with each arm's own variance, or 'student' with a pooled one."
    ),
    "wilcox|whitney|ranksum|proportionalodds|^ordinal|^shift": (
        "The Wilcoxon–Mann–Whitney test, which is the score test of proportional odds, is "
        "'wilcoxon'."
    ),
    "unpooled": "The z test with each arm's own variance is 'wald'.",
    "cmh|mantel|haenszel": "The Cochran–Mantel–Haenszel test, over time, is 'stratified'.",
    "^chi|^x2$|pearson|pooled|^proptest$|farrington|^scoretest": (
        "The z test with a pooled variance, whose square is Pearson's chi-squared without a "
        "continuity correction, is 'score'."
    ),
    "^z(test)?$|^normal": (
        "The z test is 'score' with a pooled variance, or 'wald' with each arm's own."
    ),
    "^exact|^fisc?her": "Fisher's exact test is 'fisher'.",
    "^bayes|^posterior": "The posterior probability of a difference is 'posterior'.",
    "^wald": "The Wald test is 'wald'.",
}
_NO_IMPUTATION = "completecase|^cca?$|listwise|availablecase|^(observed|ignore|drop|omit|remove)"
_AS_FAILURE = "nonrespon|^nri$|^zeros?$|asfailure|^failed$"
_METHODS = {
    f"{_NO_IMPUTATION}|^exclude|^no(imputation)?$": "To impute nothing, write 'none'.",
    f"{_AS_FAILURE}|^worst": (
        "To tell the rule that a missing outcome is a failure, write 'failure'. Tests and "
        "estimates follow the analysis's own setting, missing."
    ),
    "^best|^ones?$|assuccess|^responder": (
        "To tell the rule that a missing outcome is a success, write 'success'."
    ),
    "^bayes|^posterior": "A draw at the arm's posterior mean is 'posterior'.",
    "^average|^meanimput": "A draw at the arm's observed success rate is 'mean'.",
}
_MISSING = {
    f"{_NO_IMPUTATION}|^none$": "To leave those patients out, write 'exclude'.",
    _AS_FAILURE: "Non-responder imputation is 'failure'.",
    "^(mean|posterior|anchored)": (
        "That is a method for the study's imputation, which feeds the allocation rule. The "
        "analysis takes exclude, failure, success or worst_case."
    ),
}
_SWEEPS = {
    "^(all|both|every)": (
        "Write 'equal' for the same rate in all arms, or 'each' for every combination of rates."
    ),
    "^same|^common": "The same rate in all arms is 'equal'.",
    "^(grid|cross|factorial|combin|independent)": "Every combination of rates is 'each'.",
    "^(placebo|standard|reference|soc$|ctrl|controlarm|controlonly)": "That arm is 'control'.",
    "^(treat|trt|active|drug|interven|experimentalarm|experimentalonly)": (
        "The arms other than the control are 'experimental'."
    ),
}
_SYNONYMS = {
    "rule": _RULES,
    "alternative": _ALTERNATIVES,
    "test": _TESTS,
    "imputation method": _METHODS,
    "way to analyse missing outcomes": _MISSING,
    "choice of arms": _SWEEPS,
    "estimator": {
        "inverse|horvitz|hajek|^weighted|^iptw$": "Inverse probability weighting is 'ipw'.",
        "^(mle|maximumlik|naive|sample|average|crude|unweighted|raw)": (
            "The plain share of successes, which is the maximum-likelihood estimate, is "
            "'proportion'."
        ),
    },
    "interval": {
        "caffo|^agresti$|^ac$|plus(four|4)": "Agresti and Caffo's interval is 'adjusted'.",
        "^(normal|asymptotic|unadjusted)": "The estimate ± 1.96 standard errors is 'wald'.",
    },
    "spending function": {
        "brien|flemm?ing|^([ab]s|sf)?(ld)?ob?f$": "O'Brien–Fleming spending is 'obrien_fleming'.",
        "pocock|^[ab]sp$": "Pocock spending is 'pocock'.",
        "kim|^([ab]s)?kd$|power|^rho": "The power family is 'kim_demets', with a gamma.",
        "hwang|shih|decani|hsd$|^gamma": (
            "Hwang, Shih and DeCani's family is 'hwang_shih_decani', with a gamma."
        ),
        "^(sf)?linear|^uniform": "Linear spending is 'kim_demets' with a gamma of 1.",
        "demets": "Lan and DeMets's functions are 'obrien_fleming' and 'pocock'.",
        "haybittle|peto": 'Write those bounds out, as in {"z": [3, 3, 1.96]}.',
    },
    "multiplicity": {
        "^dunn?et|manytoone": "Dunnett's level is 'dunnett'.",
        "^bonf": "Bonferroni's equal shares are 'bonferroni'.",
        "^(no$|un(adjust|correct)|no(adjust|correct)|per(comparison|arm)|pairwise|pwer|marginal)": (
            "To give each comparison all of alpha, write 'none'."
        ),
        "holm|hochberg|hommel|sidak|simes|closed|step|hierarch|fdr|family|fwer": (
            "To hold alpha for all comparisons together, write 'bonferroni' or 'dunnett', or "
            "calibrate. No alpha is passed from one comparison to another."
        ),
    },
    "comparison": {
        "^(placebo|standard|reference|pairwise|(vs|common)control)": (
            "To test each arm against the first, write 'control'."
        ),
        "^(none|nocontrol|all|winner|pbest)": "With no control, write 'best'.",
    },
    "choice of when to stop": {
        "^(any|one|simultaneous)": "To end the trial when any arm rejects, write 'first'.",
        "^(every|each|last|separate)": "To go on while an arm is open, write 'all'.",
    },
    "control share": {
        "root|dunnett|^sqrt": "The square-root rule is 'sqrt'.",
        "^match|^max": "To give the control as much as the leading arm, write 'match'.",
        "^(fixed|equal|constant)": "For a fixed share, write the control's probability: 0.25, say.",
    },
    "direction": {
        "^(high|larg|great|more|up|increas|max)": "If a larger outcome is better, write 'higher'.",
        "^(low|small|less|fewer|down|decreas|min)": "If a smaller one is better, write 'lower'.",
    },
    "target": {
        "zhang": "Zhang and Rosenberger's target, for a numeric outcome, is 'ZR'.",
        "rosenberger|^sqrt|root|failures": "The target with the fewest failures is 'RSIHR'.",
        "^neyman|power|variance": "The target with the most power is 'Neyman'.",
        "^optimal": "Write 'RSIHR' for the fewest failures, or 'Neyman' for the most power.",
        "winner|^rpw$": "The limit of play-the-winner is 'urn'.",
    },
    "count": {
        "^(all|enrol|random|assign|subject|participant)": "All those allocated are 'patients'.",
        "^(observ|respon|complete)": "The outcomes that the rule has been told are 'outcomes'.",
    },
}


def advice(what: str, word: str) -> str | None:
    """What to write in place of this word, if it is another name for a choice of this kind."""
    patterns = _SYNONYMS.get(what, {}).items()
    return next((text for pattern, text in patterns if re.search(pattern, squeezed(word))), None)
