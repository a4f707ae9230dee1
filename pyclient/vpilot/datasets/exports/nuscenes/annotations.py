"""Objects as records of `sample_annotation` and `instance`. As in nuScenes, one that no point hits has none."""

import bisect
import math
from collections.abc import Mapping
from dataclasses import dataclass

from deepgtav.labels import ObjectLabel, object_velocity, objects
from vpilot.datasets.exports.nuscenes.sensors import LIDAR, RADAR, Frame, Scan, pose_keys
from vpilot.datasets.exports.nuscenes.tables import Tables, token
from vpilot.datasets.exports.transforms import box_to_world, count_inside, relative

_CATEGORIES = {
    **{kind: f"vehicle.{kind}" for kind in ("car", "truck", "trailer", "motorcycle", "bicycle")},
    "van": "vehicle.car",
    "bus": "vehicle.bus.rigid",
    "pedestrian": "human.pedestrian.adult",
    "animal": "animal",
    "cone": "movable_object.trafficcone",
    "pram": "human.pedestrian.stroller",
    "prop": "movable_object.barrier",
}
_ATTRIBUTES = (
    *("vehicle.moving", "vehicle.stopped", "vehicle.parked", "cycle.with_rider", "cycle.without_rider"),
    *("pedestrian.moving", "pedestrian.standing", "pedestrian.sitting_lying_down"),
)
_VISIBILITIES = (0, 40, 60, 80, 100)  # %, between the levels
_CONE = 0.7  # m; a prop that is no longer and no wider is one
_PRAM = 1.0  # m, likewise, of one that is as narrow
_MOVING = 0.1  # m/s
_MARGIN = 0.01  # m by which a box is widened and raised, so that its faces' points are in it and the road's are not


def category(obj: ObjectLabel) -> str | None:
    """None for signs and lights, which nuScenes does not label."""
    (left, back, _), (right, front, _) = obj["extent"]
    if obj["type"] == "prop" and right - left <= _CONE and front - back <= _PRAM:
        return _CATEGORIES["cone" if front - back <= _CONE else "pram"]
    return _CATEGORIES.get(obj["type"])


def add_vocabulary(tables: Tables) -> None:
    for table, names in (("category", dict.fromkeys(_CATEGORIES.values())), ("attribute", _ATTRIBUTES)):
        for name in names:
            tables.add(table, {"token": token(table, name), "name": name, "description": ""})
    for level in range(1, len(_VISIBILITIES)):
        name = f"v{_VISIBILITIES[level - 1]}-{_VISIBILITIES[level]}"
        tables.add("visibility", {"token": str(level), "level": name, "description": ""})


@dataclass
class _Track:
    category: str
    first: str
    last: dict[str, object]  # which waits for the token of the next
    count: int = 1


class Tracks:
    """The objects of one scene."""

    def __init__(self, tables: Tables, scene: str) -> None:
        self._tables, self._scene = tables, scene
        self._tracks: dict[int, _Track] = {}

    def add(self, frame: Frame, scans: Mapping[str, Scan]) -> None:
        for obj in objects(frame.sample.labels):
            if (name := category(obj)) is None or (record := _annotation(obj, name, frame, scans)) is None:
                continue
            own = token("sample_annotation", frame.position, obj["id"])
            record |= {"token": own, "instance_token": token("instance", self._scene, obj["id"]), "prev": ""}
            if track := self._tracks.get(obj["id"]):
                self._tables.add("sample_annotation", track.last | {"next": own})
                track.last, track.count = record | {"prev": track.last["token"]}, track.count + 1
            else:
                self._tracks[obj["id"]] = _Track(name, own, record)

    def finish(self) -> None:
        for track in self._tracks.values():
            self._tables.add("sample_annotation", track.last | {"next": ""})
            keys = {"token": track.last["instance_token"], "category_token": token("category", track.category)}
            ends = {"first_annotation_token": track.first, "last_annotation_token": track.last["token"]}
            self._tables.add("instance", {**keys, **ends, "nbr_annotations": track.count})


def _annotation(obj: ObjectLabel, name: str, frame: Frame, scans: Mapping[str, Scan]) -> dict[str, object] | None:
    box, size = box_to_world(obj)
    box, size = frame.to_global(box), size + (2 * _MARGIN, 2 * _MARGIN, 0)
    box[:3, 3] += _MARGIN * box[:3, 2]
    counts = {
        channel: count_inside(scan.points, relative(box, scan.to_global), size) for channel, scan in scans.items()
    }
    if not any(counts.values()):
        return None
    return {
        "sample_token": token("sample", frame.position),
        "visibility_token": _visibility(obj),
        "attribute_tokens": [token("attribute", attribute) for attribute in _attributes(obj, name)],
        **pose_keys(box),
        "size": size[[1, 0, 2]].tolist(),
        "num_lidar_pts": counts[LIDAR],
        "num_radar_pts": counts.get(RADAR, 0),
    }


def _visibility(obj: ObjectLabel) -> str:
    """Of the part that is in the cameras' frames. It is empty where the recording does not say."""
    views = [view for view in obj.get("views", {}).values() if view["visible"] is not None]
    if "views" not in obj or len(views) < len(obj["views"]):
        return ""
    inside = sum(1 - view["truncated"] for view in views)
    share = sum((view["visible"] or 0) * (1 - view["truncated"]) for view in views) / (inside or 1)
    return str(bisect.bisect(_VISIBILITIES[:-1], 100 * share))


def _attributes(obj: ObjectLabel, name: str) -> list[str]:
    is_moving = math.hypot(*object_velocity(obj)) > _MOVING
    if obj["type"] in ("motorcycle", "bicycle"):
        return ["cycle.with_rider"]
    if obj["type"] == "pedestrian":
        return ["pedestrian.moving" if is_moving else "pedestrian.standing"]
    return ["vehicle.moving" if is_moving else "vehicle.stopped"] if name.startswith("vehicle.") else []
