"""The kinds of outcome that a scenario can have, and how its keys tell which it has."""

from collections.abc import Mapping
from typing import Any

from trialbandit.errors import Found
from trialbandit.study.request.outcomes.binary import Binary, BinaryKeys
from trialbandit.study.request.outcomes.normal import Normal, NormalKeys
from trialbandit.study.request.outcomes.numeric import NumericKeys
from trialbandit.study.request.outcomes.outcome import Outcome
from trialbandit.study.request.outcomes.scale import Scale, ScaleKeys

KINDS: tuple[type[Outcome], ...] = (Binary, Normal, Scale)


class OutcomeKeys(NumericKeys, ScaleKeys, NormalKeys, BinaryKeys):
    """The keys of every kind. Those of the last base come first."""


def kind_in(given: Mapping[str, Any]) -> type[Outcome] | None:
    """The first kind that a scenario has a key of."""
    for kind in KINDS:
        for key in kind.marks:
            if given.get(key) is not None:
                return kind
    return None


def check_one_kind(given: Mapping[str, Any]) -> Found:
    """A scenario as it was sent has the keys of one kind, and no others."""
    if (kind := kind_in(given)) is None:
        forms = "; or ".join(f"{kind.written_as}, for {kind.noun}" for kind in KINDS)
        detail = f"A scenario needs {forms}. Only S1 to S12 have their own."
        yield (KINDS[0].marks[0],), detail
        return
    mark = next(key for key in kind.marks if given.get(key) is not None)
    for key in OutcomeKeys.model_fields:
        if given.get(key) is not None and key not in kind.keys:
            owners = " or ".join(other.noun for other in KINDS if key in other.keys)
            yield (
                (key,),
                f"'{key}' is for {owners}, but '{mark}' makes this {kind.noun}, which takes "
                f"{kind.written_as}. Keep the keys of one kind.",
            )
