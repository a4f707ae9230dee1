"""Cars, vans, lorries and buses, standing on z = 0 and centred in plan."""

import math

import numpy as np

from vpilot_sim.core.catalogue import Model
from vpilot_sim.maps.geometry import unit
from vpilot_sim.scenery.mesh import LodModel, Material, Mesh, grid_normals
from vpilot_sim.scenery.records import Emission, Slot
from vpilot_sim.scenery.shells import CORNER_POINTS, LOWER_RINGS, Shell, lamp_heights, right_half, shell_of
from vpilot_sim.scenery.vehicle_textures import CARGO_SIDES, PLATES, WHEELS, livery_name, view_windows

PAINT = Material(slot=Slot.PAINT, gloss=200, snow_cover=40)
RUBBER = Material(colour=0x18181A)
TAIL_LAMP = Material("red_lens", emission=255, trigger=Emission.TAIL_LAMPS)
_CHASSIS = Material(colour=0x1A1A1C)
# For each level of detail: the lower rings, the upper rings and the points of a corner that it keeps; a wheel's sides.
_DETAIL = (
    ([0, 1, 2, 3, 4, 5, 6], [6, 7, 8, 9, 10], [0, 1, 2, 3, 4], 16),
    ([0, 2, 4, 6], [6, 8, 10], [0, 2, 4], 8),
    ([0, 4, 6], [6, 8, 10], [0, 3], 5),
)
_LOD_LIMITS = (0.055, 0.22, math.inf)


def _projected(points: np.ndarray, shell: Shell, view: str) -> np.ndarray:
    left, bottom, right, top = view_windows(shell)[view != "side"]
    u = (points[..., int(view == "side")] - left) / (right - left)
    v = (top - points[..., 2]) / (top - bottom)
    return np.dstack([u, v / 2] if view == "side" else [(u + (view == "rear")) / 2, (v + 1) / 2])


def _bodywork(name: str, shell: Shell, nose: float, level: int) -> Mesh:
    """The right half."""
    lower, upper, corner, _ = _DETAIL[level]
    drawn = right_half(shell)
    points = drawn * (1, -1, 1) + (0, nose, 0)
    rear, front = corner, [2 * CORNER_POINTS - 1 - point for point in corner[::-1]]
    turn = len(corner) - (2 if level < 2 else 1)  # where an end's view gives way to the side's
    views = {"rear": rear[: turn + 1], "side": rear[turn:] + front[: len(corner) - turn], "front": front[-turn - 1 :]}
    mesh = Mesh()
    for rings, span in ((lower, np.s_[:LOWER_RINGS]), (upper, np.s_[LOWER_RINGS - 1 :])):
        normals = np.zeros_like(points)
        normals[span] = grid_normals(points[span])
        normals[:, [0, -1], 0], normals[-1] = 0, (0, 0, 1)
        for view, columns in views.items():
            material = PAINT._replace(texture=name, untinted_gloss=255 if rings is upper else 30)
            if rings is lower and view != "side":
                trigger = Emission.HEADLAMPS if view == "front" else Emission.TAIL_LAMPS
                material = material._replace(emission=255, trigger=trigger)
            chosen = np.ix_(rings, columns)
            mesh.grid(material, points[chosen], _projected(drawn[chosen], shell, view), unit(normals[chosen]))
    return mesh


