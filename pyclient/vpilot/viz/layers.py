"""A sample's buffers as pictures for a person, ready to go into a page."""

import base64
from typing import Literal

import cv2
import numpy as np

from deepgtav.camera import SKY_DEPTH
from deepgtav.sample import Sample
from vpilot.viz.drawing import colour_table

Layer = Literal["rgb", "depth", "stencil", "instances"]

NEAR, FAR = 2.0, 200.0  # m: the ends of the depth scale, which is logarithmic

_STENCIL = np.full((256, 1, 3), (150, 150, 150), np.uint8)  # the page's legend has the same colours
_STENCIL[[0, 1, 2, 3, 4, 7], 0] = (
    (70, 70, 86),
    (255, 77, 109),
    (56, 189, 248),
    (92, 184, 92),
    (150, 90, 160),
    (20, 36, 70),
)
_TURBO = colour_table(cv2.COLORMAP_TURBO)
_HUES = cv2.cvtColor(np.array([[(hue, 190, 255) for hue in range(180)]], np.uint8), cv2.COLOR_HSV2RGB)[0]


def paint(sample: Sample, layer: Layer, camera: str | None = None) -> np.ndarray | None:
    """RGB. A sample without that buffer gives its colour picture, if it has one."""
    values = None if layer == "rgb" else sample.buffer(layer, camera)
    if values is not None and layer == "depth":
        nearness = 1 - np.log(np.nan_to_num(values, nan=FAR).clip(NEAR, FAR) / NEAR) / np.log(FAR / NEAR)
        return _TURBO[np.where(values < SKY_DEPTH, 12 + 243 * nearness, 0).astype(np.uint8)]
    rgb = sample.buffer("rgb", camera)
    if values is None:
        return rgb
    backdrop = np.zeros((*values.shape, 3), np.uint8) if rgb is None or rgb.shape[:2] != values.shape else rgb
    grey = cv2.cvtColor(cv2.cvtColor(backdrop, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB)
    if layer == "stencil":
        return cv2.addWeighted(cv2.LUT(cv2.merge([values] * 3), _STENCIL), 0.75, grey, 0.25, 0)
    picture, covered = grey // 2, values != 0
    picture[covered] = _HUES[values[covered] % 180 * 67 % 180] * 0.75 + grey[covered] * 0.25
    return picture


def data_url(jpeg: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"


def encoded(rgb: np.ndarray, widest: int | None = None) -> str:
    height, width = rgb.shape[:2]
    if widest and width > widest:
        rgb = cv2.resize(rgb, (widest, max(1, round(height * widest / width))), interpolation=cv2.INTER_AREA)
    options = [cv2.IMWRITE_JPEG_QUALITY, 90]
    return data_url(cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), options)[1].tobytes())
