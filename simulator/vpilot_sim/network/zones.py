"""Where bodies on different lanes could touch, and where on each lane they cannot.

Zones come from the strip that a vehicle sweeps, not from the map's junctions. So they also cover what real maps are
full of: roads that overlap, junctions a metre apart, and stop lines in the way of a turning lorry.
"""

import numpy as np

from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import inline, kernel
from vpilot_sim.core.records import FAR, ZONE
from vpilot_sim.maps.roadmap import LaneKind, RoadMap
from vpilot_sim.network.grid import FINE, cells, listed
from vpilot_sim.network.lanes import Lanes

HEADROOM = 3.5  # m; lanes further apart in height pass over each other
_IN_LINE = 10.0  # m; places this near each other along one way are a matter of following, not a zone
_PAD = 0.3  # m at both ends of a zone, for what lies between samples
_WALKERS_PAD = 1.2  # m; they stand back from the nose of a lorry that comes out of a turn
_INSIDE = 0.01  # m; a zone begins within its lane, so that a claim up to the lane's start does not reach it

_KIN = record(owner="i8", lane="i8", start="f8")  # a lane just before or after another, and where it starts along that
_NOTE = record(before="f8", after="f8", zone="i8")
_TALLY = record(pairs="f8", alignment="f8", worst="f8", nearest="f8")


def find_zones(graph: Lanes, grid: np.ndarray, small: np.ndarray, widest: np.ndarray) -> np.ndarray:
    """All zones, by owner. `small` and `widest` are half the strip swept at each sample, and 0 where nothing moves."""
    kin, room = _kin(graph), 16 * len(graph.lanes)
    while True:
        zones, tallies = np.zeros(room, ZONE), np.zeros(room, _TALLY)
        notes = np.full(len(graph.lanes), np.array((FAR, FAR, -1), _NOTE))
        count = _sweep(graph.lanes, graph.samples, grid, small, widest, widest.max(), kin, notes, zones, tallies)
        if count < room:
            break
        room *= 4
    zones, tallies = zones[:count], tallies[:count]
    driven = graph.driven[zones["owner"]] & graph.driven[zones["lane"]]
    zones["follow"] = driven & (tallies["alignment"] > 0.6 * tallies["pairs"]) & (tallies["worst"] > -0.2)
    for side, lane in (("", "owner"), ("other_", "lane")):
        pad = np.where(graph.driven[zones[lane]], _PAD, _WALKERS_PAD)
        zones[f"{side}enter"] = np.maximum(zones[f"{side}enter"] - pad, _INSIDE)
        zones[f"{side}leave"] += pad
    return zones[np.lexsort((~zones["follow"], zones["owner"]))]


def assign_zones(graph: Lanes, zones: np.ndarray, road_map: RoadMap) -> None:
    """Give each lane its zones and its refuge, and each zone the map's right of way."""
    lanes, count = graph.lanes, len(graph.lanes)
    lanes["zone_count"] = np.bincount(zones["owner"], minlength=count)
    lanes["follow_count"] = np.bincount(zones["owner"][zones["follow"]], minlength=count)
    lanes["zone_first"] = np.cumsum(lanes["zone_count"]) - lanes["zone_count"]

    yielding = [
        lane * count + other
        for lane, (first, number) in enumerate(road_map.lanes[["conflict_first", "conflict_count"]].tolist())
        for other, yields in road_map.conflicts[["lane", "yields"]][first : first + number].tolist()
        if yields
    ]
    zones["yields"] = np.isin(graph.original[zones["owner"]] * count + graph.original[zones["lane"]], yielding)

    passage = np.isin(lanes["kind"], (LaneKind.CONNECTOR, LaneKind.CROSSING))
    lanes["clear"], lanes["hold"] = np.where(passage, FAR, 0.0), lanes["length"]
    stretches = zones[["enter", "leave"]].tolist()
    for number in np.flatnonzero(~passage & (lanes["zone_count"] > 0)):
        lane = lanes[number]
        taken = sorted(stretches[lane["zone_first"] : lane["zone_first"] + lane["zone_count"]])
        lane["clear"], lane["hold"] = _longest_gap(taken, lane["length"])


