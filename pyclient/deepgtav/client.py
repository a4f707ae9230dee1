"""VPilot's client, with its names and order of arguments, so that scripts written for it run unchanged."""

import contextlib
import logging
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import Protocol

from deepgtav import limits
from deepgtav.errors import ClosedError, MessageError, WireError
from deepgtav.framing import Channel, Json, decode_json
from deepgtav.pz_file import PzFile
from deepgtav.replies import Reply, queued_replies, read_reply

_log = logging.getLogger(__name__)
_TIMEOUT = 300.0  # s; the game is silent while it builds a scene
_MAX_DRAIN = 0.5  # s; the longest spent on reading queued samples


class Message(Protocol):
    def to_json(self) -> str: ...


class Targets:
    """Turns replies into dicts, and appends them to a .pz file if it is given a path."""

    def __init__(self, datasetPath: str | os.PathLike | None, compressionLevel: int) -> None:
        self.pickleFile = None if datasetPath is None else PzFile(datasetPath, compressionLevel)

    def parse(self, frame: bytes, jsonstr: str | bytes) -> dict[str, Json] | None:
        """The labels with the key `frame` added, or None if the JSON is bad."""
        try:
            labels = decode_json(jsonstr.encode() if isinstance(jsonstr, str) else jsonstr)
        except MessageError:
            return None
        return self._record(frame, labels) if isinstance(labels, dict) else None

    def _record(self, frame: bytes, labels: dict[str, Json]) -> dict[str, Json]:
        labels["frame"] = frame
        if self.pickleFile is not None:
            self.pickleFile.write(pickle.dumps(labels))
        return labels


class Client:
    """A connection to the game or to `vpilot serve`. Unlike VPilot's, it raises WireError if it cannot connect.

    With `dropStale`, a client that steers is given the newest sample, and not those that came while it was busy.
    It is on unless there is a `datasetPath`, whose file gets every sample either way.
    """

    dropStale = True

    def __init__(
        self,
        ip: str = "localhost",
        port: int | str = limits.PORT,
        datasetPath: str | os.PathLike | None = None,
        compressionLevel: int = 0,
    ) -> None:
        self._channel = Channel.connect(ip, int(port))
        self._limit = limits.MAX_LEGACY_MESSAGE
        self._lockstep = self._steers = False
        self.dropStale = datasetPath is None
        self.s = self._channel.socket
        try:
            self.targets = Targets(datasetPath, compressionLevel)
        except OSError:
            self._channel.close()
            raise

    def sendMessage(self, message: Message) -> bool:
        """Whether it was sent. If not, the cause is logged."""
        block = message.to_json().encode()
        if len(block) > self._limit:
            _log.error("not sent: the message has %d bytes, and the server may take only %d", len(block), self._limit)
            return False
        try:
            self._channel.send([block], _TIMEOUT)
        except WireError as error:
            _log.error("not sent: %s", error)
            return False
        self._track_mode(block)
        return True

    def recvMessage(self) -> dict[str, Json] | None:
        """The next sample's labels, with its padded BGR bytes under `frame`; None once the server has closed.

        A sample whose JSON is cut off is skipped. In version 2, `buffers` maps (name, camera) to a buffer's bytes.
        """
        deadline = time.monotonic() + _TIMEOUT
        while True:
            try:
                self._channel.wait_without_reading(deadline)
                with _deferred_sigint():  # Scripts pause on it, and half a sample would put the rest out of step.
                    replies = [read_reply(self._channel, deadline), *self._waiting_replies(deadline)]
                    messages = [self._message(reply, reply.labels) for reply in replies if reply.labels is not None]
            except ClosedError:
                return None
            if messages:
                return _newest(messages)

    def close(self) -> None:
        self._channel.close()
        if self.targets.pickleFile is not None:
            self.targets.pickleFile.close()

    def _track_mode(self, block: bytes) -> None:
        with contextlib.suppress(MessageError, AttributeError):  # the server validates it
            message = decode_json(block)
            self._steers = "commands" in message.keys() or (self._steers and "config" in message)  # noqa: SIM118
            if (start := message.get("start")) and start.get("protocol") == 2:
                self._lockstep = start.get("lockstep") is True

    def _waiting_replies(self, deadline: float) -> Iterator[Reply]:
        if self.dropStale and self._steers and not self._lockstep:
            with contextlib.suppress(ClosedError):  # which the next call reports
                yield from queued_replies(self._channel, _MAX_DRAIN, deadline)

    def _message(self, reply: Reply, labels: dict[str, Json]) -> dict[str, Json]:
        if labels.get("protocol") == 2:
            self._limit = limits.MAX_MESSAGE
            if "error" in labels:
                raise MessageError(labels["error"])
            labels["buffers"] = {key: array.tobytes() for key, array in reply.buffers.items()}
        return self.targets._record(bytes(reply.frame), labels)


def _newest(messages: list[dict[str, Json]]) -> dict[str, Json]:
    """It inherits the events that only one sample reports: a collision, or an interruption."""
    newest = messages[-1]
    for dropped in messages[:-1]:
        newest |= {key: dropped[key] for key in ("collision", "interrupted") if dropped.get(key)}
        if dropped.get("reward") == -1 and "reward" in newest:
            newest["reward"] = -1.0
    return newest


@contextlib.contextmanager
def _deferred_sigint() -> Iterator[None]:
    """Until the block ends, or it is pressed again."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pending: list[FrameType | None] = []

    def defer(number: int, frame: FrameType | None) -> None:
        if pending:
            handler(number, pending.pop())
        pending.append(frame)

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pending:
            handler(signal.SIGINT, pending.pop())
