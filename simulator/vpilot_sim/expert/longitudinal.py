"""How fast the expert means to go. Each rule gives the most acceleration that it allows, and the least counts.

Ordinary traffic keeps the rules, so the right of way settles who goes first. An actor keeps none, and is forecast.
So is everybody, once a student has driven the car into a junction out of turn.
"""

import math

import numpy as np

from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.records import INF, VEHICLE
from vpilot_sim.core.tables import Sim
from vpilot_sim.ego.dynamics import GRAVITY
from vpilot_sim.expert.lateral import MARGIN, PASSING_SPEED, half_width, leaves_lane
from vpilot_sim.expert.perception import TALL, planned_offset
from vpilot_sim.network.lanes import CURVE_BRAKING
from vpilot_sim.traffic.car_following import OBSTACLE_GAP, arrival_acceleration, idm_acceleration, idm_free_road
from vpilot_sim.traffic.driver import AT_THE_LINE, desired_speed, road_acceleration, route_end

_PARALLEL = 0.85  # the cosine between the path and a body that goes along it
_BLIND_SPEED = 4.0  # m/s past a tall vehicle that stands close by, from behind which somebody may step out
_BLIND_CLEARANCE = 2.0  # m
_OVERTAKING = 4.5  # m/s faster than a vehicle in the next lane, which may cut in
_PULLING_OUT = 2.5  # m
_FORECAST = 9.0  # s
_TIME_MARGINS = 2.0, 1.0  # s that it leaves when it passes before an actor, and behind one
_RECOVERY_SPEED = 3.0  # m/s, while it points across its path
_CHANGE_TIME = 3.5  # s that it allows for each lane change, and once more to find a gap
_CHANGE_SPEED = 5.0  # m/s; it slows no further for them


@inline
def _full_braking(sim: Sim) -> float:
    return min(sim.car[0].braking, 0.9 * sim.world[0].friction * GRAVITY)


@inline
def _gap(sim: Sim, body: np.record) -> float:
    return body.s - body.half_s - sim.ego[0].length / 2


@inline
def _clearance(sim: Sim, body: np.record, d: float) -> float:
    """Sideways, from the car's planned course to a body at that offset. Below 0 they would touch."""
    near, far = planned_offset(sim, body.s - body.half_s), planned_offset(sim, body.s + body.half_s)
    return max(d - max(near, far), min(near, far) - d) - body.half_d - half_width(sim)


@inline
def _clips(sim: Sim, body: np.record) -> bool:
    """Whether the car's nose, which gets there first, would catch the corner of a vehicle that it steers out from."""
    apart = abs(body.d - planned_offset(sim, _gap(sim, body))) - body.half_d - half_width(sim)
    return apart < 0 and body.cos > _PARALLEL and not body.parked and not sim.expert[0].passing


@inline
def _braking_needed(sim: Sim, body: np.record, room: float) -> float:
    """To use up no more than that room behind an actor that goes on braking as it is seen to."""
    speed, v_lead, braking = sim.ego[0].speed, body.speed * body.cos, -sim.actors[body.actor].acceleration
    needed = max(speed - v_lead, 0.0) ** 2 / (2 * max(room, 0.05))
    return max(needed, speed**2 / max(2 * room + v_lead**2 / braking, 0.1)) if braking > 1 and v_lead > 0 else needed


@inline
def _follow(sim: Sim, body: np.record) -> float:
    """IDM, and more if the leader is seen to brake."""
    ego, gap, v_lead = sim.ego[0], _gap(sim, body), body.speed * body.cos
    if body.actor < 0:
        return idm_acceleration(ego, gap + 1.4, v_lead)
    wanted = max(idm_acceleration(ego, max(gap - OBSTACLE_GAP, 0.6), v_lead), -sim.world[0].braking)
    if gap < 0.5 and v_lead < ego.speed + 2:  # It cuts in alongside.
        return -INF
    # It keeps the room to pull out if firm braking does that, and its bumper in any case.
    firmly = min(_braking_needed(sim, body, gap - OBSTACLE_GAP - 1), 0.7 * _full_braking(sim))
    needed = max(1.25 * _braking_needed(sim, body, gap - 1.5), firmly)
    return min(wanted, -needed) if needed > 0.75 * sim.world[0].braking else wanted


