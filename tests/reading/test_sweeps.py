"""A sweep gives the entries that could have been written by hand."""

import pytest

from trialbandit import Study, StudyError
from trialbandit.errors import LimitError
from trialbandit.study.reading.validating import read_study, read_trace
from trialbandit.study.request.limits import Limits

BASE = {"scenarios": {"success": [0.3, 0.5], "n": 100}, "designs": "FR", "seed": 1}


def sweep(*values):
    return {"sweep": list(values)}


def span(start, end, step):
    return {"sweep": {"from": start, "to": end, "by": step}}


def read(**axes):
    return read_study(BASE | axes, Limits()).study


def looks(z, at=50):
    return {"rule": "FR", "stopping": {"looks": [at], "futility": {"z": [z, None]}}}


@pytest.mark.parametrize(
    ("axis", "swept", "written"),
    [
        (
            "scenarios",
            {"delay": sweep(0, 5), "n": 50, "failure": [0.5, span(0.2, 0.3, 0.1)]},
            [{"failure": [0.5, p], "n": 50, "delay": d} for p in (0.2, 0.3) for d in (0, 5)],
        ),
        (
            "scenarios",
            {"success": [0.3, 0.5], "n": {"power": sweep(0.8, 0.9)}},
            [{"success": [0.3, 0.5], "n": {"power": power}} for power in (0.8, 0.9)],
        ),
        (
            "designs",
            ["UCB", {"power": sweep(0.5, 1), "rule": "rts", "burn_in": [sweep([5], [10])]}],
            [
                "UCB",
                *({"rule": "RTS", "burn_in": b, "power": c} for b in (5, 10) for c in (0.5, 1)),
            ],
        ),
        (
            "designs",
            looks(sweep(0, 1), sweep(30, 60)),
            [looks(z, m) for m in (30, 60) for z in (0, 1)],
        ),
        ("missingness", [[0, span(0.3, 0.1, -0.1)]], [[0, 0.3], [0, 0.2], [0, 0.1]]),
        ("missingness", {"on_failure": sweep(0.1, 0.2)}, [{"on_failure": r} for r in (0.1, 0.2)]),
        (
            "missingness",
            [0.5, span(0, 0.1 + 0.2, 0.1) | {"arms": "each"}],
            [0.5, sweep(0, 0.1, 0.2, 0.3) | {"arms": "each"}],
        ),
        (
            "imputation",
            {"method": "mean", "initial": sweep(0.1, 0.9)},
            [{"method": "mean", "initial": p} for p in (0.1, 0.9)],
        ),
        ("analysis", {"alpha": sweep(0.05, 0.1)}, [{"alpha": 0.05}, {"alpha": 0.1}]),
        ("analysis", [{"alpha": sweep(0.05)}], {"alpha": 0.05}),
        (
            "analysis",
            {"calibrate": True, "null_success": [0.1, span(0.3, 0.5, 0.1)]},
            {"calibrate": True, "null_success": [0.1, 0.3, 0.4, 0.5]},
        ),
        (
            "analysis",
            {"calibrate": True, "null_success": sweep(0.1, 0.2), "null_missingness": span(0, 1, 1)},
            {"calibrate": True, "null_success": [0.1, 0.2], "null_missingness": sweep(0, 1)},
        ),
        (
            "analysis",
            {"calibrate": True, "null_missingness": [[0, sweep(0.1, 0.2)], span(0, 1, 1)]},
            {"calibrate": True, "null_missingness": [[0, 0.1], [0, 0.2], sweep(0, 1)]},
        ),
    ],
)
def test_a_swept_study_is_the_one_written_out(axis, swept, written):
    study = read(**{axis: swept})
    assert study.model_dump_json() == read(**{axis: written}).model_dump_json()
    assert (
        Study.model_validate_json(study.model_dump_json()) == study == Study(**BASE | {axis: swept})
    )


def test_a_name_that_was_given_gains_the_value():
    study = read(
        scenarios=[{"name": "S7", "delay": sweep(0, 5)}],
        designs={"rule": "FR", "label": "ours", "ratio": [1, sweep(1, 2)]},
        analysis=[{"label": "strict", "alpha": sweep(0.01, 0.02)}, {"test": "wald"}],
    )
    assert [entry.name for entry in study.scenarios] == ["S7 (delay=0)", "S7 (delay=5)"]
    assert [entry.label for entry in study.designs] == ["ours (ratio[1]=1)", "ours (ratio[1]=2)"]
    labels = ["strict (alpha=0.01)", "strict (alpha=0.02)", "test=wald"]
    assert [entry.label for entry in study.analyses] == labels


