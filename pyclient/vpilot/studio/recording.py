"""Recordings made from the live view."""

import itertools
import logging
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets import open_dataset
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import BackgroundWriter, DatasetWriter
from vpilot.studio.choices import RATE, LiveSettings

Saved = dict[str, object]  # the message `saved`

_log = logging.getLogger(__name__)


def recorded_buffers(settings: LiveSettings) -> tuple[str, ...]:
    return ("rgb", "depth", "stencil", "instances") if settings.with_buffers else ("rgb",)


class LiveRecording:
    """A new dataset below `parent`, named after the time."""

    def __init__(self, parent: Path, rate: int, buffers: tuple[str, ...]) -> None:
        stem = time.strftime("drive-%Y%m%d-%H%M%S")
        names = (f"{stem}-{copy}" if copy > 1 else stem for copy in itertools.count(1))
        self.folder = next(parent / name for name in names if not (parent / name).exists())
        self.count = 0
        self.buffers = buffers
        self._episode = self._step = 0
        manifest = Manifest(source="studio", settings={"rate": rate, "buffers": list(buffers)})
        self._writer = BackgroundWriter(DatasetWriter(self.folder, manifest))

    def add(self, sample: Sample, known: Mapping[str, object]) -> None:
        """`known` holds labels that the world does not report."""
        labels = {**known, **sample.labels, "episode": self._episode, "step": self._step}
        buffers = {key: sample.buffers[key] for key in sample.buffers if key[0] in self.buffers}
        self._writer.add(Sample(labels, buffers, sample.camera))
        self._step += 1
        self.count += 1

    def new_episode(self) -> None:
        """The car was moved, so the next sample begins an episode."""
        if self._step:
            self._episode, self._step = self._episode + 1, 0

    def close(self) -> None:
        self._writer.close()


class Recorder:
    """Makes one recording at a time. Any thread may stop it, and a failed write does.

    `register` gives a finished dataset its number in the gallery, and `report` is told what is on disk.
    """

    def __init__(self, parent: Path, register: Callable[[Path], int], report: Callable[[Saved], None]) -> None:
        self._parent, self._register, self._report = parent, register, report
        self._lock = threading.RLock()
        self._recording: LiveRecording | None = None

    @property
    def count(self) -> int | None:
        """None between recordings."""
        return recording.count if (recording := self._recording) else None

    @property
    def buffers(self) -> tuple[str, ...]:
        """Empty between recordings."""
        return recording.buffers if (recording := self._recording) else ()

    @property
    def is_recording(self) -> bool:
        return self._recording is not None

    def start(self, buffers: tuple[str, ...]) -> None:
        with self._lock:
            self._recording = self._recording or LiveRecording(self._parent, RATE, buffers)

    def add(self, sample: Sample, known: Mapping[str, object]) -> None:
        with self._lock:
            try:
                if self._recording:
                    self._recording.add(sample, known)
            except Exception as error:
                self.stop(error)

    def new_episode(self) -> None:
        if recording := self._recording:
            recording.new_episode()

    def stop(self, failure: Exception | None = None) -> None:
        with self._lock:
            recording, self._recording = self._recording, None
            if recording is None:
                return
            try:
                recording.close()
            except Exception as error:
                failure = failure or error
            self._report(self._outcome(recording, failure))

    def _outcome(self, recording: LiveRecording, failure: Exception | None) -> Saved:
        folder, samples, number = recording.folder, 0, None
        try:
            if recording.count and (samples := len(open_dataset(folder))):
                number = self._register(folder)
        except (VpilotError, OSError) as error:
            failure = failure or error
        saved: Saved = {"dataset": number, "path": str(folder), "samples": samples}
        outcome = f"Saved {samples:,} sample{'s' * (samples != 1)} in {folder}" if samples else "Nothing was recorded"
        if failure is None:
            _log.info("%s.", outcome)
            return saved
        cause = f"cannot write {folder}: {failure.strerror}" if isinstance(failure, OSError) else str(failure)
        _log.error("The recording failed: %s. %s.", cause, outcome)
        return saved | {"error": cause}
