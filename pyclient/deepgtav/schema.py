"""What a client may say: docs/protocol.md as code. Servers and the client check messages with the same functions."""

import math
from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from deepgtav import limits
from deepgtav.buffers import BUFFER_FLAGS
from deepgtav.checks import (
    Check,
    Place,
    boolean,
    fixed_list,
    integer,
    is_list,
    is_number,
    list_of,
    number,
    object_of,
    optional,
    or_false,
    string,
    unknown_key,
)
from deepgtav.controls import Controls
from deepgtav.errors import MessageError
from deepgtav.framing import Json
from deepgtav.labels import LABEL_FLAGS, LEGACY_FLAGS, OPTIONAL_FLAGS

KINDS = ("commands", "config", "start", "stop")  # in version 1's order of precedence
LIVE_KEYS = ("weather", "time", "drivingMode", "actors", "lights")  # what may change without a respawn

_coordinate = number(-limits.MAX_COORDINATE, limits.MAX_COORDINATE)
_speed = number(0, limits.MAX_SPEED)
_side = integer(1, limits.MAX_SIDE)
_point = fixed_list("[x, y]", _coordinate, _coordinate, extra=1)
_name = string(r"[A-Za-z0-9_]{1,64}", "a model's name")
_direction_point = or_false(fixed_list("[x, y, z]", *[_coordinate] * 3, nulls=True))
_token = string("(?s).*", "a string")


def _weather(value: object, context: Place) -> str:
    name = limits.weather_name(value) if isinstance(value, str) else None
    if name is None:
        raise context.refuse(f"one of {', '.join(limits.WEATHERS)}", value)
    return name


def _style(value: object, context: Place) -> int:
    if context.notes is not None and is_number(value) and value >= 2**31:
        return limits.MANUAL  # the original reads it as a signed 32-bit number
    return max(integer(-(2**31), 2**31 - 1)(value, context), limits.MANUAL)


def _driving_mode(value: object, context: Place) -> list | None:
    if is_number(value) and value == limits.MANUAL:
        return [limits.MANUAL, None] if context.notes is None else None
    return fixed_list("-1 or [style, speed]", _style, _speed, nulls=True)(value, context)


def _time(value: object, context: Place) -> list[int | None]:
    """Old scripts draw hours up to 24 and minutes up to 60, which the game carries over."""
    hours, minutes = (integer(0, last + (context.notes is not None)) for last in (23, 59))
    hour, minute = fixed_list("[hour, minute]", hours, minutes, nulls=True)(value, context)
    return [None if hour is None else (hour + (minute == 60)) % 24, None if minute is None else minute % 60]


def _rate(value: object, context: Place) -> int:
    if context.notes is not None and is_number(value) and not 1 <= value <= limits.MAX_RATE:
        return 0 if value == 0 else limits.MAX_RATE
    return integer(1, limits.MAX_RATE)(value, context)


def _target_speed(value: object, context: Place) -> float:
    if not (is_number(value) and 0 < value <= 1e6):
        raise context.refuse("a target speed above 0", value)
    return max(float(value), 1e-6)  # the reward divides by it


def _position(value: object, context: Place) -> list[float]:
    length = 3 if is_list(value) and len(value) == 3 else 2
    return fixed_list("[x, y] or [x, y, z]", *[_coordinate] * length)(value, context)


def _control(low: float) -> Check[float]:
    def check(value: object, context: Place) -> float:
        if not (is_number(value) and -math.inf < value < math.inf):
            raise context.refuse("a finite number", value)
        return float(min(max(value, low), 1))

    return check


_actor_fields = object_of(
    {
        "id": integer(1, limits.MAX_ACTOR_ID),
        "model": _name,
        "colour": fixed_list("[red, green, blue]", *[integer(0, 255)] * 3),
        "position": _position,
        "heading": number(-1_000_000, 1_000_000),
        "visible": boolean,
        "path": list_of(_point, limits.MAX_PATH),
        "speed": _speed,
        "remove": boolean,
        "autopilot": boolean,
    }
)