@inline
def _pull_out(sim: Sim, body: np.record) -> float:
    """Slow enough for its nose to be clear of what it passes by the time that it gets there."""
    car, ego, gap = sim.car[0], sim.ego[0], _gap(sim, body)
    nose = car.path_offset - ego.length / 2 * math.sin(car.path_angle)
    lack = body.half_d + half_width(sim) + MARGIN - (nose - body.d) * math.copysign(1.0, sim.expert[0].target - body.d)
    corner_clear = lack < MARGIN + half_width(sim) * (1 - math.cos(car.path_angle))
    if lack <= 0 or body.s < 0 or (gap < 1 and corner_clear):
        return INF
    gap += ego.length / 2 * (1 - math.cos(car.path_angle)) - half_width(sim) * abs(math.sin(car.path_angle))
    if gap < 0.2:
        return -3.5 - ego.speed
    allowed = max(gap / (0.4 + 1.4 * math.sqrt(lack)), 0.6) if gap > 0.3 else 0.0
    return max((allowed - ego.speed) / 0.5, -(ego.speed**2) / max(gap - 0.3, 0.05) - 0.5)


@device
def _give_way(sim: Sim, body: np.record, cruise: float) -> float:
    """Stop short of where a body that keeps its course will cross the path, if they would be there together."""
    expert, ego, shape = sim.expert[0], sim.ego[0], sim.shapes[body.model]
    acceleration = sim.actors[body.actor].acceleration if body.actor >= 0 else 0.0
    fastest, margin = body.speed + 1.5 * max(min(acceleration, 3.0), 0.0), 0.6
    first, last, soonest, meets = INF, 0.0, 0.0, False
    speed, arrival, was_in = max(ego.speed, 0.5), 0.0, False
    for index in range(expert.stations):
        station, s = sim.stations[index], index * expert.spacing
        dx = station.x + station.offset * station.uy - body.x
        dy = station.y - station.offset * station.ux - body.y
        cos, sin = abs(station.ux * body.ux + station.uy * body.uy), abs(station.ux * body.uy - station.uy * body.ux)
        along, across = dx * body.ux + dy * body.uy, abs(dx * body.uy - dy * body.ux)
        reach = cos * ego.length / 2 + sin * half_width(sim) + shape.length / 2 + margin
        depth = sin * ego.length / 2 + cos * half_width(sim) + shape.width / 2 + margin - across
        is_in = depth > 0 and along > -reach
        if is_in:
            enters, clears = (along - reach) / fastest, (along + reach) / body.speed
            if not was_in and not meets:
                first, soonest = s - min(depth / max(sin, 0.2), expert.spacing), enters
            last = s + expert.spacing / 2 if was_in or not meets else last
            meets |= enters - _TIME_MARGINS[0] < arrival < clears + _TIME_MARGINS[1] and enters < _FORECAST
        was_in, later = is_in, min(math.sqrt(speed * speed + 2.4 * expert.spacing), max(cruise, speed))
        speed, arrival = later, arrival + 2 * expert.spacing / (speed + later)
    if not meets:
        return INF
    # Where it cannot stop short of the actor's way, it goes on if that gets it out of the way in time.
    braking, room = _full_braking(sim), first + margin
    if room <= 0 and (shape.category == VEHICLE or body.s < ego.length / 2):
        return INF
    if ego.speed**2 > 2 * braking * room:
        return INF if last - margin < ego.speed * soonest else -INF
    stop = first - min(1.5, 0.2 * first)
    gently = arrival_acceleration(ego, stop, 0.0, sim.world[0].braking)
    return 1.2 * gently if gently < -1.5 * sim.world[0].braking else gently


