import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialbandit import Study, StudyError
from trialbandit.errors import LimitError, UnreadableError
from trialbandit.settings import bundled
from trialbandit.study.reading.decoding import decode
from trialbandit.study.reading.validating import read_study, read_trace
from trialbandit.study.request.limits import Limits

BASE = {"scenarios": ["S5"], "designs": ["UCB"], "seed": 1}
THREE = [{"success": [0.1, 0.2, 0.3], "n": 30}]


def grid(**changes):
    return read_study(BASE | changes, Limits())


def trials(found):
    return [found.trial(run) for run in range(found.runs)], found.study.analysis


@pytest.mark.parametrize(
    ("spelling", "clean"),
    [
        ({"designs": "ucb", "scenarios": " s5"}, {}),
        ({"designs": [["UCB"]], "scenarios": [["S5"]], "seed": [1.0]}, {}),
        ({"designs": {"rule": ["Ucb"], "prior": [[1, 1]], "block": [1.0]}}, {}),
        ({"scenarios": {"name": ["S5"], "success": [[0.9], [0.9]], "n": [200.0]}}, {}),
        ({"scenarios": {"name": "s5"}}, {}),
        ({"missingness": None, "analysis": {}, "imputation": "NONE", "name": None}, {}),
        ({"missingness": -0.0}, {}),
        ({"missingness": 0.3}, {"missingness": [[0.3, 0.3]]}),
        ({"missingness": {"on_failure": [0.3]}}, {"missingness": [{"on_failure": [0.3, 0.3]}]}),
        ({"missingness": [[0], [0.3]]}, {"missingness": {"sweep": [0, 0.3]}}),
        ({"missingness": [0, 0.3, 0.3]}, {"missingness": [[0, 0], {"sweep": 0.3}, 0]}),
        (
            {"imputation": [{"method": ["Mean"]}]},
            {"imputation": {"method": "mean", "initial": 0.5}},
        ),
        ({"analysis": [{"test": "WALD", "calibrate": [False]}]}, {"analysis": {"test": "wald"}}),
        ({"scenarios": ({"name": "S5", "success": np.array([0.9, 0.9]), "n": np.int64(200)},)}, {}),
    ],
    ids=str,
)
def test_ordinary_spellings_mean_the_same_and_can_be_posted_again(spelling, clean):
    found = grid(**spelling)
    assert trials(found) == trials(grid(**clean))
    assert read_study(json.loads(found.study.model_dump_json()), Limits()).study == found.study


