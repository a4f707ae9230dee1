"""JSON and pictures for the page."""

import base64
import json

import cv2
import numpy as np
from starlette.responses import Response

from vpilot.viz.drawing import image_file


def to_json(content: object) -> str:
    """Imported labels may hold NaN, which a browser refuses to parse, so it becomes null."""
    try:
        return json.dumps(content, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(content), parse_constant=lambda _: None))


def json_reply(content: object) -> Response:
    return Response(to_json(content), media_type="application/json")


def data_url(jpeg: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"


def encoded(rgb: np.ndarray, widest: int | None = None) -> str:
    height, width = rgb.shape[:2]
    if widest and width > widest:
        rgb = cv2.resize(rgb, (widest, max(1, round(height * widest / width))), interpolation=cv2.INTER_AREA)
    return data_url(image_file(rgb, ".jpg", 90))
