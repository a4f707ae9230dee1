"""Labels as shapes for the page to draw. Points are normalised by the image's width and height."""

import math
from collections.abc import Collection, Sequence
from typing import TypedDict

import numpy as np

from deepgtav import controls
from deepgtav.camera import BOX_EDGES, Camera, box_corners, rotation_matrix
from deepgtav.labels import CameraLabel, Floats, Labels, object_type, objects
from vpilot.viz.sightings import has_cuboid, has_pose, sightings

Points = list[list[float]]

NEAR = 0.3  # m: the near clipping plane
HALF_TRACK = 0.8  # m
PATH_SECONDS = 3.0
_PATH_POINTS = 21
_EDGES = np.array(BOX_EDGES)
_FRONT_CROSS = np.array([(2, 7), (3, 6)])
_CAR_ORIGIN, _TRUCK_ORIGIN = 0.5, 1.0  # m from the ground to the ego's origin, which no label gives


class ObjectShape(TypedDict, total=False):
    id: int
    type: str
    distance: float
    box: list[float]
    edges: Points
    front: Points


class PathShape(TypedDict, total=False):
    kind: str
    outline: Points
    line: Points


class Projector:
    """Projects world geometry into one of a sample's cameras."""

    def __init__(self, label: CameraLabel) -> None:
        self.camera = Camera.from_label(label)
        self._size = np.array(self.camera.size, float)

    def segments(self, ends: np.ndarray) -> Points:
        """Lines (n, 2, 3) in the world as [x0, y0, x1, y1], without what lies behind the camera."""
        local = self.camera.to_local(ends)
        local = local[(local[..., 1] > NEAR).any(axis=1)]
        behind = np.maximum(NEAR - local[..., 1], 0)
        direction = local[:, ::-1] - local
        local = local + direction * (behind / np.where(behind > 0, direction[..., 1], 1))[..., None]
        return self._normalised(local).reshape(-1, 4).tolist()

    def points(self, world: np.ndarray) -> Points:
        """Those of the points (n, 3) that are in front."""
        local = self.camera.to_local(world)
        return self._normalised(local[local[:, 1] > NEAR]).tolist()

    def track(self, kind: str, centre: np.ndarray, right: np.ndarray) -> PathShape:
        """The outline of a car's track along a path."""
        outline = np.vstack([centre - HALF_TRACK * right, (centre + HALF_TRACK * right)[::-1]])
        return {"kind": kind, "outline": self.points(outline)}

    def _normalised(self, local: np.ndarray) -> np.ndarray:
        return (self.camera.pixels(local) / self._size).round(4)


def _projector(labels: Labels, camera: str | None = None) -> Projector | None:
    cameras = labels.get("cameras") or ()
    label = next((label for label in cameras if camera in (None, label["name"])), None)
    return Projector(label) if label and has_pose(label) else None


def object_shapes(
    labels: Labels, wanted: Collection[str], camera: str | None = None, size: Sequence[int] | None = None
) -> list[ObjectShape]:
    """What that camera sees, far objects first. `wanted` may hold "boxes" and "cuboids".

    An imported picture may have no camera, and then its `size` is needed for its 2D boxes.
    """
    projector = _projector(labels, camera)
    size = projector.camera.size if projector else size
    shapes = []
    for obj, view in sightings(labels, camera) if wanted else ():
        shape: ObjectShape = {"id": obj.get("id", 0), "type": object_type(obj)}
        if "boxes" in wanted and size and (box2d := view.get("box2d")):
            box = [round(value / size[n % 2], 4) for n, value in enumerate(box2d)]
            if _is_in_picture([box]):
                shape["box"] = box
        if projector and has_cuboid(obj):
            shape["distance"] = round(math.dist(obj["position"], projector.camera.position), 1)
            if "cuboids" in wanted:
                corners = box_corners(obj["position"], obj["rotation"], obj["extent"])
                if _is_in_picture(edges := projector.segments(corners[_EDGES])):
                    shape |= {"edges": edges, "front": projector.segments(corners[_FRONT_CROSS])}
        if "box" in shape or "edges" in shape:
            shapes.append(shape)
    return sorted(shapes, key=lambda shape: -shape.get("distance", math.inf))


