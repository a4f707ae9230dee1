"""The public home of drivers."""

from vpilot.models.keras_steering import keras_driver
from vpilot.models.loading import load_driver
from vpilot.rollout.drivers import Driver

__all__ = ["Driver", "keras_driver", "load_driver"]
