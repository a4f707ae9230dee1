"""A client written from docs/protocol.md with the standard library alone, so it shares no mistake with a server."""

import json
import os
import select
import socket
import struct
import sys
import time
from typing import NamedTuple

PATIENCE = 240  # s; a first reply may wait for a compiler or for the game
TOKEN = os.environ.get("VPILOT_CONTRACT_TOKEN")
SIZE = [64, 32]
WEATHERS = {"CLEAR", "EXTRASUNNY", "CLOUDS", "OVERCAST", "RAIN", "CLEARING", "THUNDER", "SMOG", "FOGGY", "XMAS"}
WEATHERS |= {"SNOWLIGHT", "BLIZZARD", "NEUTRAL", "SNOW"}


class Reply(NamedTuple):
    frame: bytes
    labels: dict
    buffers: dict  # bytes, by (name, camera)


def block(content):
    content = content if isinstance(content, bytes) else json.dumps(content).encode()
    return struct.pack("<I", len(content)) + content


def frame_length(width, height):
    return (3 * width + 3) // 4 * 4 * height


class Wire:
    token = TOKEN

    def __init__(self, address):
        host, port = address.rsplit(":", 1)
        self.socket = socket.create_connection((host, int(port)), PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, message):
        self.socket.sendall(block(message))

    def read(self):
        frame = self._block()
        labels = json.loads(self._block(), parse_constant=_refuse)
        return Reply(
            frame, labels, {(part["name"], part["camera"]): self._block() for part in labels.get("buffers", ())}
        )

    def ask(self, message):
        self.send(message)
        return self.read()

    def start(self, scenario=(), dataset=(), lockstep=True):
        """A version 2 Start in a plain, empty world."""
        reply = self.ask(start_message(scenario, dataset, lockstep))
        assert "error" not in reply.labels, reply.labels["error"]
        return reply

    def drive(self, steps=1, **commands):
        return [self.ask({"commands": commands}) for _ in range(steps)][-1]

    def until(self, condition, seconds=30):
        """The first reply that meets a condition."""
        reply = self.read()
        deadline = time.monotonic() + seconds
        while not condition(reply):
            assert time.monotonic() < deadline, f"still {reply.labels}"
            reply = self.read()
        return reply

    def is_silent(self, seconds=0.3):
        return not select.select([self.socket], [], [], seconds)[0]

    def falls_silent(self):
        """Read the samples that were on their way; false if they never end."""
        deadline = time.monotonic() + 10
        while not self.is_silent(0.5) and time.monotonic() < deadline:
            self.read()
        return self.is_silent(0)

    def is_closed(self):
        try:
            return self.socket.recv(1) == b""
        except ConnectionError:
            return True

    def vanish(self):
        self.socket.setsockopt(
            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        )
        self.socket.close()

    def _block(self):
        return self._exactly(struct.unpack("<I", self._exactly(4))[0])

    def _exactly(self, count):
        content = bytearray()
        while len(content) < count:
            part = self.socket.recv(count - len(content))
            if not part:
                raise ConnectionResetError("the server closed the connection")
            content += part
        return bytes(content)


def start_message(scenario=(), dataset=(), lockstep=True):
    plain = {"seed": 1, "weather": "CLEAR", "time": [12, 0], "vehicle": "blista", "traffic": 0}
    scene = {"scenario": plain | dict(scenario), "dataset": {"frame": SIZE, **dict(dataset)}}
    return {"start": {"protocol": 2, "token": TOKEN, "lockstep": lockstep, **scene}}


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")
