"""Textures, meshes and their positions, packed into the arrays that the renderer reads."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.buffers import Semantic, Stencil
from vpilot_sim.scenery import facades, ground_textures, records
from vpilot_sim.scenery.decals import decal
from vpilot_sim.scenery.mesh import LodModel, Mesh, rotation_z
from vpilot_sim.scenery.records import BLOCK_ROWS, CUTOUT, LANES, MAX_TRIANGLES, MIXED, RIP_MARGIN, TWO_SIDED

CLUSTER_SIDE = 128.0  # m
_DECALS = {"": decal(Semantic.UNKNOWN, (0, 0, 1, 1), 0, ())} | ground_textures.decals() | facades.decals()  # by texture
_DECAL_ROWS = {texture: row for row, texture in enumerate(_DECALS)}
DECALS = np.concatenate(list(_DECALS.values()), dtype=records.DECAL)


def rip_map(pixels: np.ndarray) -> np.ndarray:
    """A square RGBA image in the layout that `render.texture` describes, as flat int32."""

    def halvings(level: np.ndarray) -> Iterator[np.ndarray]:
        yield np.concatenate([level, level[:1]])
        if len(level) > 1:
            yield from halvings((level[::2] + level[1::2]) / 2)

    side = 2 * len(pixels) + RIP_MARGIN
    texels, top = np.zeros((side * side, 4), np.uint8), 0
    for band in halvings(np.clip(pixels, 0, 255).astype(np.float32)):
        levels = np.concatenate([level.swapaxes(0, 1).reshape(-1, 4) for level in halvings(band.swapaxes(0, 1))])
        texels[top * side :][: len(levels)] = levels + 0.5
        top += len(band)
    return texels.view(np.int32).ravel()


def pack_textures(images: Mapping[str, np.ndarray], start: int = 0) -> tuple[np.ndarray, dict[str, int]]:
    """The texels, to be placed from `start` on, and each name's number for a face."""
    maps, indices = [], {}
    for name, pixels in images.items():
        indices[name] = start + int(math.log2(len(pixels)))
        maps.append(rip_map(pixels))
        start += len(maps[-1])
    return np.concatenate([np.zeros(0, np.int32), *maps]), indices


