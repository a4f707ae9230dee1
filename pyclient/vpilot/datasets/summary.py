"""What a dataset holds, from its index."""

from collections import Counter

import numpy as np

from deepgtav.framing import Json
from vpilot.datasets.columns import COUNT_PREFIX
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.verify import shard_bytes

STEERING_BINS = 21  # odd, so that straight ahead is the middle of one


def summarise(dataset: Dataset) -> dict[str, Json]:
    """Plain data. A label that the dataset lacks gives an empty or null entry."""
    columns = dataset.columns
    first = dataset[0] if len(dataset) else None
    rgb = first.rgb if first else None
    counts = {name: int(np.nansum(dataset.column(name))) for name in columns if name.startswith(COUNT_PREFIX)}
    speeds = _numbers(dataset, "speed")
    return {
        "samples": len(dataset),
        "episodes": len(np.unique(dataset.episodes)),
        "bytes": shard_bytes(dataset.path),
        "source": dataset.manifest.source,
        "credits": dataset.manifest.credits,
        "notes": dataset.manifest.notes,
        "size": None if rgb is None else [rgb.shape[1], rgb.shape[0]],
        "cameras": list(dict.fromkeys(camera for _, camera in first.buffers)) if first else [],
        "buffers": list(dict.fromkeys(name for name, _ in first.buffers)) if first else [],
        "maps": _value_counts(dataset, "map"),
        "weather": _value_counts(dataset, "weather"),
        "hours": {str(int(hour)): n for hour, n in sorted(Counter(_numbers(dataset, "hour").tolist()).items())},
        "classes": {name.removeprefix(COUNT_PREFIX): n for name, n in Counter(counts).most_common() if n},
        "speed": {"mean": float(speeds.mean()), "max": float(speeds.max())} if len(speeds) else None,
        "steering": _histogram(_numbers(dataset, "steering")),
        "columns": columns,
    }


def _numbers(dataset: Dataset, label: str) -> np.ndarray:
    values = dataset.column(label) if label in dataset.columns else np.empty(0)
    return values[np.isfinite(values)] if values.dtype == float else np.empty(0)


def _value_counts(dataset: Dataset, label: str) -> dict[str, int]:
    values = dataset.column(label).tolist() if label in dataset.columns else []
    return dict(Counter(value for value in values if isinstance(value, str)).most_common())


def _histogram(steering: np.ndarray) -> dict[str, list[float]] | None:
    if not len(steering):
        return None
    limit = max(float(np.abs(steering).max()), 0.01)
    counts, edges = np.histogram(steering, STEERING_BINS, (-limit, limit))
    return {"edges": edges.tolist(), "counts": counts.tolist()}
