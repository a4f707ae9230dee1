"""Text, colours and files for the pictures that people look at. All are RGB."""

import cv2
import numpy as np

Colour = tuple[int, int, int]

WHITE = (245, 245, 245)

_FONT = cv2.FONT_HERSHEY_SIMPLEX


def colour_table(colour_map: int) -> np.ndarray:
    """(256, 3): one of OpenCV's colour maps."""
    return cv2.applyColorMap(np.arange(256, dtype=np.uint8), colour_map).reshape(256, 3)[:, ::-1]


def text_size(text: str, scale: float, thickness: int = 1) -> tuple[int, int]:
    """Its width, and its height above the baseline."""
    width, height = cv2.getTextSize(text, _FONT, scale, thickness)[0]
    return width, height


def write_text(
    picture: np.ndarray,
    text: str,
    at: tuple[int, int],
    scale: float,
    colour: Colour = WHITE,
    *,
    thickness: int = 1,
    align: float = 0,
) -> None:
    """`at` is on the baseline, and `align` is the fraction of the text that lies left of it."""
    left = at[0] - round(align * text_size(text, scale, thickness)[0])
    cv2.putText(picture, text, (left, at[1]), _FONT, scale, colour, thickness, cv2.LINE_AA)


def image_file(picture: np.ndarray, suffix: str = ".png", jpeg_quality: int | None = None) -> bytes:
    """The content of a PNG or JPEG file."""
    options = [] if jpeg_quality is None else [cv2.IMWRITE_JPEG_QUALITY, jpeg_quality]
    return cv2.imencode(suffix, cv2.cvtColor(picture, cv2.COLOR_RGB2BGR), options)[1].tobytes()
