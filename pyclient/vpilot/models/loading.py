"""What MODEL on the command line stands for."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.models import python_driver, steering
from vpilot.models.agents import Model, agent_names, find_agent, model_path, shipped_weights
from vpilot.models.keras_file import is_hdf5
from vpilot.models.keras_steering import keras_driver
from vpilot.models.model_file import ONNX_NOTE, read_note
from vpilot.models.network_driver import network_driver
from vpilot.models.onnx_network import OnnxNetwork, is_onnx
from vpilot.models.user_code import source_files
from vpilot.models.wrappers import foreign_file
from vpilot.rollout.drivers import AUTOPILOT, ZERO_STEERING, Driver


def load_driver(model: str) -> Driver:
    """The driver for MODEL: `autopilot`, `zero-steering`, a shipped agent's name, a file, or `module:callable`."""
    for driver in (AUTOPILOT, ZERO_STEERING):
        if model.lower() == driver.name:
            return driver
    return load_model(model).driver()


def load_copy(model: str, copies: Mapping[str, str]) -> Driver:
    """As `load_driver`, on a worker that may have been sent a copy of its file."""
    module, _, name = model.rpartition(":")
    if module in copies:
        return replace(load_driver(f"{copies[module]}:{name}"), name=model)
    return load_driver(copies.get(model, model))


def model_files(model: str) -> tuple[str, dict[str, Path]]:
    """The part of MODEL that may name a file, and the files of its Python code. Nothing is loaded."""
    if python_driver.is_reference(model):
        module = model.rpartition(":")[0]
        return module, source_files(module)
    return model, {}


def model_inputs(model: str) -> list[Path]:
    """The files that decide how it drives."""
    file, sources = model_files(model)
    return [*sources.values()] or [shipped_weights().get(file.lower(), Path(file))]


def load_model(model: str | Path) -> Model:
    """A shipped model by its agent's name, a `.keras`, `.h5` or `.onnx` file, or `module:callable`."""
    if isinstance(model, str) and model.lower() in (AUTOPILOT.name, ZERO_STEERING.name):
        raise VpilotError(f"{model} looks at no images; use it with vpilot drive or vpilot score")
    if isinstance(model, str) and python_driver.is_reference(model):
        return steering.DriverModel(python_driver.import_driver(model))
    if str(model).lower() not in agent_names() and (error := foreign_file(Path(model).expanduser())):
        raise error
    path = model_path(model)
    if is_hdf5(path):
        return steering.DriverModel(keras_driver(path))
    if is_onnx(path) and ONNX_NOTE not in (network := OnnxNetwork(path)).metadata:
        return steering.DriverModel(network_driver(network))
    return find_agent(read_note(path).agent).load(path)
