"""One instant as a client sees it. Stepping the world changes nothing here, so it can all be computed lazily."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from deepgtav.camera import Camera, composed_rotation, to_world
from deepgtav.labels import Ego
from deepgtav.sample import BufferKey, LazyMapping
from deepgtav.settings import DatasetSettings, Mount
from vpilot_sim.core.memo import weak_memo
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.directions import Directions
from vpilot_sim.world.outputs import Instant

if TYPE_CHECKING:
    from vpilot_sim.render.renderer import Annotation, Renderer
    from vpilot_sim.scenery.lane_lines import LaneLines


class MapResources:
    """A map, with what is made from it only on request."""

    def __init__(self, road_map: RoadMap, assets: tuple[Path, ...]) -> None:
        self.road_map = road_map
        self._assets = assets
        self._renderer: Renderer | None = None

    @property
    def renderer(self) -> "Renderer":
        # Not a `cached_property`: before Python 3.12 its one lock would make all maps wait for this one's scenery.
        if self._renderer is None:
            from vpilot_sim.render.renderer import Renderer

            self._renderer = Renderer(self.road_map, self._assets)
        return self._renderer

    @property
    def lane_lines(self) -> "LaneLines":
        return _lane_lines(self.road_map)

    def drop_renderer(self) -> None:
        self._renderer = None


@weak_memo
def _lane_lines(road_map: RoadMap) -> "LaneLines":
    from vpilot_sim.scenery.lane_lines import LaneLines

    return LaneLines(road_map)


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


def car_motion(now: Instant) -> Ego:
    position, rotation = [now.x, now.y, now.z], [now.pitch, now.roll, now.yaw]
    return {"position": position, "rotation": rotation, "velocity": [now.east, now.north, now.up]}


def mounted_camera(now: Instant, mount: Mount) -> Camera:
    position, rotation = (now.x, now.y, now.z), (now.pitch, now.roll, now.yaw)
    return mount.camera(to_world(position, rotation, mount.position), composed_rotation(rotation, mount.rotation))


class Capture:
    """`previous` is the instant of the last step's sample, if the car drove here from there."""

    __slots__ = ("_snapshot", "_views", "crash", "ego", "previous", "settings", "step")

    def __init__(
        self,
        settings: CaptureSettings,
        ego: Instant,
        step: int,
        crash: Instant | None = None,
        previous: Instant | None = None,
    ) -> None:
        self.settings, self.ego = settings, ego
        self.previous, self.step = previous, step
        self.crash = ego if ego.collision else crash  # when the car touched something since the last sample
        self._snapshot: Snapshot | None = None
        self._views: dict[int, dict[str, Annotation]] | None = None

    @property
    def snapshot(self) -> Snapshot:
        """Always the same object, by which a renderer knows what it has drawn."""
        if self._snapshot is None:
            self._snapshot = self.ego.snapshot()
        return self._snapshot

    def camera(self, mount: Mount) -> Camera:
        return mounted_camera(self.ego, mount)

    def draw(self, mount: Mount, name: str) -> np.ndarray:
        renderer, quality, previous = self.settings.resources.renderer, self.settings.dataset.quality, self.previous
        earlier = (previous.snapshot(), mounted_camera(previous, mount)) if name == "flow" and previous else None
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
