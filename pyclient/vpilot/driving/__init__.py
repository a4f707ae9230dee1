"""Closed-loop driving: drivers, episodes and their scores."""

from vpilot.driving.drivers import Driver, load_driver

__all__ = ["Driver", "load_driver"]
