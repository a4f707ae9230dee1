"""The file's roads and lanes, and where they lie. `t` is the metres to the left of a road's reference line."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from xml.etree.ElementTree import Element

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.curves import Cubics, ReferenceLine
from vpilot_sim.maps.opendrive.elements import name, number, word

_STEP = 0.5  # m between samples
_MAX_LANES = 30  # on one side
_MAX_REACH = 150.0  # m from the reference line
_MAX_HEIGHT = 10_000.0  # m
_MAX_STEP = 5.0  # m of height from one record to the next
_WIDE_GAP = 1.5  # m; a median that is narrower is paved


class Use(Enum):
    DRIVING = auto()
    PARKING = auto()
    PAVED = auto()  # and not driven on
    PAVEMENT = auto()
    GROUND = auto()


_DRIVEN = "driving entry exit onramp offramp connectingramp sliplane mwyentry mwyexit bidirectional shared"
_USES = dict.fromkeys(_DRIVEN.split(), Use.DRIVING) | dict.fromkeys(("none", "median"), Use.GROUND)
_USES |= {"parking": Use.PARKING, "sidewalk": Use.PAVEMENT, "walking": Use.PAVEMENT}
_USES |= dict.fromkeys(("shoulder", "border", "stop", "restricted", "curb"), Use.PAVED)
_CARS = {"passengercar", "simulator", "autonomoustraffic"}
ASPHALT = Use.DRIVING, Use.PARKING, Use.PAVED


@dataclass(eq=False)
class Lane:
    element: Element
    id: int
    start: float  # the `s` that its records count from
    shape: Cubics  # its width, or the `t` of its outer border
    by_border: bool
    use: Use
    directions: tuple[bool, ...]  # of its traffic, or of that on its side: True is along the reference line


@dataclass(eq=False)
class LaneSection:
    start: float
    end: float
    lanes: list[Lane]  # from left to right, with the centre lane

    def stations(self, start: float = -math.inf, end: float = math.inf, step: float = _STEP) -> np.ndarray:
        start, end = max(start, self.start), min(end, self.end)
        return np.linspace(start, end, max(math.ceil((end - start) / step), 1) + 1)


class Road:
    def __init__(self, element: Element, origin: complex, left_hand: bool, log: ImportLog) -> None:
        self.element, self.id, self.left_hand = element, name(element), left_hand
        self.reference = ReferenceLine(element.findall("planView/geometry"), origin)
        self.length = self.reference.length
        self._elevation = Cubics(element.iterfind("elevationProfile/elevation"))
        self._roll = Cubics(element.iterfind("lateralProfile/superelevation"))
        self._offset = Cubics([Element("laneOffset", s="-1"), *element.iterfind("lanes/laneOffset")])
        self.sections = self._read_sections(log)
        others = [*element.iterfind("lateralProfile/crossfall"), *element.iterfind("lateralProfile/shape")]
        shaped = Cubics(others) or element.find("lateralProfile/crossSectionSurface") is not None
        log.changed("banked or cambered roads, laid level from side to side", bool(self._roll or shaped))

    def section_at(self, s: float) -> LaneSection:
        return next((section for section in self.sections if s < section.end), self.sections[-1])

    def edges(self, section: LaneSection, s: np.ndarray) -> dict[Lane, tuple[np.ndarray, np.ndarray]]:
        """The `t` of each lane's left and right edges."""
        s, found = _within(section, s), {}
        for side in (1, -1):
            outer = self._offset(s)
            for lane in (lane for lane in section.lanes[::-side] if side * lane.id >= 0):
                inner, shape = outer, lane.shape(s)
                outer = inner + side * np.maximum(side * (shape - inner) if lane.by_border else shape, 0.0)
                found[lane] = (outer, inner) if side > 0 else (inner, outer)
            if not np.abs(outer).max() < _MAX_REACH:
                raise VpilotError(f"a lane has a bad value: it lies over {_MAX_REACH:g} m from the reference line")
        return {lane: found[lane] for lane in section.lanes}

    def points(self, section: LaneSection, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """(..., n, 3) for a `t` of (..., n). A banked road is level, at the height of its driving lanes' middle."""
        inside = _within(section, s)
        middle, tangents, roll, z = (
            self.reference(s)[0],
            self.reference(inside)[1],
            self._roll(inside),
            self._elevation(inside),
        )
        if self._roll:
            driven = [edges for lane, edges in self.edges(section, s).items() if lane.use == Use.DRIVING]
            moment, width = sum((a**2 - b**2) / 2 for a, b in driven), sum(a - b for a, b in driven)
            z = z + moment / (width + 1e-6) * np.sin(roll)
        if not np.abs(z).max() < _MAX_HEIGHT:
            raise VpilotError("it has a bad value: it is over 10 km above or below sea level")
        if np.ptp(z) > np.ptp(s) + _MAX_STEP:
            raise VpilotError("its elevation has a bad value: it is steeper than 45°")
        plan = middle + 1j * tangents * t * np.cos(roll)
        return np.stack([plan.real, plan.imag, np.broadcast_to(z, plan.shape)], axis=-1)

    def line(self, section: LaneSection, s: np.ndarray, t: np.ndarray) -> np.ndarray:
        """Like `points`, but it stands still where it would run backwards, on the inside of a tight bend."""
        points, tangents = self.points(section, s, t), self.reference((s[1:] + s[:-1]) / 2)[1]
        steps = np.diff(points[..., 0] + 1j * points[..., 1])
        progress = np.insert((steps / tangents).real.cumsum(axis=-1), 0, 0.0, axis=-1)
        ahead = progress >= np.maximum.accumulate(progress, axis=-1)
        return np.take_along_axis(points, np.maximum.accumulate(ahead * np.arange(len(s)), axis=-1)[..., None], -2)

    def place(self, s: float, t: float) -> tuple[np.ndarray, complex]:
        """A point of the road's surface, and the reference line's direction there."""
        at = np.clip([s], 0, self.length)
        return self.points(self.section_at(s), at, np.array([t]))[0], complex(self.reference(at)[1][0])

    def _read_sections(self, log: ImportLog) -> list[LaneSection]:
        stated = [(number(part, "s", 0.0), part) for part in self.element.iterfind("lanes/laneSection")]
        stated.sort(key=lambda pair: pair[0])
        bounds = np.clip([0.0, *(s for s, _ in stated[1:]), self.length], 0, self.length).tolist()
        sections: list[LaneSection] = []
        for (origin, element), start, end in zip(stated, bounds, bounds[1:], strict=False):
            lanes = [self._read_lane(lane, origin, log) for lane in element.iterfind("*/lane")]
            if len({lane.id for lane in lanes}) < len(lanes):
                raise VpilotError(f"two lanes have the same id at s={start:g}")
            if any(abs(lane.id) > _MAX_LANES for lane in lanes):
                raise VpilotError(f"it has over the limit of {_MAX_LANES} lanes on a side")
            if sections and word(element, "singleSide") in ("true", "1"):
                sides = {np.sign(lane.id) for lane in lanes}
                lanes += [lane for lane in sections[-1].lanes if np.sign(lane.id) not in sides]
            sections.append(LaneSection(start, end, sorted(lanes, key=lambda lane: -lane.id)))
        for section in sections if self.length else ():
            self._pave_narrow_gaps(section)
        return sections if self.length else []

    def _read_lane(self, element: Element, start: float, log: ImportLog) -> Lane:
        index, kind = round(number(element, "id")), word(element, "type", "none")
        widths, borders = (element.findall(tag) if index else [] for tag in ("width", "border"))
        use, direction = _USES.get(kind, Use.PAVED) if index else Use.GROUND, word(element, "direction")
        if index and kind not in _USES:
            log.changed(f"lanes of type {kind!r:.24}, paved and not driven on")
        elif use == Use.DRIVING and _is_closed_to_cars(element):
            use = Use.PAVED
            log.changed("lanes closed to cars, paved and not driven on")
        elif use == Use.DRIVING and not (widths or borders):
            log.left_out("driving lanes with no width")
        forward = ((index > 0) == self.left_hand) != (direction == "reversed")
        both = kind == "bidirectional" or direction == "both"
        shape = Cubics(widths or borders, "sOffset", start)
        return Lane(element, index, start, shape, bool(borders and not widths), use, (forward, not forward)[: 1 + both])

    def _pave_narrow_gaps(self, section: LaneSection) -> None:
        edges = self.edges(section, section.stations(step=5.0))
        built = [row for row, lane in enumerate(section.lanes) if lane.use != Use.GROUND]
        for lane in section.lanes[built[0] : built[-1]] if built else ():
            if lane.id and lane.use == Use.GROUND and np.subtract(*edges[lane]).max() < _WIDE_GAP:
                lane.use = Use.PAVED


@contextlib.contextmanager
def in_road(road_id: str) -> Iterator[None]:
    """Names the road in an error."""
    try:
        yield
    except VpilotError as error:
        raise VpilotError(f"road {road_id!r:.40}: {error}") from None


def _within(section: LaneSection, s: np.ndarray) -> np.ndarray:
    """Records that start with the next section, but for rounding, do not apply to this one's end."""
    margin = min(0.002, (section.end - section.start) / 2)
    return np.clip(s, section.start + margin, section.end - margin)


def _is_closed_to_cars(lane: Element) -> bool:
    """By the rules at its start. Before version 1.5 there is no `rule`, and a restriction denies."""
    rules: dict[str, set[str]] = {"allow": set(), "deny": set()}
    for access in lane.iterfind("access"):
        if number(access, "sOffset", 0.0) < 1:
            named = {word(access, "restriction"), *(word(one, "type") for one in access.iterfind("restriction"))}
            rules["allow" if word(access, "rule") == "allow" else "deny"] |= named - {"", "none"}
    return "passengercar" in rules["deny"] or bool(rules["allow"] and not rules["allow"] & _CARS)
