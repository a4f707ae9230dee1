"""Images and object labels of a snapshot."""

import functools
import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import cv2
import numpy as np

from deepgtav.buffers import BUFFERS, CAMERA_BUFFERS
from deepgtav.camera import Camera
from deepgtav.labels import CLASS_TYPES, ObjectGroup
from deepgtav.limits import MAX_PIXELS
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.jit import without_dispatch
from vpilot_sim.core.snapshot import SIGN_IDS, Snapshot
from vpilot_sim.maps.roadmap import LIGHT_NAMES, PropKind, RoadMap
from vpilot_sim.render import flow, semantics
from vpilot_sim.render.annotations import MEASUREMENT, measure
from vpilot_sim.render.atmosphere import atmosphere
from vpilot_sim.render.frame import Frame, RenderTarget, new_frame, new_target
from vpilot_sim.render.plain_shading import PlainBuffers, new_plain_buffers, shade_plain
from vpilot_sim.render.shading import ColourBuffers, new_colour_buffers, shade
from vpilot_sim.render.shadows import Shadows, new_shadows
from vpilot_sim.render.visibility import rasterize, read_depth, read_instances, read_stencil
from vpilot_sim.scenery.props import shown_limit
from vpilot_sim.scenery.records import Scenery
from vpilot_sim.scenery.store import load_scenery

Cached = TypeVar("Cached")
Earlier = tuple[Snapshot, Camera]  # the instant that flow leads back to

_rasterize, _shade, _shade_plain = without_dispatch(rasterize), without_dispatch(shade), without_dispatch(shade_plain)
_MAX_ANNOTATIONS = 1024
_MAX_CACHED_SIZES = 8
_MAX_CACHED_PIXELS = 5 * MAX_PIXELS  # the largest rig, and the same supersampled
_OTHER_CLASS = CLASS_TYPES.index("other")
_GROUPS: dict[str, ObjectGroup] = {"pedestrian": "peds", "animal": "peds"}
_GROUPS |= {"stop_sign": "trafficSigns", "prop": "trafficSigns"}
_MODELS = [(each.type, each.class_id, _GROUPS.get(each.type, "vehicles"), *each.extent) for each in MODELS]
_SIGN_TYPES = {
    PropKind.STOP_SIGN: "stop_sign",
    PropKind.YIELD_SIGN: "yield_sign",
    PropKind.SPEED_SIGN: "speed_sign",
    PropKind.TRAFFIC_LIGHT: "traffic_light",
    PropKind.OVERHEAD_LIGHT: "traffic_light",
}


class Annotation(NamedTuple):
    id: int
    type: str
    class_id: int
    group: ObjectGroup  # the label that lists it
    position: list[float]
    rotation: list[float]
    extent: list[list[float]]
    velocity: list[float]
    distance: float  # from the camera
    box2d: list[int] | None
    amodal: list[int] | None
    visible: float
    truncated: float
    state: str | None
    limit: int | None


class _Workspace:
    """The memory for frames of one size, with the parts that only some buffers need made on first use."""

    def __init__(self, width: int, height: int) -> None:
        self.frame: Frame = new_frame(width, height)
        self.snapshot: Snapshot | None = None
        self.scenery: Scenery | None = None
        self.camera: Camera | None = None

    @functools.cached_property
    def colour_buffers(self) -> ColourBuffers:
        return new_colour_buffers(self.frame.target)

    @functools.cached_property
    def plain_buffers(self) -> PlainBuffers:
        return new_plain_buffers(self.frame.target)

    @functools.cached_property
    def semantic_scratch(self) -> tuple:
        return semantics.new_scratch(self.frame.target.stride)

    @functools.cached_property
    def flow_scratch(self) -> np.ndarray:
        return flow.new_scratch()

    @functools.cached_property
    def scratch(self) -> RenderTarget:
        return new_target(self.frame.target.width, self.frame.target.height)


class _Threads(threading.local):
    """Workspaces belong to threads and not to worlds, so that they stay in a core's cache while worlds take turns."""

    def __init__(self) -> None:
        self.workspaces: dict[tuple[int, int], _Workspace] = {}


_threads = _Threads()


def drop_workspaces() -> None:
    """Free this thread's, and the scenery that they last drew."""
    _threads.workspaces.clear()


