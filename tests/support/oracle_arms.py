"""The oracle's arms: when each opens and stops recruiting, and which controls are its own."""

from tests.support.oracle_state import Verdict, with_entry


def first_verdict(trial):
    joins = trial.joins
    return Verdict(
        open=tuple(k for k in range(trial.K) if not joins[k]),
        waiting=tuple(k for k in range(trial.K) if joins[k]),
        spans=tuple((None if late else 0, None) for late in joins) if trial.staggered else (),
    )


def recruits(verdict):
    return bool(verdict.open[1:] or verdict.waiting)


def opened(trial, verdict, t):
    """Just before patient t. If only the control is open, the next arms are not kept waiting."""
    if not verdict.waiting:
        return verdict
    due = t if verdict.open[1:] else min(trial.joins[k] for k in verdict.waiting)
    new = [k for k in verdict.waiting if trial.joins[k] <= due]
    return verdict._replace(
        open=tuple(sorted((*verdict.open, *new))),
        waiting=tuple(k for k in verdict.waiting if k not in new),
        spans=tuple((t, None) if k in new else span for k, span in enumerate(verdict.spans)),
    )


def stopped(verdict, arms, size):
    """These arms recruit no more, if they still did."""
    spans = verdict.spans
    for k in set(arms) & set(verdict.open) if spans else ():
        spans = with_entry(spans, k, (spans[k][0], size))
    return verdict._replace(open=tuple(k for k in verdict.open if k not in arms), spans=spans)


def filled(verdict, arms, size):
    full = frozenset(arms)
    return stopped(verdict, full, size)._replace(
        full=verdict.full | full, filled=verdict.filled | full
    )


def served(trial, verdict, k):
    """The arms that a patient who is now put on arm k is a control for. None stands for all."""
    if k or not trial.staggered:
        return None
    return verdict.open[1:] + (verdict.waiting if trial.analysis["controls"] == "all" else ())


def controls_of(k, controls):
    return tuple(one for one in controls if one.serves is None or k in one.serves)
