"""The lists of objects among a capture's labels."""

import functools
import math
import weakref
from collections.abc import Mapping
from typing import TYPE_CHECKING

from deepgtav.camera import rotation_rows
from deepgtav.labels import LABEL_RANGE, ObjectGroup, ObjectLabel, View, faces
from vpilot_sim.core.snapshot import SIGN_IDS
from vpilot_sim.maps.roadmap import ROAD, Control, RoadMap
from vpilot_sim.render.atmosphere import transmittance
from vpilot_sim.session.capture import Capture

if TYPE_CHECKING:
    from vpilot_sim.render.renderer import Annotation


def legacy_objects(group: ObjectGroup, capture: Capture) -> list[ObjectLabel]:
    car, first = capture.snapshot.bodies["position"][0].tolist(), capture.settings.rig[0].name
    seen = (views[first] for views in capture.views().values() if first in views)
    return [_legacy_object(obj, car) for obj in seen if obj.group == group and obj.box2d and obj.distance < LABEL_RANGE]


def _legacy_object(obj: "Annotation", car: list[float]) -> ObjectLabel:
    # Written out, because a busy street has a hundred objects, and recording waits for them.
    (a, b, c), (d, e, f), (g, h, i) = rotation_rows(obj.rotation)
    (left, back, low), (right, front, high) = obj.extent
    x, y, z = obj.position[0] - car[0], obj.position[1] - car[1], obj.position[2] - car[2]
    return {
        "FUR": [
            x + a * right + b * front + c * high,
            y + d * right + e * front + f * high,
            z + g * right + h * front + i * high,
        ],
        "BLL": [
            x + a * left + b * back + c * low,
            y + d * left + e * back + f * low,
            z + g * left + h * back + i * low,
        ],
        "speed": math.hypot(*obj.velocity),
        "heading": obj.rotation[2] % 360,
        "classID": obj.class_id,
    }


def objects(group: ObjectGroup, capture: Capture) -> list[ObjectLabel]:
    car, rig, weather = capture.snapshot.bodies["position"][0].tolist(), capture.settings.rig, capture.snapshot.weather
    labels = []
    for views in capture.views().values():
        obj = next(iter(views.values()))
        if obj.group != group:
            continue
        label = _legacy_object(obj, car)
        label["id"], label["type"] = obj.id, obj.type
        label["position"], label["rotation"], label["extent"] = obj.position, obj.rotation, obj.extent
        label["velocity"], label["transmittance"] = obj.velocity, transmittance(weather, obj.distance)
        if rig[0].name in views:
            label["box2d"], label["amodal"] = obj.box2d, obj.amodal
            label["visible"], label["truncated"] = obj.visible, obj.truncated
        else:
            label["box2d"], label["amodal"], label["visible"], label["truncated"] = None, None, 0.0, 1.0
        if len(rig) > 1:
            label["views"] = {
                name: View(box2d=one.box2d, amodal=one.amodal, visible=one.visible, truncated=one.truncated)
                for name, one in views.items()
            }
        if group == "trafficSigns":
            label["state"] = obj.state
            if obj.type != "prop":
                _describe_sign(label, obj, capture, label.get("views", {}))
        labels.append(label)
    return labels


def _describe_sign(label: ObjectLabel, sign: "Annotation", capture: Capture, views: Mapping[str, View]) -> None:
    rig, road_map, ego = capture.settings.rig, capture.settings.resources.road_map, capture.snapshot.ego
    label["facing"], label["limit"], label["governs"] = faces(label, capture.camera(rig[0]).position), sign.limit, None
    for mount in rig if views else ():
        if mount.name in views:
            views[mount.name]["facing"] = faces(label, capture.camera(mount).position)
    if sign.id >= SIGN_IDS:  # An actor is no part of the map's rules.
        governing = _governing_signs(weakref.ref(road_map), int(ego["path_lane"]), int(ego["stop_lane"]))
        label["governs"] = not ego["against_path"] and sign.id in governing


@functools.lru_cache(maxsize=64)
def _governing_signs(reference: "weakref.ref[RoadMap]", lane: int, stop_lane: int) -> frozenset[int]:
    """Those of the car's road as far as its next junction, and those of the next stop line. No map is kept alive."""
    road_map = reference()
    assert road_map is not None
    lanes, links = road_map.lanes, road_map.links
    roads = {int(lanes["road"][stop_lane])} if stop_lane >= 0 else set()
    passed: set[int] = set()
    while lane not in passed:
        passed.add(lane)
        row = lanes[lane]
        if row["kind"] == ROAD:
            roads.add(int(row["road"]))
        following = links[row["next_first"] : row["next_first"] + row["next_count"]]
        if len(following) == 1 and lanes["control"][following[0]] <= Control.PRIORITY:
            lane = int(following[0])
    applies = road_map.props["lane"]
    signs = zip((applies >= 0).nonzero()[0].tolist(), lanes["road"][applies[applies >= 0]].tolist(), strict=True)
    return frozenset(SIGN_IDS + row for row, road in signs if road in roads)