MISTAKES = [
    ({"replication": 5}, "/replication", "Did you mean 'replications'"),
    ({"alpha": 0.05}, "/alpha", "belongs in the analysis"),
    ({"designs": [["FR", "CB"]]}, "/designs/0", "not a list"),
    ({"a/b~": 5}, "/a~1b~0", "not known"),
    ({"replications": True}, "/replications", "not true or false"),
    ({"replications": "500"}, "/replications", "without quotes"),
    ({"replications": 1.5}, "/replications", "whole number"),
    ({"replications": float("nan")}, "/replications", "finite"),
    ({"seed": 2**53}, "/seed", "at most 9007199254740991"),
    ({"name": "a\0b"}, "/name", "NUL"),
    ({"name": "\ud800"}, "/name", "Unicode"),
    ({"designs": None}, "/designs", "required"),
    ({"designs": []}, "/designs", "at least 1"),
    ({"designs": ["FR", "UBC"]}, "/designs/1", "Did you mean 'UCB'"),
    ({"designs": [{"rule": "Gitins"}]}, "/designs/0/rule", "not a known rule"),
    ({"designs": [{"discount": 0.9}]}, "/designs/0/rule", "needs a rule"),
    ({"designs": {"rule": "UCB", "discount": 0.9}}, "/designs/discount", "of GI, RGI and FLGI"),
    ({"designs": [{"rule": "GI", "discount": 1}]}, "/designs/0/discount", "at most 0.999"),
    ({"designs": [{"rule": "CB", "prior": [1, 0]}]}, "/designs/0/prior/1", "at least"),
    ({"designs": [{"rule": "CB", "prior": [1, 1, 1]}]}, "/designs/0/prior", "a pair"),
    ({"designs": [{"rule": "CB", "prior": [[1, 1]] * 3}]}, "/designs/0/prior", "per arm"),
    ({"designs": [{"rule": "FR", "ratio": [1, 2, 3]}]}, "/designs/0/ratio", "per arm"),
    ({"designs": [{"rule": "FR", "burn_in": 101}]}, "/designs/0/burn_in", "longer than the trial"),
    ({"designs": [{"rule": "FR", "min_probability": 0.501}]}, "/designs/0/min_probability", "1/2"),
    ({"designs": [{"rule": "RandUCB", "lower": 2}]}, "/designs/0/upper", "below lower"),
    (
        {"scenarios": THREE, "designs": [{"rule": "TTS", "posterior_draws": 9}]},
        "/designs/0/posterior_draws",
        "two arms",
    ),
    ({"scenarios": ["S13"]}, "/scenarios/0", "not a known scenario"),
    ({"scenarios": [{"success": [0.1], "n": 9}]}, "/scenarios/0/success", "2 to 8 arms"),
    ({"scenarios": [{"success": [0.1, 30], "n": 9}]}, "/scenarios/0/success/1", "30% as 0.3"),
    ({"scenarios": [{"success": [0.1, 0.2], "n": [9, 0]}]}, "/scenarios/0/n/1", "at least 1"),
    ({"scenarios": [{"name": "S5", "drift": 0.2}]}, "/scenarios/0/drift", "stay in [0, 1]"),
    ({"scenarios": [{"name": "S1", "n": 1, "drift": 0.2}]}, "/scenarios/0/drift", "more than one"),
    ({"missingness": [30]}, "/missingness/0", "0 to 1"),
    ({"missingness": [0, 0.3]}, "/missingness", "[[0, 0.3]]"),
    ({"missingness": [[0, 0.1, 0.2]]}, "/missingness/0", "per arm"),
    ({"missingness": [{"on_failure": [0, 0, 0]}]}, "/missingness/0/on_failure", "per arm"),
    ({"missingness": [{"sweep": [0], "arms": "all"}]}, "/missingness/0/arms", "each"),
    ({"missingness": [{"swep": [0]}]}, "/missingness/0/swep", "Did you mean 'sweep'"),
    ({"imputation": [{"method": "none", "initial": 0.9}]}, "/imputation/0/initial", "'mean'"),
    ({"analysis": {"calibrate": 1}}, "/analysis/calibrate", "true or false"),
    ({"analysis": {"null_success": 0.1}}, "/analysis/null_success", "calibrate"),
    ({"analysis": {"calibrate": True, "critical_value": 2}}, "/analysis/critical_value", "or"),
    ({"analysis": {"calibrate": True}, "replications": 399}, "/replications", "400 replications"),
    (
        {
            "scenarios": [{"name": "S1", "drift": 0.2}],
            "analysis": {"calibrate": True, "null_success": [0.5, 0.9]},
        },
        "/analysis/null_success/1",
        "drift",
    ),
]


@pytest.mark.parametrize(("changes", "pointer", "words"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_is_reported_once_at_its_field(changes, pointer, words):
    with pytest.raises(StudyError) as caught:
        grid(**changes)
    [mistake] = caught.value.errors
    assert mistake.pointer == pointer
    assert words in mistake.detail


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"replications": 1e9}, "max_replications"),
        ({"scenarios": {"name": "S1", "n": [5, 100_001]}}, "max_n"),
        ({"scenarios": {"name": "S1", "n": 5001}, "designs": ["FR", "RGI"]}, "max_gittins_n"),
        (
            {"designs": [{"rule": "GI", "discount": d / 200} for d in range(101)]},
            "max_gittins_tables",
        ),
        ({"scenarios": ["S1"] * 400, "designs": ["FR"] * 400}, "max_cells"),
        (
            {
                "scenarios": {"success": [0.5] * 8, "n": 9},
                "missingness": {"sweep": [r / 1000 for r in range(1000)], "arms": "each"},
            },
            "max_cells",
        ),
        (
            {
                "scenarios": {"name": "S1", "n": list(range(1, 1001))},
                "analysis": {"calibrate": True, "null_success": [p / 100 for p in range(100)]},
            },
            "max_cells",
        ),
        ({"scenarios": {"name": "S1", "n": 100_000}, "replications": 1e8}, "max_patients"),
    ],
)
def test_a_limit_is_named(changes, limit):
    with pytest.raises(LimitError, match=f"the limit {limit} is"):
        grid(**changes)