@inline
def _mind(sim: Sim, body: np.record, cruise: float) -> float:
    """All the rules about one body."""
    ego, shape, braking = sim.ego[0], sim.shapes[body.model], sim.world[0].braking
    gap, clearance, allowed = _gap(sim, body), _clearance(sim, body, body.d), INF
    along_path = abs(body.cos) > _PARALLEL and abs(body.d) < 8
    trespasses = sim.car[0].trespass > 0
    if (body.actor >= 0 or trespasses) and body.speed > 0.1 and not along_path:
        allowed = _give_way(sim, body, cruise)
    if body.s + body.half_s < 0:
        return allowed
    if body.passed and sim.expert[0].passing:
        allowed = min(allowed, _pull_out(sim, body))
    elif body.actor >= 0 and body.s > 0:
        drift = body.speed * body.sin * (1.5 if along_path and abs(body.speed * body.sin) > 0.25 else 0.0)
        nearest = min(max(planned_offset(sim, gap), body.d + min(drift, 0.0)), body.d + max(drift, 0.0))
        margin = MARGIN if body.speed > 0 else min(0.05 + 0.2 * ego.speed, MARGIN)
        if _clearance(sim, body, nearest) < margin:
            return min(allowed, _follow(sim, body))
    elif (leaves_lane(sim) or trespasses) and body.s > ego.length / 2 and (clearance < 0.1 or _clips(sim, body)):
        return _follow(sim, body)
    if body.speed < 0.1 and shape.height > TALL and 0 < clearance < _BLIND_CLEARANCE and body.cos > -_PARALLEL:
        ahead = gap + 2 * body.half_s - 5
        blind = arrival_acceleration(ego, ahead, _BLIND_SPEED, 0.7 * braking) if ahead > 2 else -INF
        allowed = min(allowed, max(blind, idm_free_road(ego, _BLIND_SPEED) if ahead <= 2 else -1.4 * braking))
    if body.cos > _PARALLEL and body.speed > 1 and 0 < clearance < 3 and gap > 0:
        closing = max(ego.speed - body.speed, 0.0)
        needed = (closing * closing - _OVERTAKING**2) / (2 * max(gap - 12, 3.0))
        allowed = min(allowed, max(-needed, -1.3 * braking) if needed > 0.3 else 1.0 - needed / 0.3)
    return allowed


@device
def _lane_change_speed(sim: Sim) -> float:
    """Slow enough to cross all the lanes that the route needs, where they are several."""
    ego, allowed = sim.ego[0], INF
    for k in range(ego.current, ego.count * sim.car[0].has_route):
        lane, changes, target = sim.lanes[ego.path[k]], 0, sim.route[ego.path[k]].change_to
        while target >= 0 and changes < lane.lane_count:
            changes, target = changes + 1, sim.route[target].change_to
        if changes > 1:
            ahead = max(ego.starts[k] - ego.front, 0.0)
            room = ego.starts[k] + lane.wait_end - ego.front - ahead
            speed = max((room - 10) / (_CHANGE_TIME * (changes + 1)), _CHANGE_SPEED)
            allowed = min(allowed, math.sqrt(speed * speed + 2 * CURVE_BRAKING * ahead))
    return allowed


@device
def plan_speed(sim: Sim) -> tuple[float, float]:
    """The acceleration, and the target speed: its cruising speed if nothing holds it back, else that of a second on."""
    expert, car, ego = sim.expert[0], sim.car[0], sim.ego[0]
    desired = desired_speed(sim, ego)
    if abs(car.path_angle) > 0.3 or not car.on_road:
        desired = min(desired, max(10 - 10 * abs(car.path_angle), _RECOVERY_SPEED))
    if expert.passing and abs(expert.target) > 1.2 and sim.lanes[ego.path[ego.current]].lane_count == 1:
        desired = min(desired, PASSING_SPEED)
    free = idm_free_road(ego, desired)
    changing = _lane_change_speed(sim)
    if changing < desired:
        desired, free = changing, min(free, max(idm_free_road(ego, changing), -sim.world[0].braking))
    allowed = min(free, car.merging, road_acceleration(sim, ego, min(car.stop, route_end(sim, ego))))
    if ego.speed < 0.3 and car.stop < AT_THE_LINE:  # A camera could not tell the last metres from moving off.
        allowed = min(allowed, -1.0)
    if expert.hold < INF:
        allowed = min(allowed, max(arrival_acceleration(ego, expert.hold, 0.0, sim.world[0].braking), -3.0))
    if not expert.passing:  # A leader on a lane that the car has yet to enter is no emergency.
        # Far from a stop line, what stands ahead may be there to stay, so it leaves room to pull out.
        spare = _PULLING_OUT if car.stop > 25 and car.gap > 1 + _PULLING_OUT else 0.0
        following = idm_acceleration(ego, car.gap - spare * max(1 - car.v_lead / 4, 0.0), car.v_lead)
        allowed = min(allowed, max(following, -2.5) if abs(car.path_offset) > 2 else following)
    for body in sim.neighbours[: expert.neighbours]:
        if body.seen and ego.avoids[sim.shapes[body.model].category]:
            allowed = min(allowed, _mind(sim, body, desired))
    allowed = max(allowed, -12.0)
    soon = max(ego.speed + allowed, 0.0)
    unhindered = 1.0 if allowed >= free else max(allowed / free, 0.0) ** 8 if free > 0 else 0.0
    return allowed, soon + unhindered * (desired - soon)
