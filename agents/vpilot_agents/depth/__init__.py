"""Depth from one image, as a choice among bins of log depth (Račinský 2018)."""

from vpilot_agents.depth.learner import Depth
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(Depth)
