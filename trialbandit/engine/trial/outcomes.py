"""The model that simulates each kind of outcome."""

from typing import Any

from trialbandit.engine.trial.binary.model import BinaryModel
from trialbandit.engine.trial.numeric.normal import NormalModel
from trialbandit.engine.trial.numeric.scale import ScaleModel
from trialbandit.engine.trial.outcome_model import OutcomeModel
from trialbandit.study.request.trial import Trial

_MODELS: dict[str, type[OutcomeModel[Any]]] = {
    "binary": BinaryModel,
    "normal": NormalModel,
    "scale": ScaleModel,
}


def model_for(trial: Trial) -> OutcomeModel[Any]:
    return _MODELS[trial.outcome.kind](trial)
