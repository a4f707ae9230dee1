"""Which lane leads to which. A link of the file says only that two lanes' ends meet; the driving side gives the way."""

import math
from collections.abc import Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element

from scipy.spatial import KDTree

from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import name, number, word
from vpilot_sim.maps.opendrive.layout import Junction, Layout, Section, Strip
from vpilot_sim.maps.opendrive.roads import Road, in_road
from vpilot_sim.maps.roadmap import MIN_LANE_WIDTH

_MAX_GAP = 3.0  # m between the ends of linked lanes
_TOUCHING = 0.5  # m between the ends of lanes that are linked though the file does not say so
_SHORTEST = 0.1  # m; a shorter section is stepped over
_DIRECT = 20.0  # m of each road that branches off at a direct junction, which count as the junction

End = tuple[Section, bool]  # True is at its greater `s`


def link_lanes(layout: Layout, junctions: list[Junction], log: ImportLog) -> None:
    linker = _Linker(layout)
    for road, sections in layout.sections.items():
        with in_road(road.id):
            for lower, upper in pairwise(sections):
                linker.follow((lower, True), [(upper, False)])
                linker.follow((upper, False), [(lower, True)])
    for road in layout.roads.values():
        with in_road(road.id):
            for tag, contact in (("predecessor", "start"), ("successor", "end")):
                for link in road.element.iterfind(f"link/{tag}"):
                    if word(link, "elementType") != "junction":
                        others = linker.linked_ends(link)
                        linker.follow(linker.ends(road, contact)[0], others)
    for junction in junctions:
        for connection in junction.element.iterfind("connection"):
            linker.connect(connection)
    guessed = _link_touching(layout)
    log.left_out("links to roads that are not in the file", len(linker.missing))
    log.left_out(f"links between lanes that end over {_MAX_GAP:g} m apart", len(linker.apart))
    log.changed("lanes that meet with no link in the file, linked", guessed)
    _step_over_slivers(layout)
    for junction in junctions:
        _claim_roads(layout, junction)


class _Linker:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.missing: set[str] = set()
        self.apart: set[tuple[Strip, Strip]] = set()

    def road(self, element: Element, key: str) -> Road | None:
        if (road := self.layout.roads.get(name(element, key))) is None and name(element, key) not in ("", "-1"):
            self.missing.add(name(element, key))
        return road

    def ends(self, road: Road | None, contact: str = "") -> list[End]:
        if road is None:
            return []
        both = [(self.layout.sections[road][0], False), (self.layout.sections[road][-1], True)]
        return {"start": both[:1], "end": both[1:]}.get(contact, both)

    def linked_ends(self, link: Element) -> list[End]:
        """A virtual junction's roads leave from the middle of another."""
        road = self.road(link, "elementId")
        if road is None or "elementS" not in link.attrib:
            return self.ends(road, word(link, "contactPoint"))
        s, sections = self.layout.cut(road, number(link, "elementS")), self.layout.sections[road]
        return [(one, True) for one in sections if one.end == s] + [(one, False) for one in sections if one.start == s]

    def follow(self, end: End, others: list[End]) -> None:
        """The links of that end's lanes."""
        section, at_end = end
        for strip in section.driven():
            links = strip.lane.element.iterfind("link/successor" if at_end else "link/predecessor")
            for lane in (number(link, "id") for link in links):
                self.join(strip, at_end, lane, others)

    def connect(self, connection: Element) -> None:
        key = "linkedRoad" if "linkedRoad" in connection.attrib else "connectingRoad"
        others = self.ends(self.road(connection, key), word(connection, "contactPoint"))
        pairs = [(number(link, "from"), number(link, "to")) for link in connection.iterfind("laneLink")]
        ends = self.ends(self.road(connection, "incomingRoad"))
        for section, at_end in sorted(ends, key=lambda end: _distance(end, others))[:1]:
            for strip in section.driven():
                for lane in (to for source, to in pairs if source == strip.lane.id):
                    self.join(strip, at_end, lane, others)

    def join(self, strip: Strip, at_end: bool, lane: float, others: list[End]) -> None:
        leaves = strip.forward == at_end
        for section, other_end in others:
            for other in section.driven(forward=other_end != leaves):
                first, second = (strip, other) if leaves else (other, strip)
                if other.lane.id != lane:
                    continue
                gap = math.dist(first.way[-1, :3], second.way[0, :3])
                if gap > _TOUCHING and min(first.way[-1, 3], second.way[0, 3]) < MIN_LANE_WIDTH:
                    continue  # the tip of a lane that opens or closes
                if gap < _MAX_GAP and _alignment(first, second) > 0:
                    first.link(second)
                elif len(others) == 1:
                    self.apart.add((first, second))


