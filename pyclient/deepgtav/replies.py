"""Samples and errors as blocks on the wire. BGR and row padding exist only here."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav import limits
from deepgtav.buffers import BUFFERS, CAMERA_BUFFERS, WIRE_BUFFERS
from deepgtav.checks import short_repr
from deepgtav.errors import MessageError, WireError
from deepgtav.framing import Block, Channel, Json, decode_json, encode_json
from deepgtav.sample import BufferKey, LazyLabels, Sample

_DTYPES = {name: BUFFERS[name].dtype for name in WIRE_BUFFERS}
_PIXEL_BYTES = sum(
    np.dtype(_DTYPES[name]).itemsize * math.prod(map(int, BUFFERS[name].shape[2:])) for name in CAMERA_BUFFERS
)
_MAX_BUFFER_BYTES = _PIXEL_BYTES * limits.MAX_PIXELS + (1 << 21)  # every kind of picture, the state and `bev`


class Reply(NamedTuple):
    frame: memoryview
    labels: dict[str, Json] | None  # None if the JSON is cut off, as the original plugin does at a NaN
    buffers: dict[BufferKey, np.ndarray]


def frame_length(size: Sequence[int]) -> int:
    return (3 * size[0] + 3) // 4 * 4 * size[1]


def frame_pixels(frame: Block, size: Sequence[int]) -> np.ndarray:
    """A view (height, width, 3) of a frame block: BGR, without the padding."""
    width, height = size
    if len(frame) != frame_length(size):
        raise MessageError(f"a {width}x{height} frame has {frame_length(size)} bytes, but this one has {len(frame)}")
    return np.frombuffer(frame, np.uint8).reshape(height, -1)[:, : 3 * width].reshape(height, width, 3)


def decode_frame(frame: Block, size: Sequence[int]) -> np.ndarray:
    return cv2.cvtColor(frame_pixels(frame, size), cv2.COLOR_BGR2RGB)


def encode_frame(rgb: np.ndarray) -> memoryview:
    rows = cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR).reshape(len(rgb), -1)
    if padding := -rows.shape[1] % 4:
        rows = np.pad(rows, ((0, 0), (0, padding)))
    return rows.reshape(-1).data


def encode_sample(sample: Sample, protocol: int) -> list[Block]:
    given: Mapping[str, object] = sample.labels
    labels = given.built() if type(given) is LazyLabels else dict(given)
    extra = {key: array for key, array in sample.buffers.items() if key != ("rgb", sample.camera)}
    if protocol == 2:
        labels["buffers"] = [
            {"name": name, "camera": camera, "dtype": _DTYPES[name], "shape": array.shape}
            for (name, camera), array in extra.items()
        ]
    frame = b"" if (rgb := sample.rgb) is None else encode_frame(rgb)
    return [frame, encode_json(labels), *(array.ravel().view(np.uint8).data for array in extra.values())]


def encode_error(error: str) -> list[Block]:
    return [b"", encode_json({"protocol": 2, "error": error})]


def queued_replies(channel: Channel, seconds: float, deadline: float) -> Iterator[Reply]:
    """Those that have piled up, for at most that long, in case they come faster than they can be read."""
    until = time.monotonic() + seconds
    while time.monotonic() < until and channel.wait(0):
        yield read_reply(channel, deadline)


def read_reply(channel: Channel, deadline: float) -> Reply:
    """The next reply of either version, with all the blocks that it announces."""
    frame = channel.receive(frame_length((limits.MAX_SIDE, limits.MAX_SIDE)), deadline)
    try:
        labels = decode_json(channel.receive(limits.MAX_REPLY_JSON, deadline))
    except MessageError:
        labels = None
    if not isinstance(labels, dict):
        return Reply(frame, None, {})
    announced = labels.pop("buffers", []) if labels.get("protocol") == 2 else []
    if not isinstance(announced, list) or len(announced) > len(_DTYPES) * limits.MAX_CAMERAS:
        raise WireError(f"{channel.peer} announced invalid buffers: {short_repr(announced)}")
    buffers = {}
    budget = _MAX_BUFFER_BYTES
    for entry in announced:
        if not _is_buffer(entry):
            raise WireError(f"{channel.peer} announced an invalid buffer: {short_repr(entry)}")
        dtype = np.dtype(entry["dtype"])
        length = math.prod(entry["shape"]) * dtype.itemsize
        block = channel.receive(min(length, budget), deadline)
        if len(block) != length:
            raise WireError(f"{channel.peer} sent {len(block)} bytes for a {entry['name']} buffer of {length}")
        budget -= length
        array = np.frombuffer(block, dtype).reshape(entry["shape"])
        buffers[entry["name"], entry["camera"]] = array.copy() if block.readonly else array
    return Reply(frame, labels, buffers)


def _is_buffer(entry: object) -> bool:
    return (
        isinstance(entry, dict)
        and (entry.get("name"), entry.get("dtype")) in list(_DTYPES.items())
        and isinstance(entry.get("camera"), str)
        and isinstance(entry.get("shape"), list)
        and 1 <= len(entry["shape"]) <= 3
        and all(type(side) is int and 1 <= side <= limits.MAX_SIDE for side in entry["shape"])
    )
