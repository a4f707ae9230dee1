"""The public home of the camera effects."""

from vpilot.sensors.effects import Effects

__all__ = ["Effects"]
