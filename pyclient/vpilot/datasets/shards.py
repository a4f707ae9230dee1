"""WebDataset tar shards, a dataset's source of truth.

A sample is a run of files named `<episode>_<step>.<suffix>`. Two header fields that tar readers ignore make damage
detectable without the index: the owner is a checksum of the name and content, and the group is "<n>/<files>".
"""

import re
import tarfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

BLOCK = tarfile.BLOCKSIZE
END_OF_ARCHIVE = bytes(2 * BLOCK)
LABELS = "labels.msgpack"

_SIGNATURE, _SIGNATURE_AT = b"ustar\x0000crc32:", 257
_SEARCH_CHUNK = 1 << 16  # bytes
_HEADER = re.compile(rb"(?P<name>(?P<episode>\d+)_(?P<step>\d+)\.(?P<suffix>[!-~]+))\0")
_OWNER = re.compile(re.escape(_SIGNATURE) + rb"([0-9a-f]{8})\0+(\d+)/(\d+)\0")


class DamageError(Exception):
    """These bytes are not what was written."""


class Member(NamedTuple):
    """One file of a sample."""

    name: bytes
    start: int  # of its content, which follows the header
    size: int
    checksum: int


@dataclass(frozen=True)
class Entry:
    """Where one sample lies in a shard."""

    episode: int
    step: int
    start: int
    end: int
    members: dict[str, Member]  # by suffix


def shard_path(folder: Path, number: int) -> Path:
    return folder / f"shard-{number:06d}.tar"


def shard_numbers(folder: Path) -> list[int]:
    matches = (re.fullmatch(r"shard-(\d{6})\.tar", path.name) for path in folder.iterdir())
    return sorted(int(match[1]) for match in matches if match)


def pack(episode: int, step: int, files: Mapping[str, bytes]) -> bytes:
    """A sample's part of a shard. It holds no date, so equal samples give equal bytes."""
    parts = []
    for number, (suffix, content) in enumerate(files.items(), start=1):
        header = tarfile.TarInfo(f"{episode:06d}_{step:06d}.{suffix}")
        header.size = len(content)
        header.uname = f"crc32:{_checksum(header.name.encode(), content):08x}"
        header.gname = f"{number}/{len(files)}"
        parts += [header.tobuf(tarfile.USTAR_FORMAT), content, bytes(-len(content) % BLOCK)]
    return b"".join(parts)


def read_entry(shard: BinaryIO, start: int) -> Entry:
    """The sample that begins at `start`, from its headers alone."""
    members: dict[str, Member] = {}
    position, key = start, None
    while True:
        shard.seek(position)
        header = shard.read(BLOCK)
        name, owner = _HEADER.match(header), _OWNER.match(header, _SIGNATURE_AT)
        if not name or not owner or not header[124:135].isdigit() or max(header[124:135]) > ord("7"):
            raise DamageError
        key = key or (int(name["episode"]), int(name["step"]))
        if key != (int(name["episode"]), int(name["step"])) or int(owner[2]) != len(members) + 1:
            raise DamageError
        size = int(header[124:135], 8)
        members[name["suffix"].decode()] = Member(name["name"], position + BLOCK, size, int(owner[1], 16))
        position += BLOCK + size + -size % BLOCK
        if owner[2] == owner[3]:
            if LABELS not in members:
                raise DamageError
            return Entry(*key, start, position, members)


def read_member(shard: BinaryIO, member: Member) -> bytes:
    if member.start + member.size > shard.seek(0, 2):
        raise DamageError
    shard.seek(member.start)
    content = shard.read(member.size)
    if _checksum(member.name, content) != member.checksum:
        raise DamageError
    return content


def scan(path: Path, start: int = 0) -> Iterator[tuple[Entry, dict[str, bytes]]]:
    """Every whole sample from `start` on, with its files. Damage is skipped."""
    size = path.stat().st_size
    with path.open("rb") as shard:
        while 0 <= start < size:
            try:
                entry = read_entry(shard, start)
                files = {suffix: read_member(shard, member) for suffix, member in entry.members.items()}
                if entry.end > size or not _headers_are_valid(shard, entry):
                    raise DamageError
            except DamageError:
                start = _next_header(shard, start + 1)
            else:
                yield entry, files
                start = entry.end


def _headers_are_valid(shard: BinaryIO, entry: Entry) -> bool:
    """Whether other tar readers, which check the whole header, would take them."""
    try:
        for member in entry.members.values():
            shard.seek(member.start - BLOCK)
            tarfile.TarInfo.frombuf(shard.read(BLOCK), "ascii", "replace")
    except tarfile.HeaderError:
        return False
    return True


def _next_header(shard: BinaryIO, start: int) -> int:
    """Or -1. The file is not mapped: on Windows that moves its position under the reader's buffer."""
    while True:
        shard.seek(start + _SIGNATURE_AT)
        content = shard.read(_SEARCH_CHUNK + len(_SIGNATURE) - 1)
        if (found := content.find(_SIGNATURE)) >= 0:
            return start + found
        if len(content) < _SEARCH_CHUNK:
            return -1
        start += _SEARCH_CHUNK


def _checksum(name: bytes, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(name))
