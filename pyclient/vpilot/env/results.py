"""The results of one step of many cars, as columns."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from gymnasium import spaces

from vpilot.env.core import EnvSettings, Info
from vpilot.rollout.routes.infractions import INFRACTIONS
from vpilot.sensors.suite import Observation

Column = tuple[str, tuple[int, ...], np.dtype]

_CLEAN = dict.fromkeys(INFRACTIONS, 0)


def results_maker(settings: EnvSettings, count: int) -> Callable[[], "StepResults"]:
    space = settings.sensors.space()
    boxes = space.items() if isinstance(space, spaces.Dict) else [(settings.sensors.settings.observe[0], space)]
    columns = [(name, (count, *(box.shape or ())), np.dtype(box.dtype)) for name, box in boxes]
    return functools.partial(StepResults, columns, count, settings.has_route)


class StepResults:
    """Threads may fill in different cars at once. `observed` holds each observation's array by its name."""

    def __init__(self, columns: Sequence[Column], count: int, has_route: bool) -> None:
        self.observed = {name: np.empty(shape, dtype) for name, shape, dtype in columns}
        self.observations: Observation = self.observed if len(columns) > 1 else self.observed[columns[0][0]]
        self.rewards, self.distance = np.zeros(count), np.empty(count)
        self.labels, self.end = np.empty(count, object), np.empty(count, object)
        self._has_route = has_route
        if has_route:
            self._completion, self._length = np.empty(count), np.empty(count)
            self._infractions = np.zeros((count, len(INFRACTIONS)), int)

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

    def observations_of(self, numbers: list[int]) -> list[Observation]:
        """Each one's, which are views of the columns."""
        columns = [[column[number] for number in numbers] for column in self.observed.values()]
        if not isinstance(self.observations, dict):
            return [*columns[0]]
        return [dict(zip(self.observed, own, strict=False)) for own in zip(*columns, strict=False)]

    def infos_of(self, numbers: list[int]) -> list[Info]:
        """Each one's, as `GTAEnv` gives it."""
        labels, distances, ends = self.labels.tolist(), self.distance.tolist(), self.end.tolist()
        infos = [{"labels": labels[n], "distance": distances[n], "end": ends[n]} for n in numbers]
        if self._has_route:
            completions, lengths, counts = self._completion.tolist(), self._length.tolist(), self._infractions
            faulty = counts.nonzero()[0].tolist()
            for info, n in zip(infos, numbers, strict=True):
                infractions = dict(zip(INFRACTIONS, counts[n].tolist(), strict=True)) if n in faulty else _CLEAN.copy()
                info["route"] = {"completion": completions[n], "length": lengths[n], "infractions": infractions}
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
