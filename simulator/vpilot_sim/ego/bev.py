"""The `bev` observation: masks from above, with the ego car pointing up. docs/sensors.md lists its channels."""

import math

import numpy as np

from deepgtav.buffers import BEV_CHANNELS
from vpilot_sim.core.jit import as_int64, device, inline, kernel
from vpilot_sim.core.records import INF, PAINTED, PAVED, PEDESTRIAN
from vpilot_sim.core.tables import Sim, open_sim
from vpilot_sim.maps.roadmap import GREEN, STOP
from vpilot_sim.network.grid import cell_range, cell_slots
from vpilot_sim.network.outlines import LONGEST_PIECE, QUAD_CELL
from vpilot_sim.network.queries import clamp, signal_state
from vpilot_sim.routing.directions import AT_GOAL, NO_WAY, next_lane
from vpilot_sim.traffic.population import pram_of

Point = tuple[float, float]
# The picture's middle in the world (x, y, z), the car's direction in pixels a metre, and half the width and height.
View = tuple[float, float, float, float, float, float, float]

_ROAD, _MARKINGS, _ROUTE, _VEHICLES, _PEOPLE, _STOP_LINES = range(len(BEV_CHANNELS))
_CHANNELS = len(BEV_CHANNELS)
_THINNEST = 0.51, 0.71  # pixels to either side of a line, and of a body: enough to cover a pixel's centre
_LINE_HALF_WIDTH, _STOP_LINE_HALF_WIDTH = 0.08, 0.5  # m
_LARGEST_BODY = 16.0  # m from its middle
_LEVEL, _SLOPE = (
    3.5,
    0.08,
)  # What is more metres than this above or below, plus this share of its distance, is left out.


@kernel
def draw_bevs(
    descriptors: np.ndarray,
    active: np.ndarray,
    pictures: np.ndarray,
    resolution: float,
    ahead: float,
    first: int,
    stop: int,
) -> None:
    """For the active cars of a range, whose `quads` and `guidance` are filled. A row of a picture is flat."""
    for row in range(first, stop):
        if not active[row]:
            continue
        sim, picture = open_sim(descriptors[row]), pictures[row]
        car, ego = sim.car[0], sim.ego[0]
        for line in picture:
            for index in range(len(line)):
                line[index] = 0
        middle = car.x + ahead * ego.ux, car.y + ahead * ego.uy, car.z
        view = (*middle, ego.ux / resolution, ego.uy / resolution, picture.shape[1] / _CHANNELS / 2, len(picture) / 2)
        reach = resolution * math.hypot(view[5], view[6])
        _draw_map(sim, picture, view, reach, resolution)
        _draw_route(sim, picture, view, 4 * (reach + abs(ahead)), resolution)
        _draw_bodies(sim, picture, view, resolution)


@inline
def _pixel(view: View, x: float, y: float) -> Point:
    """Right and down from the picture's corner."""
    dx, dy = x - view[0], y - view[1]
    return view[5] + dx * view[4] - dy * view[3], view[6] - dx * view[3] - dy * view[4]


@inline
def _shows(view: View, x: float, y: float, z: float, pixels: float) -> bool:
    """Whether something of that radius may be in the picture, on the car's level."""
    column, row = _pixel(view, x, y)
    inside = abs(column - view[5]) < view[5] + pixels and abs(row - view[6]) < view[6] + pixels
    return inside and abs(z - view[2]) < _LEVEL + _SLOPE * (abs(x - view[0]) + abs(y - view[1]))


@inline
def _edge(a: Point, b: Point, turn: float) -> tuple[float, float, float]:
    """Its columns as slope × row + offset: the slope, and the offset as a left bound and as a right one."""
    down = b[1] - a[1]
    slope = (b[0] - a[0]) / down if abs(down) > 1e-6 else 0.0
    offset = a[0] + (0.5 - a[1]) * slope + 0.5  # Pixels are sampled at their centres.
    return slope, offset if turn * down < -1e-6 else -INF, offset if turn * down > 1e-6 else INF


