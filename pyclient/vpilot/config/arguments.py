"""Checks of what users pass in Python."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.limits import MAX_SIDE


def plain(value: object) -> Json:
    """JSON, in place of the tuples, paths and NumPy values that Python users pass."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PathLike) else value


def chosen(argument: str, names: object, allowed: Sequence[str]) -> tuple[str, ...]:
    """One name or several, each once."""
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in listed:
        if not isinstance(name, str) or name not in allowed:
            raise VpilotError(f"{argument}: expected any of {', '.join(allowed)}, got {name!r}")
    return tuple(dict.fromkeys(map(str, listed)))


def read_frame(frame: object) -> tuple[int, int]:
    match plain(frame):
        case [int(width), int(height)] if 1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE:
            return width, height
    raise VpilotError(f"frame: expected (width, height), each from 1 to {MAX_SIDE}, got {frame!r}")
