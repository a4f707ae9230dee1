"""One message out and one reply in, in either version."""

import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from deepgtav import limits
from deepgtav.errors import MessageError
from deepgtav.framing import Channel, Json, encode_json, encode_plain_json
from deepgtav.replies import read_reply
from deepgtav.sample import BufferKey

Message = dict[str, Json]  # JSON, going either way

TIMEOUT = 300.0  # s; the game is silent while it builds a scene, and the simulator while it compiles or makes a map

# Keys that the game's plugins do not know.
SIMULATOR_KEYS = ("expert", "laneLines", "bev", "lights", "aggression", "cars", "autopilot")  # The last is an actor's.
DERIVED_KEYS = ("semantic", "flow", "previous", "seed", "geoReference")  # of a dataset; the link makes up for these


class WholeReply(NamedTuple):
    frame: memoryview
    labels: Message
    buffers: dict[BufferKey, np.ndarray]


def without_simulator_keys(keys: Message) -> Message:
    """Of a scenario or a dataset."""
    kept = {key: value for key, value in keys.items() if key not in SIMULATOR_KEYS}
    return kept | {"actors": [without_simulator_keys(actor) for actor in kept["actors"]]} if "actors" in kept else kept


def send(channel: Channel, kind: str, body: Message | None) -> None:
    block = encode_plain_json({kind: body}) if kind == "commands" else encode_json({kind: body})
    if len(block) > limits.MAX_MESSAGE:
        raise MessageError(f"{kind}: expected at most {limits.MAX_MESSAGE} bytes, got {len(block)}")
    channel.send([block], TIMEOUT)


def next_reply(channel: Channel, deadline: float | None = None) -> WholeReply:
    """Skips a sample whose JSON the original plugin cut off at a NaN, and raises the error that a server sends."""
    deadline = deadline or time.monotonic() + TIMEOUT
    while True:
        frame, labels, buffers = read_reply(channel, deadline)
        if labels is None:
            continue
        if labels.get("protocol") == 2 and "error" in labels:
            raise refusal(labels)
        return WholeReply(frame, labels, buffers)


def refusal(reply: Mapping[str, Json]) -> MessageError:
    return MessageError("".join(letter if letter.isprintable() else " " for letter in str(reply.get("error"))[:1000]))
