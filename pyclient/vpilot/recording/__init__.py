"""Records the autopilot's drives as a dataset, in independent, seeded episodes."""

from vpilot.recording.recorder import record
from vpilot.recording.settings import RecordSettings

__all__ = ["RecordSettings", "record"]
