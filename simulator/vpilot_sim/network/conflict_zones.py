"""Conflict zones, where bodies on different lanes could collide, and the waiting area between them on each lane.

Zones come from vehicles' swept paths, not from the map's junctions. So they also cover what real maps are full of:
roads that overlap, junctions a metre apart, and stop lines in the way of a turning lorry.
"""

import numpy as np

from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import inline, kernel
from vpilot_sim.core.records import CONFLICT_ZONE, INF
from vpilot_sim.maps.roadmap import LaneKind, RoadMap
from vpilot_sim.network.grid import FINE_CELL, cell_range, cell_slots
from vpilot_sim.network.lanes import LaneGraph

HEADROOM = 3.5  # m; lanes further apart in height pass over each other
_FOLLOWING_RANGE = 10.0  # m; waypoints this close along one path are left to car following
_PAD = 0.3  # m at both ends of a zone, for what lies between waypoints
_WALKER_PAD = 1.2  # m; they stand back from the nose of a lorry that comes out of a turn
_INSIDE = 0.01  # m; a zone begins within its lane, so that a reservation up to the lane's start does not reach it

# A lane just before or after the owner, and where it starts along the owner.
_RELATED = record(owner="i8", lane="i8", start="f8")
_SCRATCH = record(before="f8", after="f8", zone="i8")
_STATS = record(pairs="f8", alignment="f8", worst="f8", nearest="f8")


def find_zones(graph: LaneGraph, grid: np.ndarray, small: np.ndarray, widest: np.ndarray) -> np.ndarray:
    """All zones, by owner. `small` and `widest` are the swept half widths at each waypoint, 0 where nothing moves."""
    related, capacity = _related_lanes(graph), 16 * len(graph.lanes)
    while True:
        zones, stats = np.zeros(capacity, CONFLICT_ZONE), np.zeros(capacity, _STATS)
        scratch = np.full(len(graph.lanes), np.array((INF, INF, -1), _SCRATCH))
        count = _sweep(graph.lanes, graph.waypoints, grid, small, widest, widest.max(), related, scratch, zones, stats)
        if count < capacity:
            break
        capacity *= 4
    zones, stats = zones[:count], stats[:count]
    driven = graph.drivable[zones["owner"]] & graph.drivable[zones["lane"]]
    zones["parallel"] = driven & (stats["alignment"] > 0.6 * stats["pairs"]) & (stats["worst"] > -0.2)
    for side, lane in (("", "owner"), ("other_", "lane")):
        pad = np.where(graph.drivable[zones[lane]], _PAD, _WALKER_PAD)
        zones[f"{side}enter"] = np.maximum(zones[f"{side}enter"] - pad, _INSIDE)
        zones[f"{side}leave"] += pad
    return zones[np.lexsort((~zones["parallel"], zones["owner"]))]


def assign_zones(graph: LaneGraph, zones: np.ndarray, road_map: RoadMap) -> None:
    """Give each lane its zones and its waiting area, and each zone the map's right of way."""
    lanes, count = graph.lanes, len(graph.lanes)
    lanes["zone_count"] = np.bincount(zones["owner"], minlength=count)
    lanes["parallel_count"] = np.bincount(zones["owner"][zones["parallel"]], minlength=count)
    lanes["zone_first"] = np.cumsum(lanes["zone_count"]) - lanes["zone_count"]

    yielding = [
        lane * count + other
        for lane, (first, size) in enumerate(road_map.lanes[["conflict_first", "conflict_count"]].tolist())
        for other, yields in road_map.conflicts[["lane", "yields"]][first : first + size].tolist()
        if yields
    ]
    zones["yields"] = np.isin(graph.original[zones["owner"]] * count + graph.original[zones["lane"]], yielding)

    passage = np.isin(lanes["kind"], (LaneKind.CONNECTOR, LaneKind.CROSSING))
    lanes["wait_start"], lanes["wait_end"] = np.where(passage, INF, 0.0), lanes["length"]
    stretches = zones[["enter", "leave"]].tolist()
    for index in np.flatnonzero(~passage & (lanes["zone_count"] > 0)):
        lane = lanes[index]
        taken = sorted(stretches[lane["zone_first"] : lane["zone_first"] + lane["zone_count"]])
        lane["wait_start"], lane["wait_end"] = _longest_gap(taken, lane["length"])