def test_an_analysiss_default_label_follows_an_edit():
    request = read(analysis=[{}, {"test": "stratified"}]).model_dump()
    assert [entry["label"] for entry in request["analysis"]] == ["test=score", "test=stratified"]
    request["analysis"][0]["test"] = "wald"
    assert Study(**request).analyses[0].label == "test=wald"
    assert Study(**request | {"analysis": request["analysis"][:1]}).analysis.label is None


@pytest.mark.parametrize(
    ("axes", "pointer", "words"),
    [
        (
            {"designs": ["FR", {"rule": "FR", "block": sweep(2, 0, -1)}]},
            "/designs/1/block",
            "least",
        ),
        ({"designs": [{"rule": "FR", "block": sweep(1, 2)}, "UBC"]}, "/designs/1", "UCB"),
        ({"designs": {"rule": "FR", "burn_in": span(40, 90, 10)}}, "/designs/burn_in", "60 per"),
        (
            {"designs": {"rule": "FR", "block": span(1, 10, 4)}},
            "/designs/block/sweep/by",
            "9 or 13",
        ),
        ({"designs": {"rule": "FR", "block": span(1, 9, 0)}}, "/designs/block/sweep/by", "step"),
        ({"designs": {"rule": "FR", "block": sweep()}}, "/designs/block/sweep", "at least one"),
        ({"designs": {"rule": "FR", "block": {"from": 1, "to": 3}}}, "/designs/block", "inside"),
        ({"designs": {"rule": sweep("FR", "UCB")}}, "/designs/rule/sweep/0", "takes numbers"),
        ({"analysis": {"alpha": sweep(0.1, "5%")}}, "/analysis/alpha/sweep/1", "0.05"),
        ({"analysis": [{}, {"alpha": sweep(0.1, 2)}]}, "/analysis/1/alpha", "less than 1"),
        ({"analysis": {"alpha": sweep(0.1, 2)}}, "/analysis/alpha", "less than 1"),
        ({"missingness": [[0, sweep(0) | {"arms": "each"}]]}, "/missingness/0/1/arms", "no other"),
        ({"missingness": {"sweep": {"from": 0, "to": 1}}}, "/missingness/sweep", "exactly"),
        ({"replications": sweep(10, 20)}, "/replications", "takes no sweep"),
        (
            {"analysis": {"calibrate": True, "null_missingness": [0, 0.3]}},
            "/analysis/null_missingness",
            "could be one entry",
        ),
        (
            {"scenarios": [{"success": [0, sweep(0, 1)], "n": 9}, {"success": [0, 1], "n": 10**6}]},
            "/scenarios/1/n",
            "max_n",
        ),
    ],
)
def test_a_mistake_is_reported_once_where_it_was_sent(axes, pointer, words):
    with pytest.raises(StudyError) as raised:
        read(**axes)
    [mistake] = raised.value.errors
    assert mistake.pointer == pointer
    assert words in mistake.detail


@pytest.mark.parametrize(
    "axes",
    [
        {"designs": {"rule": "FR", "min_probability": span(0, 0.5, 1e-200)}},
        {"missingness": span(0, 1, 1e-12)},
        {"missingness": [[span(0, 1, 0.001), span(0, 1, 0.001)]]},
        {"analysis": {"calibrate": True, "null_success": span(0, 1, 1e-12)}},
        {"designs": {"rule": "PBR", "repeats": [1] * 99, "burn_in": span(1, 5000, 1)}},
    ],
)
def test_limits_are_checked_before_anything_is_expanded(axes):
    with pytest.raises(LimitError):
        read(**axes)


def test_a_study_object_is_limited_too():
    with pytest.raises(ValueError, match="at most 2,000,000 values"):
        Study(**BASE, missingness=span(0, 1, 1e-12))


def test_a_trace_takes_no_sweep():
    with pytest.raises(StudyError, match="takes no sweep"):
        read_trace({"scenario": "S1", "design": {"rule": "FR", "block": sweep(1, 2)}}, Limits())


def test_too_many_looks_are_refused_before_each_analysis_is_checked_against_them():
    design = {"rule": "UCB", "block": span(1, 300, 1), "stopping": {"looks": {"every": 1}}}
    # Only the last analysis conflicts with these designs.
    analyses = [{"alpha": span(0.001, 0.1, 0.001)}, {"estimator": "ipw"}]
    with pytest.raises(LimitError, match="max_looks"):
        read(designs=design, analysis=analyses)