@device
def _fill(picture: np.ndarray, channel: int, a: Point, b: Point, c: Point, d: Point) -> None:
    """A convex polygon, whose corners may run either way round."""
    width, height = picture.shape[1] / _CHANNELS, len(picture)
    top = int(clamp(min(min(a[1], b[1]), min(c[1], d[1])) + 0.5, 0.0, 1.0 * height))
    bottom = int(clamp(max(max(a[1], b[1]), max(c[1], d[1])) + 0.5, 0.0, 1.0 * height))
    turn = math.copysign(1.0, (c[0] - a[0]) * (d[1] - b[1]) - (c[1] - a[1]) * (d[0] - b[0]))
    p, q, r, s = _edge(a, b, turn), _edge(b, c, turn), _edge(c, d, turn), _edge(d, a, turn)
    for row in range(top, bottom):
        left = max(max(row * p[0] + p[1], row * q[0] + q[1]), max(row * r[0] + r[1], row * s[0] + s[1]))
        right = min(min(row * p[0] + p[2], row * q[0] + q[2]), min(row * r[0] + r[2], row * s[0] + s[2]))
        for column in range(int(clamp(left, 0.0, width)), int(clamp(right, 0.0, width))):
            picture[np.uint64(row), np.uint64(column * _CHANNELS + channel)] = 255


@device
def _stroke(picture: np.ndarray, channel: int, a: Point, b: Point, half_width: float) -> None:
    scale = half_width / math.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + 1e-12)
    x, y = (b[1] - a[1]) * scale, (a[0] - b[0]) * scale
    _fill(picture, channel, (a[0] - x, a[1] - y), (a[0] + x, a[1] + y), (b[0] + x, b[1] + y), (b[0] - x, b[1] - y))


@inline
def _corner(view: View, quad: np.record, index: int) -> Point:
    return _pixel(view, np.float64(quad.corners[index, 0]), np.float64(quad.corners[index, 1]))


@inline
def _quad_shows(view: View, quad: np.record, resolution: float) -> bool:
    return _shows(view, np.float64(quad.x), np.float64(quad.y), np.float64(quad.z), quad.radius / resolution + 1)


@inline
def _says_stop(sim: Sim, line: np.record) -> bool:
    """On the ego car's way only its own turn counts, and a sign that it has halted at no longer does."""
    ego, link = sim.ego[0], sim.lanes[line.link]
    for k in range(ego.count - 1):
        if ego.path[k] == line.lane and (ego.path[k + 1] != line.link or ego.served_stop == ego.starts[k + 1]):
            return False
    return link.control == STOP or signal_state(sim, link.signal)[0] != GREEN


@inline
def _draw_map(sim: Sim, picture: np.ndarray, view: View, reach: float, resolution: float) -> None:
    for column in cell_range(view[0], reach + LONGEST_PIECE, QUAD_CELL):
        for row in cell_range(view[1], reach + LONGEST_PIECE, QUAD_CELL):
            for slot in cell_slots(sim.quad_grid, column, row):
                quad = sim.quads[sim.quad_grid[slot]]
                if not _quad_shows(view, quad, resolution):
                    continue
                a, b = _corner(view, quad, as_int64(0)), _corner(view, quad, as_int64(1))
                if quad.kind == PAVED:
                    c, d = _corner(view, quad, as_int64(2)), _corner(view, quad, as_int64(3))
                    _fill(picture, as_int64(_ROAD), a, b, c, d)
                elif quad.kind == PAINTED:
                    _stroke(picture, as_int64(_MARKINGS), a, b, max(_LINE_HALF_WIDTH / resolution, _THINNEST[0]))
                elif _says_stop(sim, quad):
                    _stroke(picture, as_int64(_STOP_LINES), a, b, max(_STOP_LINE_HALF_WIDTH / resolution, _THINNEST[0]))


@inline
def _between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


