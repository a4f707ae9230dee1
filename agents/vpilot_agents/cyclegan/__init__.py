"""A CycleGAN (Zhu et al. 2017) that learns from unpaired data what a real LiDAR or camera adds (Jašek 2018)."""

from vpilot_agents.cyclegan.agent import CycleGanAgent
from vpilot_agents.cyclegan.learner import CycleGan
from vpilot_agents.cyclegan.wrapper import Translated

__all__ = ["AGENT", "Translated"]

AGENT = CycleGanAgent(CycleGan)
