"""Pictures of a drive, with the controls and the score drawn on them."""

import math
from pathlib import PureWindowsPath
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.buffers import Stencil
from deepgtav.controls import Controls, curvature_of
from deepgtav.labels import Labels, Plan
from deepgtav.limits import DEFAULT_FOV
from deepgtav.sample import Sample
from vpilot.viz.drawing import WHITE, Colour, text_size, write_text
from vpilot.viz.overlays import planned_path

Box = tuple[int, int, int, int]  # left, top, right, bottom

WIDTH, HEIGHT = 960, 540
CHASE = "video_chase"
CHASE_CAMERA = {
    "name": CHASE,
    "position": [0, -8, 3.7],
    "rotation": [-9, 0, 0],
    "fov": 56,
    "size": [WIDTH, HEIGHT],
}
GREY: Colour = (180, 188, 198)
TRACK: Colour = (80, 86, 96)
BLUE, GREEN, RED = (70, 170, 255), (90, 215, 120), (255, 85, 75)
WHEEL_DEGREES = 540  # how far a steering wheel turns at full lock
ALERT_SECONDS = 1.0
_BLOCKED = 0.8  # of the picture
_STOPPING = 0.5  # m/s; the path of a plan with a lower speed is red


class Caption(NamedTuple):
    seconds: float
    rows: dict[str, str]  # the figures to show
    alert: str | None  # which stays for a second


