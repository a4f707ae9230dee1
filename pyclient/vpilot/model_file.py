"""The note that vpilot keeps inside a `.keras` file: which agent made it, from what, and with which settings.

A `.keras` file is a ZIP archive, so the note is one more member, and Keras still opens the file.
"""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from deepgtav.errors import VpilotError

FORMAT_VERSION = 1
_MEMBER = "vpilot.json"
_MAX_NOTE_BYTES = 1 << 24


class ModelNote(BaseModel, frozen=True):
    version: int = FORMAT_VERSION
    agent: str
    settings: dict[str, Any]  # every hyperparameter, and the seed
    frame: tuple[int, int]  # width and height of the images that it learned from
    datasets: list[dict[str, Any]] = []  # name, number of samples and recording settings of each
    where: str | None = None
    held_out: dict[str, Any] = {}  # its scores on the samples that were kept out of training


def add_note(path: Path, note: ModelNote) -> None:
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(_MEMBER, note.model_dump_json(indent=1))


def read_note(path: Path) -> ModelNote:
    try:
        with zipfile.ZipFile(path) as archive:
            if _MEMBER not in archive.namelist():
                raise VpilotError(f"{path} was not made by vpilot train; wrap your own model as module:callable")
            with archive.open(_MEMBER) as member:
                fields = json.loads(member.read(_MAX_NOTE_BYTES))
        if fields["version"] > FORMAT_VERSION:
            raise VpilotError(f"{path} has model format {fields['version']}; upgrade vpilot to read it")
        return ModelNote.model_validate(fields)
    except (zipfile.BadZipFile, zlib.error, ValidationError, ValueError, LookupError, TypeError, RuntimeError):
        raise VpilotError(f"{path} is not a .keras model, or it is damaged") from None
