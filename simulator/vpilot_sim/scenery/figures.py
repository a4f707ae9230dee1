"""How each model of the catalogue is drawn."""

import numpy as np

from deepgtav.buffers import Stencil
from vpilot_sim.core.catalogue import Model as Entry
from vpilot_sim.scenery import creatures, furniture, vehicles
from vpilot_sim.scenery.mesh import Mesh, Model
from vpilot_sim.scenery.packing import Meshes
from vpilot_sim.scenery.records import FIGURE, POSES
from vpilot_sim.scenery.shells import SHELLS

# Most cars on the road are white, grey, silver or black.
_CAR_PAINTS: tuple[int, ...] = (
    *(0xE8E8E6, 0xB4B7BA, 0x17181B, 0x5C6064, 0x9A1C1C, 0x1F3560, 0xDCDCD8, 0x8E9296, 0x24272C, 0x3A5C8C),
    *(0xC2C4C6, 0x5A1820, 0x2C4436, 0xA89C84, 0x44484E, 0xF0F0EE, 0xC4281E, 0x74889C, 0x101114, 0xC89A28),
)
_FLEET_PAINTS: tuple[int, ...] = (0xEAEAE8, 0xE0E0DC, 0xB02420, 0xEAEAE8, 0x28508C, 0xD8A820, 0xB4B7BA, 0x2E6446)
_CLOTHES = (
    *(0x2A2C32, 0xDCDAD4, 0x2E4670, 0x9C2A28, 0x5A6248, 0x7C7F84, 0x1C1C20, 0xB89A68),
    *(0x6C92B8, 0x5A3A2C, 0xC87C8C, 0xC8A030, 0x2C6458),
)


def _fitted(model: Model, entry: Entry) -> Model:
    """With the origin lifted as the catalogue says, and squeezed where it would stick out of its labelled box."""
    bounds = np.array([mesh.bounds() for mesh, _ in model.levels])
    reach = np.abs(bounds).max((0, 1))
    scale = np.minimum(1, np.array([entry.width / 2, entry.length / 2, entry.height]) / reach)
    moved = {id(mesh): Mesh().add(mesh, np.diag(scale), (0, 0, -entry.lift)) for mesh, _ in model.levels}
    return Model(tuple((moved[id(mesh)], until) for mesh, until in model.levels), moved.get(id(model.shadow)))


def figure(entry: Entry, meshes: Meshes, stop_face: int) -> np.ndarray:
    made = np.zeros(1, FIGURE)
    made["low"], made["high"] = entry.extent
    made["stride"], made["sign"] = creatures.STRIDES.get(entry.name, 1.0), -1
    made["stencil"], paints = Stencil.VEHICLE, _CAR_PAINTS if entry.type in ("car", "motorcycle") else _FLEET_PAINTS
    lift = np.array([0, 0, entry.lift])
    if entry.name in creatures.STRIDES:
        poses = [creatures.creature(entry, phase) for phase in (*np.arange(POSES) / POSES, None)]
        made["stencil"] = Stencil.VEHICLE if entry.type == "bicycle" else Stencil.PERSON
        paints = _CLOTHES
    elif entry.name == "motorcycle":
        poses = [creatures.creature(entry, None)]
        made["headlamp"], made["tail_lamp"] = (0, 0.78, 0.9) - lift, (0, -1.0, 0.78) - lift
    elif entry.name in SHELLS:
        poses = [vehicles.vehicle(entry)]
        made["headlamp"], made["tail_lamp"] = vehicles.lamps(entry) - lift
    elif entry.name == "trailer":
        poses = [vehicles.vehicle(entry)]
    else:
        poses, made["stencil"] = [furniture.movable(entry.name)], Stencil.BACKGROUND
        if entry.name == "stop_sign":
            made["sign"], made["sign_height"] = stop_face, furniture.SIGN_HEIGHT
    made["meshes"] = [meshes.add(_fitted(pose, entry)) for pose in poses]
    made["paints"] = np.resize(paints, FIGURE["paints"].shape)
    return made
