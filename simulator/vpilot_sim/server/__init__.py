"""The simulator over TCP."""

from vpilot_sim.server.access import Access
from vpilot_sim.server.budget import Budgets
from vpilot_sim.server.connection import Deadlines
from vpilot_sim.server.listener import Server

__all__ = ["Access", "Budgets", "Deadlines", "Server"]
