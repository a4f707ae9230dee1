import numpy as np
import pytest

from deepgtav.geodesy import project
from tests.simulator.maps import checks, extracts
from tests.simulator.maps.extracts import LONDON, PARIS, Extract, crossroads
from vpilot_sim.maps import geometry
from vpilot_sim.maps.left_hand import keeps_left
from vpilot_sim.maps.osm import read_osm
from vpilot_sim.maps.roadmap import AreaKind, Control, LaneKind, PropKind, Turn
from vpilot_sim.maps.store import import_map


def connectors(road_map, x, y):
    """Those that follow the lane at this place."""
    return road_map.lanes[checks.following(road_map, checks.lane_at(road_map, x, y))]


def test_a_degree_is_as_long_as_the_tables_say():
    # At 45 degrees on WGS 84, a degree of longitude is 78,847 m and one of latitude 111,132 m.
    east, north = project(np.array([[10.01, 45.0], [10.0, 45.01]]), np.array([10.0, 45.0]))
    assert (east[0], north[1]) == pytest.approx((788.47, 1111.32), abs=0.02)


def test_a_crossroads_has_its_turns_priorities_limit_and_credit(compiled):
    road_map = compiled(crossroads(maxspeed="30 mph"))
    checks.assert_sound(road_map, tightest=5)
    main, side = connectors(road_map, -50, -1.6), connectors(road_map, 1.6, -50)
    assert sorted(main["turn"]) == sorted(side["turn"]) == [Turn.STRAIGHT, Turn.LEFT, Turn.RIGHT]
    assert (set(main["control"]), set(side["control"])) == ({Control.PRIORITY}, {Control.YIELD})
    assert road_map.lanes["speed"][checks.lane_at(road_map, -50, -1.6)] == pytest.approx(13.41, abs=0.01)
    assert "OpenStreetMap contributors" in road_map.credit


def test_a_road_that_is_driven_against_its_nodes_has_the_limit_of_that_direction(compiled):
    extract = Extract()
    extract.road((0, 0), (200, 0), oneway="-1", **{"maxspeed:backward": "18"})
    road_map = compiled(extract)
    (lane,) = checks.numbers(road_map, LaneKind.ROAD)
    line = checks.line(road_map, lane)
    assert line[-1, 0] < line[0, 0]
    assert road_map.lanes["speed"][lane] == pytest.approx(5)


@pytest.mark.parametrize(
    ("centre", "given", "left"), [(PARIS, None, False), (LONDON, None, True), (LONDON, False, False)]
)
def test_traffic_keeps_to_the_countrys_side_and_the_place_is_not_mirrored(compiled, centre, given, left):
    extract = crossroads(centre)
    extract.building(30, 40)
    extract.node((0, -12), highway="stop")
    road_map = compiled(extract, left_hand=given)
    assert road_map.left_hand == left
    south = checks.line(road_map, checks.lane_at(road_map, -50, -1.6))
    assert (south[-1, 0] < south[0, 0]) == left
    assert checks.areas(road_map, AreaKind.BUILDING)[0].centroid.coords[0][:2] == pytest.approx((36, 46), abs=5)
    (sign,) = checks.props(road_map, PropKind.STOP_SIGN)
    assert (sign["x"] < 0) == left
    assert abs(sign["heading"]) == pytest.approx(180, abs=1)
    for index in checks.numbers(road_map, LaneKind.CONNECTOR):
        turned = geometry.curvature(checks.line(road_map, index)).mean().round(2)
        assert np.sign(turned) == {Turn.STRAIGHT: 0, Turn.LEFT: 1, Turn.RIGHT: -1}[road_map.lanes["turn"][index]]


def test_a_roundabout_outweighs_the_place_on_the_globe(compiled):
    assert compiled(extracts.roundabout(18, PARIS, clockwise=True)).left_hand


def test_the_driving_side_of_some_cities():
    left = [(139.7, 35.7), (151.2, -33.9), (77.2, 28.6), (36.8, -1.3), (100.5, 13.8), (-6.3, 53.3), (103.8, 1.3)]
    right = [(1.86, 50.95), (127.0, 37.6), (-74.0, 40.7), (96.2, 16.8), (30.06, -1.95), (121.0, 14.6), (114.06, 22.55)]
    assert [keeps_left(*position) for position in left + right] == [True] * 7 + [False] * 7


@pytest.mark.parametrize(
    ("nodes", "main", "side"),
    [
        ({(0, -12): "stop"}, Control.PRIORITY, Control.STOP),
        ({(0, 0): "stop"}, Control.STOP, Control.STOP),
        ({(0, 0): "traffic_signals"}, Control.LIGHT, Control.LIGHT),
        ({(0, -12): "traffic_signals", (0, 12): "traffic_signals"}, Control.LIGHT, Control.LIGHT),
    ],
)
def test_mapped_signs_and_lights_govern_their_junction(compiled, nodes, main, side):
    extract = crossroads()
    for position, kind in nodes.items():
        extract.node(position, highway=kind)
    road_map = compiled(extract)
    assert set(connectors(road_map, -50, -1.6)["control"]) == {main}
    assert set(connectors(road_map, 1.6, -50)["control"]) == {side}


