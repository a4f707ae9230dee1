"""What vpilot asks of an agent, and how it finds one. Nothing here needs a machine-learning library.

A package offers an agent by naming an `Agent` object in the entry-point group `vpilot.agents`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import Labels
from vpilot.datasets.columns import scalars
from vpilot.rollout.drivers import Driver

_GROUP = "vpilot.agents"

Prediction = dict[str, Json]  # JSON, in the labels' own keys and units
Scores = dict[str, Json]  # JSON: numbers, or dictionaries of them
Comparison = dict[str, tuple[Json, Json]]  # by name, a predicted figure and the true one; None where there is none


@dataclass(frozen=True)
class TrainingJob:
    """The arguments of `vpilot train`."""

    datasets: Sequence[Path]
    out: Path
    config: str | None = None  # a preset or a YAML file; by default the preset of the agent's name
    overrides: dict[str, Json] = field(default_factory=dict)  # settings that replace the preset's
    where: str | None = None
    resume: bool = False
    overwrite: bool = False
    start_from: str | None = None  # a shipped model's name or a file, whose weights the run begins with


class Model(Protocol):
    """An agent's network with trained weights. Images are RGB and of any size.

    One that uses more than an image may have `predict_dataset`, which yields each sample's image and prediction.
    For the studio it may have `compare`, in place of `compare_labels`. One that predicts a buffer may name it as
    `layer`, and have `as_layer`, which gives a prediction in that buffer's own form.
    """

    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]:
        """One that estimates distances also takes `fov`, the images' field of view in degrees from top to bottom."""

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        """A new picture that shows the prediction."""

    def stored(self, image: np.ndarray, prediction: Prediction, stem: Path) -> Prediction:
        """The prediction for a line of JSON, with what does not fit one written to files whose names begin so."""

    def evaluate(self, dataset: Path, where: str | None = None) -> Scores:
        """Its scores on a dataset, beside those of a trivial baseline."""

    def driver(self) -> Driver:
        """The model at the wheel. One that cannot drive raises a VpilotError."""


class Agent(Protocol):
    @property
    def shipped(self) -> Path | None:
        """The trained model that comes with the agent."""

    def train(self, job: TrainingJob) -> Scores:
        """Write a model with a `ModelNote` to `job.out`, and return its scores on held-out samples."""

    def load(self, path: Path) -> Model:
        """The model in a file that `train` or `export` wrote."""

    def export(self, path: Path, out: Path) -> None:
        """Write the model in `path` as ONNX, with its `ModelNote`."""


def compare_labels(prediction: Prediction, labels: Labels) -> Comparison:
    """Each single value of a prediction, beside the label of its name."""
    true = scalars(labels)
    return {key: (value, true.get(key)) for key, value in scalars(prediction).items()}


def agent_names() -> list[str]:
    return sorted(entry_points(group=_GROUP).names)


def shipped_weights() -> dict[str, Path]:
    """By agent, the NAME.keras that its package holds. Asking the agents themselves would load TensorFlow."""
    weights: dict[str, Path] = {}
    for entry in sorted(entry_points(group=_GROUP), key=lambda entry: entry.name):
        package = find_spec(entry.module.partition(".")[0])
        for folder in (package and package.submodule_search_locations) or ():
            weights |= {path.stem: path for path in Path(folder).rglob(f"{entry.name}.keras")}
    return weights


def find_agent(name: str) -> Agent:
    if name not in agent_names():
        raise VpilotError(f"unknown agent {name!r}; the installed agents are: {', '.join(agent_names())}")
    return entry_points(group=_GROUP)[name].load()


def model_path(model: str | Path) -> Path:
    """The file of the shipped model of that name, or else that file."""
    if isinstance(model, str) and model.lower() in agent_names():
        shipped = find_agent(model.lower()).shipped
        if shipped is None:
            raise VpilotError(f"{model} comes with no trained weights; make some with: vpilot train {model}")
        return shipped
    path = Path(model).expanduser()
    if not path.is_file():
        raise VpilotError(f"there is no model file {path}, and the installed agents are: {', '.join(agent_names())}")
    return path
