"""PilotNet: steering from one camera image (Bojarski et al. 2016, arXiv 1604.07316)."""

from vpilot_agents.pilotnet.learner import PilotNet
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(PilotNet)
