"""A message names the cause, says what to write, and never guesses wrongly."""

import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialbandit import Study, StudyError
from trialbandit.errors import UnreadableError
from trialbandit.settings import bundled
from trialbandit.study.reading.decoding import decode
from trialbandit.study.reading.validating import read_trace, validate
from trialbandit.study.request.limits import Limits
from trialbandit.study.request.rules import RULES


def study_with(pointer, value):
    study = {"scenarios": {"name": "S7"}, "designs": {"rule": "FR"}}
    if pointer.startswith(("/designs/target", "/designs/count", "/designs/control_share")):
        study["designs"]["rule"] = "DBCD"
    if pointer.startswith("/missingness/arms"):
        study["missingness"] = {"sweep": 0.1}
    *path, key = pointer.split("/")[1:]
    part = study
    for step in path:
        part = part.setdefault(step, {})
    part[key] = value
    return study


def detail(pointer, value):
    with pytest.raises(StudyError) as caught:
        validate(Study, study_with(pointer, value))
    return next(m.detail for m in caught.value.errors if f"{m.pointer}/".startswith(f"{pointer}/"))


def advised(text):
    return re.findall(r"(?<!\w)'(\w+)'", text)


NAMES = {
    "/designs/rule": {
        "Thompson": "RTS TTS",
        "tuned Thompson": "TTS",
        "BRAR": "RTS TTS",
        "equal": "FR PBR",
        "1:1": "FR PBR",
        "Gitins": "GI RGI FLGI",
        "randomized Gittins": "RGI",
        "play-the-winner": "RPW",
        "permuted_block": "PBR",
        "Neyman": "DBCD ERADE",
        "UBC": "UCB",
        "GI (discount=0.9)": "GI",
        "epsilon-greedy": "",
        "BCD": "",
        "DTL": "",
        "KL-UCB": "",
    },
    "/analysis/alternative": {
        "one-sided": "greater less",
        "1-tailed": "greater less",
        "two.sided": "two_sided",
        "larger": "greater",
        "non-inferiority": "greater",
        "equivalence": "",
    },
    "/analysis/test": {
        "chi-squared": "score",
        "z": "score wald",
        "CMH": "stratified",
        "logrank": "",
    },
    "/analysis/missing": {"NRI": "failure", "complete case": "exclude", "best_case": ""},
    "/analysis/estimator": {"MLE": "proportion", "unweighted": "proportion", "IPTW": "ipw"},
    "/analysis/interval": {"unadjusted": "wald", "Agresti-Caffo": "adjusted", "Wilson": ""},
    "/imputation": {"posterior mean": "posterior", "ignore": "none", "median": "", "LOCF": ""},
    "/missingness/arms": {"both": "equal each", "treatment": "experimental", "unequal": ""},
    "/designs/stopping/efficacy/spending": {"OF": "obrien_fleming", "asP": "pocock"},
    "/designs/stopping/compare": {"placebo": "control", "rest": ""},
    "/designs/stopping/stop_on": {"any": "first"},
    "/designs/control_share": {"square root": "sqrt", "matched": "match"},
    "/designs/target": {"optimal": "RSIHR Neyman", "Neymann": "Neyman"},
    "/designs/count": {"observed": "outcomes"},
    "/scenarios": {"S 7": "S7", "S13": "", "S21": "", "S1-2": ""},
}


@pytest.mark.parametrize("pointer", NAMES)
def test_another_name_for_a_choice_gets_the_right_ones_or_no_guess(pointer):
    for word, meant in NAMES[pointer].items():
        assert advised(detail(pointer, word)) == meant.split(), word
        for name in meant.split():
            validate(Study, study_with(pointer, name))


def test_rules_are_spelt_out():
    assert "raw Thompson sampling" in detail("/designs", "Thompson")
    listing = detail("/designs", "minimisation")
    assert "UCB (Upper confidence bound)" in listing
    assert all(re.search(rf"\b{rule} \([^()]{{10,50}}\)", listing) for rule in RULES)


