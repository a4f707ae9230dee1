"""How each model of the catalogue is drawn."""

import numpy as np

from deepgtav.buffers import TYPE_SEMANTICS, Semantic, Stencil
from vpilot_sim.core.catalogue import MODELS, Model
from vpilot_sim.scenery import characters, furniture, vehicles
from vpilot_sim.scenery.mesh import LodModel, Mesh
from vpilot_sim.scenery.packing import MeshPacker
from vpilot_sim.scenery.records import BLUEPRINT, POSES
from vpilot_sim.scenery.shells import SHELLS

# Most cars on the road are white, grey, silver or black.
_CAR_COLOURS: tuple[int, ...] = (
    *(0xE8E8E6, 0xB4B7BA, 0x17181B, 0x5C6064, 0x9A1C1C, 0x1F3560, 0xDCDCD8, 0x8E9296, 0x24272C, 0x3A5C8C),
    *(0xC2C4C6, 0x5A1820, 0x2C4436, 0xA89C84, 0x44484E, 0xF0F0EE, 0xC4281E, 0x74889C, 0x101114, 0xC89A28),
)
_FLEET_COLOURS: tuple[int, ...] = (0xEAEAE8, 0xE0E0DC, 0xB02420, 0xEAEAE8, 0x28508C, 0xD8A820, 0xB4B7BA, 0x2E6446)
_TRAM_COLOURS = (0xE0B420, 0xE4E4E0, 0xB82820, 0xE0B420, 0x2C5CA0)
_CLOTHES = (
    *(0x2A2C32, 0xDCDAD4, 0x2E4670, 0x9C2A28, 0x5A6248, 0x7C7F84, 0x1C1C20, 0xB89A68),
    *(
        0x6C92B8,
        0x5A3A2C,
        0xC87C8C,
        0xC8A030,
        0x2C6458,
        0x141416,
        0xE8E8E4,
        0x1E2638,
        0xC45020,
        0x4C3058,
        0xA8B0B8,
        0x3C3C40,
    ),
)


def _fitted(model: LodModel, entry: Model) -> LodModel:
    """With the origin lifted as the catalogue says, and squeezed where it would stick out of its labelled box."""
    bounds = np.array([mesh.bounds() for mesh, _ in model.levels])
    reach = np.abs(bounds).max((0, 1))
    scale = np.minimum(1, np.array([entry.width / 2, entry.length / 2, entry.height]) / reach)
    moved = {
        id(mesh): Mesh().add(mesh, np.diag(scale) if scale.min() < 1 else None, (0, 0, -entry.lift))
        for mesh, _ in model.levels
    }
    levels = tuple((moved[id(mesh)], lod_limit) for mesh, lod_limit in model.levels)
    return LodModel(levels, moved.get(id(model.shadow)))


def _palette(colours: tuple[int, ...], entry: Model) -> np.ndarray:
    """A named model takes them as they are, and each shape of a family shades of its own."""
    palette = np.resize(colours, BLUEPRINT["colours"].shape)
    if not entry.family:
        return palette
    rng = np.random.default_rng(entry.shape)
    levels = rng.permutation(palette)[:, None] >> np.array([16, 8, 0]) & 255
    tones = rng.uniform(0.8, 1.1, (len(palette), 1)) * rng.uniform(0.97, 1.03, levels.shape)
    return np.clip(levels * tones, 0, 245).astype(int) @ (1 << 16, 1 << 8, 1)


def stretch_from(shape: Model, entry: Model) -> np.ndarray:
    return np.divide((entry.width, entry.length, entry.height), (shape.width, shape.length, shape.height))


def blueprints(meshes: MeshPacker, stop_face: int) -> np.ndarray:
    """A row for each of the catalogue's."""
    table, first = np.zeros(len(MODELS), BLUEPRINT), 0
    for row, entry in enumerate(MODELS):
        if not entry.shape or entry.shape != MODELS[first].shape:
            first, table[row] = row, _blueprint(entry, meshes, stop_face)[0]
        table[row] = table[first]
        table["stretch"][row] = stretch_from(MODELS[first], entry)
    return table


def _blueprint(entry: Model, meshes: MeshPacker, stop_face: int) -> np.ndarray:
    result = np.zeros(1, BLUEPRINT)
    result["low"], result["high"] = entry.extent
    result["stride"], result["sign"] = characters.STRIDES.get(entry.name, 1.0), -1
    result["stencil"], result["semantic"] = Stencil.VEHICLE, TYPE_SEMANTICS[entry.type]
    colours = (
        _CAR_COLOURS
        if entry.type in ("car", "motorcycle")
        else _TRAM_COLOURS
        if entry.type == "train"
        else _FLEET_COLOURS
    )
    lift = np.array([0, 0, entry.lift])
    if entry.family in ("seated", "pram"):
        poses, colours = [characters.character(entry, None)], _CLOTHES
        result["stencil"] = Stencil.PERSON if entry.family == "seated" else Stencil.BACKGROUND
    elif entry.name in characters.STRIDES:
        poses = [characters.character(entry, phase) for phase in (*np.arange(POSES) / POSES, None)]
        result["stencil"] = Stencil.VEHICLE if entry.type == "bicycle" else Stencil.PERSON
        colours = _CLOTHES
    elif entry.name == "motorcycle":
        poses = [characters.character(entry, None)]
        result["headlamp"], result["tail_lamp"] = (0, 0.78, 0.9) - lift, (0, -1.0, 0.78) - lift
    elif entry.name in SHELLS:
        poses = [vehicles.vehicle(entry)]
        result["headlamp"], result["tail_lamp"] = vehicles.lamps(entry) - lift
    elif entry.name == "trailer":
        poses = [vehicles.vehicle(entry)]
    else:
        poses, result["stencil"] = [furniture.prop_model(entry.name)], Stencil.BACKGROUND
        if entry.name == "stop_sign":
            result["sign"], result["sign_height"] = stop_face, furniture.SIGN_HEIGHT
            result["semantic"] = Semantic.POLE
    result["meshes"] = [meshes.add(_fitted(pose, entry)) for pose in poses]
    result["colours"] = _palette(colours, entry)
    return result
