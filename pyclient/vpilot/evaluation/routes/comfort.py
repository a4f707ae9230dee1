"""Comfort as Bench2Drive has it: the share of 2 s stretches in which six smoothed measures stay within limits."""

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.labels import forward_speed
from vpilot.rollout.loop import Observer, Rollout

STRETCH = 2.0  # s
ACCELERATION = -4.05, 2.40  # m/s², along
# Across (m/s²), jerk along and in all (m/s³), yaw rate (rad/s) and its rate (rad/s²).
LATERAL, JERK, TOTAL_JERK, YAW_RATE, YAW_ACCELERATION = 4.89, 4.13, 8.37, 0.95, 1.93
_WINDOW = 7  # steps of the Savitzky-Golay filter, which fits a parabola


class ComfortMeter(Observer):
    labels = ("speed", "yawRate")

    def __init__(self) -> None:
        self.speeds: list[float] = []
        self.yaw_rates: list[float] = []

    def on_step(self, rollout: Rollout) -> None:
        self.speeds.append(forward_speed(rollout.sample.labels))
        self.yaw_rates.append(rollout.sample.labels["yawRate"] or 0.0)

    on_start = on_step


def comfort(speeds: ArrayLike, yaw_rates: ArrayLike, dt: float) -> float:
    """From 0 to 1. Yaw rates are in degrees a second."""
    speed, turning = np.asarray(speeds, float), np.radians(yaw_rates)
    if len(speed) < 2:
        return 1.0
    along, across = np.gradient(speed, dt), speed * turning
    smooth, total = _fit(along, dt)[0], _fit(np.hypot(along, across), dt)[0]
    yaw_rate, yaw_acceleration = _fit(turning, dt)
    measures = _fit(across, dt)[0], _fit(smooth, dt)[1], _fit(total, dt)[1], yaw_rate, yaw_acceleration
    within = (np.abs(measures).T < (LATERAL, JERK, TOTAL_JERK, YAW_RATE, YAW_ACCELERATION)).all(axis=1)
    within &= (smooth > ACCELERATION[0]) & (smooth < ACCELERATION[1])
    size = min(round(STRETCH / dt), len(within))
    return float(within[: len(within) // size * size].reshape(-1, size).all(axis=1).mean())


def _fit(values: np.ndarray, dt: float) -> np.ndarray:
    """The smoothed values, and their rate of change."""
    times = dt * (np.arange(_WINDOW) - _WINDOW // 2)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, _WINDOW // 2, "edge"), _WINDOW)
    return np.linalg.pinv(np.vander(times, 3, increasing=True))[:2] @ windows.T
