"""Puts the file's signs and lights where it has them, or as near as there is room."""

import functools

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import number
from vpilot_sim.maps.opendrive.lanes import Lanes
from vpilot_sim.maps.opendrive.layout import Layout, Strip
from vpilot_sim.maps.opendrive.signals import Signal, directions
from vpilot_sim.maps.props import PropPlacer
from vpilot_sim.maps.roadmap import Control, PropKind
from vpilot_sim.maps.signs import OVERHEAD, clear_of_turns, is_in_view
from vpilot_sim.maps.spec import PAST_THE_LINE

_ROOM = 0.6  # m between posts
_MOVED = 1.0  # m
_LOWEST_HEAD = 4.0  # m; a light over the road that is lower belongs on a pole
_TO_THE_KERB = 25.0  # m, at most
_RINGS = np.append(0, np.outer(np.arange(0.35, 20, 0.35), np.exp(2j * np.pi * np.arange(16) / 16)))
_AROUND = np.column_stack([_RINGS.real, _RINGS.imag, 0 * _RINGS.real])  # steps from a place, the shortest first


class Posts:
    def __init__(self, placer: PropPlacer, layout: Layout, lanes: Lanes, left_hand: bool, log: ImportLog) -> None:
        self._placer, self._layout, self._lanes, self._log = placer, layout, lanes, log
        self._side = -1 if left_hand else 1
        self._built = placer.builder.lanes
        self._ways: dict[Strip, list[int]] = {}  # the connectors that start with each
        for index in lanes.sources:
            self._ways.setdefault(lanes.strips[index][0], []).append(index)
        # By signal: each light's foot, and the direction of its traffic
        self._lights: dict[float, list[tuple[np.ndarray, np.ndarray]]] = {}
        self._masts: dict[int, np.ndarray] = {}  # by lane

    def place(self, signals: list[Signal], governed: dict[Signal, list[Strip]]) -> None:
        signed: set[int] = set()
        for signal in sorted(signals, key=lambda signal: signal.position is None):
            if not isinstance(signal.kind, PropKind):
                continue
            connectors = [index for entry in governed.get(signal, ()) for index in self._ways.get(entry, ())]
            if signal.position is None and (not connectors or signed.issuperset(connectors)):
                continue  # Words on the road get a sign, unless they have one.
            if signal.kind in (PropKind.STOP_SIGN, PropKind.YIELD_SIGN):
                signed.update(connectors)
            if not self._place(signal, signal.kind, connectors):
                self._log.left_out("signs and lights with no lane to govern, or no room to stand")
        self._add_repeaters()

    def _place(self, signal: Signal, kind: PropKind, connectors: list[int]) -> bool:
        if connectors:
            lane = self._outermost(self._lanes.sources[connectors[0]])
            direction = self._direction(connectors[0])
        elif kind in (PropKind.TRAFFIC_LIGHT, PropKind.STOP_SIGN) or (found := self._lane_beside(signal)) is None:
            return False
        else:
            lane, direction = found
        fields = {"lane": lane} if kind <= PropKind.TRAFFIC_LIGHT else {}
        if kind == PropKind.TRAFFIC_LIGHT:
            fields["signal"] = int(self._built[connectors[0]].fields["signal"])
        position = signal.position
        if position is None:
            position = self._built[lane].line[-1, :3] + np.append(geometry.right_of(direction) * 2.5 * self._side, 0)
        is_high = kind == PropKind.TRAFFIC_LIGHT and number(signal.element, "zOffset", 0.0) >= _LOWEST_HEAD
        on_road = bool(self._placer.asphalt.covers(position[None])[0])
        if is_high and on_road and self._hang(position, direction, fields):
            foot: np.ndarray | None = position
        else:  # One that the file has on the road goes to the kerb on its own side.
            steps = np.vstack([self._to_the_kerb(direction), _AROUND]) if on_road else _AROUND
            foot = self._placer.place(kind, position + steps, -direction, _ROOM, **fields)
        if foot is None:
            return False
        moved = signal.position is not None and np.hypot(*(foot - position)[:2]) > _MOVED
        self._log.changed(f"signs and lights moved over {_MOVED:g} m, clear of the road or of each other", moved)
        self._lights.setdefault(fields.get("signal", -1), []).append((foot, direction))
        return True

    def _hang(self, position: np.ndarray, direction: np.ndarray, fields: dict[str, int]) -> bool:
        """Over the road. An approach has one mast."""
        lane, heading = fields["lane"], geometry.heading(-direction)
        if lane not in self._masts:
            places = position + self._to_the_kerb(direction)
            if (foot := self._placer.find(PropKind.SIGNAL_MAST, places, _ROOM)) is None:
                return False
            self._masts[lane] = foot
            self._placer.add(PropKind.SIGNAL_MAST, foot, heading, lane=lane)
        if abs((position - self._masts[lane])[:2] @ direction) > 1:
            return False
        self._placer.add(PropKind.OVERHEAD_LIGHT, position + (0, 0, OVERHEAD), heading, **fields)
        return True

    def _to_the_kerb(self, direction: np.ndarray) -> np.ndarray:
        return np.outer(np.arange(0, _TO_THE_KERB, 0.25), [*geometry.right_of(direction) * self._side, 0])

    def _lane_beside(self, signal: Signal) -> tuple[int, np.ndarray] | None:
        """Of a sign that governs no junction: the lane that it is for, and its traffic's direction."""
        post = signal.posts[0]
        for forward in directions(self._layout, post)[:1]:
            strips = self._layout.at(post.road, post.s + (0.3 if forward else -0.3)).driven(forward)
            lanes = [self._lanes.of_strip[strip] for strip in strips if strip in self._lanes.of_strip]
            lanes = lanes or [index for index, way in self._lanes.strips.items() if set(strips) & set(way)]
            tangent = post.road.place(post.s, 0.0)[1] * (1 if forward else -1)
            if lanes:
                return self._outermost(lanes[0]), np.array([tangent.real, tangent.imag])
        return None

    def _direction(self, connector: int) -> np.ndarray:
        """Of the traffic that comes up to it."""
        line = self._built[self._lanes.sources[connector]].line
        return geometry.unit(line[-1, :2] - line[-2, :2])

    def _outermost(self, lane: int) -> int:
        key = "right" if self._side > 0 else "left"
        while self._built[lane].fields[key] >= 0:
            lane = int(self._built[lane].fields[key])
        return lane

    def _add_repeaters(self) -> None:
        """A camera at the stop line must see a light."""
        for connectors in self._lanes.connectors.values():
            paths = [self._built[index].line[:, :2] for index in connectors]
            for index in (index for index in connectors if self._built[index].fields.get("control") == Control.LIGHT):
                line, signal = self._built[index].line, int(self._built[index].fields["signal"])
                direction = self._direction(index)
                axes, lights = np.array([geometry.right_of(direction), direction]), self._lights.setdefault(signal, [])
                offsets = [axes @ (light - line[0, :3])[:2] for light, way in lights if way @ direction > 0.8]
                if any(ahead < 60 and is_in_view(aside, ahead, True) for aside, ahead in offsets):
                    continue
                plan = line[0, :2] + _repeater_offsets(self._side) @ axes
                places = clear_of_turns(paths, np.column_stack([plan, np.full(len(plan), line[0, 2])]))
                fields = {"lane": self._outermost(self._lanes.sources[index]), "signal": signal}
                if (foot := self._placer.place(PropKind.TRAFFIC_LIGHT, places, -direction, 0.9, **fields)) is not None:
                    lights.append((foot, direction))
                    self._log.changed("stop lines from which no light could be seen, given one more")


@functools.cache
def _repeater_offsets(side: int) -> np.ndarray:
    """(right, ahead) from a stop line, of the places that a camera there sees. The best come first."""
    aside, ahead = (axis.ravel() for axis in np.meshgrid(np.arange(-20, 20, 0.4), np.arange(PAST_THE_LINE, 45, 1.0)))
    costs = ahead + np.maximum(1.5 * side * aside, -4 * side * aside)
    rows = [row for row in np.argsort(costs, kind="stable") if is_in_view(aside[row], ahead[row], True)]
    return np.column_stack([aside, ahead])[rows]