def _distance(end: End, others: list[End]) -> float:
    """Between the nearest of their lanes."""
    own, theirs = (
        [strip.line[-at_end, :2] for one, at_end in ends for strip in one.strips] for ends in ([end], others)
    )
    return min((math.dist(a, b) for a in own for b in theirs), default=math.inf)


def _alignment(first: Strip, second: Strip) -> float:
    return (first.direction(True) / second.direction(False)).real


def _link_touching(layout: Layout) -> int:
    """Returns how many of the new links are between two roads."""
    strips = layout.driven()
    if not strips:
        return 0
    exits, entries = (KDTree([strip.way[end, :3] for strip in strips]) for end in (-1, 0))
    found = []
    for first, near in zip(strips, exits.query_ball_tree(entries, _TOUCHING), strict=True):
        for second in (strips[index] for index in sorted(near)):
            if _are_loose_ends(layout, first, second) and _alignment(first, second) > 0.9:
                found.append((first, second))
    for first, second in found:
        first.link(second)
    return sum(first.section.road is not second.section.road for first, second in found)


def _are_loose_ends(layout: Layout, first: Strip, second: Strip) -> bool:
    """A road's lane may lead to many of a junction's, so there it is enough that the junction's has no link."""
    if first.next and second.previous:
        return False
    road, other = first.section.road, second.section.road
    if road is other:
        sections = layout.sections[road]
        step = (sections.index(second.section) - sections.index(first.section)) * (1 if first.forward else -1)
        return step == 1 and first.forward == second.forward and not (first.next or second.previous)
    at_ends = (
        first.section is layout.sections[road][-first.forward] or not first.junction,
        second.section is layout.sections[other][second.forward - 1] or not second.junction,
    )
    if not all(at_ends) or (first.junction and second.junction):
        return False
    return (not first.next or bool(second.junction)) and (not second.previous or bool(first.junction))


def _step_over_slivers(layout: Layout) -> None:
    for section in layout:
        if section.end - section.start < _SHORTEST:
            for strip in section.driven():
                before, after = ([one for one in links if one is not strip] for links in (strip.previous, strip.next))
                for first in list(strip.previous):
                    first.unlink(strip)
                for second in list(strip.next):
                    strip.unlink(second)
                for first in before:
                    for second in after:
                        first.link(second)
            section.strips = []
    for sections in layout.sections.values():
        sections[:] = [section for section in sections if section.end - section.start >= _SHORTEST] or sections[:1]


def _claim_roads(layout: Layout, junction: Junction) -> None:
    """Direct junctions and crossings have no roads of their own, so they take stretches of those that meet there."""
    for road, one, other in list(_stretches(layout, junction.element)):
        layout.claim(road, one, other, junction)


def _stretches(layout: Layout, junction: Element) -> Iterator[tuple[Road, float, float]]:
    for part in junction.iterfind("roadSection"):
        if road := layout.roads.get(name(part, "roadId")):
            yield road, number(part, "sStart"), number(part, "sEnd")
    linker, direct = _Linker(layout), junction.findall("connection[@linkedRoad]")
    keys = "linkedRoad", "incomingRoad"
    counts = [name(connection, key) for connection in direct for key in keys]
    for connection in direct:
        # The trunk is the road that the most connections name.
        branch, trunk = sorted(keys, key=lambda key: counts.count(name(connection, key)))
        ends, others = (linker.ends(linker.road(connection, key)) for key in (branch, trunk))
        for section, at_end in sorted(ends, key=lambda end: _distance(end, others))[:1]:
            overlap = max((number(link, "overlapZone", 0.0) for link in connection.iterfind("laneLink")), default=0)
            road = section.road
            reach = min(max(_DIRECT, overlap), 0.45 * road.length)
            yield (road, road.length - reach, road.length) if at_end else (road, 0.0, reach)