def _is_in_picture(points: Points) -> bool:
    """Whether the rectangle around these points, or pairs of points, overlaps the picture."""
    values = [value for point in points for value in point]
    if not values or not math.isfinite(sum(values)):
        return False
    return all(min(axis) < 1 and max(axis) > 0 for axis in (values[::2], values[1::2]))


def recorded_paths(future: Sequence[Labels], times: Sequence[float], camera: str | None = None) -> list[PathShape]:
    """Where the car and the objects in view went in the next `PATH_SECONDS`.

    `future` begins with the sample that is shown, and `times` counts from it. The last stretch may run over.
    """
    now = future[0]
    projector = _projector(now, camera)
    if projector is None or len(future) < 2:
        return []
    paths: list[PathShape] = []
    if all(has_pose(labels.get("ego")) for labels in future):
        axes = np.array([rotation_matrix(labels["ego"]["rotation"]) for labels in future])
        centre = np.array([labels["ego"]["position"] for labels in future]) - _origin_height(now) * axes[..., 2]
        paths.append(projector.track("ego", _timed(centre, times), _timed(axes[..., 0], times)))
    visible = {obj["id"]: obj for obj, _ in sightings(now, camera) if "id" in obj and has_cuboid(obj)}
    tracks: dict[int, dict[float, Floats]] = {}
    for labels, time in zip(future, times, strict=True):
        for obj in objects(labels):
            if obj.get("id") in visible and "position" in obj:
                tracks.setdefault(obj["id"], {})[time] = obj["position"]
    for number, track in tracks.items():
        places = [*track.values()]
        if math.dist(places[0], places[-1]) > 0.5:
            ground = _timed(np.add(places, (0, 0, visible[number]["extent"][0][2])), [*track])
            paths.append({"kind": object_type(visible[number]), "line": projector.points(ground)})
    return [path for path in paths if _is_in_picture(path.get("outline") or path.get("line", []))]


def _timed(path: np.ndarray, times: Sequence[float]) -> np.ndarray:
    """Evenly in time, and no further than `PATH_SECONDS`, with enough points to be cut at the camera's plane."""
    moments = np.linspace(0, min(times[-1], PATH_SECONDS), _PATH_POINTS)
    return _subdivided(np.column_stack([np.interp(moments, times, axis) for axis in path.T]))


def steered_path(labels: Labels, steering: float, kind: str) -> list[PathShape]:
    """Where the car would go in two seconds if it held this steering, on a level road."""
    projector = _projector(labels)
    if projector is None or "ego" not in labels:
        return []
    curvature = controls.curvature_of(steering)
    length = min(max(2 * (labels.get("speed") or 0), 12), 40, 1.5 / max(abs(curvature), 1e-6))
    arc = length * np.linspace(0, 1, 32) ** 1.5
    heading = curvature * arc
    chord = arc * np.sinc(heading / math.tau)
    plan = np.c_[chord * np.sin(heading / 2), chord * np.cos(heading / 2)]
    return [projector.track(kind, *_on_road(labels, plan, heading))]


def planned_path(labels: Labels, start: Labels, path: Sequence[Floats], camera: str | None = None) -> list[PathShape]:
    """In a camera of `labels`, a path of points [right, forward] from the car's pose in `start`."""
    projector = _projector(labels, camera)
    if projector is None or "ego" not in start:
        return []
    plan = _subdivided(np.vstack([(0, 0), path]))
    return [projector.track("model", *_on_road(start, plan, np.arctan2(*np.gradient(plan, axis=0).T)))]


def _on_road(labels: Labels, plan: np.ndarray, heading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In the world, if the road is level: points around the car, and the way to the right of each one's heading."""
    centre = np.c_[plan, np.full_like(heading, -_origin_height(labels))]
    right = np.c_[np.cos(heading), -np.sin(heading), np.zeros_like(heading)]
    to_world = rotation_matrix(labels["ego"]["rotation"]).T
    return centre @ to_world + labels["ego"]["position"], right @ to_world


def _origin_height(labels: Labels) -> float:
    return _TRUCK_ORIGIN if labels["cameras"][0]["position"][2] - labels["ego"]["position"][2] > 1.4 else _CAR_ORIGIN


def _subdivided(path: np.ndarray) -> np.ndarray:
    """With more points in the first stretch, which runs from behind the camera into the picture."""
    return np.vstack([np.linspace(path[0], path[1], 12, endpoint=False), path[1:]])
