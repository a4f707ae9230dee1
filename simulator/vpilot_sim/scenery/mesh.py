"""Triangles with materials, and the few shapes from which all else is built."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vpilot_sim.maps.geometry import unit
from vpilot_sim.scenery.records import OF_ITEM, Emission, Slot

UP = np.array([0.0, 0.0, 1.0])
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


class Material(NamedTuple):
    texture: str = "plain"
    colour: int = 0xFFFFFF  # tints the texture as far as its alpha says
    gloss: int = 0  # 0 to 255, where tinted
    untinted_gloss: int = 0  # and where not
    emission: int = 0  # 0 to 255: how much the bright, untinted texels shine
    trigger: Emission = Emission.ALWAYS
    slot: Slot = Slot.FIXED
    snow_cover: int = 0  # 0 to 127: how readily snow settles
    ground: bool = False  # gets wet, and casts no shadow
    cutout: bool = False
    two_sided: bool = False
    semantic: int = OF_ITEM


class Part(NamedTuple):
    """Triangles of one material, anticlockwise from outside."""

    vertices: np.ndarray  # (n, 3, 3)
    uv: np.ndarray  # (n, 3, 2)
    normals: np.ndarray  # (n, 3, 3)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """This and the next do what NumPy's do, several times as fast on the small arrays that meshes are made of."""
    return a[..., _NEXT] * b[..., _LAST] - a[..., _LAST] * b[..., _NEXT]


def _gradient(values: np.ndarray) -> np.ndarray:
    steps = values[1:] - values[:-1]
    return np.concatenate([steps[:1], (steps[1:] + steps[:-1]) / 2, steps[-1:]])


def face_normals(vertices: np.ndarray) -> np.ndarray:
    """Twice as long as each triangle's area."""
    return _cross(vertices[:, 1] - vertices[:, 0], vertices[:, 2] - vertices[:, 0])


def grid_normals(points: np.ndarray) -> np.ndarray:
    return unit(_cross(_gradient(points.swapaxes(0, 1)).swapaxes(0, 1), _gradient(points)))


@functools.lru_cache(256)
def _grid_corners(rows: int, columns: int) -> np.ndarray:
    first = np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)
    return (first.reshape(-1, 1) + (0, 1, columns + 1, 0, columns + 1, columns)).reshape(-1, 3)


@functools.lru_cache(256)
def _whole_texture(rows: int, columns: int) -> np.ndarray:
    return np.dstack(np.meshgrid(np.linspace(0, 1, columns), np.linspace(1, 0, rows)))


def triangulated(grid: np.ndarray) -> np.ndarray:
    """Values at (rows, columns) of points, as values at the corners of two triangles a cell."""
    return grid.reshape(-1, grid.shape[-1]).take(_grid_corners(*grid.shape[:2]), 0)


def rotation_z(heading: float) -> np.ndarray:
    cos, sin = math.cos(math.radians(heading)), math.sin(math.radians(heading))
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


def triangulate_polygon(outline: np.ndarray) -> np.ndarray:
    """Upward triangles that cover a polygon of (n, 3) corners."""
    pieces = shapely.constrained_delaunay_triangles(shapely.make_valid(shapely.Polygon(outline[:, :2])))
    flat = shapely.get_coordinates(pieces).reshape(-1, 4, 1, 2)[:, :3]
    nearest = np.square(flat - outline[:, :2]).sum(-1).argmin(-1)
    vertices = np.dstack([flat[:, :, 0], outline[nearest, 2]])
    return np.where(face_normals(vertices)[:, 2, None, None] < 0, vertices[:, ::-1], vertices)


