"""Instance masks and tight 2D boxes from depth, stencil and 3D boxes, for a world with no instance buffer: the game.

The stencil says what kind of thing a pixel shows, and its depth says where that is. It goes to the box of that kind
which it lies deepest in, or is nearest to. Signs and props share the ground's class, so they get almost no tolerance.
"""

from collections.abc import Mapping

import numpy as np

from deepgtav.buffers import Stencil
from deepgtav.camera import Camera, box_corners, rotation_matrix
from deepgtav.labels import OBJECT_LABELS, ObjectGroup, ObjectLabel
from deepgtav.sample import Sample

Groups = Mapping[ObjectGroup, list[ObjectLabel]]
Pixels = tuple[np.ndarray, ...]  # their rows, and their columns
Window = tuple[slice, slice]  # rows and columns

_STENCIL = {"vehicles": Stencil.VEHICLE, "peds": Stencil.PERSON, "trafficSigns": Stencil.BACKGROUND}
_REACH = 0.5  # m; limbs, doors and loads stick out of a model's box
_SIGN_REACH = 0.01  # m
_GROUND = 0.015  # m; so much of the bottom of a prop's box is taken to be the road
_RIDER = 0.9  # m; a two-wheeler's box may leave its rider out, as the game's own does
_DEPTH_ERROR = 1e-4  # times the distance squared: one step of a 16-bit copy of the game's depth buffer
_RAYS = 32  # along each side of a box, to estimate how much of it is hidden


def derive(sample: Sample, instances: bool = True) -> Sample:
    """The sample with each object's `box2d` and `visible` measured in the first camera.

    With `instances`, every camera that has depth and stencil gets that buffer too.
    """
    labels, buffers = dict(sample.labels), dict(sample.buffers)
    groups = {group: sample.labels[group] for group in OBJECT_LABELS if labels.get(group)}
    for label in sample.labels["cameras"]:
        name, camera = label["name"], Camera.from_label(label)
        depth, stencil = sample.buffer("depth", name), sample.buffer("stencil", name)
        if depth is None or stencil is None or not (instances or name == sample.camera):
            continue
        ids = _assign(camera, depth, stencil, groups)
        if instances:
            buffers["instances", name] = ids
        if name == sample.camera:
            for group, things in groups.items():
                labels[group] = [thing | _measure(camera, depth, ids, thing) for thing in things]
    return Sample(labels, buffers, sample.camera)


def _assign(camera: Camera, depth: np.ndarray, stencil: np.ndarray, groups: Groups) -> np.ndarray:
    ids, best = np.zeros(depth.shape, np.int32), np.full(depth.shape, np.inf, np.float32)
    for group, things in groups.items():
        is_sign = group == "trafficSigns"
        for thing in things:
            extent, reach = _extent(thing), _SIGN_REACH if is_sign else _REACH
            window = _window(camera, thing, extent + [[-reach], [reach]])
            classes = stencil[window]
            wanted = classes == _STENCIL[group]
            if group == "vehicles":  # and whoever rides in it
                wanted |= classes == Stencil.PERSON
            rows, columns = np.nonzero(wanted)
            pixels = rows + window[0].start, columns + window[1].start
            outside = _outside(camera, thing, extent, pixels, depth[pixels], 0.0 if is_sign else _DEPTH_ERROR)
            # A person belongs to a vehicle only if no pedestrian's box is near.
            cost = outside + (2 * _REACH * (stencil[pixels] == Stencil.PERSON) if group == "vehicles" else 0)
            won = (outside < reach) & (cost < best[pixels])
            pixels = pixels[0][won], pixels[1][won]
            ids[pixels], best[pixels] = thing["id"], cost[won]
    return ids


def _extent(thing: ObjectLabel) -> np.ndarray:
    extent = np.array(thing["extent"], np.float32)
    if thing["type"] in ("motorcycle", "bicycle"):
        extent[1, 2] += _RIDER
    elif thing["type"] == "prop":
        extent[0, 2] += _GROUND + _SIGN_REACH
    return extent