VALUES = [
    ("/missingness", "20%", "write 0.2,"),
    ("/missingness", "0,3", "write 0.3,"),
    ("/missingness", "0, 0.3", "[0, 0.3]"),
    ("/missingness", [[0, 3]], "with a point: 0.3"),
    ("/analysis/alpha", "2,5 %", "write 0.025,"),
    ("/analysis/alpha", "0,025", "write 0.025,"),
    ("/analysis/alpha", 5, "5% as 0.05"),
    ("/analysis/margin", -0.1, "write 0.1"),
    ("/analysis", "wald", '{"test": "wald"}'),
    ("/replications", "10,000", "write 10000,"),
    ("/replications", "10.000", "write 10000,"),
    ("/replications", "many", "not text"),
    ("/scenarios/n", "100,200", "[100, 200]"),
    ("/scenarios/n/power", 90, "90% as 0.9"),
    ("/scenarios/drift", "−.1", "write -0.1,"),
    ("/scenarios/delay", [0, 5], "not a list"),
    ("/scenarios/success", {"drug": 0.5, "placebo": 0.3}, "the control first, such as [0.3, 0.5]"),
    ("/scenarios/failure", {"a": 0.5, "b": 0.3}, "a list, the control first"),
    ("/scenarios/success", "c(0.3, 0.5)", "write [0.3, 0.5],"),
    ("/scenarios/success", "0,3; 0,5", "write [0.3, 0.5],"),
    ("/scenarios/success", [[0.1, 0.2], [0.1, 0.3]], "a scenario for each"),
    ("/scenarios", [0.3, 0.5], '{"success": [0.3, 0.5]'),
    ("/scenarios", {"name": "mine", "n": 9}, 'needs "success"'),
    ("/arm_names", {"control": "placebo"}, "a list of names"),
    ("/name", {}, "R writes NULL"),
    ("/designs", "FR, UCB", "its own quotes"),
    ("/designs/ratio", "1:2", "the control first: write [1, 2]"),
    ("/designs/control_share", "1/3", "write 0.333333,"),
    ("/designs/stopping/efficacy", "pocock", '{"spending"'),
    ("/designs/stopping/efficacy/probability", 1.96, 'the key "z"'),
    ("/designs/stopping/futility/z", [0, "NA"], "write null"),
]
KEYS = [
    ("/nsim", "Did you mean 'replications'?"),
    ("/sample_size", "Did you mean 'n'? This key belongs in a scenario."),
    ("/request", "this key's value"),
    ("/discount", "in a design, as a parameter of GI"),
    ("/scenarios/N", "Did you mean 'n'?"),
    ("/scenarios/power", '{"power": 0.9}'),
    ("/scenarios/missingness", "at the top level"),
    ("/scenarios/n/mx", "known. Choose from: power, min, max, step."),
    ("/designs/alpha", "belongs in the analysis"),
    ("/designs/burnin", "Did you mean 'burn_in'?"),
    ("/designs/max_probability", "no upper limit"),
    ("/designs/control", '"compare": "best"'),
    ("/designs/block_size", "'repeats' of PBR"),
    ("/designs/looks", '"stopping"'),
    ("/designs/stopping/look", "Did you mean 'looks'?"),
    ("/designs/stopping/spending", '"efficacy"'),
    ("/designs/stopping/looks/evry", "Did you mean 'every'? Choose from: every, first."),
    ("/designs/stopping/efficacy/binding", '"futility"'),
    ("/designs/stopping/futility/nonbinding", "not binding unless 'binding' is true"),
    ("/missingness/control", "[[0, 0.3]]"),
    ("/imputation/afer", "Did you mean 'after'?"),
]


@pytest.mark.parametrize(
    ("pointer", "value", "words"), VALUES + [(at, 1, words) for at, words in KEYS], ids=str
)
def test_a_value_or_a_key_is_told_what_to_be(pointer, value, words):
    assert words in detail(pointer, value)


def test_a_trace_is_not_sent_to_a_studys_keys():
    with pytest.raises(StudyError, match=r"/designs: .* Did you mean 'design'"):
        read_trace({"scenario": "S1", "designs": "FR"}, Limits())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"], ids=repr)
def test_what_is_not_json_gets_its_cause_and_its_line(newline):
    causes = {
        '"n": 1 // the size': "no comments",
        "# the size": "no comments",
        '"n": 1,': "trailing comma",
        '"n": [1, 2,]': "trailing comma",
        '"n": [0.1,.3]': "Write .3 as 0.3",
        '"n": 0,05': "Write 0,05 as 0.05",
        '"n": [0,05]': "decimal point",
        '"n": 1,000,000': "as 1000000",
        '"n": 10 000': "without spaces",
        '"n": 20%': "as 0.2",
        '"n": 100L': "as 100",
        '"n": 1:2': "[1, 2]",
        '"n": TRUE': "as true",
        '"n": None': "as null",
        '"n": c(1, 2)': "square brackets",
        '"n": (1, 2)': "square brackets",
        '"n": {"FR", "CB"}': "square brackets",
        '"n": seq(1, 9)': "function",
        '"n": FR': 'as in "FR"',
        "n: 1": 'as in "n"',
        '"n" = 1': "colon",
        '"n": 1 "m": 2': "comma is missing",
        '"n": "x': "closing quote",
        '"n": "x, "m": 2': "closing quote",
        '"n": “x”': "straight double quotes",
        '"n": "C:\\data"': "backslash",
        '"n":\u00a01': "no-break space",
        '"n": [1}': "does not match",
    }
    for line, cause in causes.items():
        with pytest.raises(UnreadableError, match=f"line 3,.*{re.escape(cause)}"):
            decode(newline.join(["{", '"seed": 1,', line, "}"]).encode())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (b"# mine\nscenarios: S7\ndesigns:\n  - FR", "line 2.*YAML"),
        (b'study <- list(designs = "FR")', "R code"),
        (b'study = {"designs": "FR"}', "Python code"),
        (b"scenarios=S7&designs=FR", "key=value"),
        (b'"designs": "FR"', "need {"),
        (b"study.json", "-d @FILE"),
        (b"{designs: FR}", "a shell"),
        (b"PK\x03\x04\xff", "Word, Excel"),
        (b'{"designs": "FR"\n', "line 1.*closing }"),
        (b'"{\\"designs\\": \\"FR\\"}"', "twice"),
    ],
)
def test_what_is_something_else_is_named(text, cause):
    with pytest.raises((UnreadableError, StudyError), match=cause):
        validate(Study, decode(text))


EXAMPLE = json.dumps(json.loads((bundled("examples") / "first-study.json").read_bytes()), indent=1)
MARKS = st.text(st.sampled_from('0159.,:%/-+eE \n"\\[]{}#(cL²٣−\x1b'), max_size=6)


@given(st.integers(0, len(EXAMPLE)), MARKS)
def test_any_slip_is_explained_in_printable_words(at, marks):
    for text in (EXAMPLE[:at] + marks + EXAMPLE[at:], json.dumps(study_with("/seed", marks))):
        try:
            validate(Study, decode(text.encode()))
        except UnreadableError as error:
            assert str(error).isprintable()  # noqa: PT017
        except StudyError as error:
            assert all(mistake.detail.isprintable() for mistake in error.errors)  # noqa: PT017
