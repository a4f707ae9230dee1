"""Runs independent episodes in this process, in several, on a Ray cluster or on several hosts. See docs/scaling.md."""

from vpilot.workers.crew import Crew
from vpilot.workers.desk import Desk

__all__ = ["Crew", "Desk"]