def test_a_banned_turn_has_no_connector(compiled):
    extract = Extract()
    west, _, north = (extract.road(end, (0, 0)) for end in ((-100, 0), (100, 0), (0, 100)))
    members = (("way", west, "from"), ("node", extract.node((0, 0)), "via"), ("way", north, "to"))
    extract.extra = '<relation id="1"><tag k="type" v="restriction"/><tag k="restriction" v="no_left_turn"/>'
    extract.extra += (
        "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members) + "</relation>"
    )
    assert connectors(compiled(extract), -50, -1.6)["turn"].tolist() == [Turn.STRAIGHT]


def test_buildings_have_their_heights_and_are_cut_clear_of_the_road(compiled):
    extract = crossroads()
    extract.building(20, 20, height="17,5 m")
    extract.building(50, 20, building__levels=5)
    extract.building(-60, -15, side=30, height=9)
    road_map = compiled(extract)
    heights = road_map.areas["height"][road_map.areas["kind"] == AreaKind.BUILDING]
    assert heights == pytest.approx([17.5, 16.8, 9, 9], abs=0.1)
    assert checks.areas(road_map, AreaKind.BUILDING)[0].area == pytest.approx(144, rel=0.01)
    assert checks.obstructions(road_map) == []


@pytest.mark.parametrize(("own", "sense"), [({"bridge": "yes"}, 1), ({"tunnel": "yes"}, -1), ({"layer": 2}, 1)])
def test_bridges_and_tunnels_clear_the_road_that_they_cross(compiled, own, sense):
    extract = Extract()
    extract.road((-150, 0), (0, 0.1), (150, 0))
    for points, keys in ((((0, -150), (0, -20)), {}), (((0, -20), (0, 20)), own), (((0, 20), (0, 150)), {})):
        extract.road(*points, highway="tertiary", **keys)
    road_map = compiled(extract)
    checks.assert_sound(road_map)
    points, owner = checks.samples(road_map, checks.numbers(road_map, LaneKind.ROAD))
    there = np.abs(points[:, :2]).max(axis=1) < 3
    northbound = np.array([np.ptp(checks.line(road_map, n)[:, 0]) < 1 for n in owner[there]])
    z = points[there, 2]
    assert sense * (z[northbound].mean() - z[~northbound].mean()) > 5.3
    assert road_map.lanes["bridge"][owner[there][z.argmax()]] == 1


def test_a_merge_that_ends_on_a_bridge_passes_over_the_junction_below(compiled):
    extract = Extract()
    extract.road((-150, 0), (0, 0), (150, 0), highway="secondary", lanes=4)
    extract.road((0, 0), (90, -90))
    extract.road((1, 300), (1, 25), highway="motorway", lanes=3)
    extract.road((1, 25), (1, -40), highway="motorway", lanes=2, bridge="yes", layer=1)
    extract.road((1, -40), (1, -300), highway="motorway", lanes=2)
    checks.assert_sound(compiled(extract))


def test_a_road_breaks_at_a_missing_node_and_scraps_are_left_out(compiled):
    extract = Extract()
    extract.road((0, 0), (100, 0), (150, 30), (200, 0), (300, 0), (320, 0), (340, 0), (350, 0))
    road_map = compiled(extract, without=[(150, 30), (320, 0)])
    assert road_map.lanes["length"][checks.numbers(road_map, LaneKind.ROAD)] == pytest.approx([100] * 4, abs=1)


def test_layers_that_no_car_could_climb_cost_a_road_and_not_the_map(compiled):
    extract = Extract()
    extract.road((-200, 0), (200, 0), highway="primary")
    extract.road((-100, 60), (-10, 9), (200, 9), highway="tertiary")
    extract.road((-10, 9), (0, -9), bridge="yes", layer=1)
    extract.road((0, -9), (14, 9), (40, 120), tunnel="yes", layer=-1)
    extract.road((0, -9), (-150, -60))
    road_map = compiled(extract)
    assert checks.steepest(road_map) < 0.17
    assert road_map.lanes["length"][checks.numbers(road_map, LaneKind.ROAD)].sum() > 1500


@pytest.mark.parametrize("radius", [3, 6, 9, 18])
def test_every_exit_of_a_roundabout_can_be_reached_however_small_it_is(compiled, radius):
    road_map = compiled(extracts.roundabout(radius))
    checks.assert_sound(road_map, tightest=5)
    exits = {checks.lane_at(road_map, *position) for position in ((60, -1.6), (1.6, 60), (-60, 1.6))}
    assert exits < checks.reachable(road_map, checks.lane_at(road_map, 1.6, -60))


@pytest.mark.parametrize("radius", [3, 6, 9])
def test_a_cul_de_sac_is_not_tied_in_a_knot(compiled, radius):
    checks.assert_sound(compiled(extracts.turning_loop(radius)), tightest=5)


