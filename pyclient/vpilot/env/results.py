"""The results of one step of many cars, as columns."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from vpilot.env.core import Info
from vpilot.rollout.routes.infractions import INFRACTIONS
from vpilot.sensors.suite import Observation


class StepResults:
    """Threads may fill in different cars at once. `observed` holds each observation's array by its name."""

    def __init__(self, space: spaces.Space, names: Sequence[str], count: int, has_route: bool) -> None:
        boxes = space.items() if isinstance(space, spaces.Dict) else [(names[0], space)]
        self.observed = {name: np.empty((count, *(box.shape or ())), box.dtype) for name, box in boxes}
        self.observations: Observation = self.observed if len(names) > 1 else self.observed[names[0]]
        self.rewards, self.distance = np.zeros(count), np.empty(count)
        self.labels, self.end = np.empty(count, object), np.empty(count, object)
        self._has_route = has_route
        if has_route:
            self._completion, self._length = np.empty(count), np.empty(count)
            self._infractions = np.empty((count, len(INFRACTIONS)), int)

    def observe(self, number: int, observation: Observation) -> None:
        for name, column in self.observed.items():
            column[number] = observation[name] if isinstance(observation, dict) else observation

    def enter(self, number: int, observation: Observation, info: Info) -> None:
        self.observe(number, observation)
        self.labels[number], self.distance[number], self.end[number] = info["labels"], info["distance"], info["end"]
        if route := info.get("route"):
            self._completion[number], self._length[number] = route["completion"], route["length"]
            self._infractions[number] = [*route["infractions"].values()]

    def enter_runs(self, rows: np.ndarray | slice, runs: np.ndarray) -> None:
        """From an array with every car's RUN."""
        self._completion[rows], self._length[rows] = runs["completion"][rows], runs["length"][rows]
        self._infractions[rows] = runs["infractions"][rows]

    def observations_of(self, numbers: np.ndarray) -> list[Observation]:
        """Each one's, which are views of the columns."""
        wanted = numbers.tolist()
        columns = [list(map(column.__getitem__, wanted)) for column in self.observed.values()]
        if not isinstance(self.observations, dict):
            return [*columns[0]]
        return [dict(zip(self.observed, own, strict=False)) for own in zip(*columns, strict=False)]

    def infos_of(self, numbers: np.ndarray) -> list[Info]:
        """Each one's, as `GTAEnv` gives it."""
        columns = zip(*(column[numbers].tolist() for column in (self.labels, self.distance, self.end)), strict=True)
        infos = [{"labels": labels, "distance": distance, "end": end} for labels, distance, end in columns]
        if self._has_route:
            counts, clean = self._infractions[numbers], dict.fromkeys(INFRACTIONS, 0)
            routes = zip(infos, self._completion[numbers].tolist(), self._length[numbers].tolist(), strict=True)
            for info, completion, length in routes:
                info["route"] = {"completion": completion, "length": length, "infractions": clean.copy()}
            for place in counts.any(axis=1).nonzero()[0].tolist():
                infos[place]["route"]["infractions"] = dict(zip(INFRACTIONS, counts[place].tolist(), strict=True))
        return infos

    def infos(self) -> Info:
        """In Gymnasium's form."""
        columns: Info = {"labels": self.labels, "distance": self.distance, "end": self.end}
        if self._has_route:
            infractions = self._masked(dict(zip(INFRACTIONS, self._infractions.T, strict=True)))
            route = {"completion": self._completion, "length": self._length, "infractions": infractions}
            columns["route"] = self._masked(route)
        return self._masked(columns)

    def _masked(self, columns: Info) -> Info:
        """With a mask beside each key."""
        masks = np.ones((len(columns), len(self.end)), bool)
        return columns | dict(zip([f"_{key}" for key in columns], masks, strict=True))
