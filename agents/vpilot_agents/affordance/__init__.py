"""The eight affordances of highway driving (Martinez et al. 2017, arXiv 1712.01397), and a driver that uses them."""

from vpilot_agents.affordance.learner import Affordance
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(Affordance)
