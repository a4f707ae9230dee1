"""The scene of the checks: an empty road at noon, and a van that stands or drives across it."""

from collections.abc import Iterable

import numpy as np

from deepgtav.camera import Camera, box_corners, to_world
from deepgtav.labels import Labels, ObjectLabel
from deepgtav.limits import DEFAULT_VEHICLE

SIZE = (640, 360)
RATE = 10  # Hz
VAN = 1  # its id
# For a first Start: the original plugin's link would warn of a key that is version 2's alone.
LEGACY_SCENARIO = {"weather": "EXTRASUNNY", "time": [12, 0], "vehicle": DEFAULT_VEHICLE}

_AHEAD = 15.0  # m


def scenario(seed: int) -> dict[str, object]:
    return {**LEGACY_SCENARIO, "seed": seed, "traffic": 0}


def ground_point(labels: Labels, right: float) -> list[float]:
    """On the line across the road where the van goes."""
    ego = labels["ego"]
    return list(to_world(ego["position"], (0, 0, ego["rotation"][2]), (right, _AHEAD, 0))[:2])


def van(labels: Labels) -> dict[str, object]:
    """An actor, side on to the car."""
    place = {"position": ground_point(labels, 0), "heading": (labels["ego"]["rotation"][2] + 90) % 360}
    return {"id": VAN, "model": "van", "colour": [230, 20, 200], **place}


def find_van(labels: Labels) -> tuple[Camera, np.ndarray, ObjectLabel] | None:
    """The camera, the corners of the van's box in the world, and its label."""
    for seen in labels["vehicles"]:
        if seen["id"] == VAN:
            corners = box_corners(seen["position"], seen["rotation"], seen["extent"])
            return Camera.from_label(labels["cameras"][0]), corners, seen
    return None


def trace(steps: Iterable[Labels], *keys: str) -> list[dict[str, object]]:
    return [{key: labels.get(key) for key in ("gameTime", *keys)} for labels in steps]


def difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two colour pictures, in each pixel's most changed channel."""
    return np.abs(first.astype(np.int16) - second).max(axis=-1)