class MeshPacker:
    """Grows the triangles and the `meshes` of the library or, given a `base` that holds those, of a map."""

    def __init__(self, textures: Mapping[str, int], base: Mapping[str, np.ndarray] | None = None) -> None:
        self.textures, self._shared = dict(textures), base is None
        self._blocks = [base["own_blocks"]] if base and "own_blocks" in base else []
        self._faces = [base["own_faces"]] if base and "own_faces" in base else []
        self._count = sum(map(len, self._faces)) // LANES
        self._meshes: list[np.void] = list(base["meshes"]) if base else []

    def add(self, model: LodModel) -> int:
        """The number of its finest mesh. A model of one level that casts no shadow takes one number."""
        first = len(self._meshes)
        indices = {id(mesh): self._pack(mesh) for mesh, _ in model.levels}
        shadow = -1 if model.shadow is None else indices.get(id(model.shadow)) or self._pack(model.shadow)
        chain = self._meshes[first : first + len(model.levels)]
        for index, (record, (_, lod_limit)) in enumerate(zip(chain, model.levels, strict=True), first + 1):
            record["lod_limit"], record["shadow"] = lod_limit, shadow
            record["next_lod"] = index if record is not chain[-1] else -1
        if model.coarse:
            chain[0]["coarse"] = self.add(model.coarse)
        return first

    def bounds(self, index: int) -> np.ndarray:
        """Of a mesh and all its coarser levels."""
        record = self._meshes[index]
        coarser = self.bounds(record["next_lod"]) if record["next_lod"] >= 0 else ()
        vertices = np.array([record["low"], record["high"], *coarser])
        return np.array([vertices.min(0), vertices.max(0)])

    def arrays(self) -> dict[str, np.ndarray]:
        blocks, faces = np.concatenate(self._blocks), np.concatenate(self._faces, dtype=records.FACE)
        prefix = "" if self._shared else "own_"
        return {f"{prefix}blocks": blocks, f"{prefix}faces": faces, "meshes": np.array(self._meshes, records.MESH)}

    def _pack(self, mesh: Mesh) -> int:
        parts = sorted(mesh.parts(), key=lambda pair: pair[0].cutout)  # what is solid first, as it may hide the rest
        total = sum(len(part.vertices) for _, part in parts)
        assert 0 < total <= MAX_TRIANGLES
        count = -(-total // LANES)
        rows, faces, at = np.zeros((LANES * count, BLOCK_ROWS), np.float32), np.zeros(LANES * count, records.FACE), 0
        for material, part in parts:
            span = slice(at, at := at + len(part.vertices))
            rows[span, :9] = part.vertices.reshape(-1, 9)
            rows[span, 9] = TWO_SIDED * material.two_sided + CUTOUT * material.cutout
            snow_cover = material.snow_cover - 128 * material.ground
            finish = material.gloss | material.untinted_gloss << 8 | material.emission << 16 | snow_cover << 24
            fields = (self.textures[material.texture], material.colour, finish, material.slot, material.trigger)
            faces[span] = (0, 0, *fields, material.semantic, _DECAL_ROWS.get(material.texture, 0))
            faces["uv"][span], faces["normal"][span] = part.uv, part.normals
        vertices = rows[:total, :9].reshape(-1, 3)
        first, self._count = self._count, self._count + count
        self._blocks.append(rows.reshape(count, LANES, BLOCK_ROWS).swapaxes(1, 2).ravel())
        self._faces.append(faces)
        classes = {MIXED if each.ground and each.texture in _DECALS else each.semantic for each, _ in parts}
        semantic = classes.pop() if len(classes) == 1 else MIXED
        record = (first, count, vertices.min(0), vertices.max(0), math.inf, -1, -1, -1, semantic, self._shared)
        self._meshes.append(np.array([record], records.MESH)[0])
        return len(self._meshes) - 1


class SceneBuilder:
    """Grows the `items` of a scenery.

    `cull_size` is the metres that a pixel may span before an item is left out, and `coarse_range` a factor on that at
    the quality `fast`.
    """

    def __init__(self, meshes: MeshPacker) -> None:
        self.meshes = meshes
        self._items: list[tuple] = []
        self._spheres: dict[int, tuple[np.ndarray, float]] = {}

    def add_model(self, model: LodModel, cull_size: float, semantic: Semantic, coarse_range: float = 1.0) -> None:
        """Add a model that is made in the world's coordinates."""
        self.place(self.meshes.add(model), (0.0, 0.0, 0.0), cull_size, semantic, coarse_range=coarse_range)

    def place(
        self,
        mesh: int,
        position: ArrayLike,
        cull_size: float,
        semantic: Semantic,
        *,
        heading: float = 0.0,
        scale: float = 1.0,
        colour: int = 0xFFFFFF,
        id: int = 0,
        signal: int = -1,
        coarse_range: float = 1.0,
    ) -> None:
        if mesh not in self._spheres:
            low, high = self.meshes.bounds(mesh)
            self._spheres[mesh] = (low + high) / 2, float(np.linalg.norm(high - low)) / 2
        centre, radius = self._spheres[mesh]
        pose = np.column_stack([scale * rotation_z(heading), position])
        sphere = pose[:, :3] @ centre + pose[:, 3], scale * radius
        stencil = Stencil.VEGETATION if semantic == Semantic.VEGETATION else Stencil.BACKGROUND
        cull_sizes = cull_size, cull_size * coarse_range if coarse_range else -math.inf
        self._items.append((*sphere, *cull_sizes, mesh, signal, id, stencil, semantic, pose, (colour,) * 4, 0.0, 0.0))

    def arrays(self) -> dict[str, np.ndarray]:
        items = np.array(self._items, records.ITEM)
        # Small things are clustered apart from large ones, so that they are dropped together at a distance.
        keys = np.column_stack([items["centre"][:, :2] // CLUSTER_SIDE, np.log2(items["cull_size"]) // 2])
        order = np.lexsort(keys.T)
        items, keys = items[order], keys[order]
        starts = [0, *(np.flatnonzero(np.diff(keys, axis=0).any(1)) + 1), len(items)]
        clusters = np.zeros(len(starts) - 1, records.CLUSTER)
        for index, (first, end) in enumerate(itertools.pairwise(starts)):
            members = items[first:end]
            centre = (members["centre"].min(0) + members["centre"].max(0)) / 2
            radius = (np.linalg.norm(members["centre"] - centre, axis=1) + members["radius"]).max()
            clusters[index] = (centre, radius, members["cull_size"].max(), first, end - first)
        return {"items": items, "clusters": clusters, "signs": np.flatnonzero(items["id"]).astype(np.int32)}
