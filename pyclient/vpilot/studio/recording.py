"""A recording made from the live view."""

import itertools
import time
from collections.abc import Mapping
from pathlib import Path

from deepgtav.sample import Sample
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import BackgroundWriter, DatasetWriter


class LiveRecording:
    """A new dataset below `parent`, named after the time."""

    def __init__(self, parent: Path, rate: int, buffers: tuple[str, ...]) -> None:
        stem = time.strftime("drive-%Y%m%d-%H%M%S")
        names = (f"{stem}-{copy}" if copy > 1 else stem for copy in itertools.count(1))
        self.folder = next(parent / name for name in names if not (parent / name).exists())
        self.count = 0
        self._buffers = buffers
        self._episode = self._step = 0
        manifest = Manifest(source="studio", settings={"rate": rate, "buffers": list(buffers)})
        self._writer = BackgroundWriter(DatasetWriter(self.folder, manifest))

    def add(self, sample: Sample, known: Mapping[str, object]) -> None:
        """`known` holds labels that the world does not report."""
        labels = {**known, **sample.labels, "episode": self._episode, "step": self._step}
        buffers = {key: sample.buffers[key] for key in sample.buffers if key[0] in self._buffers}
        self._writer.add(Sample(labels, buffers, sample.camera))
        self._step += 1
        self.count += 1

    def new_episode(self) -> None:
        """The car was moved, so the next sample begins an episode."""
        if self._step:
            self._episode, self._step = self._episode + 1, 0

    def close(self) -> None:
        self._writer.close()
