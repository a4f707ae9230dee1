"""docs/labels.md as code: one function of a capture for each label."""

import copy
import math
import struct
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import cast

from deepgtav.labels import (
    OBJECT_LABELS,
    Affordances,
    CameraLabel,
    Collision,
    Direction,
    Expert,
    Labels,
    Lane,
    LaneLine,
    Navigation,
    Previous,
    StopLine,
    estimated_navigation,
)
from deepgtav.settings import DatasetSettings
from vpilot_rewarders import GeneralRewarder
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.snapshot import EGO, StopKind
from vpilot_sim.maps.roadmap import LIGHT_NAMES
from vpilot_sim.session.capture import Capture, car_motion
from vpilot_sim.session.objects import legacy_objects, objects

Builder = Callable[[Capture], object]

# Twice as quick as reading the record's fields.
_PATH = EGO["expert_path"].shape
_EXPERT = f"{dict(EGO.fields or {})['expert'][1]}x3f{EGO['expert_path'].itemsize}s"
_unpack_expert: Callable[..., tuple] = struct.Struct(_EXPERT).unpack_from


def label_builders(dataset: DatasetSettings, protocol: int, credit: str = "") -> dict[str, Builder]:
    """The labels that a sample holds, in the wire's order."""
    wanted = dataset.flags | {key for key in ("direction", "reward") if getattr(dataset, key)}
    lister = objects if protocol == 2 else legacy_objects
    builders: dict[str, Builder] = {group: partial(lister, group) for group in OBJECT_LABELS if group in wanted}
    builders |= {key: builder for key, builder in _ON_REQUEST.items() if key in wanted}
    if protocol == 2:
        builders |= _ALWAYS | ({"credit": lambda _: credit} if credit else {})
    return builders


def _direction(capture: Capture) -> list[float]:
    directions = capture.settings.directions
    return [*directions.direction(capture.snapshot)] if directions else [Direction.NO_ROUTE.value, 0.0]


def _navigation(capture: Capture) -> Navigation:
    route = capture.settings.route
    return route.navigation(capture.snapshot) if route else estimated_navigation(Direction.NO_ROUTE.value, 0.0)


def _expert(capture: Capture) -> Expert:
    steering, pedal, speed, path = _unpack_expert(capture.ego.row)
    points: list = memoryview(path).cast("f", _PATH).tolist()
    return {"steering": steering, "pedal": pedal, "speed": speed, "path": points}


def _reward(capture: Capture) -> float:
    assert capture.settings.dataset.reward is not None
    labels = Labels(speed=capture.ego.speed, lane=_lane(capture), collision=_collision(capture))
    return float(GeneralRewarder(*capture.settings.dataset.reward)(labels))


def _location(capture: Capture) -> list[float]:
    ego = capture.ego
    return [ego.x, ego.y, ego.z]


def _lane(capture: Capture) -> Lane:
    ego = capture.ego
    return {
        "offset": ego.lane_offset,
        "width": ego.lane_width,
        "angle": ego.lane_angle,
        "index": ego.lane_index,
        "count": ego.lane_count,
        "onRoad": ego.on_road,
        "wrongWay": ego.wrong_way,
    }


def _affordances(capture: Capture) -> Affordances:
    values = {key: float(capture.snapshot.ego[key]) for key in Affordances.__annotations__}
    return cast(Affordances, {key: None if math.isnan(value) else value for key, value in values.items()})


def _stop_line(capture: Capture) -> StopLine | None:
    ego = capture.ego
    if ego.stop_kind == StopKind.NONE:
        return None
    return {
        "distance": ego.stop_distance,
        "kind": "sign" if ego.stop_kind == StopKind.SIGN else "light",
        "state": LIGHT_NAMES[ego.stop_state] if ego.stop_state >= 0 else None,
    }


def _previous(capture: Capture) -> Previous | None:
    if (previous := capture.previous) is None:
        return None
    return {**car_motion(previous), "gameTime": previous.time, "yawRate": previous.yaw_rate}


def _lane_lines(capture: Capture) -> list[LaneLine]:
    car = car_motion(capture.ego)
    return capture.settings.resources.lane_lines.around(car["position"], car["rotation"])


def _cameras(capture: Capture) -> list[CameraLabel]:
    return [capture.camera(mount).label(mount.name) for mount in capture.settings.rig]


def _collision(capture: Capture) -> Collision | None:
    if capture.crash is None:
        return None
    hit, model = capture.crash.hit_id, capture.crash.hit_model
    return {"id": hit, "type": MODELS[model].type if hit else "scenery"}


_ON_REQUEST: dict[str, Builder] = {
    "direction": _direction,
    "reward": _reward,
    "throttle": attrgetter("ego.throttle"),
    "brake": attrgetter("ego.brake"),
    "steering": attrgetter("ego.steering"),
    "speed": attrgetter("ego.speed"),
    "yawRate": attrgetter("ego.yaw_rate"),
    "drivingMode": attrgetter("settings.style"),
    "location": _location,
    "time": lambda capture: int(capture.ego.clock // 3600) % 24,
    "lane": _lane,
    "affordances": _affordances,
    "stopLine": _stop_line,
    "navigation": _navigation,
    "expert": _expert,
    "laneLines": _lane_lines,
    "previous": _previous,
    "seed": attrgetter("settings.seed"),
    "geoReference": lambda capture: copy.deepcopy(capture.settings.resources.road_map.geo_reference),
}
_ALWAYS: dict[str, Builder] = {
    "protocol": lambda _: 2,
    "world": lambda _: "simulator",
    "episode": attrgetter("settings.episode"),
    "step": attrgetter("step"),
    "gameTime": attrgetter("ego.time"),
    "clock": attrgetter("ego.clock"),
    "weather": attrgetter("ego.weather"),
    "ego": lambda capture: car_motion(capture.ego),
    "cameras": _cameras,
    "collision": _collision,
    "mapEdge": attrgetter("ego.at_edge"),
    "stalled": attrgetter("ego.stalled"),
}