def _window(camera: Camera, thing: ObjectLabel, extent: np.ndarray) -> Window:
    """The pixels that a box can cover."""
    box = camera.project_box(box_corners(thing["position"], thing["rotation"], extent)) or [0, 0, 0, 0]
    left, top, right, bottom = np.clip([*np.floor(box[:2]), *np.ceil(box[2:])], 0, camera.size * 2).astype(int)
    return slice(top, bottom), slice(left, right)


def _rays(camera: Camera, thing: ObjectLabel, pixels: Pixels) -> tuple[np.ndarray, np.ndarray]:
    """In the object's axes: the camera (3, 1), and each pixel's step for a metre of depth (3, n)."""
    (width, height), focal = camera.size, camera.focal_length
    to_object = rotation_matrix(thing["rotation"]).T
    right, forward, up = (to_object @ rotation_matrix(camera.rotation)).T.astype(np.float32)[..., None]
    across = ((pixels[1] + 0.5 - width / 2) / focal).astype(np.float32)
    above = ((height / 2 - 0.5 - pixels[0]) / focal).astype(np.float32)
    origin = to_object @ np.subtract(camera.position, thing["position"])
    return origin.astype(np.float32)[:, None], forward + right * across + up * above


def _outside(
    camera: Camera, thing: ObjectLabel, extent: np.ndarray, pixels: Pixels, depth: np.ndarray, error: float
) -> np.ndarray:
    """How far each pixel's point is outside the box, given the benefit of its depth's error. Negative inside."""
    origin, rays = _rays(camera, thing, pixels)
    enters, leaves = _crossing(origin, rays, extent)
    slack = error * np.minimum(depth, 200) ** 2
    with np.errstate(invalid="ignore"):
        likeliest = np.clip((enters + leaves) / 2, depth - slack, depth + slack)  # NaN for a ray along a face
    origin, half = origin - extent.mean(axis=0)[:, None], (extent[1] - extent[0])[:, None] / 2
    as_measured, as_likeliest = ((np.abs(origin + rays * at) - half).max(axis=0) for at in (depth, likeliest))
    return np.fmin(as_measured, as_likeliest)


def _crossing(origin: np.ndarray, rays: np.ndarray, extent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The depths at which rays enter and leave a box. One that misses it leaves before it enters."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        faces = (extent[..., None] - origin) / rays
    return faces.min(axis=0).max(axis=0), faces.max(axis=0).min(axis=0)


def _measure(camera: Camera, depth: np.ndarray, ids: np.ndarray, thing: ObjectLabel) -> ObjectLabel:
    window = _window(camera, thing, _extent(thing) + [[-_REACH], [_REACH]])
    own = ids[window] == thing["id"]
    rows, columns = np.flatnonzero(own.any(axis=1)), np.flatnonzero(own.any(axis=0))
    if not len(rows):
        return {"box2d": None, "visible": 0.0}
    box = np.array([columns[0], rows[0], columns[-1] + 1, rows[-1] + 1]) + [window[1].start, window[0].start] * 2
    return {"box2d": box.tolist(), "visible": _visible(camera, depth, ids, thing)}


def _visible(camera: Camera, depth: np.ndarray, ids: np.ndarray, thing: ObjectLabel) -> float:
    """The outline of what is hidden is unknown, so this is the share of the 3D box with nothing in front of it."""
    extent = np.array(thing["extent"], np.float32)
    window = _window(camera, thing, extent)
    spans = [np.arange(part.start, part.stop, (part.stop - part.start) // _RAYS + 1) for part in window]
    pixels = tuple(axis.ravel() for axis in np.meshgrid(*spans, indexing="ij"))
    enters, leaves = _crossing(*_rays(camera, thing, pixels), extent)
    through = (enters <= leaves) & (leaves > 0)
    hidden = through & (ids[pixels] != thing["id"]) & (depth[pixels] < enters - _DEPTH_ERROR * enters**2 - 0.1)
    return max(1 - int(hidden.sum()) / max(int(through.sum()), 1), 0.01)
