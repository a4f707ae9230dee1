import numpy as np
import pytest

from tests.simulator.maps import checks
from vpilot_sim.maps import geometry
from vpilot_sim.maps.names import BUILT_IN, KINDS
from vpilot_sim.maps.roadmap import Control, LaneKind, PropKind
from vpilot_sim.maps.store import generate_map, load_map
from vpilot_sim.maps.summary import summarise


@pytest.mark.parametrize("name", BUILT_IN)
def test_shipped_maps_are_sound_and_are_what_the_generators_make(name):
    checks.assert_sound(load_map(name), tightest=6)
    shipped, made = summarise(load_map(name)), summarise(generate_map(name, 0))
    # Another machine's rounding may move a junction's edge or a house.
    assert made["lane_km"] == pytest.approx(shipped["lane_km"], rel=0.002)
    assert made["buildings"] == pytest.approx(shipped["buildings"], rel=0.05)
    for key in ("junctions", "with_lights", "stop_signs"):
        assert made[key] == shipped[key]


@pytest.mark.parametrize("name", KINDS)
def test_no_road_ends(name):
    lanes = load_map(name).lanes
    assert (lanes["next_count"][lanes["kind"] == LaneKind.ROAD] > 0).all()


@pytest.mark.parametrize("seed", [1, 2, 4294967295])
def test_the_country_is_one_hilly_loop_that_needs_steering(seed):
    road_map = generate_map("country", seed)
    checks.assert_sound(road_map, tightest=40)
    assert len(checks.numbers(road_map, LaneKind.CONNECTOR)) == 0
    assert np.ptp(road_map.points["z"]) > 8
    lap = [0]
    while (following := checks.following(road_map, lap[-1])) != [0]:
        lap += following
    line = geometry.resample(geometry.deduplicate(np.vstack([checks.line(road_map, n) for n in lap])), 3.0)
    bends = geometry.curvature(line)
    assert (bends > 0.005).mean() > 0.1 < (bends < -0.005).mean()
    # Holding straight for 3 s at 15 m/s mostly strays by more than the metre that costs an intervention.
    strayed = geometry.cross(geometry.unit(np.diff(line[:-14, :2], axis=0)), line[15:, :2] - line[:-15, :2])
    assert (np.abs(strayed) > 1).mean() > 0.85


def test_a_seed_decides_the_map():
    assert generate_map("country", 5).digest == generate_map("country", 5).digest != generate_map("country", 6).digest


def test_motorway_lanes_do_not_wiggle_where_their_number_changes():
    road_map = load_map("highway")
    lanes = road_map.lanes
    for index in np.flatnonzero((lanes["kind"] == LaneKind.ROAD) & (lanes["speed"] > 30)):
        assert np.abs(geometry.curvature(checks.line(road_map, index))[2:-2]).max(initial=0) < 1 / 250


def test_even_a_small_town_is_sound_and_connected():
    road_map = generate_map("town", 11, 0.3)
    checks.assert_sound(road_map, tightest=6)
    assert checks.reachable(road_map, 0) == set(checks.numbers(road_map, *checks.DRIVEN))


def test_the_town_has_every_kind_of_junction_with_its_sign():
    road_map = load_map("town")
    signs = {
        Control.STOP: PropKind.STOP_SIGN,
        Control.YIELD: PropKind.YIELD_SIGN,
        Control.LIGHT: PropKind.TRAFFIC_LIGHT,
    }
    for control, kind in signs.items():
        governed = np.flatnonzero(
            (road_map.lanes["control"] == control) & (road_map.lanes["kind"] == LaneKind.CONNECTOR)
        )
        approaches = [checks.following(road_map, index, "previous")[0] for index in governed]
        roads = road_map.lanes["road"]
        assert set(roads[approaches]) == set(roads[checks.props(road_map, kind)["lane"]]) != set()


def test_of_two_ways_that_cross_one_yields_and_lights_never_let_two_straight_ones_go():
    road_map, pairs = load_map("town"), 0
    lanes, time = road_map.lanes, np.arange(0, 200, 0.5)
    going = [
        (time + signal["offset"]) % signal["cycle"] < signal["green"] + signal["amber"] for signal in road_map.signals
    ]
    for index in checks.numbers(road_map, LaneKind.CONNECTOR):
        for conflict in checks.conflicts(road_map, index):
            theirs = checks.conflicts(road_map, conflict["lane"])
            assert theirs["yields"][theirs["lane"] == index].tolist() == [1 - conflict["yields"]]
            a, b = lanes[index], lanes[conflict["lane"]]
            if a["control"] == Control.LIGHT and a["turn"] == b["turn"] == 0 and a["signal"] != b["signal"]:
                pairs += 1
                assert not (going[a["signal"]] & going[b["signal"]]).any()
    assert pairs > 50


@pytest.mark.parametrize("name", ["suburb:1:0.4+europe+left", "suburb:3"])
def test_a_suburb_has_one_way_streets_and_no_dead_end(name):
    road_map = load_map(name)
    roads = road_map.lanes[road_map.lanes["kind"] == LaneKind.ROAD]
    checks.assert_sound(road_map, tightest=4)
    assert (roads["next_count"] > 0).all() and 0.1 < (roads["opposite"] < 0).mean() < 0.8
