"""A dataset with its scans or pictures passed through a learned sensor model, and all else kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from deepgtav.staging import staged
from vpilot.datasets import Dataset
from vpilot.datasets.encoding import buffer_key, encode
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.shards import LABELS
from vpilot.datasets.writer import DatasetWriter
from vpilot.models.loading import load_model


@runtime_checkable
class Translator(Protocol):
    """Forward is from simulated to real."""

    @property
    def buffer(self) -> str:
        """Its name: lidar or rgb."""

    def translate(self, array: np.ndarray, backward: bool = False) -> np.ndarray: ...

    def judge(self, array: np.ndarray, backward: bool = False) -> float:
        """Higher for what looks more like the translation's aim."""


def load_translator(model: str | Path) -> Translator:
    loaded = load_model(model)
    if not isinstance(loaded, Translator):
        raise VpilotError(f"{model} does not translate; make a model that does with: vpilot train cyclegan")
    return loaded


def translate_dataset(
    model: Translator,
    dataset: Dataset,
    out: Path,
    backward: bool = False,
    progress: Callable[[int], None] = lambda _: None,
) -> None:
    """Each sample gains the label `discriminator`, with the scores of its first camera's input and output."""
    if not len(dataset):
        raise VpilotError(f"there is nothing to translate: no sample of {dataset.path} is selected")
    earlier = dataset.manifest
    notes = [*earlier.notes, f"The {model.buffer} of {dataset.path.resolve().name} was translated by a CycleGAN."]
    manifest = Manifest(source="translate", settings=earlier.settings, credits=earlier.credits, notes=notes)
    with staged(out) as draft, DatasetWriter(draft, manifest) as writer:
        for position, sample in enumerate(dataset):
            before = sample.buffer(model.buffer)
            if before is None:
                raise VpilotError(f"{dataset.path} has no {model.buffer}, which this model translates")
            new = {
                key: model.translate(sample.buffers[key], backward) for key in sample.buffers if key[0] == model.buffer
            }
            after = new[model.buffer, sample.camera]
            scores = {"before": model.judge(before, backward), "after": model.judge(after, backward)}
            files = dataset.files(position)
            kept = {
                name: files[name] for name in files if name != LABELS and buffer_key(name, sample.camera) not in new
            }
            translated = Sample({**sample.labels, "discriminator": scores}, new, sample.camera)
            writer.add(encode(translated, "png" if "rgb.png" in files else "jpg", kept))
            progress(position + 1)
