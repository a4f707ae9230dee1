"""One instant of a run: what its driver saw, the view from behind, and the traffic around it."""

import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.labels import Direction, Labels, Plan
from deepgtav.limits import DEFAULT_FRAME
from vpilot.studio.poses import TRAFFIC_KEYS, car_pose, traffic_poses
from vpilot.studio.replies import encoded
from vpilot.studio.results.playback import Playback
from vpilot.viz.dashboard import CHASE, CHASE_CAMERA, draw_plan
from vpilot.viz.layers import draw_layer
from vpilot.workers.journal import Row

_EXPERT, _DRIVER = (45, 212, 167), (255, 162, 62)  # as in the page's plots
_WIDEST = 960  # pixels
# For when a lorry or a tree stands where the usual one would be.
_NEAR_CHASE = CHASE_CAMERA | {"position": [0, -2.2, 2.9], "rotation": [-14, 0, 0], "fov": 64}
_CLEAR_DEPTH, _HIDDEN_SHARE = 5.5, 0.2  # m, a little less than to the car's tail; and of the picture's middle
_AS_TEXT = ("speed", "navigation")


def moment(playback: Playback, seconds: float) -> Row:
    """The nearest step's. It is `beyond` a replay that has ended before then."""
    wanted = min(round(seconds * playback.rate), playback.steps)
    playback.advance(wanted)
    step, sensors = min(wanted, playback.reached), playback.sensors
    sample = playback.seek(step, sensors.changes(playback.vehicle) | {"stopLine": True})
    labels, seen = sample.labels, sensors.read(sample)
    pictures = [
        {"name": _title(name, camera), "picture": encoded(picture, _WIDEST)}
        for name, camera in sensors.keys.values()
        if name not in _AS_TEXT and (picture := draw_layer(seen, name, camera)) is not None
    ]
    if is_blind := not pictures:
        own = playback.look({"frame": list(DEFAULT_FRAME)})
        pictures = [{"name": own.camera, "picture": encoded(own.buffers["rgb", own.camera])}]
    stored = playback.replay.plans[step] if step < len(playback.replay.plans) else None
    plan = Plan(speed=stored.speed, path=stored.path) if stored else None
    return {
        "seconds": round(step / playback.rate, 3),
        "beyond": step < wanted,
        "seen": pictures,
        "blind": is_blind,
        "chase": encoded(_from_behind(playback, labels.get("expert"), plan)),
        "car": car_pose(labels),
        "traffic": traffic_poses(playback.look(TRAFFIC_KEYS).labels),
        "satnav": _satnav(labels),
        "surroundings": _surroundings(labels),
        "difference": playback.difference,
    }


def _from_behind(playback: Playback, expert: Plan | None, plan: Plan | None) -> np.ndarray:
    """With both paths on the road. The car's own camera comes first, since it tells how high the car stands."""
    keys = {"frame": list(DEFAULT_FRAME), "stencil": True, "depth": True, "quality": "default"}
    sample = playback.look(keys | {"cameras": [{}, CHASE_CAMERA]})
    if _hides_the_car(sample.buffers["depth", CHASE]):
        sample = playback.look(keys | {"cameras": [{}, _NEAR_CHASE]})
    picture, stencil = sample.buffers["rgb", CHASE], sample.buffers["stencil", CHASE]
    for path, colour in ((expert, _EXPERT), (plan, _DRIVER)):
        if path and len(path["path"]):
            picture = draw_plan(picture, path, sample.labels, sample.labels, CHASE, stencil, colour)
    return picture


def _hides_the_car(depth: np.ndarray) -> bool:
    """Whether something stands between the camera and the car, or the road ahead of it."""
    height, width = depth.shape
    middle = depth[height * 3 // 10 : height * 8 // 10 : 8, width * 4 // 10 : width * 6 // 10 : 8]
    return (middle < _CLEAR_DEPTH).mean() > _HIDDEN_SHARE


def _title(name: str, camera: str) -> str:
    return name if BUFFERS[name].source != "camera" else camera if name == "rgb" else f"{name}, {camera}"


def _satnav(labels: Labels) -> str | None:
    """What a driver that asks for directions was told."""
    navigation = labels.get("navigation")
    told = (navigation["command"], navigation["distance"]) if navigation else labels.get("direction")
    if not told:
        return None
    code = Direction(int(told[0]))
    return code.name.lower().replace("_", " ") + (f" in {told[1]:.0f} m" if code > Direction.FOLLOW else "")


def _surroundings(labels: Labels) -> list[str]:
    """What was true, whether or not the driver saw it."""
    facts = []
    if line := labels.get("stopLine"):
        what = "stop sign" if line["kind"] == "sign" else f"{line['state'] or ''} light".strip()
        facts.append(f"{what} in {line['distance']:.0f} m" if line["distance"] >= 0 else f"past the {what}")
    if hit := labels.get("collision"):
        facts.append(f"collision: {hit['type'].replace('_', ' ')}")
    return facts