def _longest_gap(taken: list[tuple[float, float]], length: float) -> tuple[float, float]:
    gaps, reached = [], 0.0
    for enter, leave in [*taken, (length, length)]:
        gaps.append((reached, enter))
        reached = max(reached, leave)
    start, end = max(gaps, key=lambda gap: gap[1] - gap[0])
    return (start, end) if end > start else (INF, length)


def _related_lanes(graph: LaneGraph) -> np.ndarray:
    length, rows = graph.lanes["length"].tolist(), []
    for lane in np.flatnonzero(graph.drivable).tolist():
        pending, seen = [(other, 0.0) for other in graph.successors(lane)], {lane}
        for other, gap in pending:
            if other not in seen and gap < _FOLLOWING_RANGE:
                seen.add(other)
                rows += [(lane, other, length[lane] + gap), (other, lane, -length[lane] - gap)]
                pending += [(further, gap + length[other]) for further in graph.successors(other)]
    return np.array(sorted(rows), _RELATED)


@inline
def _overlap(a: np.record, b: np.record, half_a: float, half_b: float) -> bool:
    """Whether the swept paths overlap at these two waypoints."""
    dx, dy = b.x - a.x, b.y - a.y
    near = dx * dx + dy * dy < (half_a + half_b) ** 2 + 0.25
    return near and abs(dx * a.ux + dy * a.uy) < half_b + 0.5 and abs(dx * b.ux + dy * b.uy) < half_a + 0.5


@inline
def _extend_zone(zone: np.record, stat: np.record, a: np.record, b: np.record) -> None:
    zone.leave = a.s
    zone.other_enter, zone.other_leave = min(zone.other_enter, b.s), max(zone.other_leave, b.s)
    alignment, distance = a.ux * b.ux + a.uy * b.uy, (b.x - a.x) ** 2 + (b.y - a.y) ** 2
    stat.pairs += 1
    stat.alignment += alignment
    stat.worst = min(stat.worst, alignment)
    if distance < stat.nearest:
        stat.nearest = distance
        zone.shift = a.s - b.s + ((b.x - a.x) * (a.ux + b.ux) + (b.y - a.y) * (a.uy + b.uy)) / 2


@kernel
def _sweep(
    lanes: np.ndarray,
    waypoints: np.ndarray,
    grid: np.ndarray,
    small: np.ndarray,
    widest: np.ndarray,
    max_half: float,
    related: np.ndarray,
    scratch: np.ndarray,
    zones: np.ndarray,
    stats: np.ndarray,
) -> int:
    """Fill `zones`, and return how many there are, or the capacity if it ran out."""
    count = next_related = 0
    for owner in range(len(lanes)):
        lane, first_related, first_zone = lanes[owner], next_related, count
        while next_related < len(related) and related[next_related].owner == owner:
            relative = related[next_related]
            if relative.start > 0:
                scratch[relative.lane].after = relative.start
            else:
                scratch[relative.lane].before = relative.start
            next_related += 1
        for i in range(lane.first, lane.first + lane.count if widest[lane.first] > 0 else 0):
            a = waypoints[i]
            for column in cell_range(float(a.x), widest[i] + max_half, FINE_CELL):
                for row in cell_range(float(a.y), widest[i] + max_half, FINE_CELL):
                    for slot in cell_slots(grid, column, row):
                        j = grid[slot]
                        b = waypoints[j]
                        if b.lane == owner or widest[j] == 0 or not _overlap(a, b, widest[i], widest[j]):
                            continue
                        cached = scratch[b.lane]
                        in_line = min(abs(cached.before + b.s - a.s), abs(cached.after + b.s - a.s)) < _FOLLOWING_RANGE
                        if in_line or abs(a.z - b.z) > HEADROOM or (lane.walkable and lanes[b.lane].walkable):
                            continue
                        if cached.zone < first_zone or a.s - zones[cached.zone].leave > 4:
                            if count == len(zones):
                                return count
                            cached.zone, zone = count, zones[count]
                            zone.owner, zone.lane, zone.enter, zone.other_enter = owner, b.lane, a.s, b.s
                            stats[count].nearest = INF
                            count += 1
                        _extend_zone(zones[cached.zone], stats[cached.zone], a, b)
                        zones[cached.zone].any_size |= _overlap(a, b, small[i], small[j])
        for index in range(first_related, next_related):
            scratch[related[index].lane].before = scratch[related[index].lane].after = INF
    return count
