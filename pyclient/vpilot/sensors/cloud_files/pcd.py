"""The Point Cloud Library's .pcd files, by pypcd4, with the checks that it lacks."""

import io
import struct
from typing import TYPE_CHECKING

import numpy as np

from vpilot.sensors.cloud_files.point_cloud import (
    MAX_BYTES,
    MAX_FIELDS,
    FormatError,
    PointCloud,
    ascii_records,
    columns_of,
    filled_lines,
    require_points,
    split_header,
)
from vpilot.sensors.lidar_settings import MAX_LASERS

if TYPE_CHECKING:
    from pypcd4 import MetaData


def parse_pcd(content: bytes) -> PointCloud:
    lines, body = split_header(content, r"DATA[ \t]+\w+")
    header, layout = _header(lines)
    if header.data.value == "ascii":  # pypcd4 takes neither tabs nor a space at the end of a line
        rows = filled_lines(body)
        if len(rows) > header.points:
            raise FormatError(f"its header promises {header.points:,} points, and it has {len(rows):,} rows")
        records = ascii_records(rows, header.points, layout)
    else:
        records = _binary_records(header, layout, body)
    is_moved = not np.allclose(header.viewpoint, (0, 0, 0, 1, 0, 0, 0))
    notes = ["its VIEWPOINT was not applied, so the sensor is at the points' origin"] if is_moved else []
    return PointCloud.of(columns_of(records), _organised_rings(header), notes)


def _header(lines: list[str]) -> tuple["MetaData", np.dtype]:
    """Before version 0.7 several entries were optional, and FIELDS was COLUMNS."""
    from pydantic import ValidationError
    from pypcd4 import MetaData

    entries = {key.upper(): rest for key, _, rest in (line.partition("#")[0].partition(" ") for line in lines)}
    names = entries.setdefault("FIELDS", entries.get("COLUMNS", "")).split()
    defaults = {"SIZE": "4 " * len(names), "TYPE": "F " * len(names), "COUNT": "1 " * len(names)}
    defaults |= {"WIDTH": entries.get("POINTS", "")}
    entries = defaults | entries | {"VERSION": "0.7", "DATA": entries.get("DATA", "").lower()}
    try:
        entries.setdefault("POINTS", str(int(entries["WIDTH"]) * int(entries.get("HEIGHT", 1))))
        header = MetaData.parse_header([f"{key} {value.strip()}" for key, value in entries.items()])
        if len({len(header.fields), len(header.size), len(header.type), len(header.count)}) > 1:
            raise FormatError("its FIELDS, SIZE, TYPE and COUNT differ in length")
        if sum(header.count) > MAX_FIELDS:
            raise FormatError(f"its points have more than the limit of {MAX_FIELDS:,} numbers")
        return header, header.build_dtype()
    except ValidationError as error:
        problem = error.errors()[0]
        raise FormatError(f"its header's {str(problem['loc'][0]).upper()}: {problem['msg']}") from None
    except KeyError as error:
        raise FormatError(f"its header has a TYPE and SIZE that is no number's: {error}") from None
    except (ValueError, IndexError) as error:
        raise FormatError(f"its header cannot be read: {str(error)[:80]}") from None


def _binary_records(header: "MetaData", layout: np.dtype, body: bytes) -> np.ndarray:
    import pypcd4

    size = header.points * layout.itemsize
    if header.data.value == "binary":
        require_points(header.points, len(body) // layout.itemsize)
    elif size > MAX_BYTES:
        raise FormatError(f"it unpacks to more than the limit of {MAX_BYTES >> 20} MiB")
    elif size:
        packed, unpacked = struct.unpack("<II", body[:8].ljust(8, b"\xff"))
        if packed > len(body) - 8 or unpacked != size:
            raise FormatError(f"it is cut off, or does not unpack to the {header.points:,} points of its header")
    file: io.BufferedReader = io.BufferedReader(io.BytesIO(header.compose_header().encode() + body))
    try:
        return pypcd4.PointCloud.from_fileobj(file).pc_data
    except (ValueError, TypeError, RuntimeError):
        raise FormatError("its compressed points are damaged") from None


def _organised_rings(header: "MetaData") -> np.ndarray | None:
    """An organised cloud has a laser in each row, or in each column."""
    lasers = min(header.width, header.height)
    if not 1 < lasers <= MAX_LASERS or header.width * header.height != header.points:
        return None
    rows, columns = np.divmod(np.arange(header.points), header.width)
    return rows if lasers == header.height else columns
