import collections
import math
import random

import numpy as np
import pytest
from scipy.sparse import lil_array
from scipy.sparse.csgraph import dijkstra

import vpilot
from deepgtav.labels import Direction
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.world.scenes import LEFT_LANE, LIGHT_LINE, RIGHT_LANE, STREET, make_world, place, run
from vpilot_sim.maps.store import load_map
from vpilot_sim.routing.planner import planner_of
from vpilot_sim.routing.sampling import random_routes


def test_the_tracks_lanes_junctions_and_signals():
    track = vpilot.open_map("track")
    lane = track.nearest_lane(RIGHT_LANE + 1, -500)
    assert lane.points[:, 0] == pytest.approx(RIGHT_LANE) and (lane.right, lane.junction) == (None, None)
    assert track.lanes[lane.left].points[0, 0] == pytest.approx(LEFT_LANE)
    ways = [track.lanes[number] for number in track.nearest_lane(STREET, -100).successors]
    assert {(way.turn, way.control) for way in ways} == {("left", "light"), ("right", "light"), ("straight", "light")}
    assert track.junctions[ways[0].junction].position == pytest.approx((600, 0), abs=1)
    assert ways[0].id in track.signals[ways[0].signal].lanes and len(track.signals) == 2


def test_a_route_has_its_line_and_its_turns():
    route = vpilot.open_map("track").route((STREET, -100), (500, 1.8))
    assert route.turns == ((pytest.approx(100 + LIGHT_LINE, abs=0.1), Direction.LEFT),)
    assert route.points[[0, -1], :2] == pytest.approx(np.array([[STREET, -100], [500, 1.8]]), abs=0.6)
    assert 190 < route.length < 203.6 and np.diff(route.distances).max() < 1.01


def test_routes_are_as_short_as_another_search_finds():
    """It may change lanes anywhere and for nothing, so it is a little shorter where the route may not."""
    town = vpilot.open_map("town")
    graph = lil_array((max(town.lanes) + 1,) * 2)
    for lane in town.lanes.values():
        for other in lane.successors:
            graph[lane.id, other] = lane.length if town.lanes[other].turn != "back" else 0
        for other in {lane.left, lane.right} - {None}:
            graph[lane.id, other] = 1e-6
    points = town.spawn_points(24, seed=1)
    assert len(set(points)) == 24 and points == town.spawn_points(24, 1) != town.spawn_points(24, 2)
    for start, end in zip(points[::2], points[1::2], strict=True):
        route = town.route(start, end)
        first, last = route.legs[0], route.legs[-1]
        shortest = dijkstra(graph.tocsr(), indices=first.lane)[last.lane] - first.start + last.end
        assert shortest - 1 < route.length < shortest + 45
        assert math.dist(route.points[-1, :2], end) < 8


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda track: track.route((RIGHT_LANE, 100), (STREET, -100)), "cannot be reached"),
        (lambda track: track.route((0, 9000), (0, 0)), "the start .* is off the map track, 8,600 m from any lane"),
        (lambda track: track.route("12", (0, 0)), "start: expected two numbers"),
        (lambda track: track.nearest_lane(math.nan, 0), "x, y: expected two numbers"),
        (lambda track: track.spawn_points(10**6), "count: expected a whole number up to"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(vpilot.VpilotError, match=cause):
        call(vpilot.open_map("track"))


def test_random_routes_turn_both_ways():
    routes = random_routes(planner_of(load_map("town")), random.Random(0))
    turns = collections.Counter(code for _ in range(50) for _, code in next(routes).plan.turns)
    assert min(turns[code] for code in (Direction.LEFT, Direction.RIGHT, Direction.STRAIGHT)) > 0.2 * turns.total()


@pytest.mark.parametrize("seed", range(8))
def test_the_autopilot_and_directions_keep_to_the_plan_in_heavy_traffic(seed):
    """The routes begin with a lane change, which a queue may leave no room for."""
    routes = random_routes(planner_of(load_map("town")), random.Random(seed), (200, 400))
    route = next(one for one in routes if one.plan.legs[0].entered != one.plan.legs[0].lane)
    world = make_world(
        "town", location=route.start, destination=route.destination, style=NORMAL_STYLE, traffic=2.0, seed=seed
    )
    snapshots = run(world, 420, 0.5)
    assert max(np.hypot(*(route.plan.points[:, :2] - place(snapshot)).T).min() for snapshot in snapshots) < 5
    assert world.directions[0].direction(snapshots[-1])[0] == Direction.ARRIVED
    assert world.directions[0].direction(snapshots[0])[0] == route.plan.turns[0][1]
