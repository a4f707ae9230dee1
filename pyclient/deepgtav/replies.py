"""Samples and errors as blocks on the wire. BGR and row padding exist only here."""

import functools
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
from deepgtav.framing import Block, Channel, Json, decode_json, encode_json, encode_plain_json
from deepgtav.sample import BufferKey, LazyLabels, Sample

_DTYPES = {name: BUFFERS[name].dtype for name in WIRE_BUFFERS}
_PIXEL_BYTES = sum(
    np.dtype(_DTYPES[name]).itemsize * math.prod(map(int, BUFFERS[name].shape[2:])) for name in CAMERA_BUFFERS
)
_MAX_BUFFER_BYTES = _PIXEL_BYTES * limits.MAX_PIXELS + (1 << 21)  # every kind of picture, the state and `bev`
MAX_FRAME_BYTES = 3 * limits.MAX_SIDE * limits.MAX_SIDE
_MAX_BUFFERS = len(_DTYPES) * limits.MAX_CAMERAS
_SMALL = 4096  # bytes, which are quicker to copy than to make a view of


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


def encode_sample(sample: Sample, protocol: int, extra: Mapping[str, object] = {}) -> list[Block]:
    """With `extra` labels."""
    given: Mapping[str, object] = sample.labels
    labels = {**(given.built() if type(given) is LazyLabels else given), **extra}
    if protocol == 1:
        return encode_blocks(sample, encode_json(labels))
    labels["buffers"] = [
        {"name": name, "camera": camera, "dtype": _DTYPES[name], "shape": array.shape}
        for (name, camera), array in sample.buffers.items()
        if (name, camera) != ("rgb", sample.camera)
    ]
    return encode_blocks(sample, encode_plain_json(labels))


def encode_blocks(sample: Sample, *labels: bytes) -> list[Block]:
    """The frame, the labels' blocks, and the other buffers."""
    blocks: list[Block] = [b"", *labels]
    for (name, camera), array in sample.buffers.items():
        if name == "rgb" and camera == sample.camera:
            blocks[0] = encode_frame(array)
        else:
            blocks.append(array.tobytes() if array.nbytes < _SMALL else array.ravel().view(np.uint8).data)
    return blocks


def encode_error(error: str) -> list[Block]:
    return [b"", encode_json({"protocol": 2, "error": error})]


def queued_replies(channel: Channel, seconds: float, deadline: float) -> Iterator[Reply]:
    """Those that have piled up, for at most that long, in case they come faster than they can be read."""
    until = time.monotonic() + seconds
    while time.monotonic() < until and channel.wait(0):
        yield read_reply(channel, deadline)


def read_reply(channel: Channel, deadline: float) -> Reply:
    """The next reply of either version, with all the blocks that it announces."""
    frame = channel.receive(MAX_FRAME_BYTES, deadline)
    try:
        labels = decode_json(channel.receive(limits.MAX_REPLY_JSON, deadline))
    except MessageError:
        labels = None
    if type(labels) is not dict:
        return Reply(frame, None, {})
    announced = labels.pop("buffers", []) if labels.get("protocol") == 2 else []
    if type(announced) is not list or len(announced) > _MAX_BUFFERS:
        raise WireError(f"{channel.peer} announced invalid buffers: {short_repr(announced)}")
    buffers = {}
    budget = _MAX_BUFFER_BYTES
    for entry in announced:
        try:
            key, dtype, length = _layout(entry["name"], entry["camera"], entry["dtype"], *entry["shape"])
        except (LookupError, TypeError, ValueError):
            raise WireError(f"{channel.peer} announced an invalid buffer: {short_repr(entry)}") from None
        block = channel.receive(min(length, budget), deadline)
        if len(block) != length:
            raise WireError(f"{channel.peer} sent {len(block)} bytes for a {entry['name']} buffer of {length}")
        budget -= length
        buffers[key] = np.ndarray(entry["shape"], dtype, bytearray(block) if block.readonly else block)
    return Reply(frame, labels, buffers)


@functools.lru_cache(_MAX_BUFFERS, typed=True)
def _layout(name: str, camera: str, dtype: str, *shape: int) -> tuple[BufferKey, np.dtype, int]:
    """Of an entry of `buffers`, with its length in bytes. It raises if that is invalid."""
    has_shape = 1 <= len(shape) <= 3 and all(type(side) is int and 1 <= side <= limits.MAX_SIDE for side in shape)
    if _DTYPES[name] != dtype or not isinstance(camera, str) or not has_shape:
        raise ValueError
    return (name, camera), np.dtype(dtype), math.prod(shape) * np.dtype(dtype).itemsize
