"""The policy that train_routes.py learns, as a driver. It reads ppo_routes.npz, and needs no PyTorch.

vpilot score --model examples/route_policy.py:RoutePolicy --routes benchmark
"""

import numpy as np

SENSORS = {"observe": ("state", "navigation")}  # for the environment and for the driver alike
WEIGHTS = "ppo_routes.npz"


def features(observation: dict[str, np.ndarray]) -> np.ndarray:
    """Finer near zero, where the last metres to a line or a bumper are."""
    values = np.concatenate([observation["state"], observation["navigation"]], axis=-1)
    return np.arcsinh(20 * values) / 3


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
