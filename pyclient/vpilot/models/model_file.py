"""The note that vpilot keeps inside a model's file: which agent made it, from what, and with which settings.

A `.keras` file is a ZIP archive, so the note is one more member, and Keras still opens the file. An ONNX file has
it among its metadata.
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from deepgtav.errors import VpilotError
from vpilot.models.keras_file import is_hdf5
from vpilot.models.onnx_network import OnnxNetwork, is_onnx

FORMAT_VERSION = 1
ONNX_NOTE = "vpilot"
_MEMBER = "vpilot.json"
_MAX_NOTE_BYTES = 1 << 24


class TrainingSet(BaseModel, frozen=True):
    """What a dataset that a model learned from is recognised by."""

    name: str
    samples: int  # all that it held, whatever `where` selected
    source: str | None = None  # as in its manifest, and likewise the settings that are not zero or empty
    settings: dict[str, Any] = {}
    where: str | None = None
    fingerprints: str = ""  # short hashes of the selected samples, sorted and joined


class ModelNote(BaseModel, frozen=True):
    version: int = FORMAT_VERSION
    agent: str
    settings: dict[str, Any]  # every hyperparameter, and the seed
    frame: tuple[int, int]  # width and height of the images that it learned from
    fov: float | None = Field(None, gt=0, lt=180)  # their field of view in degrees, from top to bottom
    datasets: list[dict[str, Any]] = []  # name, number of samples and recording settings of each
    where: str | None = None
    start_from: str | None = None  # the model whose weights it began with
    held_out: dict[str, Any] = {}  # its scores on the samples that were kept out of training
    training_sets: list[TrainingSet] | None = None  # with those of every model that it was fine-tuned from


def add_note(path: Path, note: ModelNote) -> None:
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(_MEMBER, note.model_dump_json(indent=1))


def read_note(path: Path) -> ModelNote:
    try:
        text = OnnxNetwork(path).metadata.get(ONNX_NOTE) if is_onnx(path) else _zipped_note(path)
        if text is None:
            raise VpilotError(f"{path} was not made by vpilot train; give your own model as ONNX or module:callable")
        fields = json.loads(text)
        if fields["version"] > FORMAT_VERSION:
            raise VpilotError(f"{path} has model format {fields['version']}; upgrade vpilot to read it")
        return ModelNote.model_validate(fields)
    except (zipfile.BadZipFile, zlib.error, ValueError, LookupError, TypeError, RuntimeError, EOFError):
        if is_hdf5(path):
            raise VpilotError(f"{path} was not made by vpilot train, so it can only drive and predict") from None
        hint = f"; to drive with code, name it as in {path}:steer" if path.suffix.lower() == ".py" else ""
        raise VpilotError(f"{path} is not a .keras or .onnx model, nor an .h5 one, or it is damaged{hint}") from None


def _zipped_note(path: Path) -> bytes | None:
    with zipfile.ZipFile(path) as archive:
        if _MEMBER not in archive.namelist():
            return None
        with archive.open(_MEMBER) as member:
            return member.read(_MAX_NOTE_BYTES)
