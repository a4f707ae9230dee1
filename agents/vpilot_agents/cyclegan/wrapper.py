"""A trained CycleGAN between an environment and its driver."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.models.translation import load_translator


class Translated(gymnasium.ObservationWrapper[Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Makes the `rgb` or `lidar` observation look real, whichever the model learned from."""

    def __init__(self, env: gymnasium.Env[Any, Any], model: str | Path) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, model=str(model))
        super().__init__(env)
        self._model = load_translator(model)
        name, space = self._model.buffer, env.observation_space
        self._box: Any = space.spaces.get(name) if isinstance(space, gymnasium.spaces.Dict) else space
        dtype = np.uint8 if name == "rgb" else np.float32
        box = self._box
        if not isinstance(box, gymnasium.spaces.Box) or box.dtype != dtype or box.shape[2:] != (3,):
            raise VpilotError(f"{model} translates {name}, which this environment does not observe")

    def observation(self, observation: Any) -> Any:
        if isinstance(observation, dict):
            return {**observation, self._model.buffer: self.observation(observation[self._model.buffer])}
        return np.minimum(self._model.translate(observation), self._box.high)
