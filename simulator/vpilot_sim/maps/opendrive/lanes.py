"""Adds the driving lanes to a map: strips joined into the longest lanes they make, and each way across a junction."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from deepgtav.errors import VpilotError
from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.junctions import turn_of
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.opendrive.layout import Junction, Layout, Section, Strip
from vpilot_sim.maps.roadmap import CAR_HALF_CHORD, CAR_RADIUS, LaneKind, Turn

_STUB = 0.3  # m of road lane, where a junction's lane has none to start from or lead to
_NOTICED = 0.2  # m
_ABREAST = 0.5  # m between the edges of lanes that count as neighbours
_GENTLE, _TIGHT = 50.0, 4.5  # m of radius: a bend that is no turn, and one that no car makes
_USUAL_SPEED = 50 / 3.6
_WAY_LIMIT = 400  # across one junction


@dataclass
class Lanes:
    """Numbers in the map."""

    of_strip: dict[Strip, int] = field(default_factory=dict)  # of one outside junctions
    connectors: dict[Junction, list[int]] = field(default_factory=dict)
    strips: dict[int, list[Strip]] = field(default_factory=dict)  # of every driving lane
    sources: dict[int, int] = field(default_factory=dict)  # the lane that each connector starts from


def add_driving_lanes(builder: MapBuilder, layout: Layout, log: ImportLog) -> Lanes:
    for road, sections in list(layout.sections.items()):  # No lane may lead to itself.
        if any(strip in strip.next for section in sections for strip in section.driven()):
            layout.cut(road, road.length / 2)
    writer = _Writer(builder, log)
    writer.add_roads([strip for strip in layout.driven() if not strip.junction])
    writer.add_connectors([strip for strip in layout.driven() if strip.junction])
    if not any(
        strips and not strips[0].junction and not strips[0].is_narrow for strips in writer.lanes.strips.values()
    ):
        raise VpilotError(NO_ROAD)
    for lane in builder.lanes:
        lane.line = geometry.simplify(lane.line)
    tight = sum(_is_too_tight(lane.line[:, :2]) for lane in builder.lanes)
    log.left_out(f"turns of under {CAR_RADIUS:g} m radius, which are only drawn", tight)
    return writer.lanes


def add_strip_lane(builder: MapBuilder, kind: LaneKind, line: np.ndarray, **fields: float) -> int:
    """Of a line with widths."""
    s = geometry.stations(line)
    return builder.add_lane(kind, line, max(float(np.trapezoid(line[:, 3], s) / s[-1]), 0.01), **fields)


class _Writer:
    def __init__(self, builder: MapBuilder, log: ImportLog) -> None:
        self.builder, self.log, self.lanes = builder, log, Lanes()
        self._stubs: dict[tuple[Strip, bool], int] = {}
        self._moved: set[tuple[int, ...]] = set()

    def add_roads(self, strips: list[Strip]) -> None:
        joined, lanes = _joined(strips), self.builder.lanes
        continued = {strip.next[0] for strip in joined}
        for strip in (strip for strip in strips if strip not in continued):
            chain = [strip]
            while chain[-1] in joined:
                chain.append(chain[-1].next[0])
            fields = {"speed": strip.speed, "bridge": strip.section.bridge}
            index = add_strip_lane(self.builder, LaneKind.ROAD, self._line(chain), **fields)
            self.lanes.strips[index] = chain
            self.lanes.of_strip |= dict.fromkeys(chain, index)
        for index, chain in self.lanes.strips.items():
            lanes[index].fields |= {key: self.lanes.of_strip[other] for key, other in _neighbours(chain[0]).items()}
            for other in (other for other in chain[-1].next if not other.junction):
                following = self.lanes.of_strip[other]
                lanes[index].following.append(following)
                if len(other.previous) == 1:
                    lanes[following].line = self._meet(lanes[following].line, lanes[index].line[-1])
                else:
                    lanes[index].line = self._meet(lanes[index].line[::-1], lanes[following].line[0])[::-1]
        for index in self.lanes.strips:
            first = index
            while lanes[first].fields["left"] >= 0:
                first = int(lanes[first].fields["left"])
            lanes[index].fields["road"] = first

    def add_connectors(self, strips: list[Strip]) -> None:
        numbers: dict[Junction, int] = {}
        for entry in strips:
            junction, outside = entry.junction, [one for one in entry.previous if one.junction is not entry.junction]
            if junction is None or (entry.previous and not outside):
                continue
            number = numbers.setdefault(junction, len(numbers)) if junction.numbered else -1
            sources = [self.lanes.of_strip[one] for one in outside if not one.junction]
            if len(sources) < max(len(outside), 1):
                sources.append(self._stub(entry, False))
            for way, onward in _ways(entry):
                beyond = self.lanes.of_strip.get(onward) if onward else self._stub(way[-1], True)
                target = self._stub(onward or entry, False) if beyond is None else beyond
                for source in sources:
                    self._add_connector(junction, number, way, source, target)

    def _add_connector(self, junction: Junction, number: int, way: list[Strip], source: int, target: int) -> None:
        if len(connectors := self.lanes.connectors.setdefault(junction, [])) == _WAY_LIMIT:
            raise VpilotError(f"junction {junction.element.get('id')!r:.40} has over the limit of {_WAY_LIMIT} ways")
        before, after, line = self.builder.lanes[source], self.builder.lanes[target], self._line(way)
        start = _STUB * (source == self._stubs.get((way[0], False)))
        end = _STUB * (target == self._stubs.get((way[-1], True)))
        total = geometry.length(line)
        line = geometry.cut(line, min(start, total / 3), total - min(end, total / 3))
        line = self._meet(self._meet(line, before.line[-1])[::-1], after.line[0])[::-1]
        if geometry.length(line) < 0.02:
            before.following.append(target)
            return
        stated = [strip.speed for strip in way if strip.speed]
        speed = min(stated or (before.fields["speed"], after.fields["speed"]))
        fields = {"speed": speed, "junction": number, "turn": _turn(line), "bridge": any(s.section.bridge for s in way)}
        index = add_strip_lane(self.builder, LaneKind.CONNECTOR, line, **fields)
        before.following.append(index)
        self.builder.lanes[index].following.append(target)
        connectors.append(index)
        self.lanes.strips[index], self.lanes.sources[index] = way, source

    def _stub(self, strip: Strip, at_exit: bool) -> int:
        if (strip, at_exit) not in self._stubs:
            line, order = self._line([strip]), -1 if at_exit else 1
            line = geometry.cut(line[::order], 0, min(_STUB, geometry.length(line) / 3))[::order]
            fields = {"speed": strip.speed or _USUAL_SPEED, "bridge": strip.section.bridge}
            index = add_strip_lane(self.builder, LaneKind.ROAD, line, road=len(self.builder.lanes), **fields)
            self._stubs[strip, at_exit], self.lanes.strips[index] = index, [strip]
        return self._stubs[strip, at_exit]

    def _line(self, chain: list[Strip]) -> np.ndarray:
        line = chain[-1].way
        for strip in chain[-2::-1]:
            line = np.vstack([strip.way[:-1], self._meet(line, strip.way[-1])])
        if geometry.length(line) < 0.06:  # all of it is on the inside of a bend too tight for it
            ahead = 0.06 * chain[0].direction(False)
            line = np.array([line[0], line[0] + (ahead.real, ahead.imag, 0, 0)])
        return geometry.deduplicate(line)

    def _meet(self, line: np.ndarray, point: np.ndarray) -> np.ndarray:
        """The line with its start moved to the point, and the next metres eased after it."""
        gap, s = np.append(point[:3] - line[0, :3], 0.0), geometry.stations(line)
        if math.hypot(*gap) > _NOTICED and (place := tuple(np.rint(line[0, :3]).astype(int))) not in self._moved:
            self._moved.add(place)
            self.log.changed(f"lanes that miss the next by over {_NOTICED:g} m, bent to meet it")
        left = np.clip(1 - s / max(min(3 + 12 * math.hypot(*gap), s[-1]), 1e-9), 0, 1)[:, None]
        moved = line + gap * left * left * (3 - 2 * left)
        return moved if geometry.length(moved) >= min(s[-1], 0.05) else line


def _neighbours(strip: Strip) -> dict[str, Strip]:
    """By the field of a lane that names them."""
    strips, found = strip.section.driven(), {}
    pairs = [(a, b) for a, b in pairwise(strips) if _share_an_edge(a, b)]
    for left, right in pairs:
        if strip in (left, right) and left.forward == right.forward:
            found["right" if (strip is left) == strip.forward else "left"] = right if strip is left else left
    for pair in [(left, right) for left, right in pairs if left.forward != right.forward][:1]:
        if strip in pair:
            found["opposite"] = pair[strip is pair[0]]
    return found


def _share_an_edge(left: Strip, right: Strip) -> bool:
    apart = np.hypot(*(left.line - right.line)[:, :2].T)
    return bool(left.lane is not right.lane and np.median(apart - (left.line + right.line)[:, 3] / 2) < _ABREAST)


def _joined(strips: list[Strip]) -> set[Strip]:
    """Those that are one lane with their successor. Both directions of a road are joined, or neither."""
    runs: dict[Section, list[Section]] = {strip.section: [strip.section] for strip in strips}
    joints: list[tuple[Section, list[Strip]]] = []
    decided: set[Strip] = set()
    for strip in strips:
        if strip in decided or not (ending := _continuation(strip.section, strip.forward)):
            continue
        decided.update(ending)
        run, other = runs[strip.section], runs[strip.next[0].section]
        if run is other:  # A ring is left in two pieces, so that no lane leads to itself.
            joints.remove(next(joint for joint in joints if joint[0] in run))
            continue
        joints.append((strip.section, ending))
        smaller, larger = sorted((run, other), key=len)
        larger += smaller
        runs.update(dict.fromkeys(smaller, larger))
    return {strip for _, ending in joints for strip in ending}


def _continuation(section: Section, at_end: bool) -> list[Strip]:
    """The strips that end at that end of the section, on either side of it, if all its lanes just go on there."""
    links = {strip: strip.next if strip.forward == at_end else strip.previous for strip in section.driven()}
    if any(len(others) != 1 for others in links.values()):
        return []
    partners = {strip: others[0] for strip, others in links.items()}
    other = next(iter(partners.values())).section
    if (
        other is section
        or other.junction
        or other.bridge != section.bridge
        or set(partners.values()) != set(other.driven())
    ):
        return []
    for strip, partner in partners.items():
        back = partner.previous if strip.forward == at_end else partner.next
        alike = abs(strip.speed - partner.speed) < 0.01 and strip.is_narrow == partner.is_narrow
        beside = {key: partners[one] for key, one in _neighbours(strip).items()}
        if len(back) != 1 or not alike or beside != _neighbours(partner):
            return []
    return [strip if strip.forward == at_end else partner for strip, partner in partners.items()]


def _ways(entry: Strip) -> Iterator[tuple[list[Strip], Strip | None]]:
    """Each path of strips across the junction, and the strip that it leads to."""
    waiting, steps = [[entry]], 0
    while waiting:
        way = waiting.pop()
        if (steps := steps + 1) > 100 * _WAY_LIMIT:
            raise VpilotError(f"road {entry.section.road.id!r:.40} leads to over the limit of {_WAY_LIMIT} ways")
        if not way[-1].next:
            yield way, None
        for other in way[-1].next:
            if other.junction is not entry.junction:
                yield way, other
            elif other not in way:
                waiting.append([*way, other])


def _is_too_tight(line: np.ndarray) -> bool:
    line = geometry.resample(line, 1.0)
    total = geometry.length(line)
    before, after = (CAR_HALF_CHORD * geometry.direction_at(line, s) for s in (0.0, total))
    longer, s = np.vstack([line[0] - before, line, line[-1] + after]), geometry.stations(line)
    behind, here, ahead = (geometry.at(longer, s + step * CAR_HALF_CHORD) for step in range(3))
    sagitta = np.abs(geometry.cross(geometry.unit(ahead - behind), here - behind))
    return bool(2 * sagitta.max() * CAR_RADIUS > CAR_HALF_CHORD**2)


def _turn(line: np.ndarray) -> Turn:
    """A loop or a U-turn with room for a car is a turn like any other, and a gentle bend is none."""
    even = geometry.resample(line[:, :2], 2.0)
    dense = np.diff(line[:, :2], axis=0)
    angle = float(np.degrees(geometry.turn_angle(dense[:-1], dense[1:]).sum()))
    radius = 1 / max(float(np.abs(geometry.curvature(even)).max()), 1e-6) if len(even) > 2 else 0.0
    if radius > _GENTLE:
        return Turn.STRAIGHT
    return turn_of(angle if radius < _TIGHT else min(max(angle, -90.0), 90.0))
