"""The policy that train_routes.py learns, as a driver. It reads ppo_routes.npz, and needs no PyTorch.

vpilot score --model examples/route_policy.py:RoutePolicy --routes benchmark
"""

import numpy as np

SENSORS = {"observe": ("state", "navigation")}  # for the environment and for the driver alike
WEIGHTS = "ppo_routes.npz"

LOOKAHEAD = np.array([3, 6, 10, 15, 22, 30, 45, 60])  # m to the lane's points in `state`
METRES = np.arange(3, 46, 2)
TO_METRES = np.array([np.interp(METRES, LOOKAHEAD, row) for row in np.eye(len(LOOKAHEAD))])
SCALES = np.array([2, 6, 18])  # m


def features(observation: dict[str, np.ndarray]) -> np.ndarray:
    """Of one observation or of many. Distances become nearness, since it is the last metres that matter."""
    state = observation["state"]
    car, lane, bodies = state[..., :12], state[..., 12:28], state[..., 28:].reshape(*state.shape[:-1], 6, 6)
    speed, line, signal = 30 * car[..., :1], 70 * car[..., 10:11], car[..., 11:]
    points = (lane[..., ::2] + 1j * lane[..., 1::2]) * LOOKAHEAD @ TO_METRES  # right + i forward, along the lane
    places, velocities = 20 * bodies[..., 1] + 60j * bodies[..., 2], 15 * bodies[..., 3] + 40j * bodies[..., 4]
    parts = [car[..., 2:10], lane[..., ::2] * 2, observation["navigation"][..., :11], speed / 5, speed < 0.1]
    pulls_away = (speed < 0.1) | ((car[..., 4:5] > 0.15) & (speed < 2.5))  # Its last pedal is all its memory of a halt.
    cases = signal != 0, signal == 0.5, signal < 0, (signal < 0) & pulls_away & (line < 8)
    parts += [np.exp(-line / SCALES) * case for case in cases]
    for seconds in (0, 1, 2):  # How near is the nearest road user that is in the lane now, or will be then?
        aside = np.abs((places + seconds * (velocities + 1j * speed))[..., None] - points[..., None, :])
        in_lane = bodies[..., 0] * np.clip(3 - aside.min(axis=-1), 0, 1)
        gaps = np.maximum(METRES[aside.argmin(axis=-1)] - 2 - 7.5 * bodies[..., 5], 0)
        nearness = in_lane[..., None] * np.exp(-gaps[..., None] / SCALES)
        parts += [nearness.max(axis=-2), (nearness * velocities.imag[..., None] / 5).min(axis=-2)]
    return np.concatenate(parts, axis=-1, dtype=np.float32)


class RoutePolicy:
    sensors = SENSORS
    changes_lanes = True

    def __init__(self) -> None:
        with np.load(WEIGHTS) as file:
            arrays = list(file.values())
        self.layers = list(zip(arrays[::2], arrays[1::2], strict=True))

    def __call__(self, observation: dict[str, np.ndarray]) -> np.ndarray:
        values = features(observation)
        for weights, biases in self.layers[:-1]:
            values = np.tanh(weights @ values + biases)
        weights, biases = self.layers[-1]
        return weights @ values + biases
