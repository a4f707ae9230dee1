"""A sample's buffers as pictures for a person. A buffer with no drawing of its own gets one by its shape."""

from collections.abc import Callable

import cv2
import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.camera import SKY_DEPTH, rotation_matrix
from deepgtav.sample import Sample
from vpilot.sensors.lidar_settings import lidar_of
from vpilot.sensors.occupancy import OCCUPIED
from vpilot.sensors.real_scans import GriddedScan
from vpilot.viz import legends
from vpilot.viz.clouds import BACKGROUND, draw_faces, draw_scan
from vpilot.viz.cubes import TURBO, frustum_faces
from vpilot.viz.drawing import Colour, write_text
from vpilot.viz.instruments import INSTRUMENTS
from vpilot.viz.legends import FAR, NEAR
from vpilot.viz.overlays import Points, Projector, object_shapes

_SIZE = (960, 480)  # of what is not a camera's picture
_STENCIL = np.full((256, 1, 3), legends.OTHER_STENCIL, np.uint8)
_STENCIL[list(legends.STENCIL_COLOURS), 0] = list(legends.STENCIL_COLOURS.values())
_SEMANTIC = np.zeros((256, 1, 3), np.uint8)
_SEMANTIC[list(legends.SEMANTIC_COLOURS), 0] = list(legends.SEMANTIC_COLOURS.values())
_HUES = cv2.cvtColor(np.array([[(hue, 190, 255) for hue in range(180)]], np.uint8), cv2.COLOR_HSV2RGB)[0]
_BAR_COLOUR = (56, 220, 255)
_FRACTION = 4  # bits of a pixel, for OpenCV's drawing


def draw_layer(
    sample: Sample, name: str, camera: str | None = None, size: tuple[int, int] = _SIZE
) -> np.ndarray | None:
    """RGB. A sample without that buffer gives its colour picture, if it has one. `size` is an instrument's."""
    values = sample.buffer(name, camera if BUFFERS[name].source == "camera" else None)
    if values is None or name == "rgb":
        return sample.buffer("rgb", camera)
    if name in INSTRUMENTS:
        return INSTRUMENTS[name](values, sample.labels, size)
    return _DRAWINGS[name](values, sample, camera) if name in _DRAWINGS else _by_shape(values, name)


def is_camera_view(sample: Sample, name: str) -> bool:
    """Whether what `draw_layer` gives is seen through a camera, so that boxes and paths fit on it."""
    return BUFFERS[name].source == "camera" or (name, sample.camera) not in sample.buffers


def with_boxes(sample: Sample) -> np.ndarray:
    """The colour picture, with each object's 3D box."""
    picture = np.array(sample.rgb)
    for shape in object_shapes(sample.labels, {"cuboids"}):
        _draw_segments(picture, shape["edges"], legends.type_colour(shape["type"]))
    return picture


def with_lane_lines(sample: Sample) -> np.ndarray:
    """The colour picture, dimmed, with each lane line. A dashed one is drawn with gaps, and objects hide them."""
    dimmed, ego = cv2.convertScaleAbs(sample.rgb, alpha=0.6), sample.labels["ego"]
    picture, projector = dimmed.copy(), Projector(sample.labels["cameras"][0])
    for line in sample.labels["laneLines"]:
        points = line["points"] @ rotation_matrix(ego["rotation"]).T + ego["position"]
        ends = np.stack([points[:-1], points[1:]], axis=1)[:: 2 if line["kind"] == "dashed" else 1]
        _draw_segments(picture, projector.segments(ends), legends.MARKING_COLOURS[line["colour"]], 2)
    return picture if sample.instances is None else np.where(sample.instances[..., None] == 0, picture, dimmed)


def _draw_segments(picture: np.ndarray, segments: Points, colour: Colour, thickness: int = 1) -> None:
    scale = np.multiply(picture.shape[1::-1], 2**_FRACTION)
    ends = (np.reshape(segments, (-1, 2, 2)).clip(-100, 100) * scale - 2**_FRACTION / 2).astype(np.int32)
    cv2.polylines(picture, list(ends), False, colour, thickness, cv2.LINE_AA, _FRACTION)


def _depth(depth: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    nearness = 1 - np.log(np.nan_to_num(depth, nan=FAR).clip(NEAR, FAR) / NEAR) / np.log(FAR / NEAR)
    return TURBO[np.where(depth < SKY_DEPTH, 12 + 243 * nearness, 0).astype(np.uint8)]


def _stencil(classes: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    return cv2.addWeighted(cv2.LUT(cv2.merge([classes] * 3), _STENCIL), 0.75, _grey(classes, sample, camera), 0.25, 0)


def _semantic(classes: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    return cv2.LUT(cv2.merge([classes] * 3), _SEMANTIC)


def _flow(flow: np.ndarray, sample: Sample, camera: str | None) -> np.ndarray:
    return legends.flow_colours(flow, flow.shape[1])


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
        cv2.rectangle(picture, (left, middle), (right, round(middle * (1 - 0.9 * length))), _BAR_COLOUR, cv2.FILLED)
        if width >= 80:
            baseline = middle + (44 if length >= 0 else -16)
            write_text(picture, f"{number:.3g}", (round(centre), baseline), width / 130, align=0.5)
    return picture


_DRAWINGS: dict[str, Callable[[np.ndarray, Sample, str | None], np.ndarray]] = {
    "depth": _depth,
    "stencil": _stencil,
    "instances": _instances,
    "semantic": _semantic,
    "flow": _flow,
    "lidar": _lidar,
    "voxels": _voxels,
}
