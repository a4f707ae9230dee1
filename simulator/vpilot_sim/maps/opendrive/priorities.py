"""Who may enter a junction when, by the file's lights, signs and priorities, or else by the junction's shape."""

import math
from collections import defaultdict

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.approaches import CONTROLS
from vpilot_sim.maps.opendrive.elements import name, number
from vpilot_sim.maps.opendrive.lanes import Lanes
from vpilot_sim.maps.opendrive.layout import Junction, Strip
from vpilot_sim.maps.opendrive.signals import Signal
from vpilot_sim.maps.right_of_way import CONFLICT_DISTANCE, add_conflict, add_phases, rank_of, sample_lane
from vpilot_sim.maps.roadmap import DRIVABLE, Control, LaneKind, Turn

_ROUNDABOUT = 260.0  # m round, at most
_ROUNDNESS = 0.87  # its area over that of a circle as long; a square's is 0.79
_CROSSES = 2.0  # m between centre lines
_WIDEST = 50.0  # m of a junction that all-red allows for


class Priorities:
    """An approach is the connectors from the lanes of one road. `phases` has the signals of each junction's lights."""

    def __init__(self, builder: MapBuilder, lanes: Lanes, left_hand: bool, log: ImportLog) -> None:
        self._builder, self._lanes, self._log = builder, lanes, log
        self._across = Turn.RIGHT if left_hand else Turn.LEFT
        self.phases: dict[int, list[int]] = {}

    def set_controls(self, governed: dict[Signal, list[Strip]], rng: np.random.Generator) -> None:
        signed: defaultdict[Strip, list[Signal]] = defaultdict(list)
        for signal, entries in governed.items():
            for entry in entries:
                signed[entry].append(signal)
        for junction, connectors in self._lanes.connectors.items():
            signals: defaultdict[int, list[Signal]] = defaultdict(list)  # by source lane, whose stop line is one
            for index in connectors:
                signals[self._lanes.sources[index]] += signed[self._lanes.strips[index][0]]
            if junction.numbered and connectors:
                self._set_junction(junction, {index: signals[self._lanes.sources[index]] for index in connectors}, rng)

    def find_conflicts(self) -> None:
        """Of each connector and crossing with any lane that comes near it."""
        lanes, kinds = self._builder.lanes, (*DRIVABLE, LaneKind.CROSSING)
        indices = [index for index, lane in enumerate(lanes) if lane.fields["kind"] in kinds]
        shapes = np.array([shapely.LineString(lanes[index].line[:, :2]) for index in indices])
        ranks = {index: (*self._rank(index), index) for index in indices}
        samples = {index: sample_lane(self._builder, index) for index in indices}
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", CONFLICT_DISTANCE).T.tolist()
        for a, b in sorted((indices[a], indices[b]) for a, b in pairs if a < b):
            same_kind = lanes[a].fields["kind"] == lanes[b].fields["kind"]
            if same_kind and lanes[a].fields["kind"] != LaneKind.CONNECTOR:
                continue
            in_line = a in lanes[b].following or b in lanes[a].following
            if not in_line and self._lanes.sources.get(a, -1) != self._lanes.sources.get(b, -2):
                add_conflict(self._builder, samples[a], samples[b], ranks[a] > ranks[b])

    def _rank(self, index: int) -> tuple[int, int, float]:
        fields = self._builder.lanes[index].fields
        if fields["kind"] != LaneKind.CONNECTOR:
            return 0, int(fields["kind"] == LaneKind.ROAD), 0.0
        across = fields["turn"] in (self._across, Turn.BACK)
        return rank_of(Control(int(fields.get("control", 0))), across, self._deflection(index))

    def _set_junction(self, junction: Junction, signals: dict[int, list[Signal]], rng: np.random.Generator) -> None:
        lanes = self._builder.lanes
        controls = {index: max(CONTROLS[one.kind] for one in own) for index, own in signals.items() if own}
        on_roundabout = set(filter(self._is_on_roundabout, signals))
        for index in on_roundabout:
            lanes[index].fields["turn"] = Turn.STRAIGHT
        approaches: defaultdict[float, list[int]] = defaultdict(list)
        for index in signals:
            approaches[lanes[self._lanes.sources[index]].fields["road"]].append(index)
        lower = {name(one, "low") for one in junction.element.iterfind("priority")}
        for index in (index for index in signals if index not in controls):
            if any(strip.section.road.id in lower for strip in self._lanes.strips[index]):
                controls[index] = Control.YIELD
        if not {Control.YIELD, Control.STOP} & set(controls.values()) and len(controls) < len(signals):
            crossing = self._minor(list(approaches.values()), controls, on_roundabout)
            minor = [index for index in crossing if index not in controls]
            controls |= dict.fromkeys(minor, Control.YIELD)
            self._log.changed("junctions with no stated right of way, given one by their shape", bool(minor))
        for index, control in controls.items():
            lanes[index].fields["control"] = control
        if lit := {index: signals[index] for index, control in controls.items() if control == Control.LIGHT}:
            self._set_lights(junction, lit, [[n for n in own if n in lit] for own in approaches.values()], rng)

    def _minor(self, approaches: list[list[int]], controls: dict[int, Control], on_roundabout: set[int]) -> list[int]:
        """The connectors of the approaches that cross or join the main road."""
        lanes = self._builder.lanes

        def importance(own: list[int]) -> tuple:
            sources, least = {self._lanes.sources[index] for index in own}, min(map(self._deflection, own))
            signed = any(controls.get(index) == Control.PRIORITY for index in own)
            straight = any(lanes[index].fields["turn"] == Turn.STRAIGHT for index in own)
            speed = round(max(lanes[source].fields["speed"] for source in sources))
            return signed, not on_roundabout.isdisjoint(own), straight, speed, len(sources), -round(least / 5)

        ranked = sorted(approaches, key=importance, reverse=True)
        first, (_, circulating, *_) = ranked[0], importance(ranked[0])
        facing = [own for own in ranked[1:] if self._direction(own) @ self._direction(first) < -0.8 and not circulating]
        major = [first, *facing[:1], *(own for own in ranked[1:] if any(importance(own)[:2]))]
        main = shapely.MultiLineString([lanes[index].line[:, :2] for own in major for index in own])
        crossing = [
            own
            for own in ranked
            if own not in major and shapely.MultiLineString([lanes[n].line[:, :2] for n in own]).dwithin(main, _CROSSES)
        ]
        return [index for own in crossing for index in own]

    def _is_on_roundabout(self, start: int) -> bool:
        """Whether a short, round loop of one-way lanes leads back to it."""
        lanes, metres, ways = self._builder.lanes, {start: 0.0}, {start: [start]}
        for index in (waiting := [start]):
            onward = metres[index] + geometry.length(lanes[index].line)
            if onward < _ROUNDABOUT and lanes[index].fields["opposite"] < 0:
                if start in lanes[index].following:
                    ring = shapely.Polygon(
                        np.vstack([*(lanes[one].line for one in ways[index]), lanes[start].line[:1]])[:, :2]
                    )
                    return bool(4 * math.pi * ring.area > _ROUNDNESS * ring.length**2)
                for other in (other for other in lanes[index].following if onward < metres.get(other, math.inf)):
                    metres[other], ways[other] = onward, [*ways[index], other]
                    waiting.append(other)
        return False

    def _set_lights(
        self, junction: Junction, lit: dict[int, list[Signal]], approaches: list[list[int]], rng: np.random.Generator
    ) -> None:
        """A phase for each of the file's controllers in their sequence, else for each pair of opposite approaches."""
        keys = {
            index: next((one.controller for one in own if CONTROLS[one.kind] == Control.LIGHT), "")
            for index, own in lit.items()
        }
        if all(keys.values()):
            order = {name(one): number(one, "sequence", 0.0) for one in junction.element.iterfind("controller")}
            names = sorted(dict.fromkeys(keys.values()), key=lambda key: order.get(key, math.inf))
            phases = [[index for index in lit if keys[index] == key] for key in names]
        else:
            waiting, phases = [own for own in approaches if own], []
            while waiting:
                own = waiting.pop(0)
                facing = [other for other in waiting if self._direction(own) @ self._direction(other) < -0.8][:1]
                phases.append([index for one in (own, *facing) for index in one])
                waiting = [other for other in waiting if other not in facing]
        lanes = self._builder.lanes
        widest = min(max(geometry.length(lanes[index].line) for index in lit), _WIDEST)
        signals = self.phases[int(lanes[next(iter(lit))].fields["junction"])] = add_phases(
            self._builder, len(phases), widest, rng
        )
        for connectors, signal in zip(phases, signals, strict=False):
            for index in connectors:
                lanes[index].fields["signal"] = signal

    def _direction(self, approach: list[int]) -> np.ndarray:
        return geometry.direction_at(self._builder.lanes[approach[0]].line, 0.0)

    def _deflection(self, index: int) -> float:
        """In degrees, to either side."""
        line = self._builder.lanes[index].line
        return abs(math.degrees(geometry.turn_angle(line[1, :2] - line[0, :2], line[-1, :2] - line[-2, :2])))