def _actor(value: object, context: Place) -> dict[str, Json]:
    actor = _actor_fields(value, context)
    if "id" not in actor:
        raise context.key("id").refuse(f"a whole number from 1 to {limits.MAX_ACTOR_ID}", None)
    return actor


_light_fields = object_of(
    {"position": _point, "state": string("|".join(limits.LIGHT_STATES), "red, amber, green or auto")}
)


def _light(value: object, context: Place) -> dict[str, Json]:
    light = _light_fields(value, context)
    if len(light) < 2:
        raise context.refuse("a position and a state", value)
    return light


def _direction(value: object, context: Place) -> object:
    return True if value is True and context.notes is None else _direction_point(value, context)


_intrinsics_fields = object_of(
    {**dict.fromkeys(("fx", "fy"), number(0.01, 1e6)), **dict.fromkeys(("cx", "cy"), number(0, 1e5))}
    | {"size": fixed_list("[width, height]", *[integer(1, 100_000)] * 2)}
)


def _intrinsics(value: object, context: Place) -> dict[str, Json]:
    intrinsics = _intrinsics_fields(value, context)
    if not intrinsics.keys() >= {"fx", "fy", "cx", "cy"}:
        raise context.refuse("fx, fy, cx and cy", value)
    return intrinsics


_camera = object_of(
    {
        "name": string(r"[a-z0-9_]{1,32}", "1 to 32 of a-z, 0-9 and _"),
        "position": fixed_list("[right, forward, up]", *[number(-1000, 1000)] * 3),
        "rotation": fixed_list("[pitch, roll, yaw]", *[number(-360, 360)] * 3),
        "fov": number(1, limits.MAX_FOV),
        "size": fixed_list("[width, height]", _side, _side),
        "intrinsics": _intrinsics,
    }
)

_bev_grid = object_of(
    {
        "size": fixed_list("[width, height]", *[integer(1, limits.MAX_BEV_SIDE)] * 2),
        "resolution": number(*limits.BEV_RESOLUTIONS),
        "ahead": number(-limits.MAX_BEV_AHEAD, limits.MAX_BEV_AHEAD),
    }
)


def _bev(value: object, context: Place) -> object:
    if not isinstance(value, bool | np.bool_ | Mapping):
        raise context.refuse("true, false or an object", value)
    return _bev_grid(value, context) if isinstance(value, Mapping) else bool(value)


_LEGACY_SCENARIO: dict[str, Check] = {
    "location": fixed_list("[x, y]", _coordinate, _coordinate, extra=1, nulls=True),
    "time": _time,
    "weather": _weather,
    "vehicle": _name,
    "drivingMode": _driving_mode,
}
_SCENARIO = _LEGACY_SCENARIO | {
    "seed": integer(0, limits.MAX_SEED),
    "map": string(r"[^\x00-\x1f]{1,4096}", "a map's name"),
    "destination": or_false(_point),
    "traffic": number(0, limits.MAX_TRAFFIC),
    "startSpeed": _speed,
    "actors": list_of(_actor, limits.MAX_ACTORS),
    "lights": list_of(_light, limits.MAX_LIGHTS),
    "aggression": number(0, 1),
    "cars": list_of(object_of({"location": _point, "destination": _point, "speed": _speed}), limits.MAX_CARS),
}
_LEGACY_DATASET: dict[str, Check] = {
    "rate": _rate,
    "frame": or_false(fixed_list("[width, height]", _side, _side, nulls=True)),
    "direction": _direction,
    "reward": or_false(fixed_list("[target speed, aggressiveness]", _target_speed, number(0, 1), nulls=True)),
    **dict.fromkeys(LEGACY_FLAGS, boolean),
}
_DATASET = _LEGACY_DATASET | {
    **dict.fromkeys(LABEL_FLAGS + OPTIONAL_FLAGS + BUFFER_FLAGS, boolean),
    "bev": _bev,
    "cameras": list_of(_camera, limits.MAX_CAMERAS),
    "quality": string("|".join(limits.QUALITIES), "fast, default or high"),
    "log": boolean,
}

