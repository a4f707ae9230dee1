"""Binary PLY files, which MeshLab, CloudCompare and Blender open."""

import numpy as np

from vpilot.sensors.cloud_files.ply import OUR_AXES
from vpilot.sensors.clouds import Cloud
from vpilot.viz.clouds import intensity_colours
from vpilot.viz.cubes import Faces

_VERTEX = np.dtype([("point", "<f4", 3), ("colour", "u1", 3)])
_QUAD = np.dtype([("count", "u1"), ("corners", "<i4", 4)])


def cloud_file(cloud: Cloud) -> bytes:
    return _file(cloud, np.empty(0, _QUAD))


def scan_file(points: np.ndarray) -> bytes:
    """From points as in KITTI's .bin files. It has our axes, and says so, for the reader of scans."""
    forward, left, up, intensity = points.T
    return _file(Cloud(np.c_[-left, forward, up], intensity_colours(intensity)), np.empty(0, _QUAD), intensity)


def mesh_file(faces: Faces) -> bytes:
    quads = np.empty(len(faces.corners), _QUAD)
    quads["count"], quads["corners"] = 4, np.arange(4 * len(quads)).reshape(-1, 4)
    return _file(Cloud(faces.corners.reshape(-1, 3), faces.colours.repeat(4, axis=0)), quads)


def _file(cloud: Cloud, quads: np.ndarray, intensity: np.ndarray | None = None) -> bytes:
    vertices = np.empty(len(cloud.points), _VERTEX if intensity is None else [*_VERTEX.descr, ("intensity", "<f4")])
    vertices["point"], vertices["colour"] = cloud
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}"]
    header += [f"property float {axis}" for axis in "xyz"]
    header += [f"property uchar {channel}" for channel in ("red", "green", "blue")]
    if intensity is not None:
        vertices["intensity"] = intensity
        header = [*header[:2], OUR_AXES, *header[2:], "property float intensity"]
    if len(quads):
        header += [f"element face {len(quads)}", "property list uchar int vertex_indices"]
    return "\n".join([*header, "end_header\n"]).encode() + vertices.tobytes() + quads.tobytes()
