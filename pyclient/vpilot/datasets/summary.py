"""What a dataset holds, from its index."""

import contextlib
from collections import Counter

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from vpilot.datasets.columns import COUNT_PREFIX
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.snapshot import Snapshot
from vpilot.datasets.verify import shard_bytes

STEERING_BINS = 21  # odd, so that straight ahead is the middle of one

_LABELS = ("episode", "map", "weather", "hour", "speed", "steering")


def summarise(selection: Dataset) -> dict[str, Json]:
    """Plain data. A label that the dataset lacks gives an empty or null entry.

    `bytes`, `cameras` and `buffers` are those of the whole dataset, whatever is selected.
    """
    dataset = Snapshot.of(selection)
    columns = dataset.columns
    counted = [name for name in columns if name.startswith(COUNT_PREFIX)]
    dataset.load([*(name for name in _LABELS if name in columns), *counted])
    counts = Counter({name: int(_numbers(dataset, name).sum()) for name in counted})
    classes = {name.removeprefix(COUNT_PREFIX): count for name, count in counts.most_common() if count}
    buffers = dataset.buffers if len(dataset) else {}
    hours = zip(*np.unique(_numbers(dataset, "hour"), return_counts=True), strict=True)
    speeds = _numbers(dataset, "speed")
    return {
        "samples": len(dataset),
        "episodes": len(np.unique(dataset.episodes)),
        "bytes": shard_bytes(dataset.path),
        "source": dataset.manifest.source,
        "credits": dataset.manifest.credits,
        "notes": dataset.manifest.notes,
        "size": _size(dataset),
        "cameras": list(dict.fromkeys(camera for _, camera in buffers)),
        "buffers": list(dict.fromkeys(name for name, _ in buffers)),
        "maps": _value_counts(dataset, "map"),
        "weather": _value_counts(dataset, "weather"),
        "hours": {str(int(hour)): int(count) for hour, count in hours},
        "classes": classes,
        "conditions": {name: f"{COUNT_PREFIX}{name} > 0" for name in classes},
        "speed": {"mean": float(speeds.mean()), "max": float(speeds.max())} if len(speeds) else None,
        "steering": _histogram(_numbers(dataset, "steering")),
        "columns": columns,
    }


def _size(dataset: Snapshot) -> list[int] | None:
    """Of the first picture, or of a later one if that is damaged."""
    for position in range(0, len(dataset), len(dataset) // 16 + 1):
        with contextlib.suppress(VpilotError):
            if (rgb := dataset[position].rgb) is not None:
                return [rgb.shape[1], rgb.shape[0]]
    return None


def _numbers(dataset: Snapshot, label: str) -> np.ndarray:
    values = dataset.column(label) if label in dataset.columns else np.empty(0)
    return values[np.isfinite(values)] if values.dtype == float else np.empty(0)


def _value_counts(dataset: Snapshot, label: str) -> dict[str, int]:
    values = dataset.column(label).tolist() if label in dataset.columns else []
    return {value: count for value, count in Counter(values).most_common() if isinstance(value, str)}


def _histogram(steering: np.ndarray) -> dict[str, list[float]] | None:
    if not len(steering):
        return None
    limit = max(float(np.abs(steering).max()), 0.01)
    counts, edges = np.histogram(steering, STEERING_BINS, (-limit, limit))
    return {"edges": edges.tolist(), "counts": counts.tolist()}