class Renderer:
    """Its methods are pure functions of their arguments, and may be called from any thread."""

    def __init__(self, road_map: RoadMap, assets: Iterable[str | Path] = ()) -> None:
        self._road_map, self._assets = road_map, tuple(Path(asset) for asset in assets)
        self._scenery = load_scenery(road_map, self._assets)
        self._shadows: dict[tuple[int, int], Shadows] = {}
        self._signs: dict[int, tuple] = {}
        self._measurements = np.zeros(_MAX_ANNOTATIONS, MEASUREMENT)
        self._lock = threading.Lock()

    def render(
        self,
        snapshot: Snapshot,
        camera: Camera,
        buffers: Sequence[str] = CAMERA_BUFFERS,
        quality: str = "default",
        earlier: Earlier | None = None,
    ) -> dict[str, np.ndarray]:
        """New arrays, by name. High quality shades four samples a pixel, and changes nothing but `rgb`.

        `fast` draws coarser shapes, in every buffer. Without an `earlier` instant, `flow` is zero.
        """
        made = {name: _empty_buffer(name, camera.size) for name in buffers}
        self.draw(snapshot, camera, made, quality, earlier)
        return made

    def draw(
        self,
        snapshot: Snapshot,
        camera: Camera,
        into: Mapping[str, np.ndarray],
        quality: str,
        earlier: Earlier | None = None,
    ) -> None:
        """Like `render`, into contiguous arrays that the caller has."""
        width, height = size = tuple(camera.size)
        with self._lock:
            scenery = self._scenery_for(quality)
            if "rgb" in into and quality == "high":
                supersampled = _empty_buffer("rgb", (2 * width, 2 * height))
                self._shade(snapshot, camera, supersampled)
                cv2.resize(supersampled, size, into["rgb"], interpolation=cv2.INTER_AREA)
            elif "rgb" in into and quality == "fast":
                _shade_plainly(scenery, snapshot, camera, into["rgb"])
            elif "rgb" in into:
                self._shade(snapshot, camera, into["rgb"])
            if "depth" in into:
                read_depth(_rasterized(scenery, snapshot, camera, (width, height)).frame.target, into["depth"])
            for name, read in (("stencil", read_stencil), ("instances", read_instances)):
                if name in into:
                    frame = _rasterized(scenery, snapshot, camera, (width, height)).frame
                    read(frame.target, frame.draws, into[name])
            if "semantic" in into:
                workspace = _rasterized(scenery, snapshot, camera, (width, height))
                semantics.read_semantic(into["semantic"], workspace.frame, scenery, workspace.semantic_scratch)
            if "flow" in into:
                _read_flow(scenery, snapshot, camera, earlier, into["flow"])

    def annotations(self, snapshot: Snapshot, camera: Camera, quality: str = "default") -> list[Annotation]:
        """Vehicles, people, animals and signs whose boxes touch the frame: all within 150 m, and beyond those seen."""
        with self._lock:
            scenery = self._scenery_for(quality)
            workspace = _rasterized(scenery, snapshot, camera, (camera.size[0], camera.size[1]))
            frame, time = workspace.frame, float(snapshot.signal_time)
            count = measure(self._measurements, frame, _at(scenery, snapshot), workspace.scratch, snapshot.bodies, time)
            return self._annotate(self._measurements[:count], snapshot.bodies, frame)

    def _scenery_for(self, quality: str) -> Scenery:
        return self._coarse_scenery if quality == "fast" else self._scenery

    @functools.cached_property
    def _coarse_scenery(self) -> Scenery:
        return load_scenery(self._road_map, self._assets, coarse=True)

    def _shade(self, snapshot: Snapshot, camera: Camera, rgb: np.ndarray) -> None:
        height, width, _ = rgb.shape
        workspace = _rasterized(self._scenery, snapshot, camera, (width, height))
        shadows = _cached(self._shadows, (width, height), new_shadows)
        rows, time = rgb.reshape(height, -1), float(snapshot.signal_time)
        env = _atmosphere(snapshot)
        _shade(
            rows,
            workspace.colour_buffers,
            shadows,
            workspace.frame,
            _at(self._scenery, snapshot),
            env,
            np.ascontiguousarray(snapshot.bodies),
            time,
        )

    def _annotate(self, measurements: np.ndarray, bodies: np.ndarray, frame: Frame) -> list[Annotation]:
        rows = measurements["body"]
        measured = "source", "body", "id", "state", "distance", "box", "amodal", "visible", "truncated"
        columns = [measurements[name].tolist() for name in measured]
        columns += [bodies[name][rows].tolist() for name in ("model", "position", "rotation", "velocity")]
        found = []
        group: ObjectGroup
        for item, row, id_, state, distance, box, amodal, visible, truncated, *body in zip(*columns, strict=True):
            (model, position, rotation, velocity), limit = body, None
            if row < 0:
                kind, heading, limit, position, low, high = self._signs.get(item) or self._sign(item, id_)
                class_id, group, velocity = _OTHER_CLASS, "trafficSigns", [0.0, 0.0, 0.0]
                position, rotation = [*position], [0.0, 0.0, heading]
            else:
                kind, class_id, group, low, high = _MODELS[model]
                if kind == "stop_sign":
                    position, low, high = self._face(frame.dynamic[-1 - item])
            in_world = position, rotation, [[*low], [*high]], velocity, distance
            in_image = box if visible else None, amodal if visible else None, visible, truncated
            light = LIGHT_NAMES[state] if state >= 0 else None
            found.append(Annotation(id_, kind, class_id, group, *in_world, *in_image, light, limit))
        return found

    def _sign(self, item: int, id_: int) -> tuple:
        prop = self._road_map.props[id_ - SIGN_IDS]
        limit = shown_limit(self._road_map, prop) if prop["kind"] == PropKind.SPEED_SIGN else None
        face = self._face(self._scenery.items[item])
        self._signs[item] = _SIGN_TYPES[prop["kind"]], float(prop["heading"]), limit, *face
        return self._signs[item]

    def _face(self, item: np.void) -> tuple[list[float], list[float], list[float]]:
        """Where a sign's face is, and the two corners of its extent."""
        mesh = self._scenery.meshes[item["mesh"]]
        return item["pose"][:, 3].tolist(), mesh["low"].tolist(), mesh["high"].tolist()


