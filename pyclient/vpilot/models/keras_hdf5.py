"""A program that prints the JSON and the numbers of a Keras HDF5 file, as MessagePack. It opens no other file.

It has a process of its own because the HDF5 library crashes, or never returns, on some damaged files. It imports
nothing of vpilot's, so that it starts quickly.
"""

import math
import sys
from pathlib import Path

import h5py
import msgpack
import numpy as np

MAX_WEIGHT_BYTES = 1 << 30
_BUILT_IN_FILTERS = {1, 2, 3, 32000}  # gzip, shuffle, a checksum and LZF; for any other, HDF5 would look for a plugin


class _RefusalError(Exception):
    """Its message follows the file's name."""


def read(path: Path) -> dict[str, object]:
    """The file's contents, or else an `error`."""
    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return _contents(file)
    except _RefusalError as error:
        return {"error": str(error)}
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError, MemoryError) as error:
        return {"error": f"is damaged or cut short ({' '.join(str(error).split()):.120})"}


def _contents(file: h5py.File) -> dict[str, object]:
    config = file.attrs.get("model_config")
    root = _member(file, "model_weights") if config is not None or "model_weights" in list(file) else file
    if config is None and not _names(root, "layer_names") and not {"layers", "vars"} & set(file):
        raise _RefusalError("is an HDF5 file, but holds no Keras model")
    stored = {}
    for layer in _names(root, "layer_names"):
        group = _member(root, layer)
        stored[layer] = [(name, _member(group, name)) for name in _names(group, "weight_names")]
    if sum(_bytes_of(dataset) for own in stored.values() for _, dataset in own) > MAX_WEIGHT_BYTES:
        raise _RefusalError(f"holds over the limit of {MAX_WEIGHT_BYTES >> 30} GiB of weights")
    weights = {
        layer: [(name, dataset.shape, np.asarray(dataset[()], "<f4").tobytes()) for name, dataset in own]
        for layer, own in stored.items()
    }
    version, backend = (_text(file.attrs.get(key, root.attrs.get(key, ""))) for key in ("keras_version", "backend"))
    config = None if config is None else _text(config)
    return {"config": config, "weights": weights, "version": int(version[:1] or 1), "backend": backend}


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _names(group: h5py.Group, key: str) -> list[str]:
    """Keras splits a long list over several attributes."""
    parts = [group.attrs[key]] if key in group.attrs else []
    while f"{key}{len(parts)}" in group.attrs:
        parts.append(group.attrs[f"{key}{len(parts)}"])
    return [_text(name) for part in parts for name in part]


def _member(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset:
    """Step by step, since a link at any of them could lead to another file."""
    for part in filter(None, name.split("/")):
        link = group.get(part, getlink=True) if isinstance(group, h5py.Group) else None
        if link is None:
            raise ValueError(f"it lacks {name!r}")
        if not isinstance(link, h5py.HardLink):
            raise _RefusalError(f"has a link in place of {name[:60]!r}, and links are not followed")
        group = group[part]
    return group


def _bytes_of(dataset: h5py.Dataset) -> int:
    """That reading it would take."""
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.kind not in "fiu" or dataset.shape is None:
        raise ValueError("a weight is not an array of numbers")
    layout = dataset.id.get_create_plist()
    if dataset.is_virtual or layout.get_external_count():
        raise _RefusalError("keeps weights in other files (external or virtual storage), which are not read")
    if {layout.get_filter(number)[0] for number in range(layout.get_nfilters())} - _BUILT_IN_FILTERS:
        raise _RefusalError("has weights that are compressed with an HDF5 plugin, which is not loaded")
    size = max(math.prod(dataset.shape), math.prod(dataset.chunks or ())) * max(dataset.dtype.itemsize, 4)
    if 0 < size <= MAX_WEIGHT_BYTES and not dataset.id.get_storage_size():
        raise ValueError("a weight has no values")
    return size


if __name__ == "__main__":
    sys.stdout.buffer.write(msgpack.packb(read(Path(sys.argv[1])), unicode_errors="replace"))