def _wheel(mesh: Mesh, outside: float, y: float, radius: float, style: int, level: int) -> None:
    sides, width = _DETAIL[level][3], radius * (0.7 if style else 1.0)
    face = Material(f"wheel_{style}", untinted_gloss=25)
    mesh.disc(face, (outside, y, radius), (0, radius, 0), (0, 0, radius), sides)
    mesh.disc(RUBBER, (outside - width, y, radius), (0, -radius, 0), (0, 0, radius), sides // 2 + 2)
    angles = np.linspace(0, 2 * np.pi, sides + 1)
    rim = np.column_stack([0 * angles, y + radius * np.cos(angles), radius + radius * np.sin(angles)])
    mesh.grid(RUBBER, [rim + (outside - width, 0, 0), rim + (outside, 0, 0)])


def _plate(mesh: Mesh, y: float, z: float, style: int) -> None:
    mesh.quad(Material(f"plate_{style}"), (0, y, z), (-math.copysign(0.25, y), 0, 0), (0, 0, 0.058))


def _cargo(mesh: Mesh, material: Material, low: tuple[float, ...], high: tuple[float, ...], style: int = 0) -> None:
    centre, (x, y, z) = np.add(low, high) / 2, np.diag(np.subtract(high, low) / 2)
    for number, (out, right, up) in enumerate(((x, y, z), (-x, -y, z), (y, -x, z), (z, x, y), (-z, -x, y))):
        mesh.quad(material._replace(texture=f"cargo_side_{style if number < 2 else 0}"), centre + out, right, up)
    mesh.quad(material._replace(texture="cargo_doors"), centre - y, x, z)


def _chassis(half: Mesh, entry: Model, front: float, low: float) -> None:
    """A lorry's frame, rear bumper and lamps."""
    end, wide = -entry.length / 2, entry.width / 2
    half.box(_CHASSIS, (0, end + 0.1, low), (0.55, front, 1.1))
    half.box(_CHASSIS._replace(colour=0x3A3B3D), (0, end + 0.02, 0.5), (wide - 0.1, end + 0.12, 0.8))
    half.quad(TAIL_LAMP, (wide - 0.35, end + 0.01, 0.7), (0.18, 0, 0), (0, 0, 0.065))


def _motor_vehicle(entry: Model, level: int) -> Mesh:
    shell, nose, wide = shell_of(entry), entry.length / 2 - 0.012, entry.width / 2
    shell = shell._replace(length=min(shell.length, entry.length - 0.024))
    tail = nose - shell.length
    half, whole = _bodywork(livery_name(entry), shell, nose, level), Mesh()
    for axle in shell.axles:
        style = 0 if shell.heavy else 1 + (entry.shape + len(entry.name)) % (WHEELS - 1)
        _wheel(half, shell.half_width + 0.006, nose - axle, shell.wheel, style, level)
    if level < 2 and shell.axles:
        low = shell.clearance
        half.box(_CHASSIS, (0, tail + 0.35, low - 0.03), (shell.half_width - 0.2, nose - 0.35, low + 0.2))
        size = (0.09, 0.05, 0.2 if shell.heavy else 0.06)
        position = (wide - size[0], nose - shell.cowl - shell.rounding - 0.12, shell.belt + size[2] + 0.02)
        half.ellipsoid(_CHASSIS if shell.cladding or shell.heavy else PAINT, position, size, 6 - 2 * level)
        _plate(whole, nose + 0.01, low + 0.24, entry.shape % PLATES)
        _plate(whole, -nose - 0.01, lamp_heights(shell)[1] - 0.08 if shell.rear_window else 0.62, entry.shape % PLATES)
    if not shell.rear_window:
        _chassis(half, entry, tail, 0.55)
        half.tube(Material(colour=0x8E9194, gloss=160), [(0.85, 0.1, 0.7), (0.85, 1.2, 0.7)], 0.28, 8 - 2 * level)
    if entry.name == "lorry":
        box = Material(colour=0xE6E6E2, gloss=50, snow_cover=90)
        _cargo(
            whole, box, (-wide, -entry.length / 2, 1.02), (wide, tail - 0.06, entry.height), entry.shape % CARGO_SIDES
        )
    elif entry.name == "packer":
        stack = [(wide - 0.2, tail - 0.12, z) for z in (1.1, entry.height)]
        half.tube(Material(colour=0xB0B3B6, gloss=255), stack, 0.08, 6)
    elif shell.heavy:
        roof_unit = PAINT._replace(slot=Slot.FIXED, colour=0xC8C8C6)
        for y in (-1.0,) if entry.name == "bus" else (-9.0, 0.0, 9.0):
            half.box(roof_unit, (0, y - 1.5, shell.roof - 0.05), (0.8, y + 1.5, entry.height))
    return whole.add(half.mirrored())


def _trailer(entry: Model, level: int) -> Mesh:
    end, wide, half = entry.length / 2, entry.width / 2, Mesh()
    for axle in (1.6, 2.9):
        _wheel(half, wide - 0.04, axle - end, 0.52, 0, level)
    _chassis(half, entry, 3.8 - end, 0.7)
    half.box(_CHASSIS, (0.6, end - 4.0, 0.25), (0.75, end - 3.85, 1.2))
    whole = half.mirrored()
    _cargo(whole, PAINT._replace(gloss=50, snow_cover=90), (-wide, -end, 1.15), (wide, end, entry.height))
    return whole


def vehicle(entry: Model) -> LodModel:
    meshes = [(_trailer if entry.name == "trailer" else _motor_vehicle)(entry, level) for level in range(3)]
    return LodModel(tuple(zip(meshes, _LOD_LIMITS, strict=True)), meshes[2])


def lamps(entry: Model) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Where the right headlamp and tail lamp are."""
    shell, end = shell_of(entry), entry.length / 2
    head, tail = lamp_heights(shell)
    tail = tail if shell.rear_window else 0.7
    return (0.75 * shell.half_width, end - 0.1, head), (0.8 * shell.half_width, 0.08 - end, tail)