def test_cells_are_numbered_with_imputation_changing_fastest():
    found = grid(
        scenarios=[{"name": "S1", "n": [10, 20]}, *THREE],
        designs=["FR", {"rule": "GI", "discount": 0.9, "block": 5}],
        missingness=[{"sweep": [0, 0.5], "arms": "each"}, {"sweep": 0.2, "arms": "experimental"}],
        imputation=["none", "mean"],
    )
    assert found.cells == (5 + 5 + 9) * 4
    assert [found.trial(run).imputation.method for run in range(3)] == ["none", "mean", "none"]
    rates = [found.trial(run).missingness[0] for run in range(0, 10, 2)]
    assert rates == [(0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5), (0, 0.2)]
    assert found.trial(10).design.label == "GI (block=5, discount=0.9)"
    assert [found.trial(run).scenario.n for run in (19, 20, 40)] == [10, 20, 30]
    assert found.trial(found.runs - 1).missingness[1] == (0, 0.2, 0.2)


def test_a_missing_seed_fits_an_r_integer():
    seeds = {grid(seed=None).study.seed for _ in range(20)}
    assert len(seeds) > 1
    assert max(seeds) < 2**31


def test_a_study_object_is_read_like_a_dict():
    assert read_study(Study(**BASE), Limits()).study == grid().study


def test_a_trace_takes_one_entry_of_each():
    request = {"scenario": "S1", "design": "FR", "missingness": [0, 0.3]}
    assert [*read_trace(request, Limits()).trial().missingness] == [(0, 0.3), (0, 0.3)]
    with pytest.raises(StudyError, match="not a sweep"):
        read_trace(request | {"missingness": {"sweep": [0, 0.3]}}, Limits())


def test_the_examples_are_valid():
    examples = sorted(bundled("examples").glob("*.json"))
    cells = {path.stem: read_study(decode(path.read_bytes()), Limits()).cells for path in examples}
    assert cells["whole-study"] == 17_280


def test_an_example_that_calibrates_or_finds_n_has_a_plan():
    for path in bundled("examples").glob("*.json"):
        study = read_study(decode(path.read_bytes()), Limits()).study
        tuned = [*(s.search for s in study.scenarios), *(a.calibrate for a in study.analyses)]
        assert study.plan or not any(tuned), path.name


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_unicode_encoding_and_line_ending(encoding):
    assert decode('\r\n{"name":\r\n"Zoë"}\r\n'.encode(encoding)) == {"name": "Zoë"}


def test_a_code_page_is_named_unless_it_is_declared():
    data = '{\n"name": "Zoë"}'.encode("cp1252")
    assert decode(data, "iso-8859-1") == {"name": "Zoë"}
    for charset in (None, "nonsense"):
        with pytest.raises(UnreadableError, match=r"line 2.*Windows code page"):
            decode(data, charset)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b" ", "nothing"),
        (b"{'a': 1}", "double quotes"),
        (b"[" * 10**5, "deeply"),
        (b"[1", "line 1"),
    ],
    ids=["empty", "quotes", "deep", "cut"],
)
def test_what_is_not_json_is_explained(data, words):
    with pytest.raises(UnreadableError, match=words):
        decode(data)


def test_a_repeated_key_is_pointed_at():
    with pytest.raises(StudyError, match="/designs/1/rule: This key is given more than once"):
        decode(b'{"designs": ["FR", {"rule": "GI", "rule": "CB"}]}')


KEYS = st.sampled_from(
    [
        "name",
        "success",
        "n",
        "delay",
        "drift",
        "rule",
        "prior",
        "ratio",
        "block",
        "sweep",
        "arms",
        "on_failure",
        "method",
        "initial",
        "calibrate",
        "null_success",
        "initial_balls",
        "FR",
        "<one>",
        "�",
    ]
)
LEAVES = (
    st.none() | st.booleans() | st.floats() | st.integers() | KEYS | st.sampled_from([0.5, "S1"])
)
JSON = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner)
)


@given(st.sampled_from(list(Study.model_fields)), JSON)
def test_any_value_is_accepted_or_explained(key, value):
    try:
        assert grid(**{key: value}).cells > 0
    except StudyError as error:
        assert all(mistake.model_dump_json() for mistake in error.errors)  # noqa: PT017
