"""dataset.json: what a dataset is, and how it was made."""

import json
from pathlib import Path
from typing import Any

import pydantic

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing
from vpilot.config.presets import validate
from vpilot.config.text import read_text
from vpilot.datasets.shards import shard_numbers

MANIFEST = "dataset.json"
FORMAT_VERSION = 1


class NewerFormatError(VpilotError):
    """Not damage, so a repair must leave the dataset alone."""


class Manifest(pydantic.BaseModel, frozen=True, extra="allow"):
    version: int = FORMAT_VERSION
    source: str  # "record", "studio", or the kind of import
    settings: dict[str, Any] = {}  # JSON: for a recording, all that is needed to make it again, with its seed
    inputs: dict[str, str] = {}  # the digests of the simulator and the files that a recording was made with
    credits: list[str] = []  # attributions that must stay with the data
    notes: list[str] = []


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        if not folder.exists():
            raise VpilotError(f"there is no dataset at {folder}")
        if folder.is_dir() and shard_numbers(folder):
            raise VpilotError(f"{folder} has no {MANIFEST}; `vpilot dataset verify --repair` writes one")
        raise VpilotError(f"{folder} is not a dataset: it has no {MANIFEST} (see `vpilot dataset import --help`)")
    try:
        values = json.loads(read_text(path, limit=16 << 20))
    except (ValueError, RecursionError) as error:
        raise VpilotError(f"{path} is damaged ({error}); mend it with `vpilot dataset verify --repair`") from None
    version = values.get("version") if isinstance(values, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{folder} has format version {version}, and this vpilot reads {FORMAT_VERSION}: upgrade"
        )
    return validate(Manifest, values, str(path))


def write_manifest(folder: Path, manifest: Manifest) -> None:
    values = manifest.model_dump(exclude=None if manifest.inputs else {"inputs"})
    with replacing(folder / MANIFEST) as draft:
        draft.write_text(json.dumps(values, indent=2) + "\n", encoding="utf-8")
