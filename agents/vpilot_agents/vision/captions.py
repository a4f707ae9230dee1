"""Text on pictures of any size."""

from collections.abc import Sequence

import numpy as np

from vpilot.viz.drawing import WHITE, Colour, text_size, write_text


def text_scale(picture: np.ndarray) -> float:
    return max(picture.shape[0] / 720, 0.36)


def caption(picture: np.ndarray, lines: Sequence[str], at: tuple[float, float], colour: Colour = WHITE) -> None:
    """Lines on a dark panel whose top left corner is `at`, or as near to it as fits."""
    scale = text_scale(picture)
    thickness, margin, pitch = max(round(scale * 1.3), 1), round(8 * scale), round(32 * scale)
    width = max(text_size(line, scale, thickness)[0] for line in lines) + 2 * margin
    height = pitch * len(lines) + margin // 2
    left = max(min(round(at[0]), picture.shape[1] - width), 0)
    top = max(min(round(at[1]), picture.shape[0] - height), 0)
    picture[top : top + height, left : left + width] //= 4
    for number, line in enumerate(lines):
        origin = (left + margin, top + pitch * number + round(26 * scale))
        write_text(picture, line, origin, scale, colour, thickness=thickness)
