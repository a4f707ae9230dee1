"""Textures as a few rectangles on one colour: what `semantic` cuts markings out by, and what `fast` draws."""

from collections.abc import Sequence

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.scenery.records import DECAL

Rectangle = tuple[float, float, float, float]  # left, near, right, far


def texel(colour: int, tinted: bool) -> int:
    """0xRRGGBB as it is in a scenery's `texels`."""
    return int.from_bytes(colour.to_bytes(3, "big") + bytes([255 * tinted]), "little", signed=True)


def decal(
    semantic: Semantic,
    window: Rectangle,
    background: int,
    shapes: Sequence[tuple[Rectangle, int]],
    repeats: tuple[float, float] = (1.0, 1.0),
) -> np.ndarray:
    """Of shapes, each with its `texel`, on a canvas that shows `window`. A texture's v runs down from the far edge."""
    made, (left, near, right, far) = np.zeros(1, DECAL), window
    made["semantic"], made["count"], made["repeats"] = semantic, len(shapes), repeats
    made["texels"][0, : len(shapes) + 1] = [background, *(colour for _, colour in shapes)]
    for row, (shape, _) in zip(made["rectangles"][0], shapes, strict=False):
        row[:2], row[2:] = (np.array(shape[::2]) - left) / (right - left), (far - np.array(shape[::-2])) / (far - near)
    return made
