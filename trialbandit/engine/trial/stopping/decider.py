"""What the engine needs from a kind of stopping."""

from abc import ABC, abstractmethod
from typing import Any

from trialbandit.engine.trial.outcome_model import OutcomeModel


class Decider(ABC):
    """How one trial's arms are judged. A trial without `stopping` has only its final look."""

    def __init__(self, model: OutcomeModel[Any]) -> None:
        self.model, self.stopping = model, model.trial.design.stopping
        self.equates = bool(self.stopping and self.stopping.equivalence)

    @abstractmethod
    def stages(self) -> dict[str, Any]:
        """Its own and those that it needs of the outcome. Any that is not a kernel is off."""

    @abstractmethod
    def nanoseconds_per_look(self) -> float:
        """For one replication."""
