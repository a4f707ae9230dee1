"""The vertices of a .ply file (Turk 1994). plyfile would read them too, but its licence is the GPL."""

from dataclasses import dataclass, field, replace

import numpy as np

from vpilot.sensors.cloud_files.point_cloud import (
    MAX_FIELDS,
    FormatError,
    PointCloud,
    ascii_records,
    columns_of,
    filled_lines,
    require_points,
    split_header,
)

OUR_AXES = "comment vpilot axes: x right, y forward, z up"  # in the header of a scan that vpilot wrote

_CARLA = (("x", "y", "z", "I"), ("x", "y", "z", "CosAngle", "ObjIdx", "ObjTag"))
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_TYPES |= {np.dtype(kind).name: kind for kind in (*_TYPES.values(), "i8", "u8")}  # as in float32


@dataclass
class _Element:
    name: str
    count: int
    properties: dict[str, str] = field(default_factory=dict)  # NumPy's type of each, or "list"

    def layout(self, byte_order: str) -> np.dtype:
        if "list" in self.properties.values() or len(self.properties) > MAX_FIELDS:
            rule = f"at most {MAX_FIELDS:,} plain numbers and no list"
            raise FormatError(f"the elements up to its vertices should have {rule}, and {self.name[:30]!r} does not")
        return np.dtype([(name, byte_order + kind) for name, kind in self.properties.items()])


def parse_ply(content: bytes) -> PointCloud:
    lines, body = split_header(content, "end_header")
    form, (*earlier, vertices) = _header(lines)
    layout = vertices.layout(_BYTE_ORDERS[form])
    if not layout.itemsize:
        raise FormatError("its vertices have no properties")
    if form == "ascii":
        rows = filled_lines(body)[sum(element.count for element in earlier) :]
        records = ascii_records(rows, vertices.count, layout)
    else:
        body = body[sum(element.count * element.layout("=").itemsize for element in earlier) :]
        require_points(vertices.count, len(body) // layout.itemsize)
        records = np.frombuffer(body, layout, vertices.count)
    cloud = PointCloud.of(columns_of(records))
    if form == "ascii" and layout.names in _CARLA:
        return replace(cloud, axes="forward right", notes=(*cloud.notes, "it has CARLA's fields, so y is to the right"))
    return replace(cloud, axes="right forward") if OUR_AXES in lines else cloud


def _header(lines: list[str]) -> tuple[str, list[_Element]]:
    """The format, and the elements up to the vertices."""
    if lines[0].lower() != "ply":
        raise FormatError("it does not begin with 'ply'")
    form, elements = "", []
    for line in lines[1:-1]:
        keyword, *words = line.split()
        match [keyword.lower(), *words]:
            case ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name.lower() in _BYTE_ORDERS:
                form = name.lower()
            case ["element", name, count] if count.isdecimal() and len(count) < 19:
                elements.append(_Element(name.lower(), int(count)))
            case ["property", "list", _, _, name] if elements:
                elements[-1].properties[name] = "list"
            case ["property", kind, name] if elements and kind in _TYPES and name not in elements[-1].properties:
                elements[-1].properties[name] = _TYPES[kind]
            case _:
                raise FormatError(f"its header has a line that cannot be read: {line[:60]!r}")
    names = [element.name for element in elements]
    if not form or "vertex" not in names:
        raise FormatError(f"its header has no {'element vertex' if form else 'format'}")
    return form, elements[: names.index("vertex") + 1]
