"""Reads a user's glTF or OBJ file as a mesh and its images."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

import cv2
import numpy as np

from deepgtav.errors import VpilotError, require_extra
from vpilot_sim.scenery.mesh import Material, Mesh
from vpilot_sim.scenery.records import MAX_TRIANGLES, Slot

if TYPE_CHECKING:
    from PIL.Image import Image
    from trimesh import Trimesh
    from trimesh.visual.material import PBRMaterial, SimpleMaterial

SUFFIXES = (".glb", ".gltf", ".obj")
MAX_BYTES = 64 << 20
MAX_TEXTURES = 32
_MAX_TEXTURE_SIZE = 512
_TO_BODY = np.array([[-1.0, 0, 0], [0, 0, 1], [0, 1, 0]])  # glTF has y up, and a model's front towards +z

_log = logging.getLogger(__name__)


def read_model(path: Path) -> tuple[Mesh, dict[str, np.ndarray]]:
    """The mesh, with x right, y forward and z up, and the square RGBA images that its materials name."""
    require_extra("maps", "a model file", "trimesh", "PIL")
    if path.suffix.lower() not in SUFFIXES:
        raise VpilotError(f"{path}: expected a model file ending in {', '.join(SUFFIXES)}")
    if not path.is_file():
        raise VpilotError(f"{path}: no such file")
    if path.stat().st_size > MAX_BYTES:
        raise VpilotError(f"{path}: expected at most {MAX_BYTES >> 20} MiB, got {path.stat().st_size >> 20}")
    mesh = Mesh()
    images: dict[int, tuple[str, np.ndarray]] = {}
    try:
        for part in _parts(path):
            _add(mesh, part, images, path)
    except VpilotError:
        raise
    except Exception as error:  # trimesh and Pillow raise all kinds
        raise VpilotError(f"{path}: cannot be read as a model ({type(error).__name__}: {error})") from None
    if not mesh:
        raise VpilotError(f"{path}: holds no triangles")
    return Mesh().add(mesh, _TO_BODY), dict(images.values())


def _parts(path: Path) -> "list[Trimesh]":
    import trimesh

    from vpilot_sim.scenery.model_parts import NamedFiles, unread_extensions

    kind, files = path.suffix.lower()[1:], NamedFiles(path, MAX_BYTES)
    for name in [] if kind == "obj" else unread_extensions(path):
        _log.warning("warning: %s: the glTF extension %a is not read, so the model may look wrong", path, name[:60])
    try:
        scene = trimesh.load_scene(str(path), file_type=kind, resolver=files, process=False)
    except FileNotFoundError as error:  # of a buffer; trimesh goes on without the other files
        raise VpilotError(f"{path}: {error.args[0]!r} {files.problems[error.args[0]]}") from None
    for name, problem in files.problems.items():
        _log.warning("warning: %s: %r %s, so the model is drawn without it", path, name, problem)
    placed = [(scene.geometry[name], pose) for pose, name in map(scene.graph.get, scene.graph.nodes_geometry)]
    solid = [(part, pose) for part, pose in placed if isinstance(part, trimesh.Trimesh) and len(part.faces)]
    count = sum(len(part.faces) for part, _ in solid)
    if count > MAX_TRIANGLES:
        raise VpilotError(f"{path}: expected at most {MAX_TRIANGLES} triangles, got {count}")
    if not all(np.isfinite(part.vertices).all() and np.isfinite(pose).all() for part, pose in solid):
        raise VpilotError(f"{path}: a vertex is not a finite number")
    return [part.copy(include_cache=True).apply_transform(pose) for part, pose in solid]


def _add(mesh: Mesh, part: "Trimesh", images: dict[int, tuple[str, np.ndarray]], path: Path) -> None:
    vertices = part.vertices[part.faces]
    flat = np.broadcast_to(part.face_normals[:, None], vertices.shape)
    smooth = part.vertex_normals[part.faces]
    normals = np.where((smooth * flat).sum(-1, keepdims=True) > 0.85, smooth, flat)  # sharp edges stay sharp
    if part.visual.kind != "texture":
        colours = part.visual.face_colors[:, :3].astype(int) // 17 * 17 @ (1 << 16, 1 << 8, 1)
        for colour in np.unique(colours).tolist():
            chosen = colours == colour
            mesh.triangles(Material(colour=colour, two_sided=True), vertices[chosen], 0.5, normals[chosen])
        return
    source = part.visual.material
    image = getattr(source, "baseColorTexture", None) or getattr(source, "image", None)
    material, uv = _material(source), np.full((len(vertices), 3, 2), 0.5)
    if image is not None and part.visual.uv is not None:
        if id(image) not in images:
            if len(images) == MAX_TEXTURES:
                raise VpilotError(f"{path}: expected at most {MAX_TEXTURES} textures")
            images[id(image)] = f"{path.stem}/{len(images)}", _square(image, material.cutout)
        material = material._replace(texture=images[id(image)][0])
        uv = np.nan_to_num(part.visual.uv[part.faces] * (1, -1) + (0, 1))
    mesh.triangles(material, vertices, uv, normals)


def _material(source: "PBRMaterial | SimpleMaterial") -> Material:
    """One whose name holds "paint" takes each vehicle's own colour."""
    if "paint" in str(source.name).lower():
        return Material(slot=Slot.PAINT, gloss=230, two_sided=True)
    if hasattr(source, "baseColorFactor"):
        linear = (255, 255, 255) if source.baseColorFactor is None else source.baseColorFactor[:3]
        levels = np.sqrt(np.multiply(linear, 255.0))
        gloss = round(255 * (1 - min(max(1.0 if source.roughnessFactor is None else source.roughnessFactor, 0), 1)))
    else:
        levels, gloss = np.full(3, 255) if source.image is not None else source.diffuse[:3], 0
    colour = int(levels.astype(int) @ (1 << 16, 1 << 8, 1))
    return Material(colour=colour, gloss=gloss, two_sided=True, cutout=getattr(source, "alphaMode", None) == "MASK")


def _square(image: "Image", cutout: bool) -> np.ndarray:
    side = min(1 << max(max(image.size) - 1, 3).bit_length(), _MAX_TEXTURE_SIZE)
    pixels = cv2.resize(np.asarray(image.convert("RGBA")), (side, side), interpolation=cv2.INTER_AREA).astype(float)
    if not cutout:
        pixels[..., 3] = 255
    return pixels
