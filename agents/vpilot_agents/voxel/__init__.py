"""What fills the camera's frustum, hidden parts too, from one image (Račinský 2018)."""

from vpilot_agents.training import KerasAgent
from vpilot_agents.voxel.learner import Voxel

AGENT = KerasAgent(Voxel)
