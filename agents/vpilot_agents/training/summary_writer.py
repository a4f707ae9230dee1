"""Scalars for TensorBoard. Its own writer reports a full disk as an error of TensorFlow's, so the file is ours."""

import time
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.plugins.scalar.summary_v2 import scalar_pb
from tensorboard.summary.writer.record_writer import RecordWriter

from vpilot.models.agents import Scores
from vpilot.viz.figures import flatten

LOG_FILES = "events.out.tfevents.*"


class SummaryWriter:
    def __init__(self, folder: Path) -> None:
        self._path = folder / LOG_FILES.replace("*", str(time.time_ns()))
        self._append([Event(wall_time=time.time(), file_version="brain.Event:2")])

    def write(self, step: int, scalars: Scores) -> None:
        """Each number of nested dictionaries becomes a curve."""
        numbers = {"/".join(names): value for names, value in flatten(scalars) if isinstance(value, int | float)}
        self._append([Event(wall_time=time.time(), step=step, summary=scalar_pb(*pair)) for pair in numbers.items()])

    def _append(self, events: list[Event]) -> None:
        with self._path.open("ab") as file:
            for event in events:
                RecordWriter(file).write(event.SerializeToString())
