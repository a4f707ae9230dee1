"""Which data a model was trained on, and the recognition of that data when the model is evaluated on it.

A sample is known by a hash of its stored picture, whatever its folder is called. The simulator repeats a drive from its
settings and seed, so those recognise a recording that was rendered anew, and are all that a note without hashes has.
"""

import contextlib
import hashlib
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FOV
from vpilot.datasets import Dataset, open_dataset
from vpilot.datasets.manifest import MANIFEST
from vpilot.datasets.scans import SCAN_FOLDERS, SCAN_SUFFIXES
from vpilot.models.agents import agent_names, model_path
from vpilot.models.model_file import ModelNote, TrainingSet, read_note
from vpilot.models.prediction import IMAGE_SUFFIXES
from vpilot.recording import RecordSettings

MAX_FINGERPRINTS = 200_000  # in one note; beyond it each set keeps its lowest, which are a uniform sample
_DIGITS = 12  # of a fingerprint, in hexadecimal
_MAX_ANCESTORS = 16  # a note names its parent by a file name, which may since have been given to a descendant
# Recording settings that change how much of a drive is stored, and how, but not the drive.
_STORAGE_KEYS = {"frames", "labels", "buffers", "reward", "lidar", "voxel_size", "voxel_radius"}
_STORAGE_KEYS |= {"size", "quality", "effects", "image_format"}

_log = logging.getLogger(__name__)


def describe(path: Path, where: str | None) -> TrainingSet:
    """A dataset, or a folder of pictures or scans."""
    hashes = _fingerprints(path, where)
    known = TrainingSet(name=path.resolve().name, samples=len(hashes), fingerprints="".join(sorted(set(hashes))))
    if not (path / MANIFEST).is_file():
        return known
    with open_dataset(path) as dataset:
        settings = {key: value for key, value in dataset.manifest.settings.items() if value}
        facts = {"samples": len(dataset), "source": dataset.manifest.source, "settings": settings, "where": where}
    return known.model_copy(update=facts)


def merge(sets: Sequence[TrainingSet], most: int | None = None) -> list[TrainingSet]:
    """Without repeats, and small enough for a note, or for `most` fingerprints."""
    most = most or MAX_FINGERPRINTS
    distinct = [known for number, known in enumerate(sets) if known not in sets[:number]]
    if sum(len(known.fingerprints) for known in distinct) <= _DIGITS * most:
        return distinct
    length = _DIGITS * (most // len(distinct))
    return [known.model_copy(update={"fingerprints": known.fingerprints[:length]}) for known in distinct]


def training_sets(path: Path, note: ModelNote, ancestors: int = _MAX_ANCESTORS) -> list[TrainingSet]:
    """All that the model in `path` learned from, itself or through the models that it was fine-tuned from.

    If its note lacks `training_sets`, the parent is looked for beside it, and then among the shipped models.
    """
    if note.training_sets is not None:
        return note.training_sets
    sets = []
    for entry in note.datasets:
        facts = {key: value for key, value in entry.items() if key in ("name", "samples", "source")}
        settings = {key: value for key, value in entry.items() if key not in facts}
        with contextlib.suppress(ValueError):
            sets.append(TrainingSet(**facts, settings=settings, where=note.where))
    if note.start_from and ancestors:
        with contextlib.suppress(VpilotError, OSError, ValueError):  # The model is usable without its parent.
            parent = path.with_name(note.start_from)
            if (parent == path or not parent.is_file()) and parent.stem.lower() in agent_names():
                parent = model_path(parent.stem)
            sets += training_sets(parent, read_note(parent), ancestors - 1)
    return merge(sets)


def field_of_view(note: ModelNote) -> float | None:
    """Of the images that it learned from. Where the note lacks it, a recording's settings may tell."""
    if note.fov is not None:
        return note.fov
    with contextlib.suppress(LookupError, TypeError, ValueError, AttributeError):
        first = note.datasets[0]
        camera = (first.get("cameras") or [{}])[0]
        if first["source"] == "record" and not camera.get("intrinsics"):
            return float(camera.get("fov") or DEFAULT_FOV)
    return None


def warn_of_overlap(sets: Sequence[TrainingSet], path: Path, where: str | None) -> None:
    """Logs a warning if any of the selected samples is in one of `sets`."""
    hashes = _fingerprints(path, where) if any(known.fingerprints for known in sets) else []
    masks = []
    for known in sets:
        kept = {known.fingerprints[first : first + _DIGITS] for first in range(0, len(known.fingerprints), _DIGITS)}
        masks.append(_described(known, path, where))
        if kept:
            masks[-1] |= [fingerprint in kept for fingerprint in hashes]
    if names := dict.fromkeys(known.name for known, mask in zip(sets, masks, strict=True) if mask.any()):
        _log.warning(
            "warning: %d of the %d samples of %s match the model's training data (%s), "
            "so these scores overstate how it does on new data",
            *(np.any(masks, axis=0).sum(), len(masks[0]), path, ", ".join(names)),
        )


def _described(known: TrainingSet, path: Path, where: str | None) -> np.ndarray:
    """A mask of the selected samples that fit all that is known of the set besides its fingerprints."""
    same_name = path.resolve().name == known.name
    if not (path / MANIFEST).is_file():
        count = len(_loose_files(path))
        return np.full(count, not (known.fingerprints or known.source) and same_name and count == known.samples)
    with open_dataset(path) as dataset:
        selected = dataset.where(where) if where and where.strip() else dataset
        mask = selected.numbers < known.samples  # The rest were recorded since.
        if not (len(selected) and _same_origin(known, dataset, same_name)):
            return np.zeros_like(mask)
        with contextlib.suppress(VpilotError):  # A recording made again may lack the labels of the condition.
            mask &= np.isin(selected.numbers, dataset.where(known.where).numbers) if known.where else True
        return mask


def _same_origin(known: TrainingSet, dataset: Dataset, same_name: bool) -> bool:
    manifest, world = dataset.manifest, dataset[0].labels.get("world")
    if known.source is None:
        return not known.fingerprints and same_name and len(dataset) == known.samples
    # A note leaves out the settings that are zero or empty, and lacks those that were added after it was written.
    defaults = RecordSettings().model_dump(mode="json")
    given = {key for key, value in manifest.settings.items() if value and value != defaults.get(key)}
    keys = (known.settings.keys() | given) - _STORAGE_KEYS
    if manifest.source != known.source or any(known.settings.get(key) != manifest.settings.get(key) for key in keys):
        return False
    if known.fingerprints:
        return known.source == "record" and world == "simulator"
    if known.source == "record":
        return world != "game" or same_name  # The game never repeats a drive.
    return len(dataset) == known.samples and (bool(keys) or same_name)


def _fingerprints(path: Path, where: str | None) -> list[str]:
    return [hashlib.sha256(content).hexdigest()[:_DIGITS] for content in _contents(path, where)]


def _contents(path: Path, where: str | None) -> Iterator[bytes]:
    """Of each sample, the colour picture as stored, or else its first file."""
    if not (path / MANIFEST).is_file():
        yield from (file.read_bytes() for file in _loose_files(path))
        return
    with open_dataset(path, where) as dataset:
        for files in map(dataset.files, range(len(dataset))):
            yield files[min(files, key=lambda suffix: not suffix.startswith("rgb."))]


def _loose_files(path: Path) -> list[Path]:
    files = [file for name in (".", *SCAN_FOLDERS) for file in (path / name).glob("[!.]*")] if path.is_dir() else [path]
    return [file for file in files if file.suffix.lower() in (*IMAGE_SUFFIXES, *SCAN_SUFFIXES) and file.is_file()]
