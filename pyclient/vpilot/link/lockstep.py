"""Version 2: one reply to each message."""

import time
from collections.abc import Sequence

from deepgtav.errors import MessageError, WireError
from deepgtav.framing import Channel
from deepgtav.packed import PackedReader
from deepgtav.replies import decode_frame
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings
from vpilot.link.derived import Derivations
from vpilot.link.exchange import (
    DERIVED_KEYS,
    SIMULATOR_KEYS,
    TIMEOUT,
    Message,
    WholeReply,
    next_reply,
    refusal,
    send,
    without_simulator_keys,
)
from vpilot.link.interruptions import InterruptionError, uninterrupted


class Lockstep:
    def __init__(self, channel: Channel, handshake: Message) -> None:
        self._channel = channel
        self._handshake = handshake
        self._wanted = DatasetSettings()
        self._is_game = False
        self._derivations = Derivations()  # of use only in the game
        self._uncounted = 0  # episodes that were started only to learn the server's version
        self._can_pack = True  # until a server refuses
        self._packed: PackedReader | None = None
        self._first_camera: tuple[str, Sequence[int]] = "", ()  # its name and size

    def opened(self, body: Message, opening: Message, reply: WholeReply) -> Sample:
        """Go on from the reply to `opening`, which is the part of a Start that any server can take."""
        self._is_game = reply.labels.get("world") == "game"
        wanted = DatasetSettings().merged(body["dataset"])
        if self._for_this_world(body, wanted) != opening or "interrupted" in reply.labels:
            self._uncounted = 1
            return self.start(body)
        self._wanted = wanted
        self._derivations.follow("start", body)
        return self._sample(reply)

    def start(self, body: Message) -> Sample:
        """Beside a picture, packed replies would save little."""
        if self._can_pack and not self._is_game and body["dataset"].get("frame") is False:
            try:
                return self._set("start", self._handshake | body | {"packed": True}, DatasetSettings())
            except MessageError as error:
                if not str(error).startswith("packed: unknown key"):
                    raise
                self._can_pack = False
        return uninterrupted(lambda: self._set("start", self._handshake | body, DatasetSettings()))

    def configure(self, body: Message) -> Sample:
        if body["respawn"]:
            return uninterrupted(lambda: self._set("config", body, self._wanted))
        return self._set("config", body, self._wanted)

    def step(self, commands: Message) -> Sample:
        send(self._channel, "commands", commands)
        self._derivations.follow("commands", commands)
        return self.next_sample(True)

    def next_sample(self, stepped: bool) -> Sample:
        """Of a reply to Commands, or to another message. It holds one for each car."""
        if not (stepped and self._packed):
            return self._sample(next_reply(self._channel))
        frame, labels, buffers = self._packed.read(self._channel, time.monotonic() + TIMEOUT)
        if type(labels) is dict:
            raise refusal(labels)
        name, size = self._first_camera
        if frame:
            buffers = {("rgb", name): decode_frame(frame, size), **buffers}
        return Sample(labels, buffers, name)

    def supports(self, key: str) -> bool:
        return not (self._is_game and key in ("state", "map", *SIMULATOR_KEYS))

    def require(self, *keys: str) -> None:
        if self._is_game and "state" in keys:
            raise MessageError(f"{self._channel.peer} is the game, and only the simulator has the state vector")
        if self._is_game and (missing := [key for key in SIMULATOR_KEYS if key in keys]):
            raise MessageError(f"{self._channel.peer} is the game, and only the simulator has `{missing[0]}`")

    def stop(self) -> None:
        send(self._channel, "stop", None)

    def _set(self, kind: str, body: Message, base: DatasetSettings) -> Sample:
        wanted = base.merged(body["dataset"])
        send(self._channel, kind, self._for_this_world(body, wanted))
        reply = next_reply(self._channel)
        self._wanted = wanted
        self._derivations.follow(kind, body)
        return self._sample(reply)

    def _for_this_world(self, body: Message, wanted: DatasetSettings) -> Message:
        given = (body["scenario"], *body["scenario"].get("actors", ()))
        self.require(*wanted.flags, *(key for keys in given for key, value in keys.items() if value))
        if not self._is_game:  # An older server knows none of these, even to turn them off.
            idle = {*DERIVED_KEYS, "bev"} - wanted.flags - self._wanted.flags
            return body | {"dataset": {key: value for key, value in body["dataset"].items() if key not in idle}}
        scenario, dataset = (without_simulator_keys(body[part]) for part in ("scenario", "dataset"))  # which are off
        return body | {"scenario": scenario, "dataset": self._derivations.request(dataset, wanted, self._wanted)}

    def _sample(self, reply: WholeReply) -> Sample:
        frame, labels, buffers = reply
        try:
            first = labels["cameras"][0]
            labels["episode"] -= self._uncounted
            self._packed = PackedReader(labels, buffers) if "mounts" in labels else None
            self._first_camera = first["name"], tuple(first["size"])
            if len(frame):
                buffers = {("rgb", first["name"]): decode_frame(frame, first["size"]), **buffers}
            sample = Sample(labels, buffers, first["name"])
        except (LookupError, TypeError, ValueError) as error:
            raise WireError(f"{self._channel.peer} sent an invalid sample ({type(error).__name__}: {error})") from None
        sample = self._derivations.complete(sample, self._wanted) if self._is_game else sample
        if "interrupted" in labels:
            raise InterruptionError(sample)
        return sample
