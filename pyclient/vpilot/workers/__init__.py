"""Runs independent jobs in this process, in several, on a Ray cluster or on several hosts. See docs/scaling.md."""

from vpilot.workers.context import WorkerContext
from vpilot.workers.pool import WorkerPool

__all__ = ["WorkerContext", "WorkerPool"]
