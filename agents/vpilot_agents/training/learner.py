"""What one agent brings to the shared loop: a network, its examples and its scores."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Generic, TypeAlias, TypeVar

import keras
import numpy as np
from pydantic import BaseModel, Field

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets import Dataset, open_dataset
from vpilot.driving import Driver
from vpilot.models.agents import Prediction, Scores
from vpilot.models.model_file import TrainingSet
from vpilot_agents.training.provenance import warn_of_overlap
from vpilot_agents.training.samples import Selection

Schedule: TypeAlias = keras.optimizers.schedules.LearningRateSchedule
Arrays = np.ndarray | Sequence[np.ndarray] | Mapping[str, np.ndarray]  # a network's inputs or outputs
Example = tuple[Arrays, Arrays]


class TrainingSettings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """The keys that every file in configs/train has. An agent adds its own in a subclass."""

    epochs: int = Field(10, ge=1, le=100_000)
    batch_size: int = Field(32, ge=1, le=4096)
    learning_rate: float = Field(1e-3, gt=0)  # the peak, between a short warm-up and a cosine decay
    validation_share: float = Field(0.1, gt=0, le=0.5)
    seed: int = Field(0, ge=0, lt=2**32)


Settings = TypeVar("Settings", bound=TrainingSettings)


class Learner(ABC, Generic[Settings]):
    """A network and all that is particular to it. Once its weights are loaded it is a `vpilot.agents.Model`."""

    name: ClassVar[str]  # also of its presets, in configs/train and configs/record
    settings_type: type[Settings]
    buffers: ClassVar[tuple[str, ...]] = ("rgb",)  # what a dataset must hold
    labels: ClassVar[tuple[str, ...]] = ()
    relatives: ClassVar[tuple[str, ...]] = ()  # other agents whose backbone can initialise this one's, by --from

    def __init__(self, settings: Settings, frame: tuple[int, int]) -> None:
        self.settings = settings
        self.frame = frame  # the size of the recorded images, at which it is best to drive
        self.network = self.build()
        self._training_sets: list[TrainingSet] = []  # `KerasAgent.load` fills it from the model's note

    @abstractmethod
    def build(self) -> keras.Model:
        """The untrained network. It follows from the settings alone, since that is how a model file is loaded."""

    @abstractmethod
    def compile(self, learning_rate: Schedule) -> None:
        """Give the network its optimiser and its loss."""

    @abstractmethod
    def example(self, sample: Sample, random: np.random.Generator) -> Example:
        """An augmented input and its target: arrays, or dictionaries of them. All randomness comes from `random`."""

    @abstractmethod
    def score(self, samples: Selection) -> Scores:
        """How well it does, beside a trivial baseline."""

    @abstractmethod
    def predict(self, images: Sequence[np.ndarray]) -> list[Prediction]: ...

    @abstractmethod
    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray: ...

    def condensed(self, sample: Sample) -> Sample | None:
        """A small preprocessed sample, which training caches and gives to `example` in its place."""
        return None

    def schedule(self, steps: int) -> Schedule:
        """The learning rate over a run of that many steps."""
        warmup = steps // 30
        return keras.optimizers.schedules.CosineDecay(
            0.0, steps - warmup, alpha=0.01, warmup_target=self.settings.learning_rate, warmup_steps=warmup
        )

    @property
    def trainer(self) -> keras.Model:
        """The model that `compile` compiles and that takes the examples. It may be another around the same layers."""
        return self.network

    def stored(self, image: np.ndarray, prediction: Prediction, stem: Path) -> Prediction:
        """The prediction as a line of JSON can hold it: each array is written to a file, and gives way to its name."""
        line = dict(prediction)
        for key, value in prediction.items():
            if isinstance(value, np.ndarray):
                stem.parent.mkdir(exist_ok=True)
                line[key] = f"{stem}.{key}.npy"
                np.save(line[key], value)
        return line

    def driver(self) -> Driver:
        raise VpilotError(f"{self.name} does not drive; try vpilot predict or vpilot evaluate")

    @classmethod
    def usable(cls, dataset: Dataset, settings: Settings) -> np.ndarray:
        """A mask of the samples to learn from and to be scored on."""
        return np.ones(len(dataset), bool)

    def evaluate(self, dataset: Path, where: str | None = None) -> Scores:
        samples = self.select([dataset], where, self.settings)
        warn_of_overlap(self._training_sets, dataset, where)
        return self.score(samples)

    @classmethod
    def select(cls, paths: Sequence[Path], where: str | None, settings: Settings) -> Selection:
        """The usable samples of those datasets. One that lacks what this agent needs is refused."""
        datasets, rows = [open_dataset(path, where) for path in paths], []
        for number, (path, dataset) in enumerate(zip(paths, datasets, strict=True)):
            if len(dataset):
                if missing := " and ".join(cls._missing(dataset[0])):
                    hint = f"record with: vpilot record OUT --config {cls.name}"
                    raise VpilotError(f"{path} lacks {missing}, which {cls.name} needs; {hint}")
                index = np.flatnonzero(cls.usable(dataset, settings))
                rows.append(np.column_stack([np.full_like(index, number), index, dataset.episodes[index]]))
        if not sum(map(len, rows)):
            condition = f" where {where}" if where else ""
            raise VpilotError(f"{', '.join(map(str, paths))}: no samples{condition} that {cls.name} can use")
        return Selection(datasets, np.concatenate(rows))

    @classmethod
    def _missing(cls, sample: Sample) -> list[str]:
        labels = [name for name in cls.labels if name not in sample.labels]
        return labels + [name for name in cls.buffers if sample.buffer(name) is None]
