"""All that is needed to carry on training exactly where it stopped."""

import json
import zipfile
from pathlib import Path
from typing import Any

import keras
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing

FORMAT_VERSION = 1

RunConfig = dict[str, object]


class Checkpoint:
    """Weights, optimiser moments, random states and the step, in one `.npz` file.

    `run_config` describes the run. Another run's checkpoint is refused, or the model would misstate its origin.
    `defaults` stand for the settings that were added since a checkpoint was written.
    """

    def __init__(
        self, path: Path, network: keras.Model, run_config: RunConfig, defaults: RunConfig | None = None
    ) -> None:
        self._path = path
        self._run_config, self._defaults = json.loads(json.dumps([run_config, defaults or {}]))
        network.optimizer.build(network.trainable_variables)
        self._variables = [*network.variables, *network.optimizer.variables]

    def save(self, step: int) -> None:
        header = json.dumps({"version": FORMAT_VERSION, "step": step, "recipe": self._run_config})
        with replacing(self._path) as draft, draft.open("wb") as file:
            np.savez(file, *(variable.numpy() for variable in self._variables), header=header)

    def restore(self) -> int:
        """Load the variables, and return the number of steps already taken."""
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                header = json.loads(str(stored["header"]))
                self._check(header)
                for number, variable in enumerate(self._variables):
                    variable.assign(stored[f"arr_{number}"])
                return int(header["step"])
        except (zipfile.BadZipFile, ValueError, LookupError, TypeError, EOFError):
            raise VpilotError(f"{self._path} is damaged; start again with --overwrite") from None

    def _check(self, header: dict[str, Any]) -> None:
        if header["version"] > FORMAT_VERSION:
            raise VpilotError(f"{self._path} has checkpoint format {header['version']}; upgrade vpilot to read it")
        earlier = self._defaults | header["recipe"]
        for key, value in self._run_config.items():
            if earlier.get(key) != value:
                raise VpilotError(f"cannot resume: {key} was {earlier.get(key)} and is now {value}")
