"""Which 2D boxes an export holds, and the regions of a picture that it marks as not to be scored."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.buffers import Stencil
from deepgtav.errors import VpilotError
from deepgtav.labels import Floats, Labels, ObjectLabel, faces, objects
from deepgtav.sample import Sample
from vpilot_sim.core.snapshot import SIGN_IDS, TRAFFIC_IDS
from vpilot_sim.render.atmosphere import WEATHERS, transmittance

FAINTEST = 0.2  # transmittance below which most objects are within 3 grey levels of their surroundings

_SIGNS = ("stop_sign", "yield_sign", "speed_sign", "traffic_light")
_OWN_REACH = 5.0  # m of depth within which an unlabelled vehicle is the car itself


@dataclass(frozen=True)
class BoxFilter:
    min_size: float = 0  # pixels, of the shorter side
    min_visible: float = 0
    min_transmittance: float = 0

    def keeps(self, obj: ObjectLabel, box: Floats) -> bool:
        """What is not known of an object does not count against it."""
        shares = (obj.get("visible"), self.min_visible), (obj.get("transmittance"), self.min_transmittance)
        is_large = not self.min_size or min(box[2] - box[0], box[3] - box[1]) >= self.min_size
        return is_large and not obj.get("crowd") and all(share is None or share >= least for share, least in shares)


class Region(NamedTuple):
    """Pixels of something that has no label."""

    type: str  # the likeliest
    box: list[int]
    pixels: np.ndarray  # a mask of the box


def boxed_objects(labels: Labels, known: Collection[str] | None) -> list[tuple[ObjectLabel, Floats]]:
    """The objects of a known class, or of any, that have visible pixels, each with its 2D box."""
    found = list(objects(labels))
    if any("box2d" not in obj for obj in found):
        raise VpilotError(
            "these objects have no 2D boxes in that camera; record them with: --config default, or --config nuscenes"
        )
    boxed = ((obj, obj["box2d"]) for obj in found if obj["box2d"] is not None)
    return [(_completed(obj, labels), box) for obj, box in boxed if known is None or obj.get("type") in known]


def _completed(obj: ObjectLabel, labels: Labels) -> ObjectLabel:
    """With what an older recording lacks, where that follows from its other labels."""
    if "position" not in obj or not labels.get("cameras"):
        return obj
    camera, obj = labels["cameras"][0]["position"], obj.copy()
    if "transmittance" not in obj and labels.get("world") == "simulator" and labels["weather"] in WEATHERS:
        obj["transmittance"] = transmittance(labels["weather"], math.dist(obj["position"], camera))
    if "facing" not in obj and obj["type"] in _SIGNS:
        obj["facing"] = faces(obj, camera)
    return obj


def unlabelled_regions(sample: Sample, ids: np.ndarray | None) -> Iterator[Region]:
    """What its instances, `ids`, or its stencil show beyond the labels' range: in the game, and in older recordings."""
    stencil = sample.stencil
    if ids is not None:
        rows, columns = np.nonzero((ids != 0) & ~np.isin(ids, [obj["id"] for obj in objects(sample.labels)]))
        owners = ids[rows, columns]
        for number in np.unique(owners).tolist():
            y, x = rows[owners == number], columns[owners == number]
            left, top, right, bottom = box = [int(x.min()), int(y.min()), int(x.max()) + 1, int(y.max()) + 1]
            is_person = stencil is not None and bool((stencil[y, x] == Stencil.PERSON).all())
            kind = "traffic_light" if SIGN_IDS <= number < TRAFFIC_IDS else "pedestrian" if is_person else "car"
            yield Region(kind, box, ids[top:bottom, left:right] == number)
    if stencil is not None:
        yield from _stencil_regions(sample, stencil, ids)


def _stencil_regions(sample: Sample, stencil: np.ndarray, ids: np.ndarray | None) -> Iterator[Region]:
    free = np.ones(stencil.shape, bool) if ids is None else ids == 0
    for obj in objects(sample.labels):
        if box2d := obj.get("box2d"):
            left, top, right, bottom = map(int, box2d)
            free[top:bottom, left:right] = False
    for value, kind in ((Stencil.VEHICLE, "car"), (Stencil.PERSON, "pedestrian")):
        if not (mask := free & (stencil == value)).any():
            continue
        if (depth := sample.depth) is not None:
            mask &= depth > _OWN_REACH
        _, parts, statistics, _ = cv2.connectedComponentsWithStats(mask.astype(np.uint8))
        for number, (left, top, width, height, _) in enumerate(statistics[1:].tolist(), start=1):
            if top + height < len(mask):  # What touches the bottom is the bonnet.
                pixels = parts[top : top + height, left : left + width] == number
                yield Region(kind, [left, top, left + width, top + height], pixels)
