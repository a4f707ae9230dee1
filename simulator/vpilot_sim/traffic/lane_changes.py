"""Changing lanes by MOBIL (Kesting, Treiber and Helbing, 2007), with a bias to the kerb side and towards a route."""

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import FAR
from vpilot_sim.core.tables import Sim
from vpilot_sim.maps.roadmap import ROAD
from vpilot_sim.network.places import point_on, project
from vpilot_sim.traffic.following import JAM_GAP, behind, free_road
from vpilot_sim.traffic.marks import mark_path
from vpilot_sim.traffic.paths import begin_path, follow_path, is_refuge

_POLITENESS = 0.3
_THRESHOLD = 0.35  # m/s² of gain that is worth a change
_KERB_BIAS = 0.2  # m/s²
_SAFE_BRAKING = 1.5  # m/s² that a change may ask of anyone
_ROUTE_BIAS = 3.0  # m/s²
_SECONDS = 3.2  # that a change takes


@inline
def _neighbours(sim: Sim, number: int, lane: int, front: float) -> tuple[float, float, int]:
    """The gap to the next mark on a lane and its speed, and the row of the mark behind, or -1."""
    gap, pace, follower, nearest = FAR, 0.0, -1, -FAR
    row = sim.heads[lane]
    while row >= 0:
        mark = sim.marks[row]
        if mark.who != number and mark.front > front and mark.rear - front < gap:
            gap, pace = mark.rear - front, mark.speed
        elif mark.who != number and nearest < mark.front <= front:
            follower, nearest = row, mark.front
        row = mark.next
    return gap, pace, follower


@inline
def _preferred(sim: Sim, number: int, lane: int) -> int:
    """The neighbour that the ego car's way calls for. Traffic takes what comes."""
    if number:
        return -1
    routed = sim.car[0].routed and sim.plan[lane].to_go < FAR
    return sim.plan[lane].better if routed else sim.lanes[lane].better[sim.movers[0].size]


@inline
def _gain(sim: Sim, number: int, target: int, front: float, desired: float) -> float:
    """The acceleration to be had on another lane, less a share of what it costs the follower. -FAR if it is unsafe."""
    me = sim.movers[number]
    gap, pace, row = _neighbours(sim, number, target, front)
    mine = min(free_road(me, desired), behind(me, gap, pace))
    if gap < JAM_GAP + 0.4 * me.speed + (me.length + 4 if pace < 2 else 0.0) or behind(me, gap, pace) < -_SAFE_BRAKING:
        return -FAR
    if row < 0:
        return mine
    mark = sim.marks[row]
    space = front - me.length - mark.front
    theirs = behind(sim.movers[mark.who], space, me.speed) if mark.who >= 0 else -(max(mark.speed, 0.0) ** 2) / space
    return -FAR if space < JAM_GAP or theirs < -_SAFE_BRAKING else mine + _POLITENESS * min(theirs, 0.0)


@device
def consider_change(sim: Sim, number: int) -> None:
    """Begin a change of lane, if one is safe and worth it. It must begin and end in both lanes' refuges."""
    me, now = sim.movers[number], sim.now[0]
    here, front = me.path[0], me.front - me.starts[0]
    lane = sim.lanes[here]
    if me.at > 0 or me.beside >= 0 or lane.kind != ROAD or front - me.length < lane.clear:
        return
    span = max(_SECONDS * me.speed, 6.0 + 0.8 * me.length)
    needed = max(span + me.length + 1, me.speed * me.speed / (2 * now.braking) + 0.5 * me.speed + 4)
    gap, pace, _ = _neighbours(sim, number, here, front)
    desired = min(me.top_speed, me.haste * now.caution * lane.speed)
    preferred = _preferred(sim, number, here)
    if lane.hold - front < needed or gap + pace * span / max(me.speed, 2.0) < 0.6 * span:
        return
    x, y, _, _, _ = point_on(sim, here, front)
    best, chosen, chosen_front, offset = min(free_road(me, desired), behind(me, gap, pace)) + _THRESHOLD, -1, 0.0, 0.0
    for side in range(2):
        target = lane.right if side else lane.left
        if target < 0 or not (me.restless or target == preferred):
            continue
        other = sim.lanes[target]
        wrong = (preferred >= 0 and target != preferred) or (
            (pace > 0.1 or gap > 40) and _preferred(sim, number, target) == here
        )
        if wrong or not other.open[me.size] or not is_refuge(other, me):
            continue
        s, apart = project(sim, target, x, y, front * other.length / lane.length)
        if s - me.length < other.clear or other.hold - s < needed or abs(apart) > 6:
            continue
        # The ego car keeps its lane unless it gains by leaving it, which makes it a steadier teacher.
        bias = 0.0 if number == 0 else _KERB_BIAS + _THRESHOLD if (side == 1) != sim.land[0].left_hand else -_KERB_BIAS
        gain = _gain(sim, number, target, s, desired) + (_ROUTE_BIAS if target == preferred else bias)
        if gain > best:
            best, chosen, chosen_front, offset = gain, target, s, apart
    if chosen >= 0:
        begin_path(sim, me, chosen, chosen_front)
        me.beside, me.beside_start = here, me.front - front
        me.change_start, me.change_length, me.change_offset = me.front, span, offset
        me.next_look += 2 * _SECONDS
        follow_path(sim, number)
        mark_path(sim, number)
