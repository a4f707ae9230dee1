"""The results of one step of many worlds, as columns."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from vpilot.env.core import Info
from vpilot.sensors.suite import Observation


class StepResults:
    """Threads may fill in different worlds at once. `observed` holds each observation's array by its name."""

    def __init__(self, space: spaces.Space, names: Sequence[str], count: int) -> None:
        boxes = space.items() if isinstance(space, spaces.Dict) else [(names[0], space)]
        self.observed = {name: np.empty(box.shape or (), box.dtype) for name, box in boxes}
        self.observations: Observation = self.observed if len(names) > 1 else self.observed[names[0]]
        self.rewards, self.distance = np.zeros(count), np.empty(count)
        self.labels, self.end = np.empty(count, object), np.empty(count, object)
        self.routes: dict[int, Info] = {}  # by world, the `route` part of its info

    def observe(self, number: int, observation: Observation) -> None:
        for name, column in self.observed.items():
            column[number] = observation[name] if isinstance(observation, dict) else observation

    def enter(self, number: int, observation: Observation, info: Info) -> None:
        self.observe(number, observation)
        self.labels[number], self.distance[number], self.end[number] = info["labels"], info["distance"], info["end"]
        if "route" in info:
            self.routes[number] = {"route": info["route"]}

    def info_of(self, number: int) -> Info:
        info = {"labels": self.labels[number], "distance": float(self.distance[number]), "end": self.end[number]}
        return info | self.routes.get(number, {})

    def infos(self) -> Info:
        """In Gymnasium's form, which has a mask beside each key."""
        columns = {"labels": self.labels, "distance": self.distance, "end": self.end}
        return columns | dict(zip(("_labels", "_distance", "_end"), np.ones((3, len(self.end)), bool), strict=True))
