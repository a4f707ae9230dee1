"""Scenery is built once, kept in the cache folder, and mapped into memory, so processes and worlds share it."""

import functools
import json
import mmap
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vpilot_sim.core.cache import cached
from vpilot_sim.core.jit import source_digest
from vpilot_sim.core.memo import weak_memo
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery.coarse import coarsened
from vpilot_sim.scenery.records import BLUEPRINT, CLUSTER, DECAL, FACE, ITEM, MESH, Scenery

_RECORDS = {"faces": FACE, "meshes": MESH, "blueprints": BLUEPRINT, "items": ITEM, "clusters": CLUSTER}
_RECORDS |= {"decals": DECAL, "own_faces": FACE}
_ALIGNMENT = 64  # bytes, of each array in a file


def load_scenery(road_map: RoadMap, assets: tuple[Path, ...] = (), coarse: bool = False) -> Scenery:
    """A `coarse` one is for the quality `fast`."""
    return _variant(road_map, assets, coarse)


@weak_memo
def _variant(road_map: RoadMap, assets: tuple[Path, ...], coarse: bool) -> Scenery:
    if coarse:
        return _frozen(coarsened(_variant(road_map, assets, False)))
    if assets:
        from vpilot_sim.scenery.assets import with_assets

        return _frozen(with_assets(_variant(road_map, (), False), _names(), assets))
    return _scenery(road_map)


def _scenery(road_map: RoadMap) -> Scenery:
    def build_map_scenery() -> dict[str, np.ndarray]:
        from vpilot_sim.scenery import assembly

        return assembly.build_map_scenery(road_map, library)

    library = _library()
    own = _cached(road_map.digest[:24], build_map_scenery)
    shared = {name: library[name] for name in ("texels", "blocks", "faces", "blueprints", "decals")}
    shared["signals"] = road_map.signals.copy()
    return _frozen(Scenery(**own, **shared, clouds=_names()["textures"]["clouds"]))


def _names() -> dict[str, dict[str, int]]:
    return json.loads(_library()["names"].tobytes())


def _frozen(scenery: Scenery) -> Scenery:
    """The kernels are compiled for one kind of scenery, whose arrays are contiguous and read-only."""
    arrays = {name: np.ascontiguousarray(part) for name, part in scenery._asdict().items() if name != "clouds"}
    for array in arrays.values():
        array.flags.writeable = False
    return Scenery(**arrays, clouds=scenery.clouds)


@functools.cache
def _library() -> dict[str, np.ndarray]:
    def make() -> dict[str, np.ndarray]:
        from vpilot_sim.scenery import assembly

        return assembly.make_library()

    library = _cached("library", make)
    # Read a texel of each page now. Otherwise frames would wait for the disk, and memory creep up, for hours.
    library["texels"].reshape(-1)[:: mmap.PAGESIZE // library["texels"].itemsize].max()
    return library


def _cached(key: str, make: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    name = f"scenery/{source_digest(Path(__file__).with_name('assembly.py'))[:12]}-{key}.arrays"
    return cached(name, make, _write, _read)


def _write(arrays: dict[str, np.ndarray], path: Path) -> None:
    """A line of JSON with each array's type and shape, and then their bytes."""
    plain = {name: array.view(np.uint8) if name in _RECORDS else array for name, array in arrays.items()}
    with path.open("wb") as file:
        file.write(json.dumps({name: (array.dtype.str, array.shape) for name, array in plain.items()}).encode() + b"\n")
        for array in plain.values():
            file.write(bytes(-file.tell() % _ALIGNMENT))
            file.write(np.ascontiguousarray(array).reshape(-1).data)


def _read(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb", buffering=0) as file:
        content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    arrays, header, end = {}, json.loads(content.readline()), content.tell()
    for name, (dtype, shape) in header.items():
        start = end + -end % _ALIGNMENT
        array = np.ndarray(shape, dtype, content, start)
        arrays[name], end = array.view(_RECORDS.get(name, array.dtype)), start + array.nbytes
    return arrays