def _longest_gap(taken: list[tuple[float, float]], length: float) -> tuple[float, float]:
    gaps, reached = [], 0.0
    for enter, leave in [*taken, (length, length)]:
        gaps.append((reached, enter))
        reached = max(reached, leave)
    clear, hold = max(gaps, key=lambda gap: gap[1] - gap[0])
    return (clear, hold) if hold > clear else (FAR, length)


def _kin(graph: Lanes) -> np.ndarray:
    length, rows = graph.lanes["length"].tolist(), []
    for lane in np.flatnonzero(graph.driven).tolist():
        pending, seen = [(other, 0.0) for other in graph.following(lane)], {lane}
        for other, gap in pending:
            if other not in seen and gap < _IN_LINE:
                seen.add(other)
                rows += [(lane, other, length[lane] + gap), (other, lane, -length[lane] - gap)]
                pending += [(further, gap + length[other]) for further in graph.following(other)]
    return np.array(sorted(rows), _KIN)


@inline
def _touch(a: np.record, b: np.record, half_a: float, half_b: float) -> bool:
    """Whether the strips overlap at these two samples."""
    dx, dy = b.x - a.x, b.y - a.y
    near = dx * dx + dy * dy < (half_a + half_b) ** 2 + 0.25
    return near and abs(dx * a.ux + dy * a.uy) < half_b + 0.5 and abs(dx * b.ux + dy * b.uy) < half_a + 0.5


@inline
def _widen(zone: np.record, tally: np.record, a: np.record, b: np.record) -> None:
    zone.leave = a.s
    zone.other_enter, zone.other_leave = min(zone.other_enter, b.s), max(zone.other_leave, b.s)
    alignment, apart = a.ux * b.ux + a.uy * b.uy, (b.x - a.x) ** 2 + (b.y - a.y) ** 2
    tally.pairs += 1
    tally.alignment += alignment
    tally.worst = min(tally.worst, alignment)
    if apart < tally.nearest:
        tally.nearest = apart
        zone.shift = a.s - b.s + ((b.x - a.x) * (a.ux + b.ux) + (b.y - a.y) * (a.uy + b.uy)) / 2


@kernel
def _sweep(
    lanes: np.ndarray,
    samples: np.ndarray,
    grid: np.ndarray,
    small: np.ndarray,
    widest: np.ndarray,
    most: float,
    kin: np.ndarray,
    notes: np.ndarray,
    zones: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Fill `zones`, and return how many there are, or their room if it ran out."""
    count = next_kin = 0
    for owner in range(len(lanes)):
        lane, first_kin, first_zone = lanes[owner], next_kin, count
        while next_kin < len(kin) and kin[next_kin].owner == owner:
            relative = kin[next_kin]
            if relative.start > 0:
                notes[relative.lane].after = relative.start
            else:
                notes[relative.lane].before = relative.start
            next_kin += 1
        for i in range(lane.first, lane.first + lane.count if widest[lane.first] > 0 else 0):
            a = samples[i]
            for column in cells(float(a.x), widest[i] + most, FINE):
                for row in cells(float(a.y), widest[i] + most, FINE):
                    for place in listed(grid, column, row):
                        j = grid[place]
                        b = samples[j]
                        if b.lane == owner or widest[j] == 0 or not _touch(a, b, widest[i], widest[j]):
                            continue
                        note = notes[b.lane]
                        in_line = min(abs(note.before + b.s - a.s), abs(note.after + b.s - a.s)) < _IN_LINE
                        if in_line or abs(a.z - b.z) > HEADROOM or (lane.walked and lanes[b.lane].walked):
                            continue
                        if note.zone < first_zone or a.s - zones[note.zone].leave > 4:
                            if count == len(zones):
                                return count
                            note.zone, zone = count, zones[count]
                            zone.owner, zone.lane, zone.enter, zone.other_enter = owner, b.lane, a.s, b.s
                            tallies[count].nearest = FAR
                            count += 1
                        _widen(zones[note.zone], tallies[note.zone], a, b)
                        zones[note.zone].small |= _touch(a, b, small[i], small[j])
        for number in range(first_kin, next_kin):
            notes[kin[number].lane].before = notes[kin[number].lane].after = FAR
    return count
