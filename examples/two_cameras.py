"""A driver with `sensors` gets what `GTAEnv(**sensors)` observes. This one follows its lane's markings by day.

vpilot drive --model examples/two_cameras.py:TwoCameras --weather CLOUDS --time 12:00
vpilot score --model examples/two_cameras.py:TwoCameras --only country --weather CLOUDS --time 12:00
vpilot scenario run lead-braking --model examples/two_cameras.py:TwoCameras
"""

from typing import ClassVar

import numpy as np

WIDTH, HEIGHT = 96, 32
SPEED = 12.0  # m/s
CONTRAST = 25  # grey levels by which paint is brighter than the road on both its sides


class TwoCameras:
    """A camera on each wing mirror watches the marking on its side, some 7 m ahead. It does not brake for anything."""

    sensors: ClassVar = {
        "observe": ("rgb", "speed"),
        "frame": (WIDTH, HEIGHT),
        "cameras": [
            {"name": "left", "position": [-1.0, 0.7, 0.6], "rotation": [-9, 0, 6], "fov": 9},
            {"name": "right", "position": [1.0, 0.7, 0.6], "rotation": [-9, 0, -6], "fov": 9},
        ],
    }

    def __init__(self) -> None:
        self.steering = 0.0

    def __call__(self, observation: dict[str, np.ndarray]) -> tuple[float, float]:
        # The first camera's picture is "rgb", and each further one's has its name.
        shifts = [shift for key in ("rgb", "rgb_right") if (shift := marking(observation[key])) is not None]
        if shifts:  # Between two dashes it holds the wheel.
            self.steering = 0.12 * float(np.mean(shifts))
        return self.steering, 0.5 * (SPEED - float(observation["speed"][0]))


def marking(rgb: np.ndarray) -> float | None:
    """Where a line crosses the middle of the picture, from -1 at the left to 1 at the right."""
    grey = rgb[HEIGHT // 2 - 4 : HEIGHT // 2 + 4, :, :2].mean(axis=2)
    _, columns = np.nonzero(grey[:, 6:-6] > np.maximum(grey[:, :-12], grey[:, 12:]) + CONTRAST)
    return float(np.median(columns) + 6.5) / WIDTH * 2 - 1 if len(columns) > 4 else None