_CONTROLS: dict[str, Check] = {"throttle": _control(0), "brake": _control(0), "steering": _control(-1)}
_CAR_COMMANDS = _CONTROLS | {"reverse": boolean}
_legacy_commands = object_of(_CONTROLS)
_legacy_scene = object_of({"scenario": object_of(_LEGACY_SCENARIO), "dataset": object_of(_LEGACY_DATASET)})
_SCENE = {"scenario": object_of(_SCENARIO), "dataset": object_of(_DATASET)}
_BODIES = {
    "start": object_of({"protocol": integer(1, 2), "token": _token, "lockstep": boolean, "packed": boolean, **_SCENE}),
    "config": object_of({"respawn": boolean, "recentre": boolean, **_SCENE}),
    "commands": object_of(_CAR_COMMANDS | {"cars": list_of(or_false(object_of(_CAR_COMMANDS)), limits.MAX_CARS)}),
}


def protocol_of(message: object, present: int) -> int:
    """The version by whose rules a message is read and answered."""
    start = message.get("start") if isinstance(message, dict) else None
    asked = start.get("protocol") if isinstance(start, dict) else None
    return present if asked is None or (asked == 1 and is_number(asked)) else 2


def read_message(message: object, notes: list[str] | None = None) -> tuple[str, dict[str, Json]]:
    """A message's kind and its checked body, without nulls. Given a list for `notes`, it is read as version 1."""
    context = Place("", notes)
    if not isinstance(message, dict):
        raise context.refuse("an object", message)
    kinds = [kind for kind in KINDS if kind in message]
    if not kinds and len(message) == 1:
        raise unknown_key(next(iter(message)), KINDS, context)
    if not kinds or (notes is None and len(message) > 1):
        raise context.refuse(f"one of the keys {', '.join(KINDS)}", list(message))
    kind = kinds[0]
    if kind == "stop":
        return kind, {}
    if notes is not None:
        return kind, optional(_legacy_commands if kind == "commands" else _legacy_scene, message[kind], context) or {}
    return kind, read_body(kind, message[kind])


def read_body(kind: str, body: object) -> dict[str, Json]:
    """The checked body of a version 2 Start, Config or Commands."""
    if kind == "commands" and _are_plain_commands(body):
        return body
    if body is not None and not isinstance(body, Mapping):
        raise Place(kind).refuse("an object", body)
    checked = _BODIES[kind](body or {}, Place("commands" if kind == "commands" else ""))
    if kind == "config" and not checked.setdefault("respawn", not checked.get("recentre")):
        for key in checked.get("scenario", ()):
            if key not in LIVE_KEYS:
                raise MessageError(f"scenario.{key}: needs a respawn; only {', '.join(LIVE_KEYS)} change without one")
    return checked


def plain_controls(message: object) -> Controls | None:
    """Of a message that is Commands as they usually are, which need no further check."""
    if type(message) is dict and len(message) == 1 and _are_plain_commands(body := message.get("commands")):
        return tuple.__new__(Controls, (body["throttle"], body["brake"], body["steering"], False))
    return None


def _are_plain_commands(body: object) -> TypeGuard[dict[str, Json]]:
    """Whether the checks would leave them as they are. Those take longer than a step of the world."""
    if type(body) is not dict or len(body) != 3:
        return False
    throttle, brake, steering = body.get("throttle"), body.get("brake"), body.get("steering")
    plain = type(throttle) is type(brake) is type(steering) is float
    return plain and 0.0 <= throttle <= 1.0 and 0.0 <= brake <= 1.0 and -1.0 <= steering <= 1.0  # type: ignore[operator]
