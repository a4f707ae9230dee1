"""Packed replies to Commands: the car's own labels as one struct, and nothing that has not changed.

JSON takes longer than a step of the simulator. docs/protocol.md has the layout.
"""

import copy
import struct
from collections.abc import Callable, Mapping
from functools import partial
from operator import itemgetter

import numpy as np

from deepgtav import limits
from deepgtav.camera import mounted_pose
from deepgtav.errors import MessageError, WireError
from deepgtav.framing import Channel, Json, decode_json
from deepgtav.labels import Ego, Lane
from deepgtav.replies import MAX_FRAME_BYTES
from deepgtav.sample import BufferKey, LazyLabels

LAYOUT = struct.Struct("<q2d17f2i4?")
CONSTANT_LABELS = frozenset(
    ("protocol", "world", "episode", "weather", "drivingMode", "seed", "geoReference", "credit")
)

Values = tuple  # LAYOUT's, and then the labels that came as JSON
# The usual start of a reply: no frame, no JSON, and the struct.
_BARE, _BARE_PREFIX = struct.Struct(f"<12x{LAYOUT.format[1:]}"), struct.pack("<3I", 0, 0, LAYOUT.size)
_NO_FRAME = memoryview(b"")


def _ego(values: Values) -> Ego:
    return {"position": [*values[3:6]], "rotation": [*values[6:9]], "velocity": [*values[9:12]]}


def _lane(values: Values) -> Lane:
    offset, width, angle, index, count, on_road, wrong_way = values[17:24]
    return {
        "offset": offset,
        "width": width,
        "angle": angle,
        "index": index,
        "count": count,
        "onRoad": on_road,
        "wrongWay": wrong_way,
    }


def _cameras(first: list[dict[str, Json]], mounts: list[dict[str, Json]], values: Values) -> list[dict[str, Json]]:
    poses = (mounted_pose(_ego(values), mount["position"], mount["rotation"]) for mount in mounts)
    return [{**copy.deepcopy(camera), **pose} for camera, pose in zip(first, poses, strict=True)]


def _from_json(key: str, values: Values) -> object:
    return values[-1].get(key)


_SCALARS = {"step": 0, "gameTime": 1, "clock": 2, "throttle": 12, "brake": 13, "steering": 14, "speed": 15}
_SCALARS |= {"yawRate": 16, "mapEdge": 24, "stalled": 25}
_BUILDERS: dict[str, Callable[[Values], object]] = {key: itemgetter(place) for key, place in _SCALARS.items()} | {
    "ego": _ego,
    "location": lambda values: [*values[3:6]],
    "lane": _lane,
}
PACKED_LABELS = frozenset((*_BUILDERS, "cameras"))


class PackedReader:
    """Reads the replies that follow a whole sample. It takes `mounts` out of that sample's labels."""

    def __init__(self, labels: dict[str, Json], buffers: Mapping[BufferKey, np.ndarray]) -> None:
        mounts, first = labels.pop("mounts"), copy.deepcopy(labels)
        self._builders = {key: _BUILDERS.get(key) or partial(_from_json, key) for key in labels}
        self._builders |= {key: partial(_constant, first[key]) for key in CONSTANT_LABELS & labels.keys()}
        self._builders["cameras"] = partial(_cameras, first["cameras"], mounts)
        self._layouts = [(key, array.shape, array.dtype, array.nbytes) for key, array in buffers.items()]

    def read(
        self, channel: Channel, deadline: float
    ) -> tuple[memoryview, Mapping[str, Json], dict[BufferKey, np.ndarray]]:
        """The frame, the labels and the buffers. Those of an error reply are its JSON."""
        frame = _NO_FRAME
        rest: dict[str, Json] = {}
        try:
            if (values := channel.take(_BARE, _BARE_PREFIX)) is None:
                frame = channel.receive(MAX_FRAME_BYTES, deadline)
                text = channel.receive(limits.MAX_REPLY_JSON, deadline)
                if (rest := decode_json(text) if text else rest).get("protocol"):
                    return frame, rest, {}
                values = LAYOUT.unpack(channel.receive(LAYOUT.size, deadline))
            buffers = {}
            for key, shape, dtype, length in self._layouts:
                block = channel.receive(length, deadline)
                buffers[key] = np.ndarray(shape, dtype, bytearray(block) if block.readonly else block)
        except (MessageError, AttributeError, TypeError, struct.error) as error:
            raise WireError(f"{channel.peer} sent an invalid packed sample ({error})") from None
        return frame, LazyLabels(self._builders, (*values, rest)), buffers


def _constant(value: Json, values: Values) -> object:
    return copy.deepcopy(value)
