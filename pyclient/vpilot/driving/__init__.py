"""Closed-loop driving: drivers, episodes and their scores."""

from vpilot.driving.drivers import CruiseControl, Driver, load_driver

__all__ = ["CruiseControl", "Driver", "load_driver"]
