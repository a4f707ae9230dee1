"""Finds a map by name or path: shipped, generated from a seed, or imported. What had to be built is cached on disk."""

import contextlib
import functools
import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from deepgtav.errors import VpilotError, require_extra
from vpilot_sim.core.cache import cached
from vpilot_sim.maps.mapfile import SUFFIX, read_map, write_map
from vpilot_sim.maps.names import BUILT_IN, KINDS, MapName, parse_name
from vpilot_sim.maps.roadmap import Region, RoadMap

_OPENDRIVE = ".xodr", ".xodr.gz", ".xodrz"
SUFFIXES = (SUFFIX, ".osm", ".osm.gz", ".osm.bz2", ".osm.pbf", ".pbf", *_OPENDRIVE)
SIZES = 0.3, 25.0  # a generated map's area, over that of the shipped one
_FOLDER = Path(__file__).parent

_log = logging.getLogger(__name__)


def map_name(source: str | os.PathLike[str]) -> str:
    """What a server calls the map: a built-in name, with its suffixes in order, or the file's name less its own."""
    name = Path(source).name
    with contextlib.suppress(VpilotError):  # Loading it will say what is wrong.
        if "+" in name and (parsed := parse_name(name)):
            return str(parsed)
    suffix = max((suffix for suffix in SUFFIXES if name.lower().endswith(suffix)), key=len, default="")
    return name[: len(name) - len(suffix)]


def load_map(source: str | os.PathLike[str]) -> RoadMap:
    """One of KINDS, perhaps with `:SEED` or `:SEED:AREA`, `+europe` and `+left`; `track`; or a file."""
    text = os.fspath(source)
    with _error_context(text):
        if name := parse_name(text):
            return _built_in(name)
        path = Path(text).expanduser()
        if not path.name.lower().endswith(SUFFIXES):
            if path.name.lower().partition("+")[0].endswith(SUFFIXES):
                raise VpilotError("a file's name takes no suffix; vpilot map import has --region and --left-hand")
            names, suffixes = ", ".join(KINDS), ", ".join(SUFFIXES)
            raise VpilotError(f"a map is {names}, one of those with a seed (town:7), track, or a file ({suffixes})")
        status = path.stat()
        return _file(path.resolve(), map_name(path), status.st_mtime_ns, status.st_size)


def load_seeded_map(name: MapName) -> RoadMap:
    """As `load_map` does, but the caller alone keeps it in memory."""
    with _error_context(str(name)):
        return _generated.__wrapped__(name)


def generate_map(kind: str, seed: int, size: float = 1.0, region: Region = "us", left_hand: bool = False) -> RoadMap:
    """Build a map afresh. Seed 0 gives the shipped one."""
    if kind not in BUILT_IN:
        raise VpilotError(f"the kind of map must be one of {', '.join(BUILT_IN)}; got {kind!r}")
    name = MapName(kind, seed, size, region, left_hand)
    if kind not in KINDS and name != MapName(kind, 0):
        raise VpilotError(f"the {kind} is fixed, and takes no seed or area, region or driving side")
    if not SIZES[0] <= size <= SIZES[1]:
        raise VpilotError(f"the area must be from {SIZES[0]:g} to {SIZES[1]:g}; got {size:g}")
    require_extra("maps", "Generating a map", "sumo", "scipy")
    from vpilot_sim.maps.compiler import compile_map
    from vpilot_sim.maps.loops import country, highway
    from vpilot_sim.maps.suburb import suburb
    from vpilot_sim.maps.town import town
    from vpilot_sim.maps.track import track

    if kind == "track":
        return compile_map(track(), kind)
    others = {"highway": highway, "country": country, "suburb": suburb}
    spec = town(seed, size, region) if kind == "town" else others[kind](seed, size)
    spec = replace(spec, region=region, left_hand=left_hand, mirrored=left_hand)
    return replace(compile_map(spec, str(name)), import_notes=())


def import_map(path: Path, left_hand: bool | None = None, region: Region | None = None) -> RoadMap:
    """Build a map afresh from OpenStreetMap or OpenDRIVE. The driving side and region are its own unless given."""
    with _error_context(str(path)):
        return _import(path, left_hand, region)


def _import(path: Path, left_hand: bool | None = None, region: Region | None = None) -> RoadMap:
    if not path.name.lower().endswith(SUFFIXES[1:]):
        raise VpilotError(f"a file to import ends in one of {', '.join(SUFFIXES[1:])}")
    if path.name.lower().endswith(_OPENDRIVE):
        require_extra("maps", "Importing a map", "scipy", "pyproj")
        from vpilot_sim.maps.opendrive.compiler import compile_opendrive

        return compile_opendrive(path, map_name(path), left_hand, region)
    require_extra("maps", "Importing a map", "sumo", "scipy", "osmium", "pyproj")
    from vpilot_sim.maps.compiler import compile_map
    from vpilot_sim.maps.geo_reference import region_at
    from vpilot_sim.maps.osm import read_osm

    spec = read_osm(path, left_hand)
    return compile_map(replace(spec, region=region or region_at(spec.geo_reference)), map_name(path))


@contextlib.contextmanager
def _error_context(source: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VpilotError(f"cannot use the map {source!r}: {error.strerror or error}") from None
    except VpilotError as error:
        raise type(error)(f"cannot use the map {source!r}: {error}") from None


def _built_in(name: MapName) -> RoadMap:
    return _shipped(name.kind) if name == MapName(name.kind) else _generated(name)


@functools.cache
def _shipped(name: str) -> RoadMap:
    return read_map(_FOLDER / "shipped" / f"{name}{SUFFIX}", name)


@functools.lru_cache(16)
def _generated(name: MapName) -> RoadMap:
    if name.suffixes and name.kind not in KINDS:
        raise VpilotError(f"only {', '.join(KINDS)} take a region or a driving side")
    if name == MapName(name.kind, 0):
        return read_map(_FOLDER / "shipped" / f"{name.kind}{SUFFIX}", str(name))
    seeded = name._replace(seed=name.seed or 0)
    road_map = _cached(str(name), str(seeded).encode(), lambda: generate_map(name.kind, name.seed or 0, *name[2:]))
    return replace(road_map, name=str(name))


@functools.lru_cache(16)
def _file(path: Path, name: str, modified: int, size: int) -> RoadMap:
    if path.name.lower().endswith(SUFFIX):
        return read_map(path, name)
    return _cached(name, repr((str(path), modified, size)).encode(), lambda: _import_and_warn(path))


def _import_and_warn(path: Path) -> RoadMap:
    road_map = _import(path)
    if notes := road_map.import_notes:
        first, more = notes[0], f", and {len(notes) - 1} more such notes" * (len(notes) > 1)
        text = f"{first.action}: {first.what} ({first.number:,}){more}"
        _log.warning("warning: %s: %s; vpilot map import lists them", path.name, text)
    return road_map


def _cached(name: str, key: bytes, build: Callable[[], RoadMap]) -> RoadMap:
    entry = f"maps/{hashlib.sha256(_pipeline_digest() + key).hexdigest()[:24]}{SUFFIX}"
    return cached(entry, build, write_map, lambda path: read_map(path, name))


@functools.cache
def _pipeline_digest() -> bytes:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(_FOLDER.rglob("*.py")))).digest()
