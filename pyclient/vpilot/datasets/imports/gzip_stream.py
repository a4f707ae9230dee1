"""Unpacks the gzip members of a .pz file, and goes on past damage.

VPilot appends a member for each session and never closes it. So any member may be cut off, with the next one starting
right behind the cut, and each session is found by its header and unpacked by itself.
"""

import mmap
import re
import zlib
from collections.abc import Callable, Iterator

import numpy as np

from deepgtav.pz_file import CONTINUED

GZIP_MAGIC = b"\x1f\x8b\x08"

_GZIP = 16 + zlib.MAX_WBITS
_WINDOW = 1 << zlib.MAX_WBITS
_INPUT_CHUNK, _OUTPUT_CHUNK = 1 << 14, 1 << 16  # bytes
_PICKLED_DICT = re.compile(rb"\(dp|\}q|\x80[\x02-\x05](\x95.{8})?\}", re.DOTALL)
_CONTINUATION = re.compile(re.escape(GZIP_MAGIC) + rb"\x08.{6}" + CONTINUED.encode() + rb"\0", re.DOTALL)
_FLUSH = b"\0\0\xff\xff"  # the empty block with which a flush ends, on a byte boundary
_SYNC_POINT = re.compile(_CONTINUATION.pattern + b"|" + re.escape(_FLUSH), re.DOTALL)


def session_starts(content: mmap.mmap) -> list[int]:
    """The offsets of the members that begin a session with a pickled dict, and 0."""
    starts = [0]
    position = 0
    while (position := content.find(GZIP_MAGIC, position + 1)) > 0:
        head = content[position : position + 2048]
        try:
            if not _CONTINUATION.match(head) and _PICKLED_DICT.match(zlib.decompressobj(_GZIP).decompress(head, 16)):
                starts.append(position)
        except zlib.error:
            continue
    return starts


def inflated(content: mmap.mmap, start: int, stop: int, progress: Callable[[int], None]) -> Iterator[bytes | None]:
    """A session's bytes in chunks, with None wherever some are lost. Every byte before a cut is given."""
    position, inflater = start, _Inflater(has_header=True)
    while position < stop:
        progress(position)
        end = min(position + _INPUT_CHUNK, stop)
        if (flush := content.find(_FLUSH, position, end)) >= 0:  # so that an error costs nothing of the sample before
            end = flush + len(_FLUSH)
        try:
            yield from inflater.feed(content[position:end])
            position = end - inflater.unused
            if not inflater.ended:
                continue
            if inflater.has_header and content[position : position + len(GZIP_MAGIC)] == GZIP_MAGIC:
                inflater = _Inflater(has_header=True)
                continue
            if stop - position <= 8 or not content[position : min(position + _INPUT_CHUNK, stop)].strip(b"\0"):
                return  # at a checksum that cannot be checked, or at padding
        except zlib.error:
            position += 1
        yield None
        if not (found := _SYNC_POINT.search(content, position, stop)):
            return
        inflater = _Inflater(has_header=found[0] != _FLUSH)
        position = found.start() if inflater.has_header else found.end()


class _Inflater:
    """Of a whole member, or else of what follows a flush in one.

    That may repeat bytes from before the flush, which are lost. It is unpacked twice, with two different guesses at
    those, and whatever comes out differently is lost too.
    """

    def __init__(self, has_header: bool) -> None:
        self.has_header = has_header
        guesses = (zlib.decompressobj(-zlib.MAX_WBITS, byte * _WINDOW) for byte in (b"\0", b"\xff"))
        self._streams = [zlib.decompressobj(_GZIP)] if has_header else list(guesses)

    @property
    def ended(self) -> bool:
        return self._streams[0].eof

    @property
    def unused(self) -> int:
        return len(self._streams[0].unused_data)

    def feed(self, compressed: bytes) -> Iterator[bytes | None]:
        while not self.ended:
            first, *others = (stream.decompress(compressed, _OUTPUT_CHUNK) for stream in self._streams)
            compressed = self._streams[0].unconsumed_tail
            if others and others[0] != first:
                unknown = np.flatnonzero(np.frombuffer(first, np.uint8) != np.frombuffer(others[0], np.uint8))
                yield from (first[: unknown[0]], None, first[unknown[-1] + 1 :])
            else:
                yield first
            if not compressed and len(first) < _OUTPUT_CHUNK:
                return
