"""Road signs and their poles. All face +y. A face that is labelled is a model of its own, centred on the origin."""

import math
from typing import NamedTuple

from deepgtav.buffers import Semantic
from vpilot_sim.maps.roadmap import REGIONS, PropKind
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, single_lod
from vpilot_sim.scenery.records import Emission
from vpilot_sim.scenery.sign_faces import SPEED_LIMITS, STOP_FACES

SIGN_HEIGHT = 2.38  # m to the middle of the face
STEEL = Material(colour=0x83878A, gloss=50)
# The faces' names, of the signs that are scenery only.
UNLABELLED = {
    PropKind.NO_ENTRY_SIGN: "no_entry",
    PropKind.NO_PARKING_SIGN: "no_parking",
    PropKind.PRIORITY_SIGN: "priority",
    PropKind.CROSSING_SIGN: "crossing",
    PropKind.STREET_NAME: "street_name",
    PropKind.DIRECTION_BOARD: "direction",
}


class _Outline(NamedTuple):
    """A regular polygon with its first corner `turn` degrees from the right, or with no `sides` a rectangle."""

    half_width: float  # m
    half_height: float
    sides: int = 0
    turn: float = 0.0


_ROUND, _DIAMOND = _Outline(0.34, 0.34, 16), _Outline(0.48, 0.48, 4)
_SHARED = {
    "yield": _Outline(0.58, 0.58, 3, -90),
    "priority": _DIAMOND,
    "street_name": _Outline(0.45, 0.11),
    "direction": _Outline(0.7, 0.5),
    "plate": _Outline(0.27, 0.11),
}
_US = {"speed": _Outline(0.34, 0.44), "no_entry": _Outline(0.38, 0.38), "no_parking": _Outline(0.23, 0.3)}
_OUTLINES = {
    "us": _SHARED | _US | {"crossing": _DIAMOND},
    "europe": _SHARED | dict.fromkeys(_US, _ROUND) | {"crossing": _Outline(0.32, 0.32)},
}
# Of each stop face, in metres across the flats. They differ little, as distance is judged by them.
_STOP_WIDTHS = (0.86, 0.87, 0.85, 0.87, 0.85, 0.86)


def _octagon(width: float) -> _Outline:
    radius = width / 2 / math.cos(math.pi / 8)
    return _Outline(radius, radius, 8, 22.5)


def _face(texture: str, outline: _Outline) -> Mesh:
    """Signs throw headlights back, which a little glow at night stands in for."""
    mesh, (wide, tall, sides, turn) = Mesh(), outline
    for material, y, way in ((Material(texture, emission=7, trigger=Emission.NIGHT), 0.055, -1), (STEEL, 0.04, 1)):
        frame = (0, y, 0), (way * wide, 0, 0), (0, 0, tall)
        mesh.disc(material, *frame, sides, turn) if sides else mesh.quad(material, *frame)
    return mesh


def pole(top: float, radius: float, foot: float) -> Mesh:
    return Mesh().tube(STEEL, [(0, 0, foot), (0, 0, top)], radius, 5)


def _mounted(face: Mesh, height: float) -> LodModel:
    """A face and its pole in one. The origin is SIGN_HEIGHT above the ground."""
    mesh = pole(max(height, 0.0) + 0.1, 0.032, -SIGN_HEIGHT - 0.9).labelled(Semantic.POLE)
    return single_lod(mesh.add(face.labelled(Semantic.TRAFFIC_SIGN), offset=(0, 0, height)), shadow=True)


def models() -> dict[str, LodModel]:
    faces = {}
    for index, width in zip(range(len(STOP_FACES)), _STOP_WIDTHS, strict=True):
        faces[f"stop_{index}"] = _face(f"stop_{index}", _octagon(width))
    mounted = {"sign_pole": single_lod(pole(0.2, 0.032, -SIGN_HEIGHT - 0.9), shadow=True)}
    for region in REGIONS:
        outlines = _OUTLINES[region]
        for name in ("yield", *(f"speed_{limit}" for limit in SPEED_LIMITS)):
            faces[f"{region}_{name}"] = _face(f"{region}_{name}", outlines[name.partition("_")[0]])
        heights = dict.fromkeys(UNLABELLED.values(), 0.1) | {"street_name": 0.45, "direction": 0.45, "plate": -0.6}
        for name, height in heights.items():
            mounted[f"{region}_{name}"] = _mounted(_face(f"{region}_{name}", outlines[name]), height)
    faces["stop_face"] = _face("stop_0", _octagon(0.76))  # an actor's
    return {name: single_lod(face, shadow=True) for name, face in faces.items()} | mounted
