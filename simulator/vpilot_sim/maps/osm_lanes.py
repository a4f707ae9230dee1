"""The lanes of an OpenStreetMap way: how many run each way, which of them a car may use, and where they lead.

`lanes` counts every lane for motor traffic, those for buses and the centre turn lane too, but no cycle lanes. A key
such as `turn:lanes` has a value for every lane, cycle lanes too, from left to right as its traffic sees them.
"""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from vpilot_sim.maps.extract import Tags
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.tags import CAR_MODES, is_closed, is_roundabout, quoted

FORWARD, BACKWARD = "forward", "backward"
OPPOSITE = {FORWARD: BACKWARD, BACKWARD: FORWARD}
MOST_ONE_WAY, MOST_EACH_WAY = 8, 6  # lanes

_ONE_WAY = dict.fromkeys(("yes", "true", "1", "reversible"), FORWARD) | dict.fromkeys(("-1", "reverse"), BACKWARD)
_TWO_WAY = ("no", "false", "0", "alternating")
_BUS_MODES = ("bus", "psv", "taxi")
_TURNS = re.compile(r"[a-z_;|]{1,200}")


@dataclass(frozen=True)
class Carriageway:
    """The lanes of one direction."""

    lanes: int = 0  # that a car may use
    turns: str = ""  # their `turn:lanes`
    closed_near: int = 0  # lanes that it may not, on the kerb side
    closed_far: int = 0  # and on the other


class _Lane(NamedTuple):
    closed: bool
    turn: str


def read_lanes(tags: Tags, left_hand: bool, log: ImportLog) -> dict[str, Carriageway]:
    """By direction along the way. At least one has a lane for cars."""
    way = _Way(tags, left_hand, log)
    counts = way.one_way_counts() if way.only else way.two_way_counts()
    if not any(cars for cars, _ in counts.values()):
        log.changed("roads open to cars whose lanes are all reserved, given one for cars")
        counts |= {side: (1, max(counts[side][1] - 1, 0)) for side in ([way.only] if way.only else counts)}
    most = MOST_EACH_WAY if all(cars for cars, _ in counts.values()) else MOST_ONE_WAY
    log.left_out("lanes beyond the most that a road can have", sum(max(cars - most, 0) for cars, _ in counts.values()))
    log.left_out("centre lanes for both directions", way.shared)
    log.changed("bus lanes and others closed to cars, made shoulders", sum(closed for _, closed in counts.values()))
    return {side: way.carriageway(side, min(cars, most), min(closed, 2)) for side, (cars, closed) in counts.items()}


def one_way(tags: Tags, log: ImportLog) -> str | None:
    """The only direction in which a car may go, if there is one."""
    key = next((key for mode in CAR_MODES if (key := f"oneway:{mode}") in tags), "oneway")
    stated = tags.get(key, "").strip().lower()
    if stated == "reversible":
        log.changed("reversible roads, made one-way as they are drawn")
    elif stated == "alternating":
        log.changed("roads with alternating traffic, made two-way")
    elif stated and stated not in (*_ONE_WAY, *_TWO_WAY):
        log.changed(f"one-way rules that are not understood ({quoted(key, stated)})")
    if stated in _ONE_WAY:
        return _ONE_WAY[stated]
    if closed := [side for side in OPPOSITE if is_closed(tags, side)]:
        return OPPOSITE[closed[0]]
    return FORWARD if stated not in _TWO_WAY and (is_roundabout(tags) or tags["highway"] == "motorway") else None


