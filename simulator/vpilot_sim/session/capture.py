"""One instant as a client sees it. Stepping the world changes nothing here, so it can all be computed lazily."""

import functools
import struct
from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from deepgtav.camera import Camera, composed_rotation, to_world
from deepgtav.labels import Ego
from deepgtav.sample import BufferKey, LazyMapping
from deepgtav.settings import DatasetSettings, Mount
from vpilot_sim.core.snapshot import BODY, EGO, Snapshot
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.directions import Directions

if TYPE_CHECKING:
    from vpilot_sim.render.renderer import Annotation, Renderer
    from vpilot_sim.scenery.lane_lines import LaneLines

_SCALARS = [name for name in EGO.names or () if not EGO[name].shape]  # which come before the arrays
_ego_tuple: Callable[[object], Any] = namedtuple("Ego", _SCALARS)._make  # type: ignore[attr-defined]
_unpack_ego: Callable[..., tuple] = struct.Struct("".join(EGO[name].char for name in _SCALARS)).unpack_from
# A body's position, rotation and velocity, which lie in a row.
_unpack_motion: Callable[..., tuple] = struct.Struct(f"={dict(BODY.fields or {})['position'][1]}x9f").unpack_from


class MapResources:
    """A map, with what is made from it only on request."""

    def __init__(self, road_map: RoadMap, assets: tuple[Path, ...]) -> None:
        self.road_map = road_map
        self._assets = assets

    @functools.cached_property
    def renderer(self) -> "Renderer":
        from vpilot_sim.render.renderer import Renderer

        return Renderer(self.road_map, self._assets)

    @functools.cached_property
    def lane_lines(self) -> "LaneLines":
        from vpilot_sim.scenery.lane_lines import LaneLines

        return LaneLines(self.road_map)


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
    seed: int


def car_motion(snapshot: Snapshot) -> Ego:
    x, y, z, pitch, roll, yaw, east, north, up = _unpack_motion(snapshot.bodies)
    return {"position": [x, y, z], "rotation": [pitch, roll, yaw], "velocity": [east, north, up]}


def mounted_camera(snapshot: Snapshot, mount: Mount) -> Camera:
    car = car_motion(snapshot)
    position, rotation = car["position"], car["rotation"]
    return mount.camera(to_world(position, rotation, mount.position), composed_rotation(rotation, mount.rotation))


class Capture:
    """`previous` is the instant of the last step's sample, if the car drove here from there."""

    __slots__ = ("_cameras", "_views", "crash", "ego", "previous", "settings", "snapshot", "step")

    def __init__(
        self,
        settings: CaptureSettings,
        snapshot: Snapshot,
        step: int,
        crash: Snapshot | None = None,
        previous: Snapshot | None = None,
    ) -> None:
        self.settings = settings
        self.snapshot = snapshot
        self.previous = previous
        self.ego = _ego_tuple(_unpack_ego(snapshot.ego))  # far quicker to read than a record
        self.step = step
        self.crash = snapshot if self.ego.collision else crash  # when the car touched something since the last sample
        self._cameras: dict[str, Camera] = {}
        self._views: dict[int, dict[str, Annotation]] | None = None

    def camera(self, mount: Mount) -> Camera:
        if (camera := self._cameras.get(mount.name)) is None:
            camera = self._cameras[mount.name] = mounted_camera(self.snapshot, mount)
        return camera

    def draw(self, mount: Mount, name: str) -> np.ndarray:
        renderer, quality, previous = self.settings.resources.renderer, self.settings.dataset.quality, self.previous
        earlier = (previous, mounted_camera(previous, mount)) if name == "flow" and previous is not None else None
        return renderer.render(self.snapshot, self.camera(mount), (name,), quality, earlier)[name]

    def views(self) -> "dict[int, dict[str, Annotation]]":
        """By id, the objects in any camera's frame, as each of those cameras measures them."""
        if self._views is None:
            views: dict[int, dict[str, Annotation]] = {}
            renderer, quality = self.settings.resources.renderer, self.settings.dataset.quality
            for mount in self.settings.rig:
                for obj in renderer.annotations(self.snapshot, self.camera(mount), quality):
                    views.setdefault(obj.id, {})[mount.name] = obj
            self._views = views
        return self._views


class LazyBuffers(LazyMapping[BufferKey, np.ndarray]):
    """A capture's buffers. Each is rendered when it is first read."""

    __slots__ = ("_buffers", "_capture", "_keys", "_mounts")

    def __init__(self, capture: Capture, mounts: Mapping[BufferKey, Mount], ready: dict[BufferKey, np.ndarray]) -> None:
        self._capture = capture
        self._keys = self._mounts = mounts  # of every buffer, in the wire's order
        self._buffers = ready

    def __getitem__(self, key: BufferKey) -> np.ndarray:
        if key not in self._buffers:
            self._buffers[key] = self._capture.draw(self._mounts[key], key[0])
        return self._buffers[key]

    def get(self, key: BufferKey, default: None = None) -> np.ndarray | None:  # type: ignore[override]
        return self[key] if key in self._mounts else default
