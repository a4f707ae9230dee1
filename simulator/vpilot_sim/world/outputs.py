"""What a step leaves for Python to read. A car's lies in one row of bytes, so one copy takes a snapshot of it."""

import struct

import numpy as np

from deepgtav.buffers import STATE_SIZE
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.records import GLOBALS, MAX_BODIES
from vpilot_sim.core.snapshot import BODY, EGO, Snapshot

# Only a world's first row holds its GLOBALS.
OUTPUT = record(world=GLOBALS, ego=EGO, state=("f4", STATE_SIZE), bodies=(BODY, MAX_BODIES))

_FIELDS = dict(OUTPUT.fields or {})
_EGO_AT, _BODIES_AT = _FIELDS["ego"][1], _FIELDS["bodies"][1]
_TIMES = struct.Struct("3d")  # with which GLOBALS begins
_COUNT = struct.Struct(f"={_EGO_AT + dict(EGO.fields or {})['bodies'][1]}xi")
_DAY = 24 * 3600.0


def used_bytes(bodies: int) -> int:
    return _BODIES_AT + bodies * BODY.itemsize


def copy_snapshot(first_row: memoryview, row: memoryview, weather: str, signals: np.ndarray | None) -> Snapshot:
    """Of a row that was cut short, it holds the bodies that are left."""
    time, signal_start, clock_start = _TIMES.unpack_from(first_row)
    data = bytearray(row[: _BODIES_AT + _COUNT.unpack_from(row)[0] * BODY.itemsize])
    bodies, ego = np.frombuffer(data, BODY, -1, _BODIES_AT), np.frombuffer(data, EGO, 1, _EGO_AT)[0]
    return Snapshot(bodies, time, time + signal_start, (time + clock_start) % _DAY, weather, ego, signals)
