"""The map file: a zip of `map.json` and one file of raw little-endian records for each array."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import GeoReference
from deepgtav.staging import write_whole
from vpilot_sim.maps.clutter_kinds import CLUTTER
from vpilot_sim.maps.import_log import ImportNote
from vpilot_sim.maps.roadmap import AREA, CONFLICT, LANE, LINE, POINT, PROP, REGIONS, SIGNAL, Region, RoadMap
from vpilot_sim.maps.validation import check_map

SUFFIX = ".vmap"
VERSION = 3  # Version 1 has no region, and versions 1 and 2 no import notes.
SIZE_LIMIT = 256 << 20  # bytes, unpacked
_FORMAT = "vpilot map"
_ARRAYS = {
    "points": POINT,
    "lanes": LANE,
    "links": np.dtype("i4"),
    "conflicts": CONFLICT,
    "signals": SIGNAL,
    "areas": AREA,
    "corners": np.dtype("f4"),
    "props": PROP,
    "terrain": np.dtype("f4"),
    "clutter": CLUTTER,
    "widths": np.dtype("f4"),
    "lines": LINE,
}
_SINCE = {"clutter": 2, "widths": 3, "lines": 3}  # the first version that has each
_STORED = {key: dtype.newbyteorder("<") for key, dtype in _ARRAYS.items()}


def assemble(
    name: str,
    arrays: dict[str, np.ndarray],
    credit: str,
    left_hand: bool,
    origin: tuple[float, float],
    cell: float,
    region: Region,
) -> RoadMap:
    """A checked, read-only map of these arrays. Those that version 1 lacks may be left out."""
    arrays = {key: np.zeros(0, _ARRAYS[key]) for key in _SINCE} | arrays
    digest = hashlib.sha256(repr((left_hand, region, origin, cell, arrays["terrain"].shape)).encode())
    frozen = {key: np.array(arrays[key], dtype, order="C") for key, dtype in _ARRAYS.items()}
    for array in frozen.values():
        digest.update(len(array).to_bytes(8, "little") + array.tobytes())
        array.flags.writeable = False
    short_digest = digest.hexdigest()[:20]
    fields: dict[str, Any] = {**frozen, "terrain_origin": origin, "terrain_cell": cell, "region": region}
    road_map = RoadMap(name, short_digest, credit, left_hand, **fields)
    check_map(road_map)
    return road_map


def write_map(road_map: RoadMap, path: Path) -> None:
    """The same map always gives the same bytes."""
    header = {
        "format": _FORMAT,
        "version": VERSION,
        "credit": road_map.credit,
        "left_hand": road_map.left_hand,
        "region": road_map.region,
        "terrain_origin": road_map.terrain_origin,
        "terrain_cell": road_map.terrain_cell,
        "terrain_columns": road_map.terrain.shape[1],
    }
    if road_map.geo_reference:
        header["geo_reference"] = road_map.geo_reference
    if road_map.import_notes:
        header["import_notes"] = road_map.import_notes
    members = {"map.json": json.dumps(header, indent=1).encode()}
    members |= {key: getattr(road_map, key).astype(dtype).tobytes() for key, dtype in _STORED.items()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for key, content in members.items():
            archive.writestr(zipfile.ZipInfo(key), content, zipfile.ZIP_DEFLATED)
    write_whole(path, packed.getvalue())


def read_map(path: Path, name: str) -> RoadMap:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > SIZE_LIMIT:
                raise VpilotError(f"it unpacks to over the limit of {SIZE_LIMIT >> 20} MiB")
            header = json.loads(_member(archive, "map.json"))
            if header["format"] != _FORMAT:
                raise VpilotError("it is not a vpilot map")
            if (version := header["version"]) not in range(1, VERSION + 1):
                raise VpilotError(f"it has format version {version!r:.20}, and this vpilot reads 1 to {VERSION}")
            stored = {key: dtype for key, dtype in _STORED.items() if version >= _SINCE.get(key, 1)}
            arrays = {key: np.frombuffer(_member(archive, key), dtype) for key, dtype in stored.items()}
        arrays["corners"] = arrays["corners"].reshape(-1, 3)
        arrays["terrain"] = arrays["terrain"].reshape(-1, header["terrain_columns"])
        west, south, cell = map(float, (*header["terrain_origin"], header["terrain_cell"]))
        credit, left_hand = header["credit"], header["left_hand"]
        if not (math.isfinite(west + south) and isinstance(credit, str) and isinstance(left_hand, bool)):
            raise ValueError("bad header")
        region = REGIONS[REGIONS.index(header["region"]) if version > 1 else 0]
        place = _geo_reference(header["geo_reference"]) if "geo_reference" in header else None
        notes = tuple(_import_note(*note) for note in header.get("import_notes", ()))
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, RuntimeError, OverflowError):
        raise VpilotError("it is damaged, or not a vpilot map") from None
    road_map = assemble(name, arrays, credit, left_hand, (west, south), cell, region)
    return replace(road_map, geo_reference=place, import_notes=notes)


def _import_note(action: Any, what: Any, number: Any) -> ImportNote:
    if not (action in ("left out", "changed") and isinstance(what, str) and what.isprintable() and type(number) is int):
        raise ValueError("bad note")
    return ImportNote(action, what, number)


def _geo_reference(stored: dict) -> GeoReference:
    keys = "latitude", "longitude", "height", "rotation", "scale"
    x, y, latitude, longitude, height, rotation, scale = map(float, (*stored["origin"], *(stored[key] for key in keys)))
    if not (math.isfinite(x + y + longitude + height + rotation) and abs(latitude) <= 90 and 0 < scale < 10):
        raise ValueError("bad place")
    return GeoReference(
        origin=[x, y], latitude=latitude, longitude=longitude, height=height, rotation=rotation, scale=scale
    )


def _member(archive: zipfile.ZipFile, key: str) -> bytes:
    info = archive.getinfo(key)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("only these are unpacked a bounded piece at a time")
    with archive.open(info) as member:
        return member.read(info.file_size + 1)
