"""The public home of drivers."""

from vpilot.models.loading import load_driver
from vpilot.rollout.drivers import Driver

__all__ = ["Driver", "load_driver"]
