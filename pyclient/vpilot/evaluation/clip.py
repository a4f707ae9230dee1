"""A short film of a run, for a report."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vpilot.viz.drawing import image_file
from vpilot.viz.video import VideoWriter
from vpilot.workers.journal import Row

BEFORE, AFTER = 7.0, 2.0  # s around the moment that a clip is about


class Clip(NamedTuple):
    result: Row
    video: bytes  # MP4
    poster: bytes  # JPEG


def make_clip(rate: int, write: Callable[[VideoWriter], tuple[Row, np.ndarray]]) -> Clip:
    """`write` drives the run and writes its frames. It returns the result, and the frame to show as the poster."""
    with tempfile.TemporaryDirectory(prefix="vpilot-clip-") as folder:
        path = Path(folder, "clip.mp4")
        with VideoWriter(path, rate) as video:
            result, poster = write(video)
        return Clip(result, path.read_bytes(), image_file(poster, ".jpg", 80))
