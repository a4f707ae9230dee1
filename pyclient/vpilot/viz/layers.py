"""A sample's buffers as pictures for a person. A buffer with no drawing of its own gets one by its shape."""

from collections.abc import Callable

import cv2
import numpy as np

from deepgtav.buffers import BUFFERS, Stencil
from deepgtav.camera import SKY_DEPTH
from deepgtav.sample import Sample
from vpilot.sensors.lidar_settings import lidar_of
from vpilot.sensors.occupancy import OCCUPIED
from vpilot.sensors.real_scans import GriddedScan
from vpilot.viz.clouds import BACKGROUND, draw_faces, draw_scan
from vpilot.viz.cubes import TURBO, frustum_faces
from vpilot.viz.drawing import write_text
from vpilot.viz.overlays import object_shapes

NEAR, FAR = 2.0, 200.0  # m: the ends of the depth scale, which is logarithmic

_SIZE = (960, 480)  # of what is not a camera's picture
_STENCIL = np.full((256, 1, 3), (150, 150, 150), np.uint8)  # the page's legend has the same colours
_STENCIL[list(Stencil), 0] = (70, 70, 86), (255, 77, 109), (56, 189, 248), (92, 184, 92), (150, 90, 160), (20, 36, 70)
_HUES = cv2.cvtColor(np.array([[(hue, 190, 255) for hue in range(180)]], np.uint8), cv2.COLOR_HSV2RGB)[0]
_COLOURS = {"pedestrian": (255, 77, 109), "stop_sign": (255, 214, 64), "traffic_light": (255, 214, 64)}
_OTHER_COLOUR = (56, 220, 255)
_FRACTION = 4  # bits of a pixel, for OpenCV's drawing


def draw_layer(sample: Sample, name: str, camera: str | None = None) -> np.ndarray | None:
    """RGB. A sample without that buffer gives its colour picture, if it has one."""
    values = sample.buffer(name, camera if BUFFERS[name].source == "camera" else None)
    if values is None or name == "rgb":
        return sample.buffer("rgb", camera)
    return _DRAWINGS[name](values, sample, camera) if name in _DRAWINGS else _by_shape(values, name)


def is_camera_view(sample: Sample, name: str) -> bool:
    """Whether what `draw_layer` gives is seen through a camera, so that boxes and paths fit on it."""
    return BUFFERS[name].shape[:2] == ("height", "width") or (name, sample.camera) not in sample.buffers


def with_boxes(sample: Sample) -> np.ndarray:
    """The colour picture, with each object's 3D box."""
    picture = np.array(sample.rgb)
    scale = np.multiply(picture.shape[1::-1], 2**_FRACTION)
    for shape in object_shapes(sample.labels, {"cuboids"}):
        edges = (np.reshape(shape["edges"], (-1, 2, 2)).clip(-100, 100) * scale - 2**_FRACTION / 2).astype(np.int32)
        colour = _COLOURS.get(shape["type"], _OTHER_COLOUR)
        cv2.polylines(picture, list(edges), False, colour, 1, cv2.LINE_AA, _FRACTION)
    return picture


def _depth(depth: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    nearness = 1 - np.log(np.nan_to_num(depth, nan=FAR).clip(NEAR, FAR) / NEAR) / np.log(FAR / NEAR)
    return TURBO[np.where(depth < SKY_DEPTH, 12 + 243 * nearness, 0).astype(np.uint8)]


def _stencil(classes: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    return cv2.addWeighted(cv2.LUT(cv2.merge([classes] * 3), _STENCIL), 0.75, _grey(classes, sample, camera), 0.25, 0)


def _instances(ids: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    grey = _grey(ids, sample, camera)
    picture, covered = grey // 2, ids != 0
    picture[covered] = _HUES[ids[covered] % 180 * 67 % 180] * 0.75 + grey[covered] * 0.25
    return picture


def _grey(values: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    rgb = sample.buffer("rgb", camera)
    backdrop = np.zeros((*values.shape, 3), np.uint8) if rgb is None or rgb.shape[:2] != values.shape else rgb
    return cv2.cvtColor(cv2.cvtColor(backdrop, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)


def _lidar(scan: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    return draw_scan(GriddedScan.of(scan, lidar_of(sample.labels)), _SIZE[0])


def _voxels(states: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    first = sample.labels["cameras"][0]
    return draw_faces(frustum_faces(states == OCCUPIED, first["fov"], first["size"][0] / first["size"][1]), _SIZE)


def _by_shape(values: np.ndarray, name: str) -> np.ndarray:
    """A vector as a bar for each number, and a grid as colours from its least value to its most."""
    numbers = np.nan_to_num(values.astype(float), posinf=0, neginf=0)
    if values.ndim > 1:
        grid = numbers.reshape(*values.shape[:2], -1).mean(axis=2)
        colours = TURBO[(255 * (grid - grid.min()) / (np.ptp(grid) or 1)).astype(np.uint8)]
        is_picture = BUFFERS[name].shape[0] == "height"
        return colours if is_picture else cv2.resize(colours, _SIZE, interpolation=cv2.INTER_NEAREST)
    picture, numbers = np.full((*_SIZE[::-1], 3), BACKGROUND, np.uint8), numbers.ravel()
    reach = max(-BUFFERS[name].low, BUFFERS[name].high)
    lengths = numbers / (reach if np.isfinite(reach) else np.abs(numbers).max() or 1)
    width, middle = min(_SIZE[0] / len(numbers), 160), _SIZE[1] // 2
    for place, (number, length) in enumerate(zip(numbers, lengths, strict=True)):
        centre = _SIZE[0] / 2 + (place + 0.5 - len(numbers) / 2) * width
        left, right = round(centre - 0.35 * width), round(centre + 0.35 * width)
        cv2.rectangle(picture, (left, middle), (right, round(middle * (1 - 0.9 * length))), _OTHER_COLOUR, cv2.FILLED)
        if width >= 80:
            baseline = middle + (44 if length >= 0 else -16)
            write_text(picture, f"{number:.3g}", (round(centre), baseline), width / 130, align=0.5)
    return picture


_DRAWINGS: dict[str, Callable[[np.ndarray, Sample, str | None], np.ndarray]] = {
    "depth": _depth,
    "stencil": _stencil,
    "instances": _instances,
    "lidar": _lidar,
    "voxels": _voxels,
}
