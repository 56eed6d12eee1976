"""Labels stay true when a request is edited, are distinct, and work as filters."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trialbandit import Results, Study, simulate
from trialbandit.study.request.labels import distinct

SCENARIO = {"success": [0.3, 0.5], "n": 100}


def read(designs="FR", scenarios=SCENARIO):
    return Study.model_validate({"scenarios": scenarios, "designs": designs})


def labels(study):
    return [design.label for design in study.designs]


def with_looks(**bounds):
    return {"rule": "FR", "stopping": {"looks": [50], **bounds}}


def edited(study, axis, **changes):
    request = json.loads(study.model_dump_json())
    request[axis][0] |= changes
    return Study.model_validate(request)


@pytest.mark.parametrize(
    ("design", "changes", "label"),
    [
        ({"rule": "TTS", "burn_in": 5}, {"burn_in": 40}, "TTS (burn_in=40)"),
        ({"rule": "TTS", "burn_in": 5}, {"burn_in": 0}, "TTS"),
        ("TTS", {"burn_in": 40}, "TTS (burn_in=40)"),
        ("UCB", {"rule": "CB"}, "CB"),
        (with_looks(), {"stopping": {"looks": {"every": 20}}}, "FR (looks=every 20)"),
        ({"rule": "GI", "prior": [[1, 2], [3, 4]]}, {"prior": [1, 1]}, "GI"),
        ({"rule": "TTS", "burn_in": 5, "label": "ours"}, {"burn_in": 40}, "ours"),
        ({"rule": "GI", "label": "GI (discount=0.99)"}, {"block": 2}, "GI (discount=0.99)"),
    ],
)
def test_a_default_label_follows_an_edit(design, changes, label):
    assert labels(edited(read(design), "designs", **changes)) == [label]


@pytest.mark.parametrize(
    ("scenario", "changes", "name"),
    [
        (SCENARIO, {"success": [0.3, 0.7]}, "0.3 vs 0.7"),
        (SCENARIO, {"delay": 5}, "0.3 vs 0.5, delay 5"),
        (SCENARIO | {"drift": -0.1}, {"drift": 0}, "0.3 vs 0.5"),
        (SCENARIO | {"name": "hoped for"}, {"success": [0.3, 0.7]}, "hoped for"),
        (SCENARIO | {"name": "30 vs 50"}, {"delay": 5}, "30 vs 50"),
    ],
)
def test_a_default_name_follows_an_edit(scenario, changes, name):
    assert edited(read(scenarios=scenario), "scenarios", **changes).scenarios[0].name == name


def test_a_label_that_contradicts_its_entry_is_a_default_wherever_it_was_pasted():
    study = read(
        {"rule": "TTS", "burn_in": 40, "label": "TTS (burn_in=5)"},
        {"name": "0.3 vs 0.5", "success": [0.3, 0.7], "n": 100},
    )
    assert (study.scenarios[0].name, *labels(study)) == ("0.3 vs 0.7", "TTS (burn_in=40)")


def test_chosen_labels_that_look_like_defaults_are_kept():
    designs = [
        {"rule": "TTS", "burn_in": 5, "label": "TTS"},
        {"rule": "PBR", "label": "FR"},
        {"rule": "PBR", "label": "PBR (block=4)"},
        {"rule": "RTS", "power": 0.5, "block": 2, "label": "RTS (power=0.50)"},
    ]
    scenario = SCENARIO | {"name": "0.5 vs 0.3", "delay": 3, "drift": 0.1}
    study = simulate(read(designs, scenario).model_copy(update={"replications": 1})).request
    assert labels(study) == [design["label"] for design in designs]
    assert study.scenarios[0].name == "0.5 vs 0.3"


def test_a_label_follows_an_edit_of_the_object():
    study = simulate({"scenarios": SCENARIO, "designs": "TTS", "replications": 1}).request
    study.designs[0].burn_in = 40
    assert simulate(study).items[0].design.label == "TTS (burn_in=40)"


def test_designs_that_differ_only_in_bounds_say_how():
    pocock = {"spending": "pocock"}
    study = read(
        [
            with_looks(efficacy=pocock),
            with_looks(efficacy={"z": [3, 2]}),
            with_looks(efficacy=pocock, futility={"z": 0}),
            "FR",
        ]
    )
    assert labels(study) == [
        "FR (looks=[50], efficacy=pocock, futility=none)",
        "FR (looks=[50], efficacy=[3, 2], futility=none)",
        "FR (looks=[50], efficacy=pocock, futility=0)",
        "FR",
    ]
    assert Study.model_validate_json(study.model_dump_json()) == study
    changed = edited(study, "designs", stopping={"looks": [60]})
    assert labels(changed)[0] == "FR (looks=[60])"


def test_scenarios_are_numbered_only_if_nothing_shown_tells_them_apart():
    same_name = ["S7", {"name": "S7", "delay": 10}, SCENARIO | {"n": [50, 60]}, SCENARIO]
    names = [scenario.name for scenario in read(scenarios=same_name).scenarios]
    assert names == ["S7", "S7", "0.3 vs 0.5", "0.3 vs 0.5"]
    names = [scenario.name for scenario in read(scenarios=["S7", "S8", "S7"]).scenarios]
    assert names == ["S7 #1", "S8", "S7 #3"]


@given(st.lists(st.sampled_from(["A", "A #1", "A #2", "A #1 #2", "B", "x" * 200]), max_size=9))
def test_labels_end_distinct_and_those_that_were_stay(given):
    made = distinct(given)
    assert len(set(made)) == len(given)
    assert all(len(label) <= 200 for label in made)
    assert all(old == new for old, new in zip(given, made, strict=True) if given.count(old) == 1)


def test_every_label_shown_is_a_filter_for_its_own_cells(service):
    designs = [{"rule": rule, "label": "A"} for rule in ("FR", "UCB")]
    designs += [{"rule": "CB", "label": "A #1"}, with_looks(), with_looks(futility={"z": 0})]
    study = {"scenarios": SCENARIO | {"n": [80, 100]}, "designs": designs, "replications": 3000}
    path = service.submit(study | {"seed": 1})
    service.ended(path)

    def found(**filters):
        page = service.http.get(f"{path}/results", params=filters).json()
        return [cell["index"] for cell in page["items"]]

    [table, *_] = service.http.get(f"{path}/tables").json()["items"]
    shown = [row[table["headings"].index("Design")] for row in table["rows"][:5]]
    assert [found(design=label) for label in shown] == [[d, d + 5] for d in range(5)]
    assert found(design="a") == [0, 1, 2, 5, 6, 7]
    assert found(design="FR (looks=[50])", scenario="0.3 vs 0.5, n = 80") == [3, 4]
    assert service.http.get(f"{path}/findings").status_code == 200


def test_a_saved_file_keeps_its_labels(tmp_path):
    results = simulate({"scenarios": SCENARIO, "designs": ["FR", "UCB"], "replications": 50})
    text = results.model_dump_json().replace('"label":"UCB"', '"label":"FR"')
    (tmp_path / "old.json").write_text(text)
    loaded = Results.load(tmp_path / "old.json")
    assert labels(loaded.request) == ["FR", "FR"]
    assert any("FR #2" in finding.text for finding in loaded.findings())


def test_a_swept_value_in_a_name_follows_an_edit():
    stopping = {"looks": [50], "futility": {"z": [{"sweep": [0, 0.5]}, 1]}}
    study = Study(
        scenarios={"name": "mine", "success": [0.3, {"sweep": [0.5, 0.6]}], "n": 100},
        designs={"rule": "UCB", "label": "mine", "stopping": stopping},
        analysis={"label": "mine", "alpha": {"sweep": [0.05, 0.1]}},
        plan={"scenario": "mine (success[1]=0.5)"},
    )
    assert edited(study, "designs").model_dump() == study.model_dump()
    moved = edited(study, "scenarios", success=[0.3, 0.7])
    assert moved.scenarios[0].name == moved.plan.scenario == "mine (success[1]=0.7)"
    assert edited(study, "analysis", alpha=0.2).analyses[0].label == "mine (alpha=0.2)"
    for z in -1, {"sweep": [-1]}:
        moved = edited(study, "designs", stopping=stopping | {"futility": {"z": [z, 1]}})
        assert labels(moved) == ["mine (futility.z[0]=-1)", "mine (futility.z[0]=0.5)"]


@pytest.mark.parametrize(
    ("nulls", "expected"),
    [
        ([[0, [0, 0.3]]], ["calibrate=true"]),
        (
            [None, [0, [0, 0.3]], {"on_failure": [0, 0.2]}, {"sweep": [0, 0.1], "arms": "control"}],
            [
                "calibrate=true",
                "null_missingness=0 and [0, 0.3]",
                "null_missingness=on_failure [0, 0.2]",
                "null_missingness=[0, 0.1] on control",
            ],
        ),
    ],
)
def test_an_analysiss_label_gives_its_nulls_only_where_they_tell_it_apart(nulls, expected):
    analyses = [{}, *({"calibrate": True, "null_missingness": entries} for entries in nulls)]
    study = Study(scenarios=SCENARIO, designs="FR", analysis=analyses)
    for one in study, edited(study, "analysis"):
        assert [analysis.label for analysis in one.analyses] == ["calibrate=false", *expected]


def test_only_tables_with_a_calibration_speak_of_its_error(service):
    designs = ["FR", {"rule": "FR", "label": "own", "critical_value": 2}]
    study = {"scenarios": SCENARIO, "designs": designs, "analysis": [{}, {"calibrate": True}]}
    path = service.submit(study | {"plan": {}, "replications": 400})
    service.ended(path)
    filters = [{}, {"analysis": 1}, {"analysis": 0}, {"design": "own"}]
    notes = [service.http.get(f"{path}/tables", params=one).json()["note"] for one in filters]
    assert ["calibrated" in note for note in notes] == [True, True, False, False]
