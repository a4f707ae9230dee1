"""Pictures and object labels of a snapshot."""

import functools
import math
import threading
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from vpilot_sim.catalogue import MODELS
from vpilot_sim.maps.roadmap import PropKind, RoadMap
from vpilot_sim.render.atmosphere import atmosphere
from vpilot_sim.render.frame import Frame, Target, new_frame, new_target
from vpilot_sim.render.picture import Canvas, new_canvas, paint
from vpilot_sim.render.sightings import MEASURE, measure
from vpilot_sim.render.visibility import read_classes, read_depth, see
from vpilot_sim.scenery.store import load_scenery
from vpilot_sim.snapshot import SIGN_IDS, Snapshot

_MOST_SIGHTINGS = 1024
_KEPT_CAMERAS = 8
_OTHER_CLASS = 9
_LIGHTS = ("red", "amber", "green")
_GROUPS = {"pedestrian": "peds", "animal": "peds", "stop_sign": "trafficSigns", "prop": "trafficSigns"}
_SIGN_TYPES = {
    PropKind.STOP_SIGN: "stop_sign",
    PropKind.YIELD_SIGN: "yield_sign",
    PropKind.SPEED_SIGN: "speed_sign",
    PropKind.TRAFFIC_LIGHT: "traffic_light",
}


class Camera(NamedTuple):
    """In the world: metres, (pitch, roll, yaw) in degrees, the vertical field of view, (width, height)."""

    position: Sequence[float]
    rotation: Sequence[float]
    fov: float
    size: Sequence[int]


class Sighting(NamedTuple):
    id: int
    type: str
    class_id: int
    group: str  # the label that lists it
    position: list[float]
    rotation: list[float]
    extent: list[list[float]]
    speed: float
    box2d: list[int] | None
    visible: float
    truncated: float
    state: str | None


class _Workspace:
    """The memory for frames of one size, with the parts that only colour or only labels need made on first use."""

    def __init__(self, width: int, height: int) -> None:
        self.frame: Frame = new_frame(width, height)
        self.snapshot: Snapshot | None = None
        self.pose: tuple = ()

    @functools.cached_property
    def canvas(self) -> Canvas:
        return new_canvas(self.frame.target)

    @functools.cached_property
    def alone(self) -> Target:
        return new_target(self.frame.target.width, self.frame.target.height)


class Renderer:
    """Both methods are pure functions of their arguments, and may be called from any thread."""

    def __init__(self, road_map: RoadMap, assets: Iterable[str | Path] = ()) -> None:
        self._props = road_map.props
        self._scenery = load_scenery(road_map, tuple(Path(asset) for asset in assets))
        self._workspaces: dict[tuple[int, int], _Workspace] = {}
        self._measures = np.zeros(_MOST_SIGHTINGS, MEASURE)
        self._lock = threading.Lock()

    def render(
        self,
        snapshot: Snapshot,
        camera: Camera,
        buffers: Sequence[str] = ("rgb", "depth", "stencil", "instances"),
        quality: str = "default",
    ) -> dict[str, np.ndarray]:
        """New arrays, by name. High quality shades four samples a pixel, and changes nothing but `rgb`."""
        width, height = camera.size
        made: dict[str, np.ndarray] = {}
        with self._lock:
            if "rgb" in buffers and quality == "high":
                fine = self._colour(snapshot, camera, (2 * width, 2 * height))
                made["rgb"] = cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA)
            elif "rgb" in buffers:
                made["rgb"] = self._colour(snapshot, camera, (width, height))
            if "depth" in buffers:
                made["depth"] = np.empty((height, width), np.float32)
                read_depth(self._see(snapshot, camera, (width, height)).frame.target, made["depth"])
            if "stencil" in buffers or "instances" in buffers:
                frame = self._see(snapshot, camera, (width, height)).frame
                made["stencil"] = np.empty((height, width), np.uint8)
                made["instances"] = np.empty((height, width), np.int32)
                read_classes(frame.target, frame.draws, made["stencil"], made["instances"])
        return {name: made[name] for name in buffers}

    def sightings(self, snapshot: Snapshot, camera: Camera) -> list[Sighting]:
        """Vehicles, people, animals and signs within 150 m whose boxes touch the frame, hidden or not."""
        with self._lock:
            space = self._see(snapshot, camera, (camera.size[0], camera.size[1]))
            time = float(snapshot.signal_time)
            count = measure(self._measures, space.frame, self._scenery, space.alone, snapshot.bodies, time)
            return self._describe(self._measures[:count], snapshot.bodies, space.frame)

    def _see(self, snapshot: Snapshot, camera: Camera, size: tuple[int, int]) -> _Workspace:
        space = self._workspaces.get(size)
        if space is None:
            if len(self._workspaces) > _KEPT_CAMERAS:
                del self._workspaces[next(iter(self._workspaces))]
            space = self._workspaces[size] = _Workspace(int(size[0]), int(size[1]))
        pose = (tuple(map(float, camera.position)), tuple(map(float, camera.rotation)), float(camera.fov))
        if space.snapshot is not snapshot or space.pose != pose:
            night = float(_air(snapshot)["night"][0])
            see(space.frame, self._scenery, snapshot.bodies, pose, float(snapshot.signal_time), night)
            space.snapshot, space.pose = snapshot, pose
        return space

    def _colour(self, snapshot: Snapshot, camera: Camera, size: tuple[int, int]) -> np.ndarray:
        space = self._see(snapshot, camera, size)
        paint(space.canvas, space.frame, self._scenery, _air(snapshot), snapshot.bodies, float(snapshot.signal_time))
        padded = space.canvas.finished.view(np.uint8).reshape(size[1], -1, 4)
        return cv2.cvtColor(padded[:, : size[0]], cv2.COLOR_RGBA2RGB)

    def _describe(self, measures: np.ndarray, bodies: np.ndarray, frame: Frame) -> list[Sighting]:
        rows = measures["body"]
        columns = [measures[name].tolist() for name in ("source", "body", "id", "state", "box", "visible", "truncated")]
        columns += [bodies[name][rows].tolist() for name in ("model", "position", "rotation", "velocity")]
        found = []
        for item, row, id_, state, box, visible, cut, number, position, rotation, velocity in zip(
            *columns, strict=True
        ):
            model = MODELS[number]
            if row < 0:
                prop = self._props[id_ - SIGN_IDS]
                kind, rotation, speed = _SIGN_TYPES[prop["kind"]], [0.0, 0.0, float(prop["heading"])], 0.0
            else:
                kind, speed = model.type, math.hypot(*velocity)
            group = _GROUPS.get(kind, "vehicles") if row >= 0 else "trafficSigns"
            class_id, extent = model.class_id, model.extent
            if group == "trafficSigns" and kind != "prop":
                face = self._scenery.items[item] if item >= 0 else frame.movers[-1 - item]
                mesh = self._scenery.meshes[face["mesh"]]
                class_id, position = _OTHER_CLASS, face["pose"][:, 3].tolist()
                extent = [mesh["low"].tolist(), mesh["high"].tolist()]
            seen = (box if visible else None, visible, cut, _LIGHTS[state] if state >= 0 else None)
            found.append(Sighting(id_, kind, class_id, group, position, rotation, extent, speed, *seen))
        return found


def _air(snapshot: Snapshot) -> np.ndarray:
    return atmosphere(snapshot.weather, int(snapshot.clock // 60) % 1440)
