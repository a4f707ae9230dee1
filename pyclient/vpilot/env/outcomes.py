"""The results of one step of many worlds, as columns."""

from typing import Any

import numpy as np
from gymnasium import spaces


class Outcomes:
    """Threads may fill in different worlds at once."""

    def __init__(self, space: Any, count: int) -> None:
        self.observations: Any = (
            {name: np.empty(box.shape or (), box.dtype) for name, box in space.items()}
            if isinstance(space, spaces.Dict)
            else np.empty(space.shape, space.dtype)
        )
        self.rewards, self.distance = np.zeros(count), np.empty(count)
        self.labels, self.end = np.empty(count, object), np.empty(count, object)

    def enter(self, number: int, observation: Any, info: dict[str, Any]) -> None:
        if isinstance(observation, dict):
            for name, array in observation.items():
                self.observations[name][number] = array
        else:
            self.observations[number] = observation
        self.labels[number], self.distance[number], self.end[number] = info["labels"], info["distance"], info["end"]

    def info_of(self, number: int) -> dict[str, Any]:
        return {"labels": self.labels[number], "distance": float(self.distance[number]), "end": self.end[number]}

    def infos(self) -> dict[str, Any]:
        """In Gymnasium's form, which has a mask beside each key."""
        columns = {"labels": self.labels, "distance": self.distance, "end": self.end}
        return columns | {f"_{key}": np.ones(len(self.end), bool) for key in columns}
