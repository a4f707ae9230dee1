"""SSD (Liu et al. 2016, arXiv 1512.02325): boxes around vehicles, pedestrians, stop signs and traffic lights."""

from vpilot_agents.ssd.learner import Ssd
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(Ssd)
