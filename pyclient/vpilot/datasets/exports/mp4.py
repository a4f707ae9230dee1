"""The first camera as a video, at the rate of the recording."""

from pathlib import Path

import cv2

from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import frames
from vpilot.viz.video import VideoWriter


def write(dataset: Dataset, out: Path, progress: frames.Progress) -> None:
    height, width = frames.read_rgb(dataset, 0).shape[:2]
    with VideoWriter(out, frames.frame_rate(dataset)) as video:
        for position in range(len(dataset)):
            rgb = frames.read_rgb(dataset, position)
            video.write(rgb if rgb.shape[:2] == (height, width) else cv2.resize(rgb, (width, height)))
            progress(position + 1)
