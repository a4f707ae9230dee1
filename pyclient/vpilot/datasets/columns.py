"""The scalar view of a sample's labels: what the index holds, `--where` selects by, and a CSV export lists."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

from deepgtav.labels import OBJECT_LISTS, in_view, object_type

Scalar = bool | int | float | str | None

COUNT_PREFIX = "count."
# The simulator's kinds of object. Exports number their classes in this order, so new ones go at the end.
TYPES = (
    *("pedestrian", "bicycle", "car", "motorcycle", "van", "truck", "bus", "trailer", "animal"),
    *("stop_sign", "yield_sign", "speed_sign", "traffic_light", "prop"),
)

_COMPONENTS = {
    **dict.fromkeys(("location", "position", "velocity"), ("x", "y", "z")),
    "rotation": ("pitch", "roll", "yaw"),
    "direction": ("code", "distance"),
}


def scalars(labels: Mapping[str, object]) -> dict[str, Scalar]:
    """Nested labels get dotted names (`lane.offset`); a list of objects becomes the numbers in view (`count.car`)."""
    row: dict[str, Scalar] = {}
    _flatten(labels, "", row)
    if isinstance(clock := labels.get("clock"), int | float) and math.isfinite(clock):
        row["hour"] = int(clock // 3600)
    elif isinstance(hour := labels.get("time"), int):
        row["hour"] = hour
    for event in ("collision", "stopLine"):
        if event in labels:
            row[event] = bool(labels[event])
    for group in OBJECT_LISTS:
        if isinstance(members := labels.get(group), list):
            kinds = [object_type(obj) for obj in members if in_view(obj)]
            row[group] = len(kinds)
            for kind in filter(_is_name, kinds):
                row[COUNT_PREFIX + kind] = row.get(COUNT_PREFIX + kind, 0) + 1  # type: ignore[operator]
    return row


def _flatten(values: Mapping[str, object], prefix: str, row: dict[str, Scalar]) -> None:
    for key, value in values.items():
        if not _is_name(key):
            continue
        if isinstance(value, float | str) or value is None:
            row[prefix + key] = value
        elif isinstance(value, int):
            row[prefix + key] = value if abs(value) < 1 << 63 else float(value)
        elif isinstance(value, dict):
            _flatten(value, f"{prefix}{key}.", row)
        elif key in _COMPONENTS and isinstance(value, list | tuple):
            _flatten(dict(zip(_COMPONENTS[key], value, strict=False)), f"{prefix}{key}.", row)


@lru_cache(maxsize=1024)
def _is_name(key: object) -> bool:
    """Only plain words become columns, so that no imported key needs escaping in SQL or a spreadsheet."""
    return isinstance(key, str) and re.fullmatch(r"[A-Za-z]\w{0,63}", key, re.ASCII) is not None