class _Way:
    """Its counts are, by direction, the lanes open to cars and those closed to them."""

    def __init__(self, tags: Tags, left_hand: bool, log: ImportLog) -> None:
        self._tags, self._left_hand, self._log = tags, left_hand, log
        self.only = one_way(tags, log)
        self.shared = self._count("lanes:both_ways") or 0
        self._total = self._count("lanes") or None
        self._stated = {side: self._count(f"lanes:{side}") for side in OPPOSITE}
        self._listed = {side: self._list(f":{side}") for side in OPPOSITE}
        self._reserved = self._reserved_count("")  # in both directions
        if not self.only and (self._list("")):
            log.left_out("lists of lanes that name no direction, on two-way roads")

    def one_way_counts(self) -> dict[str, tuple[int, int]]:
        assert self.only
        side, other, total = self.only, OPPOSITE[self.only], self._total
        listed = self._listed[side] or self._list("")
        for_buses = self._buses_go_both_ways() or self._has_busway(other)
        against = self._stated[other]
        if against is None:  # In a street of one lane, buses that go against the flow have none of their own.
            against = max(self._closed(other), len(self._listed[other])) or int(for_buses and total != 1)
        if against and not self._listed[side] and len(listed) == total:  # The list has the contraflow lanes too.
            listed = listed[: max(len(listed) - against, 0)] if self._left_hand else listed[against:]
        self._listed[side] = listed
        closed = max(self._closed(side), self._reserved - against)
        lanes = self._stated[side] or (total and max(total - against - self.shared, 1)) or len(listed)
        kind = self._tags["highway"]
        usual = 2 if kind == "motorway" or (kind in ("trunk", "primary") and not is_roundabout(self._tags)) else 1
        return {side: self._split(side, lanes or usual + closed, closed, bool(lanes)), other: (0, against)}

    def two_way_counts(self) -> dict[str, tuple[int, int]]:
        closed = {side: self._closed(side) for side in OPPOSITE}
        lanes = {side: len(self._listed[side]) or None if n is None else n for side, n in self._stated.items()}
        known = [side for side in OPPOSITE if lanes[side] is not None]
        left = None if self._total is None else self._total - self.shared
        if len(known) == 1 and left is not None:
            lanes[OPPOSITE[known[0]]] = max(left - (lanes[known[0]] or 0), 1)
        for _ in range(self._reserved - sum(closed.values())):  # each to the direction with the most to spare
            closed[max(OPPOSITE, key=lambda side: (lanes[side] or 0) - closed[side])] += 1
        if not known and left is not None:
            lanes = self._divided(left, closed)
        counts = {}
        for side, count in lanes.items():
            counts[side] = self._split(side, 1 + closed[side] if count is None else count, closed[side], bool(count))
        return counts

    def carriageway(self, side: str, cars: int, closed: int) -> Carriageway:
        listed = self._listed[side]
        turns = [lane.turn for lane in listed if not lane.closed]
        if len(turns) == cars + closed:  # Bus lanes that are only counted lie at the kerb.
            turns = turns[closed:] if self._left_hand else turns[:cars]
        if cars and any(turns) and not (len(turns) == cars and _TURNS.fullmatch("|".join(turns))):
            self._log.left_out("turn:lanes that do not fit their road's lanes")
            turns = []
        from_far_side = listed[::-1] if self._left_hand else listed
        far = min(len(list(takewhile(lambda lane: lane.closed, from_far_side))), closed) if cars else 0
        return Carriageway(cars, "|".join(turns) if cars and any(turns) else "", closed - far, far)

    def _divided(self, lanes: int, closed: dict[str, int]) -> dict[str, int | None]:
        """Those for cars are shared evenly. A single one runs against the bus lane, if that has a direction."""
        cars, directed = lanes - sum(closed.values()), [side for side in OPPOSITE if self._closed(side)]
        if cars == 1 and len(directed) == 1:
            return {side: closed[side] + (side not in directed) for side in OPPOSITE}
        if cars < 2:
            self._log.changed("two-way roads with under two lanes for cars, given one each way")
        elif cars % 2 and not any(map(self._has_busway, OPPOSITE)):
            self._log.left_out("odd lanes of two-way roads, whose direction is not mapped")
        spare = [side for side in OPPOSITE if self._has_busway(side) and not closed[side]]
        each = max((cars - len(spare)) // 2, 1)
        return {side: each + closed[side] + (side in spare) for side in OPPOSITE}

    def _split(self, side: str, lanes: int, closed: int, counted: bool) -> tuple[int, int]:
        """`busway` is older than the rule that `lanes` counts bus lanes, so it never takes the last one."""
        if not closed and self._has_busway(side):
            return max(lanes - counted, 1), 1
        return max(lanes - closed, 0), min(closed, lanes)

    def _buses_go_both_ways(self) -> bool:
        """On a road that is one-way for cars."""
        is_barred = self._tags.get("oneway") not in _ONE_WAY and any(is_closed(self._tags, side) for side in OPPOSITE)
        return is_barred or any(self._tags.get(f"oneway:{mode}") == "no" for mode in _BUS_MODES)

    def _has_busway(self, side: str) -> bool:
        kerb = "left" if self._left_hand == (side == FORWARD) else "right"
        far = "right" if kerb == "left" else "left"
        value = {place: self._tags.get(f"busway{place}") for place in ("", ":both", f":{kerb}", f":{far}")}
        if self.only and side != self.only:
            return "opposite_lane" in value.values() or (self._buses_go_both_ways() and value[f":{kerb}"] == "lane")
        if self.only and not self._has_busway(OPPOSITE[side]) and value[f":{far}"] == "lane":
            return True
        return "lane" in (value[""], value[":both"], value[f":{kerb}"])

    def _closed(self, side: str) -> int:
        return max(sum(lane.closed for lane in self._listed[side]), self._reserved_count(f":{side}"))

    def _reserved_count(self, suffix: str) -> int:
        return max(self._count(f"lanes:{mode}{suffix}") or 0 for mode in _BUS_MODES)

    def _count(self, key: str) -> int | None:
        """Of `2;3` the first counts, and of `1.5` the whole lanes."""
        if key not in self._tags:
            return None
        match = re.fullmatch(r"\s*([0-9]{1,2})(?:\s*[.,;-][0-9.,; ]*)?\s*", self._tags[key])
        if not match:
            self._log.changed(f"lane counts that are not understood ({quoted(key, self._tags[key])})")
        return int(match[1]) if match else None

    def _list(self, suffix: str) -> list[_Lane]:
        """The lanes for motor traffic, as the keys that have a value for each describe them."""
        keys = {mode: f"{mode}:lanes{suffix}" for mode in ("turn", "bicycle", *CAR_MODES, *_BUS_MODES)}
        columns = {mode: self._tags[key].split("|") for mode, key in keys.items() if key in self._tags}
        count = max(map(len, columns.values()), default=0)
        rows = [
            {mode: values[n].strip() for mode, values in columns.items() if len(values) == count} for n in range(count)
        ]
        stated = self._stated[suffix[1:]] if suffix else self._total
        stated = self._total if stated is None and suffix[1:] == self.only else stated
        lanes = []
        for row in rows:
            for_cars = {mode: row[mode] for mode in CAR_MODES if row.get(mode)}
            for_buses = "designated" in (row.get(mode) for mode in _BUS_MODES)
            closed = is_closed(for_cars) or (for_buses and not for_cars)
            is_cycle_lane = row.get("bicycle") == "designated" and not for_buses and count != stated
            if not (is_cycle_lane and (closed or not for_cars)):
                lanes.append(_Lane(closed, row.get("turn", "").replace(" ", "")))
        turns = [turn.replace(" ", "") for turn in columns.get("turn", ())]
        if len(turns) == len(lanes) != count:  # They were mapped without the cycle lanes.
            return [lane._replace(turn=turn) for lane, turn in zip(lanes, turns, strict=True)]
        return lanes
