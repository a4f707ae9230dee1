"""What of a client's settings decides how much memory its session takes."""

from typing import NamedTuple, Self

from deepgtav.buffers import CAMERA_BUFFERS
from deepgtav.settings import DatasetSettings, ScenarioSettings


class Demand(NamedTuple):
    map: str | None
    cars: int
    sizes: tuple[tuple[int, int], ...]  # of the cameras, if anything is drawn
    buffers: tuple[str, ...]  # of each camera
    quality: str
    lists_objects: bool

    @classmethod
    def of(cls, scenario: ScenarioSettings, dataset: DatasetSettings) -> Self:
        sizes = tuple(mount.size for mount in dataset.rig()) if dataset.shows_bodies else ()
        buffers = tuple(name for name in CAMERA_BUFFERS if (dataset.colour if name == "rgb" else name in dataset.flags))
        return cls(scenario.map, len(scenario.cars) or 1, sizes, buffers, dataset.quality, dataset.lists_objects)