@inline
def _draw_lane(sim: Sim, picture: np.ndarray, view: View, lane: int, stretch: Point, resolution: float) -> None:
    for quad in sim.quads[sim.lane_quads[lane] : sim.lane_quads[lane + 1]]:
        if quad.end > stretch[0] and quad.start < stretch[1] and _quad_shows(view, quad, resolution):
            a, b = _corner(view, quad, as_int64(0)), _corner(view, quad, as_int64(1))
            c, d = _corner(view, quad, as_int64(2)), _corner(view, quad, as_int64(3))
            near = max((stretch[0] - quad.start) / (quad.end - quad.start), 0.0)
            far = min((stretch[1] - quad.start) / (quad.end - quad.start), 1.0)
            corners = _between(a, d, near), _between(b, c, near), _between(b, c, far), _between(a, d, far)
            _fill(picture, as_int64(_ROUTE), *corners)


@inline
def _own_link(sim: Sim, lane: int, otherwise: int) -> int:
    """The best on the route that follows this very lane. A satnav's may follow any that is abreast."""
    chosen, least, first = otherwise, np.float32(INF), sim.lanes[lane].next_first
    for link in sim.links[first : first + sim.lanes[lane].next_count]:
        if sim.route[link].planned and sim.route[link].cost < least:
            chosen, least = link, sim.route[link].cost
    return chosen


@inline
def _draw_route(sim: Sim, picture: np.ndarray, view: View, metres: float, resolution: float) -> None:
    """From the car on, with the lanes that it has to change to."""
    tables, labels = (sim.guidance, sim.choices, sim.route, sim.waypoints), sim.labels[0]
    lane, start = as_int64(labels.path_lane), -np.float64(labels.path_s)
    while sim.car[0].has_route and not labels.against_path and lane >= 0 and start < metres:
        onward = next_lane(tables, lane, start)
        stretch = -start, np.float64(sim.route[lane].goal) if onward == AT_GOAL else INF
        beside = lane if onward != NO_WAY else -1
        while beside >= 0:
            _draw_lane(sim, picture, view, beside, stretch, resolution)
            lane, beside = beside, as_int64(sim.route[beside].change_to)
        lane, start = _own_link(sim, lane, onward) if onward >= 0 else onward, start + sim.lanes[lane].length


@device
def _draw_body(sim: Sim, picture: np.ndarray, view: View, model: int, pose: tuple[float, ...], scale: float) -> None:
    """`pose` is its middle and its direction, and `scale` the pixels in a metre."""
    shape, (x, y, ux, uy) = sim.shapes[model], pose
    half = max(shape.length / 2, _THINNEST[1] / scale)
    rear, front = _pixel(view, x - half * ux, y - half * uy), _pixel(view, x + half * ux, y + half * uy)
    channel = as_int64(_PEOPLE if shape.category == PEDESTRIAN else _VEHICLES)
    _stroke(picture, channel, rear, front, max(shape.width / 2 * scale, _THINNEST[1]))


@inline
def _draw_bodies(sim: Sim, picture: np.ndarray, view: View, resolution: float) -> None:
    world, scale = sim.world[0], 1 / resolution
    for body in sim.bodies[1 : 1 + sim.car[0].parked]:
        x, y = np.float64(body.position[0]), np.float64(body.position[1])
        if _shows(view, x, y, np.float64(body.position[2]), _LARGEST_BODY * scale):
            heading = math.radians(np.float64(body.rotation[2]))
            _draw_body(sim, picture, view, as_int64(body.model), (x, y, -math.sin(heading), math.cos(heading)), scale)
    for agent in sim.agents[: world.agents]:
        if _shows(view, agent.x, agent.y, agent.z, _LARGEST_BODY * scale):
            if agent.removed or agent.id == sim.ego[0].id:
                continue
            _draw_body(sim, picture, view, agent.model, (agent.x, agent.y, agent.ux, agent.uy), scale)
            if sim.shapes[agent.model].pushes_pram:
                place = pram_of(sim, agent)[1]
                _draw_body(sim, picture, view, agent.model, (place[0], place[1], agent.ux, agent.uy), scale)
    for actor in sim.actors[: world.actors]:
        if actor.visible and _shows(view, actor.x, actor.y, actor.z, _LARGEST_BODY * scale):
            pose = actor.x, actor.y, math.cos(actor.yaw), math.sin(actor.yaw)
            _draw_body(sim, picture, view, actor.model, pose, scale)
