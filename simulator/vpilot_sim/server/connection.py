"""One connection from its first byte to its last: versions, pacing, errors and deadlines."""

import contextlib
import logging
import math
import socket
import threading
import time
from dataclasses import dataclass
from typing import NamedTuple

from deepgtav import limits
from deepgtav.controls import COAST, Controls
from deepgtav.errors import ClosedError, MessageError, VpilotError, WireError
from deepgtav.framing import Block, Channel, decode_json
from deepgtav.replies import encode_error, encode_sample
from deepgtav.schema import plain_controls, protocol_of, read_message
from vpilot_sim.server.access import Access
from vpilot_sim.server.account import Account
from vpilot_sim.session.session import JsonObject, Session

_log = logging.getLogger(__name__)

_MIN_STEP = 0.01  # s; Commands that come faster replace each other
_MAX_STEP = 5.0  # s; a world catches up by no more than this after a client has kept it waiting
_MAX_WARNINGS = 100  # lines of the log that one client may fill with its mistakes
_LONG_MESSAGE = 1 << 14  # bytes
_MAX_UNSENT = 1 << 20  # bytes of one car's sample and the next

_parsing_long = threading.Semaphore(2)


@dataclass(frozen=True)
class Deadlines:
    """In seconds."""

    token: float = 10.0
    message: float = 10.0  # once begun
    start: float = 300.0
    reply: float = 300.0  # to take any part of one


class _Request(NamedTuple):
    protocol: int  # by whose rules it is answered
    warnings: list[str]
    kind: str = ""
    body: JsonObject = {}  # noqa: RUF012
    refusal: str | None = None


