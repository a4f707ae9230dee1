"""Traffic lights: heads, which face +y, and the masts that hold them over the road."""

import numpy as np

from vpilot_sim.maps.roadmap import LIGHT_NAMES, REGIONS
from vpilot_sim.scenery.canvas import Canvas, circle, rectangle
from vpilot_sim.scenery.mesh import UP, LodModel, Material, Mesh, single_lod
from vpilot_sim.scenery.records import SIGNAL_LENS_RADIUS, SIGNAL_LENS_SPACING
from vpilot_sim.scenery.signs import STEEL, pole

SIGNAL_HEIGHT = 3.3  # m to the middle of a head on a pole
BRACKET = 0.24  # m from a pole's or an arm's axis to the middle of its head
_BLACK = 0x1B1D1C
_CASE = Material(colour=_BLACK)
_HOUSING, _BACK_PLATE = (0.25, 0.7), (0.43, 0.87)  # half the width and height, in metres
_HOOD = 0.46  # m; it hides a lens from 40° to either side
_BORDERS = {"us": 0xC8A820, "europe": 0xE4E4E0}  # of the back plate
# Each lens's colour, and its emission, which the renderer scales by the red in that colour.
_LENSES = dict(zip(LIGHT_NAMES, ((0xFF2A18, 60), (0xFFA014, 50), (0x58FFB0, 255)), strict=True))


def _head(region: str, lit: int) -> LodModel:
    (wide, tall), (plate_wide, plate_tall), radius = _HOUSING, _BACK_PLATE, SIGNAL_LENS_RADIUS
    mesh = Mesh().box(_CASE, (-wide, -0.12, -tall), (wide, 0.13, tall), bottom=True)
    mesh.quad(Material("signal"), (0, 0.135, 0), (-wide, 0, 0), (0, 0, tall))
    mesh.quad(Material(f"{region}_back_plate"), (0, 0.0, 0), (-plate_wide, 0, 0), (0, 0, plate_tall))
    mesh.quad(_CASE._replace(colour=0x3A3D3C), (0, 0.0, 0), (plate_wide, 0, 0), (0, 0, plate_tall))
    lens = Material(f"lens_{LIGHT_NAMES[lit]}", emission=_LENSES[LIGHT_NAMES[lit]][1])
    mesh.disc(lens, (0, 0.145, (1 - lit) * SIGNAL_LENS_SPACING), (-radius, 0, 0), (0, 0, radius), 10)
    section = (radius + 0.015) * np.array([(1, 0, -0.9), (1, 0, 0.6), (0, 0, 1.1), (-1, 0, 0.6), (-1, 0, -0.9)])
    for position in (-1, 0, 1):
        root = section + (0, 0.135, position * SIGNAL_LENS_SPACING)
        mesh.grid(_CASE._replace(two_sided=True), [root, root + (0, _HOOD, 0)])
    return single_lod(mesh)


def add_mast(mesh: Mesh, foot: np.ndarray, heads: np.ndarray) -> None:
    """A pole with an arm that passes behind these points, in the world's coordinates."""
    top = np.array([*foot[:2], heads[:, 2].max()])
    mesh.tube(STEEL, [foot - 0.6 * UP, top + 0.4 * UP], [0.14, 0.1], 6)
    farthest = heads[np.linalg.norm(heads - top, axis=1).argmax()]
    behind = heads[(heads - top) @ (farthest - top) < 0]
    for tip in (farthest, *behind[:1]):
        if np.linalg.norm(tip - top) > 0.2:
            mesh.tube(STEEL, [top, tip], [0.1, 0.06], 4)


def models() -> dict[str, LodModel]:
    """A region's three heads follow one another, in the order of `Light`."""
    heads = {f"{region}_signal_{LIGHT_NAMES[lit]}": _head(region, lit) for region in REGIONS for lit in range(3)}
    return heads | {"signal_pole": single_lod(pole(SIGNAL_HEIGHT + 0.5, 0.07, -0.6), shadow=True)}


def textures() -> dict[str, np.ndarray]:
    (wide, tall), (plate_wide, plate_tall) = _HOUSING, _BACK_PLATE
    canvases = {"signal": Canvas((64, 64), (-wide, -tall, wide, tall), _BLACK, 0)}
    for position, (name, (colour, _)) in enumerate(_LENSES.items()):
        canvases["signal"].fill(circle(0, (1 - position) * SIGNAL_LENS_SPACING, SIGNAL_LENS_RADIUS), colour, 0, 0.1)
        canvases[f"lens_{name}"] = Canvas((4, 4), colour=colour, alpha=0)
    inside = rectangle(0.04 - plate_wide, 0.04 - plate_tall, plate_wide - 0.04, plate_tall - 0.04)
    for region, border in _BORDERS.items():
        plate = Canvas((64, 64), (-plate_wide, -plate_tall, plate_wide, plate_tall), border, 0)
        canvases[f"{region}_back_plate"] = plate.fill(inside, _BLACK)
    return {name: canvas.pixels for name, canvas in canvases.items()}