class Mesh:
    def __init__(self, *others: "Mesh") -> None:
        self._parts: defaultdict[Material, list[Part]] = defaultdict(list)
        for other in others:
            self.add(other)

    def __bool__(self) -> bool:
        return bool(self._parts)

    def parts(self) -> Iterable[tuple[Material, Part]]:
        for material, parts in self._parts.items():
            if len(parts) > 1:
                parts[:] = [Part(*map(np.concatenate, zip(*parts, strict=True)))]
            yield material, parts[0]

    def triangles(
        self, material: Material, vertices: np.ndarray, uv: ArrayLike = 0.5, normals: np.ndarray | None = None
    ) -> Self:
        """Without normals they are flat. Those with no area are left out."""
        flat = face_normals(vertices)
        kept = np.square(flat).sum(-1) > 1e-13
        if kept.any():
            normals = np.broadcast_to(unit(flat)[:, None] if normals is None else normals, vertices.shape)
            uv = np.broadcast_to(uv, (len(vertices), 3, 2))
            self._parts[material].append(Part(vertices[kept], uv[kept], normals[kept]))
        return self

    def grid(
        self, material: Material, points: ArrayLike, uv: ArrayLike | None = None, normals: np.ndarray | None = None
    ) -> Self:
        """A smooth sheet whose columns run right and rows up, seen from outside. By default one texture covers it."""
        points = np.asarray(points, float)
        uv = _whole_texture(*points.shape[:2]) if uv is None else np.broadcast_to(uv, (*points.shape[:2], 2))
        normals = np.broadcast_to(grid_normals(points) if normals is None else normals, points.shape)
        return self.triangles(material, triangulated(points), triangulated(uv), triangulated(normals))

    def quad(self, material: Material, centre: ArrayLike, right: ArrayLike, up: ArrayLike) -> Self:
        """A rectangle with half sides `right` and `up`, and the whole texture on it."""
        signs = np.array([-1.0, 1.0])
        return self.grid(material, np.add(centre, signs[:, None, None] * up + signs[:, None] * right))

    def disc(
        self, material: Material, centre: ArrayLike, right: ArrayLike, up: ArrayLike, sides: int, turn: float = 0.0
    ) -> Self:
        """A regular polygon inscribed in the texture, with its first corner `turn` degrees from `right`."""
        angles = np.radians(turn + np.arange(sides) * 360 / sides)
        rim = np.stack([np.cos(angles), np.sin(angles)], -1)[[[0, k, k + 1] for k in range(1, sides - 1)]]
        return self.triangles(material, np.add(centre, rim @ np.array([right, up])), 0.5 + rim * (0.5, -0.5))

    def box(self, material: Material, low: ArrayLike, high: ArrayLike, bottom: bool = False) -> Self:
        centre, (x, y, z) = np.add(low, high) / 2, np.diag(np.subtract(high, low) / 2)
        for out, right, up in ((x, y, z), (-x, -y, z), (y, -x, z), (-y, x, z), (z, x, y), (-z, -x, y))[: 5 + bottom]:
            self.quad(material, centre + out, right, up)
        return self

    def tube(self, material: Material, path: ArrayLike, radii: ArrayLike, sides: int) -> Self:
        """Rings along a path. A radius is a number, or a pair: along x, and square to that. u is 0.5 at the front."""
        path = np.asarray(path, float)
        pairs = np.broadcast_to(np.reshape(radii, (*(np.shape(radii) or (1,))[:1], -1)), (len(path), 2))
        steps = _gradient(path)
        along = unit(steps)
        reference = np.eye(3)[1 if np.abs(along[:, 0]).max() > 0.9 else 0]
        front = unit(_cross(along, reference))
        side = _cross(front, along)
        angles = np.arange(sides + 1)[:, None] * (2 * np.pi / sides)
        out_side, out_front = np.sin(angles) * side[:, None], -np.cos(angles) * front[:, None]
        points = path[:, None] + pairs[:, :1, None] * out_side + pairs[:, 1:, None] * out_front
        taper = _gradient(pairs.sum(1) / 2) / np.maximum((steps * along).sum(1), 1e-9)
        return self.grid(material, points, None, unit(out_side + out_front - (taper[:, None] * along)[:, None]))

    def ellipsoid(self, material: Material, centre: ArrayLike, radii: tuple[float, float, float], sides: int) -> Self:
        angles = np.linspace(0, np.pi, max(sides // 2 + 2, 4))[:, None]
        path = np.add(centre, -np.cos(angles) * (0, 0, radii[2]))
        return self.tube(material, path, np.sin(angles) * radii[:2], sides)

    def add(self, other: "Mesh", matrix: np.ndarray | None = None, offset: ArrayLike = (0.0, 0.0, 0.0)) -> Self:
        """Another mesh, turned, scaled or mirrored by `matrix` and then moved."""
        order = slice(None, None, 1 if matrix is None or np.linalg.det(matrix) > 0 else -1)
        inverse = None if matrix is None else np.linalg.inv(matrix)
        for material, (vertices, uv, normals) in other.parts():
            if matrix is not None:
                normals = unit(normals @ inverse) * np.sqrt((normals * normals).sum(-1, keepdims=True))
                vertices = vertices @ matrix.T
            moved = vertices + offset
            self._parts[material].append(Part(moved[:, order], uv[:, order], normals[:, order]))
        return self

    def labelled(self, semantic: int) -> "Mesh":
        """A copy of that semantic class, whatever item it is part of."""
        copy = Mesh()
        for material, part in self.parts():
            copy._parts[material._replace(semantic=semantic)].append(part)
        return copy

    def mirrored(self) -> "Mesh":
        """This and its mirror image in x."""
        return Mesh(self).add(self, np.diag([-1.0, 1.0, 1.0]))

    def bounds(self) -> np.ndarray:
        vertices = np.concatenate([part.vertices for _, part in self.parts()])
        return np.array([vertices.min((0, 1)), vertices.max((0, 1))])

    def by_cell(self, side: float) -> dict[tuple[int, int], "Mesh"]:
        """Split among square cells, by each triangle's centre."""
        cells: defaultdict[tuple[int, int], Mesh] = defaultdict(Mesh)
        for material, part in self.parts():
            keys = np.floor(part.vertices[:, :, :2].mean(1) / side).astype(int)
            order = np.lexsort(keys.T)
            for rows in np.split(order, np.flatnonzero(np.diff(keys[order], axis=0).any(1)) + 1):
                cells[tuple(keys[rows[0]].tolist())]._parts[material].append(Part(*(field[rows] for field in part)))
        return cells


class LodModel(NamedTuple):
    """Levels of detail: meshes from the finest, each with the metres that a pixel may span while it is used."""

    levels: tuple[tuple[Mesh, float], ...]
    shadow: Mesh | None = None
    coarse: "LodModel | None" = None  # what stands in for it at the quality `fast`


def single_lod(mesh: Mesh, shadow: bool = False) -> LodModel:
    return LodModel(((mesh, math.inf),), mesh if shadow else None)