class Dashboard:
    """Turns the samples of one episode into video frames. `shows_path` suits only the default camera."""

    def __init__(self, driver: str, shows_path: bool = True) -> None:
        self._driver = driver
        self._shows_path = shows_path
        self._alert = ("", -math.inf)  # and until when it shows

    def draw(
        self, sample: Sample, caption: Caption, plan: Plan | None = None, start: Labels | None = None
    ) -> np.ndarray:
        """The driver's `plan` is from the car's pose in the labels `start`."""
        labels, (seconds, rows, alert) = sample.labels, caption
        views = {camera: sample.buffers[name, camera] for name, camera in sample.buffers if name == "rgb"}
        if plan:
            rows = {**rows, "target speed": f"{plan['speed']:.1f} m/s"}
            for camera in views.keys() & {sample.camera, CHASE}:
                stencil = sample.buffers.get(("stencil", camera))
                views[camera] = draw_plan(views[camera], plan, labels, start or labels, camera, stencil)
        if CHASE in views:
            picture = views.pop(CHASE).copy()
            if _is_blocked(sample.buffers.get(("stencil", CHASE))):
                picture = cv2.resize(views[sample.camera], (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
            _insets(picture, views, labels["steering"] if self._shows_path and not plan else None)
        else:
            view = views[sample.camera]
            height = round(WIDTH * view.shape[0] / view.shape[1])
            picture = cv2.resize(view, (WIDTH, max(height, 320)), interpolation=cv2.INTER_CUBIC)
        _table(picture, self._driver, {"time": f"{int(seconds) // 60}:{int(seconds) % 60:02}", **rows})
        _controls(picture, Controls(labels["throttle"], labels["brake"], labels["steering"]), labels["speed"])
        if alert:
            self._alert = (alert, seconds + ALERT_SECONDS)
        if seconds < self._alert[1]:
            _alert(picture, self._alert[0])
        return picture


def draw_steering(image: np.ndarray, steering: float) -> np.ndarray:
    """A copy of a forward camera's image, with the path that this steering would take and its value."""
    picture = image.copy()
    _path(picture, steering)
    scale = max(picture.shape[0] / 540, 0.55)
    _panel(picture, (round(8 * scale), round(8 * scale), round(190 * scale), round(44 * scale)))
    write_text(picture, f"steering {steering:+.3f}", (round(18 * scale), round(33 * scale)), 0.65 * scale)
    return picture


def draw_plan(
    image: np.ndarray,
    plan: Plan,
    labels: Labels,
    start: Labels,
    camera: str | None = None,
    stencil: np.ndarray | None = None,
    colour: Colour | None = None,
) -> np.ndarray:
    """A copy with the path on the road, as in `planned_path`. Given a `stencil`, vehicles and people hide it."""
    picture = image.copy()
    for shape in planned_path(labels, start, plan["path"], camera):
        outline = np.reshape(shape["outline"], (-1, 2)).clip(-20, 20) * image.shape[1::-1]
        _fill(picture, outline, colour or (RED if plan["speed"] < _STOPPING else BLUE))
    if stencil is not None:
        np.copyto(picture, image, where=(stencil != 0)[..., None])
    return picture


def _is_blocked(stencil: np.ndarray | None) -> bool:
    """Whether the camera is inside a tree's crown, or a lorry that waits behind the car."""
    return stencil is not None and np.isin(stencil[::8, ::8], (Stencil.VEGETATION, Stencil.VEHICLE)).mean() > _BLOCKED


def _fill(picture: np.ndarray, outline: np.ndarray, colour: Colour) -> None:
    if len(outline):
        painted = cv2.fillPoly(picture.copy(), [(outline * 16).astype(np.int32)], colour, cv2.LINE_AA, shift=4)
        cv2.addWeighted(painted, 0.4, picture, 0.6, 0, dst=picture)


def _path(picture: np.ndarray, steering: float) -> None:
    """The next 25 m of a small car's path, as the default camera would see it on a level road."""
    height, width = picture.shape[:2]
    focal, camera_height = height / 2 / math.tan(math.radians(DEFAULT_FOV / 2)), 1.3
    curvature = curvature_of(steering)
    ahead = np.linspace(2, min(25, 2 + 0.8 / max(abs(curvature), 1e-9)), 24)
    centre = curvature * ahead**2 / 2
    rows = height / 2 + focal * camera_height / ahead
    left, right = (np.column_stack([width / 2 + focal * (centre + side) / ahead, rows]) for side in (-0.7, 0.7))
    _fill(picture, np.concatenate([left, right[::-1]]), BLUE)


def _insets(picture: np.ndarray, views: dict[str, np.ndarray], steering: float | None) -> None:
    """The driver's cameras, side by side. The first shows the path of `steering`."""
    left, room = 16, min((WIDTH - 250) // len(views) - 18, 288)
    for name, view in views.items():
        scale = min(room / view.shape[1], 180 / view.shape[0])
        width, height = max(round(view.shape[1] * scale), 1), max(round(view.shape[0] * scale), 1)
        small = cv2.resize(view, (width, height), interpolation=cv2.INTER_AREA)
        if steering is not None and left == 16:
            _path(small, steering)
        _panel(picture, (left, 16, left + 12 + width, 50 + height))
        picture[22 : 22 + height, left + 6 : left + 6 + width] = small
        title = "driver's camera" if len(views) == 1 else name[: width // 9]
        size = f", {view.shape[1]} x {view.shape[0]}" if len(views) <= 2 else ""
        write_text(picture, title + size, (left + 10, 41 + height), 0.48, GREY)
        left += width + 18


def _table(picture: np.ndarray, title: str, rows: dict[str, str]) -> None:
    left, right = WIDTH - 226, WIDTH - 16
    _panel(picture, (left, 16, right, 60 + 24 * len(rows)))
    title = PureWindowsPath(title).name[-28:]  # which takes either slash
    room = (right - left - 28) / text_size(title, 1)[0]
    write_text(picture, title, (left + 14, 43), min(0.62, room), BLUE)
    for number, (name, value) in enumerate(rows.items()):
        write_text(picture, name, (left + 14, 70 + 24 * number), 0.52, GREY)
        write_text(picture, value, (right - 14, 70 + 24 * number), 0.52, align=1)


def _controls(picture: np.ndarray, controls: Controls, speed: float) -> None:
    throttle, brake, steering, _ = controls
    top = picture.shape[0] - 112
    _panel(picture, (16, top, 316, top + 96))
    _wheel(picture, (64, top + 48), 33, steering)
    write_text(picture, f"{speed:.1f} m/s", (118, top + 28), 0.66)
    write_text(picture, f"{speed * 3.6:.0f} km/h", (302, top + 28), 0.46, GREY, align=1)
    bars = (("steering", 0.5, 0.5 + steering / 2, BLUE), ("throttle", 0, throttle, GREEN), ("brake", 0, brake, RED))
    for number, (name, start, end, colour) in enumerate(bars):
        row = top + 46 + 17 * number
        write_text(picture, name, (118, row + 4), 0.44, GREY)
        cv2.line(picture, (190, row), (300, row), TRACK, 5, cv2.LINE_AA)
        if start or end > 0:
            ends = [(190 + round(110 * min(max(share, 0), 1)), row) for share in (start, end)]
            cv2.line(picture, ends[0], ends[1], colour, 5, cv2.LINE_AA)


def _wheel(picture: np.ndarray, centre: tuple[int, int], radius: int, steering: float) -> None:
    turn = WHEEL_DEGREES * min(max(steering, -1), 1)
    cv2.circle(picture, centre, radius, WHITE, 4, cv2.LINE_AA)
    cv2.circle(picture, centre, radius // 4, WHITE, -1, cv2.LINE_AA)
    for spoke in np.radians([turn, turn + 90, turn + 180]):
        rim = (round(centre[0] + radius * math.cos(spoke)), round(centre[1] + radius * math.sin(spoke)))
        cv2.line(picture, centre, rim, WHITE, 4, cv2.LINE_AA)
    cv2.ellipse(picture, centre, (radius, radius), turn, -100, -80, BLUE, 6, cv2.LINE_AA)


def _alert(picture: np.ndarray, message: str) -> None:
    height = picture.shape[0]
    cv2.rectangle(picture, (0, 0), (WIDTH - 1, height - 1), RED, 8)
    _panel(picture, (WIDTH - 376, height - 60, WIDTH - 16, height - 16))
    write_text(picture, message, (WIDTH - 196, height - 32), 0.62, RED, align=0.5)


def _panel(picture: np.ndarray, box: Box) -> None:
    left, top, right, bottom = box
    area = picture[top:bottom, left:right]
    area[:] = area // 4 + np.array([10, 13, 20], np.uint8)