def test_a_sharp_corner_is_cut_and_does_not_bulge(compiled):
    extract = Extract()
    extract.road((-100, 0), (0, 0), (0, -100))
    road_map = compiled(extract)
    checks.assert_sound(road_map, tightest=5)
    points, _ = checks.samples(road_map, checks.numbers(road_map, *checks.DRIVEN))
    assert np.ptp(points[:, :2], axis=0) == pytest.approx([101.65, 101.65], abs=0.3)


@pytest.mark.parametrize(
    ("make", "seed"), [(extracts.old_town, s) for s in (2, 3, 5)] + [(extracts.hillside, s) for s in (1, 3)]
)
def test_awkward_places_can_be_driven(compiled, make, seed):
    checks.assert_sound(compiled(make(seed)))


@pytest.mark.parametrize(
    ("name", "left"),
    [
        ("frederiksted.osm.pbf", True),
        ("grid_austin.osm", False),
        ("josm_garching.osm", False),
        ("motorway_arizona.osm", False),
        ("roundabout_perth.osm", True),
        ("rural_krautsand.osm", False),
    ],
)
def test_real_places_can_be_driven(test_data, name, left):
    road_map = import_map(test_data / "osm" / name)
    checks.assert_sound(road_map)
    assert road_map.left_hand == left


def test_a_contraflow_bus_lane_is_paved_beside_the_cars_lanes(compiled):
    extract = Extract()
    extract.road((0, 0), (200, 0), highway="secondary", oneway="yes", lanes=3, busway__left="opposite_lane")
    road_map = compiled(extract)
    checks.assert_sound(road_map)
    lines = [checks.line(road_map, lane) for lane in checks.numbers(road_map, LaneKind.ROAD)]
    assert [line[-1, 0] > line[0, 0] for line in lines] == [True, True]
    (strip,) = checks.numbers(road_map, LaneKind.SHOULDER)
    assert checks.line(road_map, strip)[0, 1] - max(line[0, 1] for line in lines) == pytest.approx(3.3, abs=0.05)


@pytest.mark.parametrize("centre", [PARIS, LONDON])
def test_turn_lanes_run_from_left_to_right_on_either_side_of_the_road(compiled, centre):
    extract = Extract(centre)
    extract.road((0, 0), (-100, 0), oneway="-1", lanes=3, turn__lanes__backward="left|left|through;right")
    for end in ((100, 0), (0, 100), (0, -100)):
        extract.road((0, 0), end, oneway="yes", lanes=2)
    road_map = compiled(extract)
    turns = [set(connectors(road_map, -50, y)["turn"]) for y in (3.3, 0, -3.3)]
    assert turns == [{Turn.LEFT}, {Turn.LEFT}, {Turn.STRAIGHT, Turn.RIGHT}]


def test_an_import_counts_what_it_left_out_or_changed(tmp_path):
    extract = crossroads(maxspeed="brisk", lanes=3, lanes__forward=1, lanes__both_ways=1)
    for y, own in enumerate(({"highway": "footway"}, {"highway": "steps"}, {"highway": "service"}, {"access": "no"})):
        extract.road((20, 30 + y), (90, 30 + y), **own)
    extract.road((-90, 50), (-50, 50), (-20, 50), maxspeed=30, tunnel="building_passage")
    extract.road((-90, 70), (-50, 70))
    extract.building(20, -40, layer=-1, height=9)
    extract.building(50, -40, location="underground")
    extract.building(-40, -40)
    spec = read_osm(extract.save(tmp_path / "a.osm", without=[(-20, 50), (-50, 70), (-40, -40)]))
    assert [building.height for building in spec.buildings] == [9]
    assert {(note.action, note.what): note.number for note in spec.log.notes()} == {
        ("left out", "footways, cycleways and other paths"): 2,
        ("left out", "service roads, such as driveways and parking aisles"): 1,
        ("left out", "roads that are private or closed to cars"): 1,
        ("left out", "roads whose nodes are missing, or which have no length"): 1,
        ("left out", "centre lanes for both directions"): 1,
        ("left out", "underground buildings"): 1,
        ("left out", "buildings whose nodes are missing"): 1,
        ("changed", "roads cut where a node is missing"): 1,
        ("changed", "covered roads and passages through buildings, left open to the sky"): 1,
        ("changed", "speed limits that are not understood (maxspeed=brisk)"): 1,
        ("changed", "roads with no known speed limit, given one by their class"): 2,
    }


def test_what_the_compiler_drops_or_merges_is_counted(compiled):
    extract = Extract()
    extract.road((-100, 0), (0, 0), (9, 0), (100, 0))
    extract.road((0, 0), (0, 80))
    extract.road((9, 0), (9, -80))
    extract.road((60, 60), (75, 60))
    extract.building(-50, -3, side=20)
    assert {note.what: note.number for note in compiled(extract).import_notes}.items() >= {
        ("lone pieces of road under 30 m", 1),
        ("groups of junctions too close to wait between, made one", 1),
        ("buildings cut clear of a road", 1),
    }
