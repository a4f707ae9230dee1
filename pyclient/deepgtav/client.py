"""VPilot's client, with its names and order of arguments, so that scripts written for it run unchanged."""

import gzip
import logging
import os
import pickle
import time
from typing import Any, Protocol

from deepgtav import limits
from deepgtav.errors import ClosedError, MessageError, WireError
from deepgtav.framing import Channel, decode_json
from deepgtav.replies import read_reply

_log = logging.getLogger(__name__)
_PATIENCE = 300.0  # s; the game is silent while it builds a scene


class Message(Protocol):
    def to_json(self) -> str: ...


class Targets:
    """Turns replies into dicts, and appends them to a .pz file if it is given a path."""

    def __init__(self, datasetPath: str | os.PathLike | None, compressionLevel: int) -> None:
        self.pickleFile = None if datasetPath is None else gzip.GzipFile(datasetPath, "ab", compressionLevel)

    def parse(self, frame: bytes, jsonstr: str | bytes) -> dict[str, Any] | None:
        """The labels with the key `frame` added, or None if the JSON is bad."""
        try:
            labels = decode_json(jsonstr.encode() if isinstance(jsonstr, str) else jsonstr)
        except MessageError:
            return None
        return self._keep(frame, labels) if isinstance(labels, dict) else None

    def _keep(self, frame: bytes, labels: dict[str, Any]) -> dict[str, Any]:
        labels["frame"] = frame
        if self.pickleFile is not None:
            pickle.dump(labels, self.pickleFile)
            self.pickleFile.flush()  # such scripts are usually ended by a signal
        return labels


class Client:
    """A connection to the game or to `vpilot serve`. Unlike VPilot's, it raises WireError if it cannot connect."""

    def __init__(
        self,
        ip: str = "localhost",
        port: int | str = limits.PORT,
        datasetPath: str | os.PathLike | None = None,
        compressionLevel: int = 0,
    ) -> None:
        self._channel = Channel.connect(ip, int(port))
        self._limit = limits.MAX_LEGACY_MESSAGE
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
            self._channel.send([block], _PATIENCE)
        except WireError as error:
            _log.error("not sent: %s", error)
            return False
        return True

    def recvMessage(self) -> dict[str, Any] | None:
        """The next sample's labels, with its padded BGR bytes under `frame`; None once the server has closed.

        A sample whose JSON is cut off is skipped. In version 2, `buffers` maps (name, camera) to a buffer's bytes.
        """
        deadline = time.monotonic() + _PATIENCE
        labels = None
        while labels is None:
            try:
                frame, labels, buffers = read_reply(self._channel, deadline)
            except ClosedError:
                return None
        if labels.get("protocol") == 2:
            self._limit = limits.MAX_MESSAGE
            if "error" in labels:
                raise MessageError(labels["error"])
            labels["buffers"] = {key: array.tobytes() for key, array in buffers.items()}
        return self.targets._keep(bytes(frame), labels)

    def close(self) -> None:
        self._channel.close()
        if self.targets.pickleFile is not None:
            self.targets.pickleFile.close()
