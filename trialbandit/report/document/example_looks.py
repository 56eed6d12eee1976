"""What each look of the report's example trial decided."""

from collections.abc import Iterator
from typing import NamedTuple

from trialbandit.report.document.exhibits import Listing
from trialbandit.report.figures.example_trials import ExampleTrial
from trialbandit.report.presenting.bounds import (
    Bound,
    BoundKey,
    Scale,
    format_bounds,
    format_probability,
    scale_of,
)
from trialbandit.report.presenting.columns import MOST_LOOKS
from trialbandit.report.presenting.measures import CellJson
from trialbandit.report.presenting.numbers import UNDEFINED
from trialbandit.report.presenting.stopping.kinds import sentences_of
from trialbandit.report.presenting.vocabulary import arm_name
from trialbandit.study.request.design import Design
from trialbandit.study.request.recruitment import Recruitment
from trialbandit.study.request.study import Study
from trialbandit.study.results.trace import TracedLook

_ENDS = ("reject", "drop", "equivalent", "closed")


class _Step(NamedTuple):
    """One arm at one look."""

    look: TracedLook
    arm: int
    decision: str
    # The look whose bounds it was set against, if it was judged.
    judged_by: TracedLook | None


def decisions_table(study: Study, design: Design, cell: CellJson, one: ExampleTrial) -> Listing:
    assert design.stopping is not None
    assert one.looks is not None
    stopping, shown = design.stopping, one.looks[-MOST_LOOKS:]
    steps = [step for step in _steps(design, cell, one) if step.look.followed >= shown[0].followed]
    keys: list[BoundKey] = ["efficacy", "futility"] if stopping.futility else ["efficacy"]
    bounds: dict[str, Scale] = {key: scale_of(design, key) for key in keys}
    if stopping.expected_success:
        bounds["expected_success"] = "z"
    columns = {
        "Patients followed up": [str(step.look.followed) for step in steps],
        "Arm": [arm_name(study, step.arm) for step in steps],
        "Decision": [step.decision for step in steps],
    }
    for scale in bounds.values():
        columns[f"Statistic ({scale})"] = [_statistic(step, scale) for step in steps]
    for key, scale in bounds.items():
        name = key.replace("_", " ").capitalize()
        columns[f"{name} bound ({scale})"] = _bounds(steps, f"{key}_z", scale)
    which = "each look" if len(shown) == len(one.looks) else f"the last {len(shown)} looks"
    return Listing(
        f"These are the decisions at {which} of that trial under {design.label}.",
        list(columns),
        [list(row) for row in zip(*columns.values(), strict=True)],
        settings=3,
        notes=tuple(_notes(design)),
    )


def _steps(design: Design, cell: CellJson, one: ExampleTrial) -> Iterator[_Step]:
    assert one.looks is not None
    arms, last = len(cell["arms"]), cell["looks"][-1]
    final = one.looks[-1].model_copy(
        update={key: last.get(key) for key in ("efficacy_z", "futility_z", "expected_success_z")}
    )
    cap = Recruitment.of(design, arms, cell["scenario"]["n"]).cap
    patients = (one.shares[-1] * (one.t[-1] + 1)).round()
    # An arm that reached the cap was full by the time that it was judged for the last time.
    capped = {arm for arm in range(arms) if cap and patients[arm] >= cap}
    words = {
        "reject": sentences_of(design).rejects,
        "drop": "is dropped",
        "equivalent": "is equivalent",
        "closed": "passes no bound",
    }
    full: set[int] = set()
    ended: set[int] = set()
    for look in one.looks:
        goes_on = look is not one.looks[-1]
        for arm in design.tested_arms(arms):
            decision = look.decisions[arm]
            if arm in ended:
                continue
            if decision in _ENDS:
                ended.add(arm)
                if arm in full | capped:
                    yield _Step(look, arm, f"is full, and {words[decision]}", final)
                elif decision != "closed":
                    yield _Step(look, arm, words[decision], look)
            elif decision == "waiting":
                yield _Step(look, arm, "is waiting to open" if goes_on else "never opened", None)
            elif decision == "continue":
                yield _Step(look, arm, "stays open" if goes_on else "no decision", look)
            elif arm in full | capped:
                fate = "waits for its outcomes" if goes_on else "is not judged"
                yield _Step(look, arm, f"is full, and {fate}", None)
            else:
                full.add(arm)
                yield _Step(look, arm, "is expected to succeed, and becomes full", look)


def _statistic(step: _Step, scale: Scale) -> str:
    z = step.look.statistics[step.arm]
    if z is None:
        return UNDEFINED
    return f"{z:z.3f}" if scale == "z" else format_probability(z)


def _bounds(steps: list[_Step], field: str, scale: Scale) -> list[str]:
    texts = format_bounds([Bound(getattr(step.judged_by, field, None), scale) for step in steps])
    return [text if step.judged_by else UNDEFINED for step, text in zip(steps, texts, strict=True)]


def _notes(design: Design) -> Iterator[str]:
    assert design.stopping is not None
    if design.fills_arms:
        yield "An arm that is already full is set against the final look's bounds."
    if design.stopping.equivalence:
        yield "Equivalence goes by a posterior probability of its own, which is not shown."
    if design.stopping.keep:
        yield "An arm is also dropped if it does not rank among those to be kept."
