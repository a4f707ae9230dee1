"""What one agent brings to the shared loop: a network, its examples and its scores."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Generic, TypeAlias, TypeVar

import keras
import numpy as np
from pydantic import BaseModel, Field

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FOV
from deepgtav.sample import Sample
from vpilot.datasets import Dataset, open_dataset
from vpilot.driving import Driver
from vpilot.models.agents import Prediction, Scores
from vpilot.models.model_file import TrainingSet
from vpilot_agents.training.camera import Lens, Reframing, sample_fov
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


class ReplaySettings(TrainingSettings, frozen=True):
    """For examples that cost more to make than to learn from (data echoing: Choi et al. 2019, arXiv 1907.05550)."""

    replays: int = Field(5, ge=0, le=100)  # batches of earlier examples that follow each new batch
    replay_buffer: int = Field(3000, ge=1, le=1_000_000)  # the latest examples, which those are drawn from


Settings = TypeVar("Settings", bound=TrainingSettings)


class Learner(ABC, Generic[Settings]):
    """A network and all that is particular to it. Once its weights are loaded it is a `vpilot.agents.Model`."""

    name: ClassVar[str]  # also of its presets, in configs/train and configs/record
    settings_type: type[Settings]
    buffers: ClassVar[tuple[str, ...]] = ("rgb",)  # what a dataset must hold
    labels: ClassVar[tuple[str, ...]] = ()
    relatives: ClassVar[tuple[str, ...]] = ()  # other agents whose backbone can initialise this one's, by --from
    _max_fingerprints: ClassVar[int | None] = None  # of training samples in its file, where the default is too many

    def __init__(self, settings: Settings, frame: tuple[int, int]) -> None:
        self.settings = settings
        self.frame = frame  # the size of the recorded images, at which it is best to drive
        self.network = self.build()
        # `KerasAgent` fills these two from the data, or from the model's note.
        self._training_sets: list[TrainingSet] = []
        self._fov: float | None = DEFAULT_FOV  # of the recorded images, if it is known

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
                    raise VpilotError(f"{path} lacks {missing}, which {cls.name} needs; {cls._advice(dataset)}")
                index = np.flatnonzero(cls.usable(dataset, settings))
                rows.append(np.column_stack([np.full_like(index, number), index, dataset.episodes[index]]))
        if not sum(map(len, rows)):
            condition = f" where {where}" if where else ""
            raise VpilotError(f"{', '.join(map(str, paths))}: no samples{condition} that {cls.name} can use")
        return Selection(datasets, np.concatenate(rows))

    @classmethod
    def _resampled(cls, training: Selection, settings: Settings) -> Selection:
        """What an epoch goes through."""
        return training

    def _input_shapes(self) -> list[tuple[int, ...]]:
        """Some that the network takes, without the batch's axis."""
        return [tuple(side or 64 for side in x.shape[1:]) for x in self.network.inputs]

    def _reframing(self, image: np.ndarray, fov: float | None, whole: bool = False) -> Reframing | None:
        """From an image with that field of view to the camera that it learned from. None leaves the image alone."""
        if fov is None:
            return None
        if self._fov is None:
            raise VpilotError("this model does not know the field of view that it learned from; leave out --fov")
        return Reframing.between(Lens(image.shape[1::-1], fov), Lens(self.frame, self._fov), whole)

    def _reframed(self, image: np.ndarray, fov: float | None) -> np.ndarray:
        reframing = self._reframing(image, fov)
        return reframing.picture(image) if reframing else image

    def _comparable_fov(self, sample: Sample) -> float | None:
        """The sample's field of view, if it and the model's own are both known."""
        return self._fov and sample_fov(sample)

    @classmethod
    def _advice(cls, dataset: Dataset) -> str:
        """For a dataset that lacks something."""
        return f"record with: vpilot record OUT --config {cls.name}"

    @classmethod
    def _missing(cls, sample: Sample) -> list[str]:
        labels = [name for name in cls.labels if name not in sample.labels]
        return labels + [name for name in cls.buffers if sample.buffer(name) is None]
