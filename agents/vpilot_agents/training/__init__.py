"""The training loop that all agents share. An agent is a `Learner` subclass, wrapped in a `KerasAgent`."""

from vpilot_agents.training.agent import KerasAgent
from vpilot_agents.training.learner import Learner, TrainingSettings

__all__ = ["KerasAgent", "Learner", "TrainingSettings"]
