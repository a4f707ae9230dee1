"""The distance to a stop sign's line from one image (Filipowicz, Liu and Kornhauser), and a driver that halts there."""

from vpilot_agents.stopsign.learner import StopSign
from vpilot_agents.training import KerasAgent

AGENT = KerasAgent(StopSign)
