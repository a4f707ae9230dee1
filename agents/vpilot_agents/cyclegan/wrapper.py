"""A trained CycleGAN between an environment and its driver."""

from pathlib import Path

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from deepgtav.errors import VpilotError
from vpilot.models.translation import load_translator

Observation = np.ndarray | dict[str, np.ndarray]


class Translated(gymnasium.ObservationWrapper[Observation, np.ndarray, Observation], RecordConstructorArgs):
    """Makes the `rgb` or `lidar` observation look real, whichever the model learned from."""

    def __init__(self, env: gymnasium.Env, model: str | Path) -> None:
        RecordConstructorArgs.__init__(self, model=str(model))
        super().__init__(env)
        self._model = load_translator(model)
        name, space = self._model.buffer, env.observation_space
        box = space.spaces.get(name) if isinstance(space, gymnasium.spaces.Dict) else space
        dtype = np.uint8 if name == "rgb" else np.float32
        if not isinstance(box, gymnasium.spaces.Box) or box.dtype != dtype or box.shape[2:] != (3,):
            raise VpilotError(f"{model} translates {name}, which this environment does not observe")
        self._high = box.high

    def observation(self, observation: Observation) -> Observation:
        if isinstance(observation, dict):
            return {**observation, self._model.buffer: np.asarray(self.observation(observation[self._model.buffer]))}
        return np.minimum(self._model.translate(observation), self._high)