class Connection:
    def __init__(
        self, channel: Channel, session: Session, account: Account, access: Access, trusted: bool, deadlines: Deadlines
    ) -> None:
        self._channel = channel
        self._session = session
        self._account = account
        self._access = access
        self._trusted = trusted
        self._deadlines = deadlines
        self._protocol = 1
        self._lockstep = self._packed = False
        self._controls = COAST
        self._warnings_left = _MAX_WARNINGS
        # These three are values of time.monotonic.
        self._opened = time.monotonic()
        self._start_by = self._opened + (deadlines.start if trusted else deadlines.token)
        self._due = math.inf  # the next sample of a free-running world
        self._world_time = 0.0  # the instant that it has been run to

    def run(self) -> None:
        """Returns when the connection is of no further use."""
        _log.info("%s: connected", self._channel.peer)
        try:
            while True:
                self._poll()
        except ClosedError:
            _log.info("%s: left", self._channel.peer)
            return
        except WireError as error:
            _log.warning("%s: closed: %s", self._channel.peer, str(error))
            cause = str(error)
        except Exception as error:  # one client's world must not take the others down
            _log.exception("%s: closed after a fault in the server", self._channel.peer)
            cause = f"server: failed with {type(error).__name__}; its log has the details"
        self._send_final_error(cause)

    def _poll(self) -> None:
        now = time.monotonic()
        if now > self._start_by:
            raise WireError(f"start: expected one within {self._start_by - self._opened:g} s")
        if self._channel.wait(min(self._due - now, self._start_by - now, 60.0)):
            deadline = min(time.monotonic() + self._deadlines.message, self._start_by)
            self._receive(self._channel.receive(limits.MAX_MESSAGE, deadline))
        if time.monotonic() >= self._due:
            self._run_world(0.0)
            self._send_sample(1)

    def _receive(self, block: memoryview) -> None:
        request = self._parse(block) if len(block) <= _LONG_MESSAGE else self._parse_long(block)
        if not isinstance(request, _Request):
            self._step(request)
            return
        protocol, warnings, kind, body, refusal = request
        try:
            if refusal is None:
                self._dispatch(kind, body, protocol, warnings)
        except WireError:
            raise
        except VpilotError as error:
            refusal = str(error)
        if refusal is not None:  # Not in the handler, whose traceback would hold memory while a slow reader is awaited.
            warnings.append(refusal)
            if protocol == 2:
                self._channel.send(encode_error(refusal), self._deadlines.reply)
        for warning in warnings[: self._warnings_left]:
            _log.warning("%s: %s", self._channel.peer, warning)
        self._warnings_left = max(self._warnings_left - len(warnings), 0)

    def _parse_long(self, block: memoryview) -> Controls | _Request:
        """The parser takes up to 30 times its length in memory, and keeps the GIL. The pause is the others' turn."""
        with _parsing_long:
            began = time.thread_time()
            request = self._parse(block)
            time.sleep(3 * (time.thread_time() - began))
        return request

    def _parse(self, block: memoryview) -> Controls | _Request:
        """Nothing outlives this but what has passed the checks. Controls are those of a usual step in lockstep."""
        warnings: list[str] = []
        protocol = self._protocol
        try:
            message = decode_json(block)
            if self._lockstep and self._session.running and (controls := plain_controls(message)):
                return controls
            protocol = protocol_of(message, protocol)
            self._authenticate(message, protocol)
            kind, body = read_message(message, warnings if protocol == 1 else None)
        except MessageError as error:
            return _Request(protocol, warnings[:_MAX_WARNINGS], refusal=str(error))
        return _Request(protocol, warnings[:_MAX_WARNINGS], kind, body)

    def _authenticate(self, message: object, protocol: int) -> None:
        if self._trusted or not (isinstance(message, dict) and "start" in message):
            return
        token = message["start"].get("token") if isinstance(message["start"], dict) else None
        if protocol == 1 or not self._access.accepts(token):
            self._protocol = protocol
            raise WireError(f"token: expected the server's token, got {'none' if token is None else 'another'}")
        self._trusted = True
        self._start_by = self._opened + self._deadlines.start

    def _dispatch(self, kind: str, body: JsonObject, protocol: int, warnings: list[str]) -> None:
        session, legacy_warnings = self._session, warnings if protocol == 1 else None
        lockstep = self._lockstep if kind == "config" else body.get("lockstep")
        if kind != "commands" and not lockstep and len(body.get("scenario", {}).get("cars", ())) > 1:
            raise MessageError("scenario.cars: expected one entry at most, since several cars need lockstep")
        if kind == "commands":
            self._command(body)
        elif kind == "stop":
            session.running, self._controls, self._due = False, COAST, math.inf
        elif kind == "config":
            session.require_running(kind)
            if not self._lockstep:
                self._run_world(_MIN_STEP)
            session.configure(body, legacy_warnings)
            self._after_reset(body.get("respawn", True))
        elif session.running and body.get("protocol") != 2:
            raise MessageError("protocol: expected 2, since only such a start can replace a running one")
        else:
            session.start(body, legacy_warnings)
            self._protocol, self._lockstep, self._start_by = protocol, body.get("lockstep", False), math.inf
            self._packed = self._lockstep and body.get("packed", False)
            self._after_reset(respawned=True)

    def _command(self, body: JsonObject) -> None:
        session = self._session
        if self._protocol == 2:
            session.require_running("commands")
        if "cars" not in body:
            controls = Controls.from_commands(body)
        elif len(body) > 1:
            raise MessageError("commands: expected either `cars` or one car's controls, got both")
        else:
            controls = session.command_cars([own is not False and Controls.from_commands(own) for own in body["cars"]])
        if session.running and self._lockstep:
            self._step(controls)
        elif session.running:
            self._run_world(_MIN_STEP)
        self._controls = controls

    def _step(self, controls: Controls) -> None:
        self._controls = controls
        self._session.step(self._session.dt, controls)
        self._send_sample(1)

    def _after_reset(self, respawned: bool) -> None:
        """After a Start or a Config."""
        if respawned and self._protocol == 2:
            self._controls = COAST
        if self._lockstep or not self._session.dataset.rate:
            self._due = math.inf
        elif respawned:
            self._due = time.monotonic()
        if self._lockstep or (respawned and self._session.dataset.rate):
            self._send_sample(0)
        if respawned:
            self._world_time = time.monotonic()

    def _run_world(self, at_least: float) -> None:
        now = time.monotonic()
        if now - self._world_time > at_least:
            self._session.run(min(now - self._world_time, _MAX_STEP), self._controls)
            self._world_time = now

    def _send_sample(self, steps: int) -> None:
        blocks: list[Block] = []
        for stream in self._session.streams.values():
            if blocks and sum(map(len, blocks)) > _MAX_UNSENT:
                self._channel.send(blocks, self._deadlines.reply)
                blocks = []
            with self._account.turn:
                if self._packed and steps:
                    blocks += stream.packed_step()
                else:
                    mounts = {"mounts": stream.mounts()} if self._packed else {}
                    blocks += encode_sample(stream.sample(steps), self._protocol, mounts)
        if not self._lockstep:  # samples that wait for a slow reader grow old
            self._channel.limit_backlog(sum(map(len, blocks)))
        self._channel.send(blocks, self._deadlines.reply)
        # Samples keep their rate, but those that a slow reader has missed are dropped.
        self._due = max(self._due + self._session.dt, time.monotonic())

    def _send_final_error(self, cause: str) -> None:
        """Say why, in version 2. Closing with bytes unread would reset the connection, and lose the error."""
        if self._protocol == 1:
            return
        with contextlib.suppress(OSError):
            self._channel.send(encode_error(cause), 1.0)
            self._channel.socket.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + 1.0
            while time.monotonic() < deadline and self._channel.socket.recv(1 << 16):
                pass
