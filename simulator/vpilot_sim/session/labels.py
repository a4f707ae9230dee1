"""docs/labels.md as code: one function of a moment for each label."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, cast

from deepgtav.camera import rotation_rows
from deepgtav.labels import (
    OBJECT_LABELS,
    Affordances,
    CameraLabel,
    Collision,
    Ego,
    Labels,
    Lane,
    ObjectGroup,
    ObjectLabel,
    StopLine,
)
from deepgtav.settings import DatasetSettings
from vpilot_rewarders import GeneralRewarder
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.snapshot import StopKind
from vpilot_sim.maps.roadmap import LIGHT_NAMES
from vpilot_sim.session.moment import Moment

if TYPE_CHECKING:
    from vpilot_sim.render.renderer import Sighting

Builder = Callable[[Moment], object]


def label_builders(dataset: DatasetSettings, protocol: int, credit: str = "") -> dict[str, Builder]:
    """The labels that a sample holds, in the wire's order."""
    wanted = dataset.flags | {key for key in ("direction", "reward") if getattr(dataset, key)}
    objects = _objects if protocol == 2 else _legacy_objects
    builders: dict[str, Builder] = {group: partial(objects, group) for group in OBJECT_LABELS if group in wanted}
    builders |= {key: builder for key, builder in _ON_REQUEST.items() if key in wanted}
    if protocol == 2:
        builders |= _ALWAYS | ({"credit": lambda _: credit} if credit else {})
    return builders


def _legacy_objects(group: ObjectGroup, moment: Moment) -> list[ObjectLabel]:
    car = _location(moment)
    return [_legacy_object(seen, car) for seen in moment.sightings() if seen.group == group and seen.box2d]


def _legacy_object(seen: "Sighting", car: list[float]) -> ObjectLabel:
    # Written out, because a busy street has a hundred objects, and recording waits for them.
    (a, b, c), (d, e, f), (g, h, i) = rotation_rows(seen.rotation)
    (left, back, low), (right, front, high) = seen.extent
    x, y, z = seen.position[0] - car[0], seen.position[1] - car[1], seen.position[2] - car[2]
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
        "speed": seen.speed,
        "heading": seen.rotation[2] % 360,
        "classID": seen.class_id,
    }


def _objects(group: ObjectGroup, moment: Moment) -> list[ObjectLabel]:
    car, things = _location(moment), []
    for seen in moment.sightings():
        if seen.group == group:
            thing = _legacy_object(seen, car)
            thing["id"], thing["type"] = seen.id, seen.type
            thing["position"], thing["rotation"], thing["extent"] = seen.position, seen.rotation, seen.extent
            thing["box2d"], thing["visible"], thing["truncated"] = seen.box2d, seen.visible, seen.truncated
            if group == "trafficSigns":
                thing["state"] = seen.state
            things.append(thing)
    return things


def _direction(moment: Moment) -> list[float]:
    assert moment.view.dataset.direction is not None
    code, metres = moment.view.directions.towards(moment.snapshot, moment.view.dataset.direction[:2])
    return [int(code), float(metres)]


def _reward(moment: Moment) -> float:
    assert moment.view.dataset.reward is not None
    labels = Labels(speed=moment.ego.speed, lane=_lane(moment), collision=_collision(moment))
    return float(GeneralRewarder(*moment.view.dataset.reward)(labels))


def _location(moment: Moment) -> list[float]:
    return moment.snapshot.bodies["position"][0].tolist()


def _lane(moment: Moment) -> Lane:
    ego = moment.ego
    return {
        "offset": ego.lane_offset,
        "width": ego.lane_width,
        "angle": ego.lane_angle,
        "index": ego.lane_index,
        "count": ego.lane_count,
        "onRoad": ego.on_road,
        "wrongWay": ego.wrong_way,
    }


def _affordances(moment: Moment) -> Affordances:
    values = {key: getattr(moment.ego, key) for key in Affordances.__annotations__}
    return cast(Affordances, {key: None if math.isnan(value) else value for key, value in values.items()})


def _stop_line(moment: Moment) -> StopLine | None:
    ego = moment.ego
    if ego.stop_kind == StopKind.NONE:
        return None
    return {
        "distance": ego.stop_distance,
        "kind": "sign" if ego.stop_kind == StopKind.SIGN else "light",
        "state": LIGHT_NAMES[ego.stop_state] if ego.stop_state >= 0 else None,
    }


def _ego(moment: Moment) -> Ego:
    car = moment.snapshot.bodies[0]
    return Ego(position=car["position"].tolist(), rotation=car["rotation"].tolist(), velocity=car["velocity"].tolist())


def _cameras(moment: Moment) -> list[CameraLabel]:
    cameras = ((mount.name, moment.camera(mount)) for mount in moment.view.rig)
    return [
        CameraLabel(
            name=name, position=[*camera.position], rotation=[*camera.rotation], fov=camera.fov, size=[*camera.size]
        )
        for name, camera in cameras
    ]


def _collision(moment: Moment) -> Collision | None:
    if moment.crash is None:
        return None
    hit, others = int(moment.crash.ego["hit"]), moment.crash.bodies[1:]
    models = others["model"][others["id"] == hit]
    return {"id": hit, "type": MODELS[models[0]].type if len(models) else "scenery"}


_ON_REQUEST: dict[str, Builder] = {
    "direction": _direction,
    "reward": _reward,
    "throttle": attrgetter("ego.throttle"),
    "brake": attrgetter("ego.brake"),
    "steering": attrgetter("ego.steering"),
    "speed": attrgetter("ego.speed"),
    "yawRate": attrgetter("ego.yaw_rate"),
    "drivingMode": attrgetter("view.style"),
    "location": _location,
    "time": lambda moment: int(moment.snapshot.clock // 3600) % 24,
    "lane": _lane,
    "affordances": _affordances,
    "stopLine": _stop_line,
}
_ALWAYS: dict[str, Builder] = {
    "protocol": lambda _: 2,
    "world": lambda _: "simulator",
    "episode": attrgetter("view.episode"),
    "step": attrgetter("step"),
    "gameTime": lambda moment: float(moment.snapshot.time),
    "clock": lambda moment: float(moment.snapshot.clock),
    "weather": attrgetter("snapshot.weather"),
    "ego": _ego,
    "cameras": _cameras,
    "collision": _collision,
    "mapEdge": attrgetter("ego.at_edge"),
    "stalled": attrgetter("ego.stalled"),
}
