"""What a step leaves for Python to read. A car's lies in one row of bytes, so one copy keeps an instant of it."""

import itertools
import struct
from collections import namedtuple
from typing import TYPE_CHECKING, Any

import numpy as np

from deepgtav.buffers import STATE_SIZE
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.records import MAX_BODIES
from vpilot_sim.core.snapshot import BODY, EGO, Snapshot

OUTPUT = record(ego=EGO, state=("f4", STATE_SIZE), bodies=(BODY, MAX_BODIES))

_BODIES_AT = dict(OUTPUT.fields or {})["bodies"][1]
_SCALARS = list(itertools.takewhile(lambda name: name != "angle", EGO.names or ()))  # which many samples need
_MOTION = "x", "y", "z", "pitch", "roll", "yaw", "east", "north", "up"  # a body's position, rotation and velocity
_SCALAR_FORMAT = "".join(EGO[name].char for name in _SCALARS)
_TO_MOTION = _BODIES_AT + dict(BODY.fields or {})["position"][1] - struct.calcsize(_SCALAR_FORMAT)
_unpack = struct.Struct(f"{_SCALAR_FORMAT}{_TO_MOTION}x{len(_MOTION)}f").unpack_from
_COUNT, _BODY_BYTES = _SCALARS.index("bodies"), BODY.itemsize
_DAY = 24 * 3600.0


def used_bytes(bodies: int) -> int:
    return _BODIES_AT + bodies * BODY.itemsize


class Instant(namedtuple("Instant", [*_SCALARS, *_MOTION, "row", "weather", "signals"])):  # type: ignore[misc]
    """A car's first EGO labels and its body's motion as plain numbers, which are far quicker to read than records."""

    __slots__ = ()

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @property
    def clock(self) -> float:
        return (self.time + self.clock_start) % _DAY

    def snapshot(self) -> Snapshot:
        """It holds the bodies that were copied."""
        data = bytearray(self.row)
        bodies, ego = np.frombuffer(data, BODY, -1, _BODIES_AT), np.frombuffer(data, EGO, 1)[0]
        return Snapshot(bodies, self.time, self.time + self.signal_start, self.clock, self.weather, ego, self.signals)


def copy_instant(row: memoryview, weather: str, signals: np.ndarray | None) -> Instant:
    """Of a row that was cut short, it keeps the bodies that are left."""
    values = _unpack(row)
    return tuple.__new__(
        Instant, (*values, row[: _BODIES_AT + values[_COUNT] * _BODY_BYTES].tobytes(), weather, signals)
    )
