"""One instant as a client sees it. Stepping the world changes nothing here, so it can all be computed lazily."""

import functools
import struct
from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from deepgtav.camera import Camera, rotation_angles, rotation_matrix, to_world
from deepgtav.sample import BufferKey, LazyMapping
from deepgtav.settings import DatasetSettings, Mount
from vpilot_sim.core.snapshot import EGO, Snapshot
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.directions import Directions

if TYPE_CHECKING:
    from vpilot_sim.render.renderer import Annotation, Renderer

_SCALARS = [name for name in EGO.names or () if not EGO[name].shape]  # which come before the arrays
_ego_tuple: Callable[[object], Any] = namedtuple("Ego", _SCALARS)._make  # type: ignore[attr-defined]
_unpack_ego: Callable[..., tuple] = struct.Struct("".join(EGO[name].char for name in _SCALARS)).unpack_from


class MapResources:
    """A map, with a renderer that is made only if something is drawn."""

    def __init__(self, road_map: RoadMap, assets: tuple[Path, ...]) -> None:
        self.road_map = road_map
        self._assets = assets

    @functools.cached_property
    def renderer(self) -> "Renderer":
        from vpilot_sim.render.renderer import Renderer

        return Renderer(self.road_map, self._assets)


@dataclass(frozen=True, slots=True)
class CaptureSettings:
    """What stays the same from one Start or Config to the next."""

    resources: MapResources
    route: Directions | None  # to the car's destination
    directions: Directions | None  # to the `direction` label's point
    dataset: DatasetSettings
    rig: tuple[Mount, ...]
    style: int
    episode: int


def mounted_camera(snapshot: Snapshot, mount: Mount) -> Camera:
    car = snapshot.bodies[0]
    position, rotation = car["position"].tolist(), tuple(car["rotation"].tolist())
    origin = to_world(position, rotation, mount.position)
    if any(mount.rotation):
        rotation = rotation_angles(rotation_matrix(rotation) @ rotation_matrix(mount.rotation))
    return Camera(origin, rotation, mount.fov, mount.size)


class Capture:
    __slots__ = ("_annotations", "crash", "ego", "settings", "snapshot", "step")

    def __init__(self, settings: CaptureSettings, snapshot: Snapshot, step: int, crash: Snapshot | None = None) -> None:
        self.settings = settings
        self.snapshot = snapshot
        self.ego = _ego_tuple(_unpack_ego(snapshot.ego))  # far quicker to read than a record
        self.step = step
        self.crash = snapshot if self.ego.collision else crash  # when the car touched something since the last sample
        self._annotations: list[Annotation] | None = None

    def camera(self, mount: Mount) -> Camera:
        return mounted_camera(self.snapshot, mount)

    def draw(self, mount: Mount, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        settings = self.settings
        return settings.resources.renderer.render(self.snapshot, self.camera(mount), names, settings.dataset.quality)

    def annotations(self) -> "list[Annotation]":
        """The objects in any camera's frame, measured in the first's."""
        if self._annotations is None:
            renderer, (first, *others) = self.settings.resources.renderer, self.settings.rig
            found = {obj.id: obj for obj in renderer.annotations(self.snapshot, self.camera(first))}
            for mount in others:
                for obj in renderer.annotations(self.snapshot, self.camera(mount)):
                    if obj.id not in found:
                        found[obj.id] = obj._replace(box2d=None, visible=0.0, truncated=1.0)
            self._annotations = list(found.values())
        return self._annotations


class LazyBuffers(LazyMapping[BufferKey, np.ndarray]):
    """A capture's buffers. All those of one camera are rendered when any is first read."""

    __slots__ = ("_buffers", "_capture", "_keys", "_mounts", "_names")

    def __init__(
        self,
        capture: Capture,
        mounts: Mapping[BufferKey, Mount],
        names: tuple[str, ...],
        ready: dict[BufferKey, np.ndarray],
    ) -> None:
        self._capture = capture
        self._keys = self._mounts = mounts  # of every buffer, in the wire's order
        self._names = names
        self._buffers = ready

    def __getitem__(self, key: BufferKey) -> np.ndarray:
        if key not in self._buffers:
            mount = self._mounts[key]
            for name, array in self._capture.draw(mount, self._names).items():
                self._buffers[name, mount.name] = array
        return self._buffers[key]

    def get(self, key: BufferKey, default: None = None) -> np.ndarray | None:  # type: ignore[override]
        return self[key] if key in self._mounts else default
