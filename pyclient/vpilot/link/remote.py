"""A link over TCP. The first reply of a connection decides which version it goes on in."""

import contextlib
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from deepgtav import limits
from deepgtav.controls import Controls
from deepgtav.errors import ClosedError, MessageError, VpilotError, WireError
from deepgtav.framing import Channel, encode_json
from deepgtav.sample import Sample
from deepgtav.schema import read_body
from vpilot.link.base import Keys, Link
from vpilot.link.exchange import Message, next_reply, send
from vpilot.link.free_running import FreeRunning, safe_for_version_1
from vpilot.link.interruptions import InterruptionError
from vpilot.link.lockstep import Lockstep
from vpilot.link.own_directions import OwnDirections
from vpilot_sim.maps.names import is_built_in
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.maps.store import load_map, map_name

_ADDRESS = re.compile(r"(?:\[(?P<v6>[0-9A-Fa-f:.%\w]+)\]|(?P<name>[^\s:/\[\]]+))(?::(?P<port>[0-9]{1,5}))?")


def parse_address(host: str) -> tuple[str, int]:
    """Of "name", "name:port", an IPv6 address, or "[IPv6 address]:port"."""
    text = host.strip()
    match = _ADDRESS.fullmatch(text) or (_ADDRESS.fullmatch(f"[{text}]") if text.count(":") > 1 else None)
    if not match or not 1 <= int(match["port"] or limits.PORT) <= 65535:
        raise VpilotError(f"host: expected ADDRESS or ADDRESS:PORT, with a port from 1 to 65535, got {host!r}")
    return match["v6"] or match["name"], int(match["port"] or limits.PORT)


class RemoteLink(Link):
    def __init__(self, host: str, token: str | None = None) -> None:
        self._address = parse_address(host)
        self._token = token
        self._channel: Channel | None = Channel.connect(*self._address)
        self._peer = self._channel.peer
        self._protocol: Lockstep | FreeRunning | None = None
        self._directions: OwnDirections | None = None  # if the world is no simulator
        self._process = os.getpid()
        self._aborted = False

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        body = self._checked("start", {"scenario": scenario, "dataset": dataset})
        self._leave_to_parent()
        if self._channel is not None:
            with contextlib.suppress(ClosedError):  # the server may have been restarted since the last message
                return self._exchange(self._start, body)
        if self._aborted:
            raise ClosedError(f"closed the connection to {self._peer}")
        self._channel = Channel.connect(*self._address)
        return self._exchange(self._start, body)

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        body = {"scenario": scenario, "dataset": dataset, "respawn": respawn, "recentre": recentre}
        protocol = self._started("config")
        return self._exchange(protocol.configure, self._request(self._checked("config", body), is_start=False))

    def step(self, controls: Controls) -> Sample:
        commands = read_body("commands", controls.commands())
        return self._exchange(self._started("commands").step, commands)

    def start_cars(self, scenario: Keys, dataset: Keys) -> list[Sample]:
        return self._with_further(self.start(scenario, dataset), len(scenario["cars"]), stepped=False)

    def step_cars(self, controls: Sequence[Controls | None]) -> list[Sample]:
        commands = {"cars": [own is not None and own.commands() for own in controls]}
        first = self._exchange(self._started("commands").step, read_body("commands", commands))
        return self._with_further(first, sum(own is not None for own in controls), stepped=True)

    def supports(self, key: str) -> bool:
        return self._protocol is None or key == "navigation" or self._protocol.supports(key)

    def require(self, *keys: str) -> None:
        if self._protocol is not None:
            self._protocol.require(*(key for key in keys if key != "navigation"))

    def road_map(self, name: str | None) -> RoadMap | None:
        is_here = name is not None and (is_built_in(name) or Path(name).is_file())
        return load_map(name) if name and is_here and self.supports("map") else None

    def close(self) -> None:
        self._leave_to_parent()
        if self._protocol is not None:
            with contextlib.suppress(WireError):
                self._protocol.stop()
        self._drop()

    def abort(self) -> None:
        """From another thread: make a call that waits for the server fail, and all later ones."""
        self._aborted = True
        if (channel := self._channel) is not None:
            channel.abort()

    def _with_further(self, first: Sample, count: int, stepped: bool) -> list[Sample]:
        self.require("cars")
        assert isinstance(self._protocol, Lockstep)
        try:
            return [first, *(self._protocol.next_sample(stepped) for _ in range(count - 1))]
        except BaseException:  # The rest of the reply would put all later ones out of step.
            self._drop()
            raise

    def _checked(self, kind: str, body: Message) -> Message:
        checked: Message = {"scenario": {}, "dataset": {}} | read_body(kind, body)
        if "map" in checked["scenario"]:  # a server knows its files by name
            checked["scenario"]["map"] = map_name(checked["scenario"]["map"]) or checked["scenario"]["map"]
        return checked

    def _request(self, body: Message, is_start: bool) -> Message:
        return self._directions.request(body, is_start) if self._directions else body

    def _started(self, kind: str) -> Lockstep | FreeRunning:
        self._leave_to_parent()
        if self._channel is None:
            raise ClosedError(f"the connection to {self._peer} has ended; start an episode to connect again")
        if self._protocol is None:
            raise MessageError(f"{kind}: expected a start first")
        return self._protocol

    def _start(self, body: Message) -> Sample:
        if self._protocol is not None:
            return self._protocol.start(self._request(body, is_start=True))
        channel = self._channel
        assert channel is not None
        handshake = {"protocol": 2, "lockstep": True, "token": self._token}
        directions = OwnDirections()
        translated = directions.request(body, is_start=True)
        opening = safe_for_version_1(translated)
        if len(encode_json({"start": handshake | opening})) > limits.MAX_LEGACY_MESSAGE:
            raise MessageError(f"the token and the map's name must fit in {limits.MAX_LEGACY_MESSAGE} bytes")
        send(channel, "start", handshake | opening)
        try:
            reply = next_reply(channel)
        except ClosedError as error:
            advice = "it may be full, or not allow this address without a token"
            raise ClosedError(f"{error} without an answer; {advice}") from None
        protocol = Lockstep(channel, handshake) if reply.labels.get("protocol") == 2 else FreeRunning(channel)
        self.repeatable = reply.labels.get("world") == "simulator"
        self._directions = None if self.repeatable else directions
        sample = protocol.opened(translated if self._directions else body, opening, reply)
        self._protocol = protocol
        return sample

    def _exchange(self, exchange: Callable[[Message], Sample], body: Message) -> Sample:
        try:
            sample = exchange(body)
            return self._directions.labelled(sample) if self._directions else sample
        except (MessageError, InterruptionError) as error:
            if isinstance(error, InterruptionError) and self._directions:
                error.sample = self._directions.labelled(error.sample)
            if self._protocol is None:
                self._drop()
            raise
        except BaseException:  # also Ctrl-C: a reply may be half read, and would put all later ones out of step
            self._drop()
            raise

    def _leave_to_parent(self) -> None:
        """A forked process shares the socket, and would take the replies that are its parent's."""
        if self._process != os.getpid():
            if self._channel is not None:
                self._channel.close()
            self._process, self._channel, self._protocol = os.getpid(), None, None

    def _drop(self) -> None:
        if self._channel is not None:
            # The original plugin notices only a reset, and would stay tied to a client that closed in good order.
            self._channel.close(reset=not isinstance(self._protocol, Lockstep))
        self._channel = self._protocol = None
