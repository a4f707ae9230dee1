"""The two unpaired sets of scans or pictures."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.datasets.scans import open_scans
from vpilot.models.prediction import image_sequence
from vpilot.sensors.lidar_settings import load_lidar
from vpilot_agents.cyclegan.encoding import encode
from vpilot_agents.cyclegan.settings import CycleGanSettings

_CACHE_BYTES = 1 << 30


def open_arrays(path: Path, settings: CycleGanSettings, where: str | None = None) -> Sequence[np.ndarray]:
    """Scans or pictures, from a dataset or from a folder of files."""
    if settings.buffer == "rgb":
        return image_sequence(path, where)
    return open_scans(path, load_lidar(settings.lidar), where, settings.fill_holes)


class Domain:
    """All but the final share is for training. Pictures are scaled to `height`, and cached once encoded."""

    def __init__(self, path: Path, settings: CycleGanSettings, where: str | None, height: int | None = None) -> None:
        self._path, self._settings = path, settings
        self._arrays = open_arrays(path, settings, where)
        if len(self._arrays) < 2:
            raise VpilotError(f"{path}: cyclegan needs at least 2 samples on each side, and has {len(self._arrays)}")
        self.shape = self._arrays[0].shape
        self._height = height or self.shape[0]
        self.training = len(self._arrays) - max(1, round(settings.validation_share * len(self._arrays)))
        self._encoded = functools.lru_cache(max(1, _CACHE_BYTES // self._encode(0).nbytes))(self._encode)

    def __len__(self) -> int:
        return len(self._arrays)

    def held_out(self, limit: int) -> list[np.ndarray]:
        return [self._array(number) for number in range(self.training, len(self))[:limit]]

    def crop(self, place: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Of a random sample, at `place`: shares of the room that there is across and down."""
        whole = self._encoded(int(random.integers(self.training)))
        width, height = self._settings.crop
        room = np.array([whole.shape[1] - width, whole.shape[0] - height])
        if room.min() < 0:
            raise VpilotError(f"crop: {width}x{height} does not fit {self._path}'s {whole.shape[1]}x{whole.shape[0]}")
        left, top = (place * (room + 1)).astype(int)
        return whole[top : top + height, left : left + width].astype(np.float32)

    def _array(self, number: int) -> np.ndarray:
        array = self._arrays[number]
        if len(array) == self._height:
            return array
        if self._settings.buffer == "lidar":
            raise VpilotError(f"{self._path} has scans of {len(array)} lasers, where {self._height} are expected")
        size = max(1, round(array.shape[1] * self._height / len(array))), self._height
        return cv2.resize(array, size, interpolation=cv2.INTER_AREA)

    def _encode(self, number: int) -> np.ndarray:
        return encode(self._settings.buffer, self._array(number)).astype(np.float16)


@dataclass(frozen=True)
class UnpairedCrops:
    """Stands in for a selection of samples in the training loop. Each example is a new pairing of the two domains."""

    simulated: Domain
    real: Domain
    count: int

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, _: int) -> "UnpairedCrops":
        return self

    def subsampled(self, limit: int) -> "UnpairedCrops":
        return self
