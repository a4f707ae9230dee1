"""The JSON and the numbers in a Keras HDF5 file. Nothing in it is run, and no other file is opened."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from deepgtav.errors import VpilotError, require_extra
from deepgtav.framing import Json

if TYPE_CHECKING:
    import h5py

MAX_WEIGHT_BYTES = 1 << 30
MAX_CONFIG = 16 << 20  # characters
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BUILT_IN_FILTERS = {1, 2, 3, 32000}  # gzip, shuffle, a checksum and LZF; for any other, HDF5 would look for a plugin


@dataclass(frozen=True)
class KerasFile:
    path: Path
    architecture: Json  # None in a file of weights alone
    weights: dict[str, list[tuple[str, np.ndarray]]]  # by layer: their names and values, in the stored order
    version: int  # of Keras: 1, 2 or 3
    backend: str  # empty if it is not recorded


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def read_keras_file(path: Path) -> KerasFile:
    require_extra("agents", "Running a Keras model", "h5py", "keras")
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return _read(path, file)
    except VpilotError as error:
        raise VpilotError(f"{path} {error}") from None
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        raise VpilotError(f"{path} is damaged or cut short ({' '.join(str(error).split()):.120})") from None


def parse_architecture(text: str) -> Json:
    """Raises ValueError. `json.dump(model.to_json(), file)` is common, and encodes it twice."""
    if len(text) > MAX_CONFIG:
        raise ValueError(f"its architecture is over the limit of {MAX_CONFIG >> 20} MiB")
    try:
        parsed = json.loads(text)
        return json.loads(parsed) if isinstance(parsed, str) else parsed
    except RecursionError:
        raise ValueError("its architecture is nested too deeply") from None


def _read(path: Path, file: "h5py.File") -> KerasFile:
    config = file.attrs.get("model_config")
    root = file if config is None else _member(file, "model_weights")
    if config is None and not _names(root, "layer_names") and not {"layers", "vars"} & set(file):
        raise VpilotError("is an HDF5 file, but holds no Keras model")
    stored = {}
    for layer in _names(root, "layer_names"):
        group = _member(root, layer)
        stored[layer] = [(name, _member(group, name)) for name in _names(group, "weight_names")]
    if sum(_bytes_of(dataset) for own in stored.values() for _, dataset in own) > MAX_WEIGHT_BYTES:
        raise VpilotError(f"holds over the limit of {MAX_WEIGHT_BYTES >> 30} GiB of weights")
    weights = {layer: [(name, np.asarray(dataset[()])) for name, dataset in own] for layer, own in stored.items()}
    version, backend = (_text(file.attrs.get(key, root.attrs.get(key, ""))) for key in ("keras_version", "backend"))
    architecture = None if config is None else parse_architecture(_text(config))
    return KerasFile(path, architecture, weights, int(version[:1] or 1), backend)


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _names(group: "h5py.Group", key: str) -> list[str]:
    """Keras splits a long list over several attributes."""
    parts = [group.attrs[key]] if key in group.attrs else []
    while f"{key}{len(parts)}" in group.attrs:
        parts.append(group.attrs[f"{key}{len(parts)}"])
    return [_text(name) for part in parts for name in part]


def _member(group: "h5py.Group", name: str) -> "h5py.Group | h5py.Dataset":
    """Step by step, since a link at any of them could lead to another file."""
    import h5py

    for part in filter(None, name.split("/")):
        link = group.get(part, getlink=True) if isinstance(group, h5py.Group) else None
        if link is None:
            raise ValueError(f"it lacks {name!r}")
        if not isinstance(link, h5py.HardLink):
            raise VpilotError(f"has a link in place of {name[:60]!r}, and links are not followed")
        group = group[part]
    return group


def _bytes_of(dataset: "h5py.Dataset") -> int:
    """That reading it would take."""
    import h5py

    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu" or dataset.shape is None:
        raise ValueError("a weight is not an array of numbers")
    layout = dataset.id.get_create_plist()
    if dataset.is_virtual or layout.get_external_count():
        raise VpilotError("keeps weights in other files (external or virtual storage), which are not read")
    if {layout.get_filter(number)[0] for number in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
        raise VpilotError("has weights that are compressed with an HDF5 plugin, which is not loaded")
    size = max(math.prod(dataset.shape), math.prod(dataset.chunks or ())) * max(dataset.dtype.itemsize, 4)
    if 0 < size <= MAX_WEIGHT_BYTES and not dataset.id.get_storage_size():
        raise ValueError("a weight has no values")
    return size
