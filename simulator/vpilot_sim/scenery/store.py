"""Scenery is built once, kept in the cache folder, and mapped into memory, so processes and worlds share it."""

import contextlib
import functools
import json
import mmap
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable
from pathlib import Path

import numpy as np

from vpilot_sim.core.cache import cache_dir
from vpilot_sim.core.jit import source_digest
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery.coarse import coarsened
from vpilot_sim.scenery.records import BLUEPRINT, CLUSTER, DECAL, FACE, ITEM, MESH, Scenery

MAX_ENTRIES = 48  # folders of scenery; the least recently used go first
_RECORDS = {"faces": FACE, "meshes": MESH, "blueprints": BLUEPRINT, "items": ITEM, "clusters": CLUSTER}
_RECORDS |= {"decals": DECAL, "own_faces": FACE}
_LIBRARY = ("texels", "blocks", "faces", "meshes", "blueprints", "decals", "names")
_PER_MAP = ("own_blocks", "own_faces", "meshes", "items", "clusters", "signs", "lamps")

_loaded: weakref.WeakKeyDictionary[RoadMap, dict[tuple[tuple[Path, ...], bool], Scenery]] = weakref.WeakKeyDictionary()
_lock = threading.Lock()


def load_scenery(road_map: RoadMap, assets: tuple[Path, ...] = (), coarse: bool = False) -> Scenery:
    """A `coarse` one is for the quality `fast`."""
    with _lock:
        known = _loaded.setdefault(road_map, {})
        if not known:
            known[(), False] = _scenery(road_map)
        if (assets, False) not in known:
            from vpilot_sim.scenery.assets import with_assets

            known[assets, False] = _frozen(with_assets(known[(), False], _names(), assets))
        if (assets, coarse) not in known:
            known[assets, True] = _frozen(coarsened(known[assets, False]))
        return known[assets, coarse]


def _scenery(road_map: RoadMap) -> Scenery:
    def build_map_scenery() -> dict[str, np.ndarray]:
        from vpilot_sim.scenery import assembly

        return assembly.build_map_scenery(road_map, library)

    library = _library()
    own = _cached(road_map.digest[:24], _PER_MAP, build_map_scenery)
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

    library = _cached("library", _LIBRARY, make)
    # Read a texel of each page now. Otherwise frames would wait for the disk, and memory creep up, for hours.
    library["texels"].reshape(-1)[:: mmap.PAGESIZE // library["texels"].itemsize].max()
    return library


def _cached(key: str, names: tuple[str, ...], make: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """A cache that is damaged is made again, and one that cannot be written is done without."""
    name = f"{source_digest(Path(__file__).with_name('assembly.py'))[:12]}-{key}"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return _read(cache_dir() / "scenery" / name, names)
    arrays = make()
    with contextlib.suppress(OSError):
        _write(cache_dir() / "scenery" / name, arrays)
        return _read(cache_dir() / "scenery" / name, names)
    return arrays


def _read(folder: Path, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    arrays = {name: np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r")) for name in names}
    with contextlib.suppress(OSError):
        (folder / "used").touch()
    return {name: array.view(_RECORDS.get(name, array.dtype)) for name, array in arrays.items()}


def _write(folder: Path, arrays: dict[str, np.ndarray]) -> None:
    folder.parent.mkdir(exist_ok=True)
    staging = Path(tempfile.mkdtemp(dir=folder.parent))
    try:
        for name, array in arrays.items():
            np.save(staging / f"{name}.npy", array.view(np.uint8) if name in _RECORDS else array)
        shutil.rmtree(folder, ignore_errors=True)
        staging.rename(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    for stale in sorted(folder.parent.glob("*/used"), key=lambda mark: mark.stat().st_mtime)[:-MAX_ENTRIES]:
        shutil.rmtree(stale.parent, ignore_errors=True)
