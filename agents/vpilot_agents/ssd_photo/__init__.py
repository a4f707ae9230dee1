"""A single-shot detector for photographs: a head that learns from the simulator, on a frozen pretrained backbone."""

from vpilot_agents.ssd_photo.learner import SsdPhoto
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(SsdPhoto)
