"""Checks of pictures taken while the world waits."""

import numpy as np

from deepgtav.buffers import Stencil
from deepgtav.camera import SKY_DEPTH
from deepgtav.sample import Sample
from vpilot.doctor import scene
from vpilot.doctor.finding import Finding
from vpilot.link import Link
from vpilot.viz.layers import draw_layer, with_boxes

_BLACK = 4  # of 255
_NEAR_SIDE = 0.6  # m; mirrors make a vehicle's box wider than its body
_SETTLING = 4  # further pictures of the same scene


def check_colour(rgb: np.ndarray) -> Finding:
    figures = {"brightness": float(rgb.mean())}
    if rgb.mean() < _BLACK or rgb.std(axis=(0, 1)).max() < 1:
        kind = "black" if rgb.mean() < _BLACK else "blank"
        advice = "keep the game's window open and out of menus, and turn off overlays and HDR"
        return Finding("colour", "FAILED", f"frames are {kind} at noon; {advice}", figures).showing(colour=rgb)
    return Finding("colour", "ok", f"mean brightness {rgb.mean():.0f} of 255", figures).showing(colour=rgb)


def check_depth(depth: np.ndarray) -> Finding:
    road = depth[len(depth) * 2 // 3 :]
    filled = float(((road > 0) & (road < SKY_DEPTH)).mean())
    if filled < 0.5 or np.ptp(depth) == 0:
        advice = "turn off MSAA, overlays and graphics mods"
        return Finding("depth", "FAILED", f"the depth buffer is empty; {advice}", {"filled": filled})
    return Finding("depth", "ok", f"{filled:.0%} of the road has a depth", {"filled": filled})


def check_boxes(link: Link, empty: Sample) -> Finding:
    """The van's pixels must lie in its projected box, at the depth of that box's near side."""
    link.configure({"actors": [scene.van(empty.labels)]}, {}, respawn=False)
    sample = _settled(link)
    link.configure({"actors": [{"id": scene.VAN, "remove": True}]}, {}, respawn=False)
    shown = {"boxes": None if sample.rgb is None else with_boxes(sample)}
    shown |= {"boxes_depth": draw_layer(sample, "depth"), "boxes_stencil": draw_layer(sample, "stencil")}
    return _judge_boxes(sample, empty).showing(**shown)


def _judge_boxes(sample: Sample, empty: Sample) -> Finding:
    found = scene.find_van(sample.labels)
    pixels = (sample.stencil == Stencil.VEHICLE) & (empty.stencil != Stencil.VEHICLE)
    if found is None or not pixels.any():
        missing = "labels" if found is None else "stencil"
        return Finding("boxes", "FAILED", f"a van placed ahead is not in the {missing}; try another --seed's road")

    camera, corners, _ = found
    left, top, right, bottom = camera.project_box(corners) or (0, 0, 0, 0)
    rows, columns = np.nonzero(pixels)
    covered = float(((columns + 2 > left) & (columns - 1 < right) & (rows + 2 > top) & (rows - 1 < bottom)).mean())
    expected, measured = camera.to_local(corners)[:, 1].min(), np.percentile(sample.depth[pixels], 25)
    figures = {"covered": covered, "depth_error_m": float(measured - expected)}
    text = f"a van's box is {expected:.2f} m away and its depth {measured:.2f} m; it covers {covered:.0%} of its pixels"
    if covered < 0.9 or not abs(measured - expected) < _NEAR_SIDE:
        advice = "turn off camera mods, and set the game's aspect ratio to Auto"
        return Finding("boxes", "FAILED", f"depth disagrees with the boxes: {text}; {advice}", figures)
    return Finding("boxes", "ok", text, figures)


def check_lockstep(link: Link) -> Finding:
    """Turns the camera. A picture that lags looks more like the old view than like the new one once it has settled."""
    before = _settled(link)
    first = link.configure({}, {"cameras": [{"rotation": [-25, 0, 90]}]}, respawn=False)
    after = _settled(link)
    link.configure({}, {"cameras": []}, respawn=False)
    stale = []
    for name, title in (("rgb", "colour"), ("depth", "depth")):
        old, seen, new = (sample.buffer(name) for sample in (before, first, after))
        if old is not None and seen is not None and new is not None and _distance(seen, old) < _distance(seen, new):
            stale.append(title)
    if stale:
        advice = "raise settle_frames in DeepGTAV.ini"
        finding = Finding("lockstep", "FAILED", f"the labels are ahead of the {' and the '.join(stale)}; {advice}")
        return finding.showing(lockstep_before=before.rgb, lockstep_first=first.rgb, lockstep_settled=after.rgb)
    return Finding("lockstep", "ok", "pictures show a change in the same sample as the labels")


def _settled(link: Link) -> Sample:
    return [link.configure({}, {}, respawn=False) for _ in range(_SETTLING)][-1]


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(np.log1p(first, dtype=np.float32) - np.log1p(second, dtype=np.float32)).mean())
