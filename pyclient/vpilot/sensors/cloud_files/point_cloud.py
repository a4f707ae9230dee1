"""A scan as a list of points, and what the readers of its files share."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

Axes = Literal["forward left", "right forward", "forward right"]  # of KITTI and ROS, of nuScenes, and of CARLA

MAX_BYTES = 64 << 20
MAX_FIELDS = 1024  # numbers a point
MAX_COORDINATE = 1e5  # m

# Each driver's own word, the usual one first. CARLA writes `I`, and CloudCompare puts `scalar_` before a name.
_INTENSITIES = ("intensity", "reflectance", "reflectivity", "remission", "signal", "i")
_RINGS = ("ring", "ring_index", "channel", "laser_id", "laser_number")


class FormatError(Exception):
    """Its message follows the file's name."""


@dataclass(frozen=True)
class PointCloud:
    stored: np.ndarray  # float32 (n, 4): x, y, z and intensity, in the file's own axes and scale
    rings: np.ndarray | None = None  # (n,): which points are one laser's
    full_scale: int = 1  # of the intensity
    axes: Axes = "forward left"  # where x and y point; z is up
    notes: tuple[str, ...] = ()  # what was assumed or left out

    @classmethod
    def of(cls, fields: Mapping[str, np.ndarray], rings: np.ndarray | None = None, notes: Sequence[str] = ()) -> Self:
        """From columns by name. `rings` serves if none of them tells the lasers. A point with a NaN is no return."""
        named = {name.lower().removeprefix("scalar_"): values for name, values in fields.items()}
        if missing := [axis for axis in "xyz" if axis not in named]:
            raise FormatError(f"its points have no {', '.join(missing)}, but {', '.join(fields)[:80] or 'nothing'}")
        intensity = next((named[name] for name in _INTENSITIES if name in named), None)
        if intensity is None:
            intensity, notes = np.zeros(len(named["x"])), [*notes, "it has no intensity, so that is 0"]
        rings = next((named[name] for name in _RINGS if name in named), rings)
        with np.errstate(over="ignore", invalid="ignore"):
            stored = np.column_stack([column.astype("<f4") for column in (*(named[x] for x in "xyz"), intensity)])
            returned = np.isfinite(stored[:, :3]).all(axis=1)
        if not returned.any():
            raise FormatError("it holds no point")
        stored = np.nan_to_num(stored[returned], posinf=0, neginf=0)
        if (reach := np.abs(stored[:, :3]).max()) >= MAX_COORDINATE:
            raise FormatError(f"expected metres from the sensor, got a coordinate of {reach:.6g}")
        scale = max(full_scale(stored[:, 3]), 255 if intensity.dtype.kind in "iu" else 1)
        if scale > 255:
            notes = [*notes, f"it has intensities above 255, so {scale} was taken for the brightest"]
        return cls(stored, None if rings is None else rings[returned], scale, notes=tuple(notes))

    def points(self) -> np.ndarray:
        """(n, 4) as in KITTI: x forward, y left, z up, and an intensity from 0 to 1."""
        x, y, z, intensity = self.stored.T
        forward, left = {"forward left": (x, y), "right forward": (y, -x), "forward right": (x, -y)}[self.axes]
        return np.column_stack([forward, left, z, (intensity / self.full_scale).clip(0, 1)]).astype("<f4")


def full_scale(intensities: np.ndarray) -> int:
    """No file states it. A few above 1, which calibration can give, do not make them bytes."""
    brightest = np.nanmax(intensities, initial=0)
    return 1 if brightest < 2 else 255 if brightest < 256 else 65535


def split_header(content: bytes, last_line: str) -> tuple[list[str], bytes]:
    """The lines up to one that matches, and the bytes after it."""
    end = re.search(rb"(?i)(\A|[\r\n])[ \t]*+" + last_line.encode() + rb"[ \t]*(\r\n|\r|\n|\Z)", content[: 1 << 16])
    if not end:
        raise FormatError(f"it has no header that ends in {last_line.split('[')[0]}, or is not ASCII text there")
    lines = content[: end.end()].decode("utf-8-sig", "replace").splitlines()
    return [" ".join(line.split()) for line in lines if line.strip()], content[end.end() :]


def require_points(promised: int, found: int) -> None:
    if found < promised:
        raise FormatError(f"it is cut off: its header promises {promised:,} points, and it holds {found:,}")


def ascii_records(lines: Sequence[bytes], count: int, layout: np.dtype) -> np.ndarray:
    """`count` lines of numbers, each with the fields of `layout`."""
    names = layout.names or ()
    require_points(count, len(lines))
    try:
        with warnings.catch_warnings(action="ignore"):  # of an empty table
            table = np.loadtxt(io.BytesIO(b"\n".join(lines[:count]).replace(b",", b".")), ndmin=2, comments=None)
    except ValueError as error:
        raise FormatError(f"its points are not rows of numbers: {str(error).split(';')[0][:100]}") from None
    if count and table.shape != (count, len(names)):
        raise FormatError(f"its header names {len(names)} numbers a point, and its rows have {table.shape[1]}")
    records = np.zeros(count, [(name, "i8" if layout[name].kind in "iu" else "f8") for name in names])
    with np.errstate(invalid="ignore"):
        for name, column in zip(names, table.T, strict=False):
            records[name] = column
    return records


def filled_lines(content: bytes) -> list[bytes]:
    return [line for line in content.rstrip(b"\0\x1a").splitlines() if line.strip()]


def columns_of(records: np.ndarray) -> dict[str, np.ndarray]:
    return {name: records[name] for name in records.dtype.names or ()}
