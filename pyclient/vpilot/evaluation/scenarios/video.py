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
from vpilot.rollout.scenarios.visibility import aimed
from vpilot.viz.drawing import text_size, write_text

_MAIN, _SIDE, _BAR = (640, 360), (320, 180), 40  # pixels
_INK, _DIM, _PAPER = (236, 240, 245), (150, 162, 178), (14, 19, 26)
_GREEN, _AMBER, _RED = (70, 210, 150), (255, 180, 70), (255, 100, 105)


def picture(trial: Trial, sample: Sample) -> np.ndarray:
    """The video's frame for the trial's latest sample."""
    lookout, play = trial.lookout, trial.link.play
    car = lookout.car(sample)
    behind = (*car.box.place(0, -car.box.length / 2 - 7), car.z + car.model.height + 2.2)
    cameras = {"chase": aimed(behind, (*car.box.place(0, 14), car.z), 42, _MAIN)}
    actor = next((name for name in trial.seen if name != CAR), None)
    if actor:
        viewer = lookout.solid(sample, play.puppets[actor].bodies[0])
        level = (car.box.x, car.box.y, viewer.eyes[2] - 0.1 * math.dist(viewer.box[:2], car.box[:2]))
        cameras["other"] = aimed(viewer.eyes, level, 42, _SIDE)
    else:
        cameras["other"] = Camera((*car.box.place(0, 18), car.z + 90), (-89.9, 0, car.box.heading + 90), 22, _SIDE)
    seen = lookout.look(sample, cameras, frame=trial.frame)
    chase, other = (seen.buffers["rgb", name] for name in cameras)
    own = sample.rgb if trial.driver.frame else lookout.look(sample, {}, frame=trial.frame).rgb
    if actor:
        other = with_cab(other, cab_shade(viewer.model, viewer.box.heading, cameras["other"]))
    column = [
        _titled(_fitted(own), "car's camera", trial, CAR),
        _titled(other, f"from {actor or 'above'}", trial, actor),
    ]
    return np.vstack([np.hstack([chase, np.vstack(column)]), _caption(trial, sample)])


def _fitted(rgb: np.ndarray) -> np.ndarray:
    scale = min(_SIDE[0] / rgb.shape[1], _SIDE[1] / rgb.shape[0])
    width, height = max(round(rgb.shape[1] * scale), 1), max(round(rgb.shape[0] * scale), 1)
    panel, left = np.full((*_SIDE[::-1], 3), _PAPER, np.uint8), (_SIDE[0] - width) // 2
    panel[-height:, left : left + width] = cv2.resize(rgb, (width, height), interpolation=cv2.INTER_AREA)
    return panel


def _titled(rgb: np.ndarray, title: str, trial: Trial, viewpoint: str | None) -> np.ndarray:
    panel = rgb.copy()
    panel[:20] = panel[:, :2] = _PAPER
    write_text(panel, title[:22], (8, 14), 0.42, _DIM)
    if viewpoint and (seen := trial.seen[viewpoint]):
        write_text(panel, f"in sight from {seen[0] * trial.link.play.dt:.1f} s", (188, 14), 0.42, _AMBER)
    return panel


def _caption(trial: Trial, sample: Sample) -> np.ndarray:
    play, labels = trial.link.play, sample.labels
    judge, bar = play.judge, np.full((_BAR, _MAIN[0] + _SIDE[0], 3), _PAPER, np.uint8)
    apart = min(gap(play.car, body.box) for body in play.hazard.bodies)
    for left, text in ((14, f"{play.time:.1f} s"), (96, f"{labels['speed']:.1f} m/s"), (204, f"gap {apart:.1f} m")):
        write_text(bar, text, (left, 26), 0.55, _INK)
    for left, name, colour in ((340, "throttle", _GREEN), (490, "brake", _RED)):
        write_text(bar, name, (left, 25), 0.45, _DIM)
        start = left + text_size(name, 0.45)[0] + 8
        bar[17:24, start : start + 70] = (52, 62, 76)
        bar[17:24, start : start + round(70 * min(max(labels[name], 0), 1))] = colour
    if judge.outcome:
        impact = "" if judge.impact_speed is None else f" at {judge.impact_speed:.1f} m/s"
        verdict = judge.outcome.replace("_", " ") + impact
        write_text(bar, verdict, (650, 27), 0.65, _GREEN if judge.outcome == PASS else _RED)
    return bar
