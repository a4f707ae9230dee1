"""Users' own models, in place of the generated ones. Each is fitted to the box that labels and collisions use."""

import hashlib
import weakref
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.scenery.blueprints import stretch_from
from vpilot_sim.scenery.mesh import LodModel, Mesh, single_lod
from vpilot_sim.scenery.model_file import read_model
from vpilot_sim.scenery.packing import MeshPacker, pack_textures
from vpilot_sim.scenery.records import Scenery

_ROADSIDE = ("tree", "conifer", "bush", "street_lamp", "utility_pole")
_GARDEN = dict.fromkeys(("plane", "birch", "maple"), "tree") | dict.fromkeys(("shrub", "flowering_shrub"), "bush")
# A stop sign is labelled by its face, which a whole model does not single out.
REPLACEABLE = (*dict.fromkeys(model.name for model in MODELS if model.type != "stop_sign"), *_ROADSIDE)

_grown_texels: weakref.WeakValueDictionary[bytes, np.ndarray] = weakref.WeakValueDictionary()


def with_assets(scenery: Scenery, names: Mapping[str, Mapping[str, int]], assets: tuple[Path, ...]) -> Scenery:
    """`names` has the numbers of the library's `textures` and `models`. A file's stem names what it replaces."""
    read = {name: read_model(path) for name, path in _by_name(assets).items()}
    images = {name: image for _, own in read.values() for name, image in own.items()}
    texels, textures = pack_textures(images, len(scenery.texels))
    meshes = MeshPacker({**names["textures"], **textures}, scenery._asdict())
    blueprints, items = scenery.blueprints.copy(), scenery.items.copy()
    for name, (mesh, _) in read.items():
        if rows := [row for row, entry in enumerate(MODELS) if entry.name == name and entry.family != "seated"]:
            entry = MODELS[rows[0]]
            alive = entry.type in ("pedestrian", "animal")  # their boxes leave room for a stride
            blueprints["meshes"][rows] = meshes.add(_fitted(mesh, np.array(entry.extent), not alive))
            for field in ("low", "high", "headlamp", "tail_lamp"):
                blueprints[field][rows] = blueprints[field][rows[0]]
            blueprints["stretch"][rows] = [stretch_from(entry, MODELS[row]) for row in rows]
            continue
        for variant, index in names["models"].items():
            if name in (variant, variant.rpartition("_")[0], _GARDEN.get(variant)):
                items["mesh"][scenery.items["mesh"] == index] = meshes.add(_fitted(mesh, meshes.bounds(index), True))
    grown = _appended(scenery.texels, texels) if images else scenery.texels
    arrays = meshes.arrays()
    packed = scenery._replace(own_blocks=arrays["own_blocks"], own_faces=arrays["own_faces"], meshes=arrays["meshes"])
    return packed._replace(texels=grown, blueprints=blueprints, items=items)


def _appended(library: np.ndarray, own: np.ndarray) -> np.ndarray:
    """All maps share this copy of the library's textures, as they share the library."""
    key = hashlib.sha256(own.data).digest()
    known = _grown_texels.get(key)
    return _grown_texels.setdefault(key, np.concatenate([library, own])) if known is None else known


def _by_name(assets: tuple[Path, ...]) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in assets:
        name = path.stem.lower()
        if name not in REPLACEABLE:
            raise VpilotError(f"{path}: name it after what it replaces, one of {', '.join(REPLACEABLE)}")
        if found.setdefault(name, path) != path:
            raise VpilotError(f"two files would both replace {name}: {found[name]} and {path}")
    return found


def _fitted(mesh: Mesh, box: np.ndarray, stretch: bool) -> LodModel:
    """As tall as the box and centred in it. Across, it fills the box if `stretch`, and else only never leaves it."""
    bounds = mesh.bounds()
    size = bounds[1] - bounds[0]
    scale = (box[1] - box[0]) / np.maximum(size, 1e-3 * size.max())
    if not stretch:
        scale = np.minimum(scale, scale[2])
    return single_lod(Mesh().add(mesh, np.diag(scale), box.mean(0) - scale * bounds.mean(0)), shadow=True)
