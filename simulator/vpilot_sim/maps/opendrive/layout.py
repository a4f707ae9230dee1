"""The roads cut into sections, within which nothing changes, and each section into a strip for each lane."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.roads import Lane, Road, Use, in_road
from vpilot_sim.maps.roadmap import MIN_LANE_WIDTH
from vpilot_sim.maps.sources import CROP_HINT

_SNAP = 0.25  # m; a cut this near to a section's end is that end
_MAX_WIDTH = 20.0  # m
_LANE_LIMIT = 1_500_000.0  # m of lanes of all kinds
_SINGLE_TRACK = 200.0  # m; traffic can take turns on a lane that is no longer


@dataclass(eq=False)
class Junction:
    """One of the file's, a stop line between them, or where a lane opens or closes, which has no number."""

    element: Element = field(default_factory=lambda: Element("junction"))
    numbered: bool = True


@dataclass(eq=False)
class Section:
    road: Road
    s: np.ndarray
    junction: Junction | None
    strips: list["Strip"] = field(default_factory=list)  # from left to right
    bridge: bool = False

    @property
    def start(self) -> float:
        return float(self.s[0])

    @property
    def end(self) -> float:
        return float(self.s[-1])

    def driven(self, forward: bool | None = None) -> list["Strip"]:
        return [strip for strip in self.strips if strip.lane.use == Use.DRIVING and forward in (None, strip.forward)]


@dataclass(eq=False)
class Strip:
    lane: Lane
    section: Section
    line: np.ndarray  # (n, 4): its centre and its width, at the section's `s`
    forward: bool  # whether its traffic follows the reference line
    speed: float = 0.0  # m/s, or 0 if none is known
    next: list["Strip"] = field(default_factory=list)
    previous: list["Strip"] = field(default_factory=list)

    @property
    def way(self) -> np.ndarray:
        """Its line in the direction of travel."""
        return self.line if self.forward else self.line[::-1]

    @property
    def junction(self) -> Junction | None:
        return self.section.junction

    @property
    def length(self) -> float:
        return self.section.end - self.section.start

    @property
    def is_narrow(self) -> bool:
        return bool(self.line[:, 3].mean() < MIN_LANE_WIDTH)

    def direction(self, at_exit: bool) -> complex:
        """Of travel, by the reference line."""
        s = self.section.end - 1e-6 if at_exit == self.forward else self.section.start + 1e-6
        return complex(self.section.road.reference(np.array([s]))[1][0]) * (1 if self.forward else -1)

    def link(self, following: "Strip") -> None:
        if following not in self.next:
            self.next.append(following)
            following.previous.append(self)

    def unlink(self, following: "Strip") -> None:
        self.next.remove(following)
        following.previous.remove(self)


class Layout:
    def __init__(self, roads: Iterable[Road], junctions: dict[Road, Junction], log: ImportLog) -> None:
        self.roads = {road.id: road for road in roads}
        total = sum((one.end - one.start + 1) * len(one.lanes) for road in self.roads.values() for one in road.sections)
        if total > _LANE_LIMIT:
            raise VpilotError(f"it has over the limit of {_LANE_LIMIT / 1000:,.0f} km of lanes; {CROP_HINT}")
        self.sections: dict[Road, list[Section]] = {}
        for road in self.roads.values():
            with in_road(road.id):
                self.sections[road] = list(_sample(road, junctions.get(road), log))
        self.added: list[Strip] = []  # that are not the file's

    def __iter__(self) -> Iterator[Section]:
        return (section for sections in self.sections.values() for section in sections)

    def driven(self) -> list[Strip]:
        return [strip for section in self for strip in section.driven()] + self.added

    def at(self, road: Road, s: float) -> Section:
        return next((section for section in self.sections[road] if s < section.end), self.sections[road][-1])

    def cut(self, road: Road, s: float) -> float:
        """Make a section end here. Returns where that is."""
        lower = self.at(road, s)
        if not lower.start + _SNAP < s < lower.end - _SNAP:
            return min(lower.start, lower.end, key=lambda end: abs(end - s))
        stations = lower.s
        upper = replace(lower, s=np.append(s, stations[stations > s + 1e-3]), strips=[])
        lower.s = np.append(stations[stations < s - 1e-3], s)
        for strip in lower.strips:
            lines = [np.column_stack([np.interp(part.s, stations, c) for c in strip.line.T]) for part in (lower, upper)]
            strip.line, new = lines[0], Strip(strip.lane, upper, lines[1], strip.forward, strip.speed)
            upper.strips.append(new)
            if strip.lane.use == Use.DRIVING:
                _insert(strip, new)
        self.sections[road].insert(self.sections[road].index(lower) + 1, upper)
        return s

    def claim(self, road: Road, one: float, other: float, junction: Junction | None) -> None:
        """Gives the junction what no other has of that stretch."""
        for section in self.between(road, one, other):
            section.junction = section.junction or junction

    def between(self, road: Road, one: float, other: float) -> list[Section]:
        """Cut the road at both places."""
        start, end = sorted((self.cut(road, one), self.cut(road, other)))
        return [section for section in self.sections[road] if start < (section.start + section.end) / 2 < end]


def _insert(lower: Strip, upper: Strip) -> None:
    """`upper` takes over the links at the far end of `lower`."""
    if lower.forward:
        for other in list(lower.next):
            lower.unlink(other)
            upper.link(other)
        lower.link(upper)
    else:
        for other in list(lower.previous):
            other.unlink(lower)
            other.link(upper)
        upper.link(lower)


def _sample(road: Road, junction: Junction | None, log: ImportLog) -> Iterator[Section]:
    has_both_links = all(road.element.find(f"link/{end}") is not None for end in ("predecessor", "successor"))
    for stated in road.sections:
        section = Section(road, stated.stations(), junction)
        edges = {lane: np.array(pair) for lane, pair in road.edges(stated, section.s).items()}
        lanes = [
            lane for lane, (left, right) in edges.items() if lane.use != Use.GROUND and (left - right).max() > 0.01
        ]
        one_way = any(lane.use == Use.DRIVING and len(lane.directions) == 1 for lane in lanes)
        centres = road.line(stated, section.s, np.array([edges[lane].mean(axis=0) for lane in lanes])) if lanes else ()
        for lane, centre in zip(lanes, centres, strict=True):
            widths = np.subtract(*edges[lane])
            log.changed(f"lanes over {_MAX_WIDTH:g} m wide, narrowed to that", widths.max() > _MAX_WIDTH + 0.01)
            if len(lane.directions) > 1 and lane.use == Use.DRIVING:
                if one_way:
                    lane.use = Use.PAVED
                    log.changed("lanes for turning in both directions, paved and not driven on")
                elif road.length > _SINGLE_TRACK or not has_both_links:
                    lane.directions = lane.directions[:1]
                    log.changed("long or dead-end lanes for both directions, driven one way")
            line = np.column_stack([centre, np.minimum(widths, _MAX_WIDTH)])
            directions = lane.directions if lane.use == Use.DRIVING else lane.directions[:1]
            section.strips += [Strip(lane, section, line, forward) for forward in directions]
        yield section
