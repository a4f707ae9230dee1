"""Reads a map's source file within stated limits, however it was saved."""

import bz2
import codecs
import gzip
import re
import zlib
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.maps import geometry

XML_LIMIT = 100 << 20  # bytes, unpacked
ROAD_LIMIT = 200_000.0  # m of road
EXTENT_LIMIT = 12_000.0  # m from west to east, and from south to north
JUNCTION_LIMIT = 3000
CROP_HINT = "cut out a smaller area"
_DECLARATION = re.compile(r"<\?xml\s[^>]{0,200}\?>")  # Tools put comments and blank lines before it.


def read_xml(path: Path) -> str:
    """The file's text, unpacked and decoded, less its XML declaration."""
    with path.open("rb") as file:
        magic = file.read(3)
    opener = gzip.open if magic[:2] == b"\x1f\x8b" else bz2.open if magic == b"BZh" else open
    try:
        with opener(path, "rb") as file:
            content = file.read(XML_LIMIT + 1)
    except (EOFError, zlib.error, OSError):
        raise VpilotError("it is damaged or cut short, and cannot be unpacked") from None
    if len(content) > XML_LIMIT:
        raise VpilotError(f"it holds over the limit of {XML_LIMIT >> 20} MiB of XML; {CROP_HINT}")
    if not content.strip():
        raise VpilotError("it is empty")
    text = _DECLARATION.sub("", _decode(content).replace("\ufeff", ""), count=1)
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise VpilotError("it declares XML entities or attributes, which can expand without limit and no map needs")
    return text


def _decode(content: bytes) -> str:
    """The bytes decide, as an editor that saves in another encoding leaves the declaration as it was."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", "replace")
    return content.decode("utf-8-sig", "replace")  # nothing that a map uses is outside ASCII


def check_lines(lines: list[np.ndarray]) -> None:
    """Of the roads as they were laid: one bad coefficient can stretch a short road for ever."""
    if lines:
        points = np.vstack(lines)
        if not (np.abs(points[:, 2]) < 10_000).all():
            raise VpilotError("a road has a bad value: it is over 10 km above or below sea level")
        road, extent = sum(map(geometry.length, lines)), np.ptp(points, axis=0).max()
        if not (road < 3 * ROAD_LIMIT and extent < 1.2 * EXTENT_LIMIT):
            raise VpilotError("a road has a bad value, or its curves reach over the limit of a map's size")


def check_junctions(count: int) -> None:
    if count > JUNCTION_LIMIT:
        raise VpilotError(f"it has {count:,} junctions, over the limit of {JUNCTION_LIMIT:,}; {CROP_HINT}")


def check_size(road: float, extent: float) -> None:
    if not extent <= EXTENT_LIMIT:
        raise VpilotError(
            f"its roads span {extent / 1000:.4g} km, over the limit of {EXTENT_LIMIT / 1000:g}; {CROP_HINT}"
        )
    if not road <= ROAD_LIMIT:
        raise VpilotError(f"it has {road / 1000:.4g} km of road, over the limit of {ROAD_LIMIT / 1000:g}; {CROP_HINT}")
