"""A run as a video: from behind the car, through its camera, and from an actor's seat or from above."""

import math

import cv2
import numpy as np

from deepgtav.camera import Camera
from deepgtav.sample import Sample
from vpilot.evaluation.scenarios.trial import Trial
from vpilot.rollout.scenarios.boxes import gap
from vpilot.rollout.scenarios.cab import cab_shade, with_cab
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.evaluator import PASS
from vpilot.rollout.scenarios.visibility import look_at
from vpilot.viz.drawing import text_size, write_text

_MAIN, _SIDE, _BAR = (640, 360), (320, 180), 40  # pixels
_TEXT, _DIM, _BACKGROUND = (236, 240, 245), (150, 162, 178), (14, 19, 26)
_GREEN, _AMBER, _RED = (70, 210, 150), (255, 180, 70), (255, 100, 105)


def picture(trial: Trial, sample: Sample) -> np.ndarray:
    """The video's frame for the trial's latest sample."""
    probe, state = trial.probe, trial.link.state
    car = probe.car(sample)
    behind = (*car.box.place(0, -car.box.length / 2 - 7), car.z + car.model.height + 2.2)
    cameras = {"chase": look_at(behind, (*car.box.place(0, 14), car.z), 42, _MAIN)}
    actor = next((name for name in trial.probe.seen if name != CAR), None)
    if actor:
        viewer = probe.box_3d(sample, state.actors[actor].bodies[0])
        level = (car.box.x, car.box.y, viewer.eyes[2] - 0.1 * math.dist(viewer.box[:2], car.box[:2]))
        cameras["other"] = look_at(viewer.eyes, level, 42, _SIDE)
    else:
        cameras["other"] = Camera((*car.box.place(0, 18), car.z + 90), (-89.9, 0, car.box.heading + 90), 22, _SIDE)
    seen = probe.look(sample, cameras, frame=list(_MAIN))
    chase, other = (seen.buffers["rgb", name] for name in cameras)
    has_picture = ("rgb", sample.camera) in sample.buffers
    own = sample if has_picture else trial.rollout.look({"frame": trial.sensors.settings.frame})
    if actor:
        other = with_cab(other, cab_shade(viewer.model, viewer.box.heading, cameras["other"]))
    column = [
        _titled(_fitted(trial.sensors.read(own).rgb), "car's camera", trial, CAR),
        _titled(other, f"from {actor or 'above'}", trial, actor),
    ]
    return np.vstack([np.hstack([chase, np.vstack(column)]), _caption(trial, sample)])


def _fitted(rgb: np.ndarray) -> np.ndarray:
    scale = min(_SIDE[0] / rgb.shape[1], _SIDE[1] / rgb.shape[0])
    width, height = max(round(rgb.shape[1] * scale), 1), max(round(rgb.shape[0] * scale), 1)
    panel, left = np.full((*_SIDE[::-1], 3), _BACKGROUND, np.uint8), (_SIDE[0] - width) // 2
    panel[-height:, left : left + width] = cv2.resize(rgb, (width, height), interpolation=cv2.INTER_AREA)
    return panel


def _titled(rgb: np.ndarray, title: str, trial: Trial, viewpoint: str | None) -> np.ndarray:
    panel = rgb.copy()
    panel[:20] = panel[:, :2] = _BACKGROUND
    write_text(panel, title[:22], (8, 14), 0.42, _DIM)
    if viewpoint and (seen := trial.probe.seen[viewpoint]):
        write_text(panel, f"in sight from {seen[0] * trial.link.state.dt:.1f} s", (188, 14), 0.42, _AMBER)
    return panel


def _caption(trial: Trial, sample: Sample) -> np.ndarray:
    state, labels = trial.link.state, sample.labels
    evaluator, bar = state.evaluator, np.full((_BAR, _MAIN[0] + _SIDE[0], 3), _BACKGROUND, np.uint8)
    apart = min(gap(state.car, body.box) for body in state.hazard.bodies)
    for left, text in ((14, f"{state.time:.1f} s"), (96, f"{labels['speed']:.1f} m/s"), (204, f"gap {apart:.1f} m")):
        write_text(bar, text, (left, 26), 0.55, _TEXT)
    pedals = (340, "throttle", labels["throttle"], _GREEN), (490, "brake", labels["brake"], _RED)
    for left, name, pedal, colour in pedals:
        write_text(bar, name, (left, 25), 0.45, _DIM)
        start = left + text_size(name, 0.45)[0] + 8
        bar[17:24, start : start + 70] = (52, 62, 76)
        bar[17:24, start : start + round(70 * min(max(pedal, 0), 1))] = colour
    if evaluator.outcome:
        impact = "" if evaluator.impact_speed is None else f" at {evaluator.impact_speed:.1f} m/s"
        verdict = evaluator.outcome.replace("_", " ") + impact
        write_text(bar, verdict, (650, 27), 0.65, _GREEN if evaluator.outcome == PASS else _RED)
    return bar