def _at(scenery: Scenery, snapshot: Snapshot) -> Scenery:
    return scenery if snapshot.signals is None else scenery._replace(signals=snapshot.signals)


def _rasterized(scenery: Scenery, snapshot: Snapshot, camera: Camera, size: tuple[int, int]) -> _Workspace:
    workspace = _cached(_threads.workspaces, size, _Workspace)
    if workspace.snapshot is not snapshot or workspace.scenery is not scenery or workspace.camera != camera:
        workspace.snapshot = None
        night, time = float(_atmosphere(snapshot)["night"][0]), float(snapshot.signal_time)
        bodies, scale = np.ascontiguousarray(snapshot.bodies), int(size[0] // camera.size[0])
        _rasterize(workspace.frame, _at(scenery, snapshot), bodies, _plain(camera, size), time, night, scale)
        workspace.snapshot, workspace.scenery, workspace.camera = snapshot, scenery, camera
    return workspace


def _shade_plainly(scenery: Scenery, snapshot: Snapshot, camera: Camera, rgb: np.ndarray) -> None:
    height, width, _ = rgb.shape
    workspace = _rasterized(scenery, snapshot, camera, (width, height))
    instant = _atmosphere(snapshot), np.ascontiguousarray(snapshot.bodies), float(snapshot.signal_time)
    _shade_plain(rgb.reshape(height, -1), workspace.plain_buffers, workspace.frame, _at(scenery, snapshot), *instant)


def _read_flow(scenery: Scenery, snapshot: Snapshot, camera: Camera, earlier: Earlier | None, out: np.ndarray) -> None:
    if earlier is None:
        out[...] = 0
        return
    height, width, _ = out.shape
    workspace, before = _rasterized(scenery, snapshot, camera, (width, height)), _plain(earlier[1], (width, height))
    bodies = snapshot.bodies, earlier[0].bodies
    flow.read_flow(out, workspace.frame, scenery, *bodies, before, workspace.flow_scratch)


def _plain(camera: Camera, size: tuple[int, int]) -> tuple:
    """As `set_camera` takes it, for a frame that may be supersampled."""
    (fx, fy, cx, cy), scale = camera.pinhole(), size[0] / camera.size[0]
    pinhole = fx * scale, fy * scale, cx * scale, cy * scale
    return tuple(map(float, camera.position)), tuple(map(float, camera.rotation)), pinhole


def _empty_buffer(name: str, size: Sequence[int]) -> np.ndarray:
    buffer = BUFFERS[name]
    return np.empty((size[1], size[0], *map(int, buffer.shape[2:])), buffer.dtype)


def _cached(known: dict[tuple[int, int], Cached], size: tuple[int, int], make: Callable[[int, int], Cached]) -> Cached:
    if size not in known:
        while known and (len(known) > _MAX_CACHED_SIZES or sum(map(math.prod, [*known, size])) > _MAX_CACHED_PIXELS):
            del known[next(iter(known))]
        known[size] = make(int(size[0]), int(size[1]))
    return known[size]


def _atmosphere(snapshot: Snapshot) -> np.ndarray:
    return atmosphere(snapshot.weather, int(snapshot.clock // 60) % 1440)
