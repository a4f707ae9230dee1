"""OpenDRIVE's functions of `s`, the metres along a road: its reference line, and piecewise cubics."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial import polynomial

from deepgtav.errors import VpilotError
from vpilot_sim.maps.opendrive.elements import number, word

_STEP = 0.2  # m between the points of a reference line's table; a bend of 5 m radius is cut by 1 mm
_MISMATCH = 3.0  # the factor by which a curve may be longer or shorter than it says


class Cubics:
    """Each record holds from its start to the next one's. With none, the value is 0."""

    def __init__(self, records: Iterable[Element], start_key: str = "s", origin: float = 0.0) -> None:
        rows = [[origin + number(one, start_key, 0.0), *(number(one, key, 0.0) for key in "abcd")] for one in records]
        self._rows = np.array(sorted(rows, key=lambda row: row[0]) or [[0.0] * 5])
        self.starts = self._rows[:, 0]

    def __bool__(self) -> bool:
        return bool(self._rows[:, 1:].any())

    def __call__(self, s: np.ndarray) -> np.ndarray:
        start, a, b, c, d = self._rows[np.maximum(np.searchsorted(self.starts, s, "right") - 1, 0)].T
        ds = np.maximum(s - start, 0.0)
        return a + ds * (b + ds * (c + ds * d))


class ReferenceLine:
    """Points in plan are complex numbers, less `origin`."""

    def __init__(self, pieces: list[Element], origin: complex) -> None:
        tables, self.length = [], 0.0
        for piece in sorted(pieces, key=lambda piece: number(piece, "s", 0.0)):
            if (length := number(piece, "length")) > 1e-9:
                s = np.linspace(0, length, math.ceil(length / _STEP) + 1)
                points, headings = _shape(piece[0] if len(piece) else Element("line"), s)
                heading, start = number(piece, "hdg"), complex(number(piece, "x"), number(piece, "y")) - origin
                tables.append((self.length + s, start + points * np.exp(1j * heading), heading + headings))
                self.length += length
        if tables:
            self._s, self._points, headings = map(np.concatenate, zip(*tables, strict=True))
            self._headings = np.unwrap(headings)

    def __call__(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points, and the unit tangents."""
        return np.interp(s, self._s, self._points), np.exp(1j * np.interp(s, self._s, self._headings))


def _shape(shape: Element, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points and headings at these arc lengths, in the piece's own axes."""
    length = s[-1]
    if shape.tag == "line":
        return s + 0j, 0 * s
    if shape.tag in ("arc", "spiral"):
        keys = ("curvature", "curvature") if shape.tag == "arc" else ("curvStart", "curvEnd")
        first, last = (number(shape, key) for key in keys)
        headings = first * s + (last - first) * s**2 / (2 * length)
        turns = np.diff(headings)
        chords = np.diff(s) * np.sinc(turns / (2 * np.pi)) * np.exp(1j * (headings[:-1] + turns / 2))
        return np.append(0, chords.cumsum()), headings
    if shape.tag == "poly3":  # It ends wherever its arc is as long as stated.
        cubic = np.array([0, 1, 0, 0]) + 1j * np.array([number(shape, key, 0.0) for key in "abcd"])
        p, arcs = _arc_lengths(cubic, length, len(s))
        return _at(cubic, np.interp(s, arcs, p))
    if shape.tag == "paramPoly3":
        cubic = np.array([complex(number(shape, key + "U", 0.0), number(shape, key + "V", 0.0)) for key in "abcd"])
        ranges = {"arclength": [length], "normalized": [1.0]}.get(word(shape, "pRange"), [1.0, length])
        p, arcs = min((_arc_lengths(cubic, end, len(s)) for end in ranges), key=lambda pair: abs(pair[1][-1] - length))
        if not length / _MISMATCH - 1 < arcs[-1] < length * _MISMATCH + 1:
            raise VpilotError(f"<paramPoly3> has a bad value: it is {arcs[-1]:.4g} m long, and says {length:.4g}")
        return _at(cubic, np.interp(s / length * arcs[-1], arcs, p))
    raise VpilotError(f"<{shape.tag:.30}> is none of line, arc, spiral, poly3 and paramPoly3")


def _arc_lengths(cubic: np.ndarray, end: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    p = np.linspace(0, end, 2 * count + 8)
    return p, np.append(0, np.abs(np.diff(polynomial.polyval(p, cubic))).cumsum())


def _at(cubic: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    inside = np.clip(p, 1e-6 * p[-1], (1 - 1e-6) * p[-1])  # A curve may start or end at rest.
    return polynomial.polyval(p, cubic), np.unwrap(np.angle(polynomial.polyval(inside, polynomial.polyder(cubic))))
