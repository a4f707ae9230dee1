"""Reads the pickles of a .pz session as plain data, without ever running code."""

import pickle
import re
from collections.abc import Callable, Iterator
from typing import ClassVar

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.limits import MAX_NESTING

MAX_RECORD = 64 << 20  # bytes; the largest frame of the protocol has 48 MiB
MAX_VALUES = 100_000  # in one record

Record = dict[str, Json]  # a sample's labels, and its `frame`

# How Python begins a pickled dict, in the protocols that have been its default.
_RECORD_START = re.compile(rb"\x80[\x02\x03]\}q[\x00\x01]|\x80[\x04\x05]\x95.{8}\}\x94|\(dp[01]\n", re.DOTALL)
_LONGEST_START = 13  # bytes
_LOOK_AHEAD = 1 << 20  # bytes; gzip notices damage within a few blocks


class RefusedError(VpilotError):
    """The file holds something that no recording does."""


def records(chunks: Iterator[bytes | None]) -> Iterator[Record | None]:
    """The records in a session's bytes, with None for each stretch of damage."""
    stream, in_sync, reread = _Stream(chunks), True, 0
    while (stream.fill(1) or stream.at_gap) and reread < 4 * (MAX_RECORD + stream.total):
        try:
            record = _checked(_Unpickler(stream, encoding="latin1").load())  # Python 2 wrote frames as str
        except OSError:
            raise
        except Exception as error:  # damaged pickles fail in too many ways to list
            # Pixels that are read as a pickle can look like anything, also like an attack.
            if isinstance(error, RefusedError) and in_sync and not stream.is_truncated():
                raise
            if in_sync:
                yield None
            in_sync, reread = False, reread + stream.position
            stream.skip_to_next_record()
        else:
            in_sync = True
            stream.drop(stream.position)
            yield record


def _refuse_code(*_: object) -> None:
    raise RefusedError("it holds a pickled Python object, which could run code; a recording has only plain data")


def _refuse_bytearray(*_: object) -> None:
    raise RefusedError("it holds a bytearray, which no recording does")


class _Unpickler(pickle._Unpickler):
    """The Python implementation, since the C one allocates whatever an index or a length in the file asks for."""

    dispatch: ClassVar[dict[int, Callable[..., None]]] = {
        **pickle._Unpickler.dispatch,
        **dict.fromkeys(pickle.EXT1 + pickle.EXT2 + pickle.EXT4, _refuse_code),
        pickle.BYTEARRAY8[0]: _refuse_bytearray,
    }

    def find_class(self, module: str, name: str) -> None:
        _refuse_code()


def _checked(record: object) -> Record:
    _check_plain(record)
    if not (isinstance(record, dict) and (frame := record.get("frame")) and isinstance(frame, bytes | str)):
        raise RefusedError("a record is not a dict with a frame, as VPilot writes them")
    return {**record, "frame": frame.encode("latin1") if isinstance(frame, str) else frame}


def _check_plain(record: object) -> None:
    """Shared references can make a short pickle endless, so values are counted as they would be written out."""
    pending = [(record, 0)]
    count = size = 0
    while pending:
        value, depth = pending.pop()
        if isinstance(value, dict | list | tuple):
            parts = [*value, *value.values()] if isinstance(value, dict) else value
            pending += [(part, depth + 1) for part in parts]
            count += len(parts)
        elif isinstance(value, str | bytes):
            size += len(value)
        elif value is not None and not isinstance(value, int | float):
            raise RefusedError(f"it holds a {type(value).__name__}, which no recording does")
        if count > MAX_VALUES or size > MAX_RECORD or depth > MAX_NESTING:
            raise RefusedError(
                f"a record has more than {MAX_VALUES} values, {MAX_RECORD >> 20} MiB or {MAX_NESTING} levels"
            )


class _Stream:
    """What the unpickler reads. It keeps the current record's bytes, in which the next may begin if it is cut off."""

    def __init__(self, chunks: Iterator[bytes | None]) -> None:
        self.position = 0  # in the present record
        self.total = 0
        self.at_gap = False  # whether bytes are lost after those in the buffer
        self._chunks = chunks
        self._buffer = bytearray()

    def fill(self, size: int) -> bool:
        """Whether that many bytes follow without a gap."""
        while len(self._buffer) < self.position + size and not self.at_gap:
            try:
                chunk = next(self._chunks)
            except StopIteration:
                return False
            self.at_gap = chunk is None
            self._buffer += chunk or b""
            self.total += len(chunk or b"")
        return len(self._buffer) >= self.position + size

    def read(self, size: int) -> bytes:
        self._require(size)
        self.position += size
        return bytes(self._buffer[self.position - size : self.position])

    def readline(self) -> bytes:
        searched = self.position
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            self._require(searched + 1 - self.position)
        return self.read(end + 1 - self.position)

    def drop(self, size: int) -> None:
        del self._buffer[:size]
        self.position = 0

    def is_truncated(self) -> bool:
        """Whether the present record runs into another, or into a gap."""
        self.fill(_LOOK_AHEAD)
        return self.at_gap or bool(_RECORD_START.search(self._buffer, 1, self.position))

    def skip_to_next_record(self) -> None:
        self.drop(1)
        while not (found := _RECORD_START.search(self._buffer)):
            self.drop(len(self._buffer) if self.at_gap else max(len(self._buffer) - _LONGEST_START, 0))
            self.at_gap = False
            if not self.fill(len(self._buffer) + 1) and not self.at_gap:
                self._buffer.clear()
                return
        self.drop(found.start())

    def _require(self, size: int) -> None:
        if self.position + size > MAX_RECORD:  # which keeps a small file from unpacking into a huge record
            raise RefusedError(f"a record is larger than the limit of {MAX_RECORD >> 20} MiB")
        if not self.fill(size):
            raise EOFError
