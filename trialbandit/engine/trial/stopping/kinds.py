"""The decider of each kind of stopping."""

from typing import Any

from trialbandit.engine.trial.outcome_model import OutcomeModel
from trialbandit.engine.trial.stopping.against_control import AgainstControl
from trialbandit.engine.trial.stopping.decider import Decider
from trialbandit.engine.trial.stopping.for_the_best import ForTheBest

_DECIDERS: dict[str, type[Decider]] = {"control": AgainstControl, "best": ForTheBest}


def decider_for(model: OutcomeModel[Any]) -> Decider:
    return _DECIDERS[model.trial.design.stopping_kind.name](model)
