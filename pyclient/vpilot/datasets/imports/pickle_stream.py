"""Reads the pickles in a .pz file as plain data, without ever running code.

VPilot appends a gzip member for each session and never closes it. So any member may be cut off, with the next one
starting right behind the cut, and each is found by its header and unpacked by itself.
"""

import io
import mmap
import pickle
import re
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, ClassVar

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_NESTING

MAX_RECORD = 64 << 20  # bytes; the largest frame of the protocol has 48 MiB
MAX_VALUES = 100_000  # in one record

GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP = 16 + zlib.MAX_WBITS
_PICKLED_DICT = re.compile(rb"\(dp|\}q|\x80[\x02-\x05](\x95.{8})?\}", re.DOTALL)


class RefusedError(VpilotError):
    """The file holds something that no recording does."""


class CutOffError(Exception):
    """The rest of a session cannot be read."""


def session_starts(file: BinaryIO) -> list[int]:
    """The offsets of the gzip members that begin with a pickled dict, and 0."""
    starts = [0]
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        position = 0
        while (position := content.find(GZIP_MAGIC, position + 1)) > 0:
            try:
                head = zlib.decompressobj(_GZIP).decompress(content[position : position + 2048], 16)
            except zlib.error:
                continue
            if _PICKLED_DICT.match(head):
                starts.append(position)
    return starts


def records(file: BinaryIO, start: int, stop: int) -> Iterator[Any]:
    """The records of one session. Raises CutOffError after the last whole one if something is left over."""
    stream = _Metered(_Inflated(file, start, stop))
    try:
        while stream.peek(1):
            stream.allowance = MAX_RECORD
            record = _Unpickler(stream, encoding="latin1").load()  # Python 2 wrote frames as str
            _check_plain(record)
            yield record
    except (RefusedError, OSError):
        raise
    except Exception as error:  # damaged pickles fail in too many ways to list
        raise CutOffError from error


def _refuse_code(*_: object) -> None:
    raise RefusedError("it holds a pickled Python object, which could run code; a recording has only plain data")


def _refuse_bytearray(*_: object) -> None:
    raise RefusedError("it holds a bytearray, which no recording does")


class _Unpickler(pickle._Unpickler):
    """The Python implementation, since the C one allocates whatever an index or a length in the file asks for."""

    dispatch: ClassVar[dict[int, Any]] = {
        **pickle._Unpickler.dispatch,
        **dict.fromkeys(pickle.EXT1 + pickle.EXT2 + pickle.EXT4, _refuse_code),
        pickle.BYTEARRAY8[0]: _refuse_bytearray,
    }

    def find_class(self, module: str, name: str) -> Any:
        _refuse_code()


def _check_plain(record: Any) -> None:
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


class _Metered(io.BufferedReader):
    """Keeps a small file from unpacking into a huge record."""

    allowance = MAX_RECORD

    def read(self, size: int | None = -1) -> bytes:
        self._spend(size or 0)
        content = super().read(size)
        if len(content) != size:
            raise EOFError
        return content

    def readline(self, size: int | None = -1) -> bytes:
        line = super().readline(self.allowance + 1)
        self._spend(len(line))
        return line

    def _spend(self, size: int) -> None:
        self.allowance -= size
        if self.allowance < 0:
            raise RefusedError(f"a record is larger than the limit of {MAX_RECORD >> 20} MiB")


class _Inflated(io.RawIOBase):
    """Unlike GzipFile, it gives every byte that precedes a cut."""

    def __init__(self, file: BinaryIO, start: int, stop: int) -> None:
        file.seek(start)
        self._file, self._stop = file, stop
        self._inflater = zlib.decompressobj(_GZIP)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            packed = self._inflater.unused_data if self._inflater.eof else self._inflater.unconsumed_tail
            packed = packed or self._file.read(min(1 << 14, self._stop - self._file.tell()))
            if self._inflater.eof:
                if not packed.strip(b"\0"):
                    return 0
                self._inflater = zlib.decompressobj(_GZIP)
            content = self._inflater.decompress(packed, len(buffer))
            if content or not packed:
                buffer[: len(content)] = content
                return len(content)
