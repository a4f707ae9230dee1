"""OpenDRIVE's roads and lanes, and files that are odd or wrong."""

import contextlib
import gzip
import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyxodr.road_objects.network import RoadNetwork
from scipy import integrate
from scipy.spatial import KDTree

from deepgtav.errors import VpilotError
from tests.simulator.maps import checks, xodr
from tests.simulator.maps.xodr import across, arc, follows, lane, leads_to, notes, road, section, tag, width
from vpilot_sim.maps import geometry
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.curves import ReferenceLine
from vpilot_sim.maps.opendrive.elements import parse
from vpilot_sim.maps.roadmap import AreaKind, Border, LaneKind, PropKind
from vpilot_sim.maps.store import import_map

ROAD = LaneKind.ROAD


def reference_line(shape, length):
    piece = tag("geometry", shape, s=0, x=0, y=0, hdg=0, length=length)
    return ReferenceLine(list(parse(tag("OpenDRIVE", piece), ImportLog())), 0j)


@given(st.floats(-0.1, 0.1), st.floats(-0.1, 0.1), st.floats(1, 100), st.floats(0, 1))
def test_a_spiral_is_the_integral_of_its_heading(first, last, length, share):
    def tangent(s):
        return np.exp(1j * (first * s + (last - first) * s * s / (2 * length)))

    s = np.array([share * length])
    (point,), (direction,) = reference_line(tag("spiral", curvStart=first, curvEnd=last), length)(s)
    assert point == pytest.approx(integrate.quad(tangent, 0, s[0], complex_func=True)[0], abs=0.002)
    assert direction == pytest.approx(tangent(s[0]), abs=0.001)


@given(
    st.floats(-0.02, 0.02), st.floats(-1e-4, 1e-4), st.floats(5, 80), st.sampled_from(["", "arcLength", "normalized"])
)
def test_a_cubic_ends_where_its_arc_is_as_long_as_stated(c, d, reach, p_range):
    length = integrate.quad(lambda u: np.hypot(1, 2 * c * u + 3 * d * u * u), 0, reach)[0]
    k = reach / length if p_range == "arcLength" else reach
    given_range = {"pRange": p_range} if p_range else {}
    parametric = tag("paramPoly3", aU=0, bU=k, cU=0, dU=0, aV=0, bV=0, cV=c * k**2, dV=d * k**3, **given_range)
    s = np.linspace(0, length, 7)
    plain, other = (reference_line(shape, length)(s)[0] for shape in (tag("poly3", a=0, b=0, c=c, d=d), parametric))
    assert plain[-1] == pytest.approx(complex(reach, c * reach**2 + d * reach**3), abs=0.005)
    assert other == pytest.approx(plain, abs=0.005)


@pytest.mark.parametrize("name", ["our own", "fabriksgatan_traffic_lights", "multi_intersections"])
@pytest.mark.filterwarnings("ignore:::pyxodr")
def test_a_map_has_the_lanes_that_pyxodr_finds(request, tmp_path, name):
    widening = tag("laneOffset", s=0, a=1, b=0.02, c=0, d=0) + section([lane(1)], [lane(-1, inside=width(3, 0, 2e-4))])
    spiral = road(9, 50, 50, 0.4, 90, tag("spiral", curvStart=0.001, curvEnd=0.03), widening, z=2, rise=0.03)
    content = xodr.document(xodr.crossroads(), spiral).encode()
    if name != "our own":
        content = gzip.decompress((request.getfixturevalue("test_data") / "opendrive" / f"{name}.xodr.gz").read_bytes())
    (source := tmp_path / "plain.xodr").write_bytes(content)
    sections = [part for one in RoadNetwork(str(source), 0.2).get_roads() for part in one.lane_sections]
    theirs = np.vstack([one.centre_line for part in sections for one in part.lanes if one.type == "driving"])
    road_map = import_map(source)
    ours = checks.samples(road_map, checks.numbers(road_map, *checks.DRIVEN), step=0.1)[0]
    for points, others in ((theirs, ours), (ours, theirs)):
        assert np.quantile(KDTree(others).query(points)[0], 0.99) < 0.2
    assert xodr.junction_count(road_map) == content.count(b"<junction ")


@pytest.mark.parametrize(("rule", "outer"), [("RHT", 1), ("LHT", -1)])
def test_an_arc_keeps_its_place_width_slope_limit_and_side(imported, rule, outer):
    road_map = imported(road(1, 500, 200, 0, 150, arc(100), rule=rule, z=10, rise=0.04))
    checks.assert_sound(road_map)
    for index in checks.numbers(road_map, ROAD):
        line, record = checks.line(road_map, index), road_map.lanes[index]
        climbs = line[-1, 2] > line[0, 2]
        radii = np.linalg.norm(line[:, :2] - (500, 300), axis=1)
        assert radii == pytest.approx(100 + 1.75 * (outer if climbs else -outer), abs=0.01)
        assert (line[:, 2].min(), line[:, 2].max()) == pytest.approx((10, 16), abs=0.01)
        assert (record["width"], record["speed"]) == pytest.approx((3.5, 16.67), abs=0.01)


CARS_ONLY, BUSES_ONLY = (tag("access", sOffset=0, rule="allow", restriction=kind) for kind in ("passengerCar", "bus"))
NO_CARS = tag("access", tag("restriction", type="passengerCar"), sOffset=0, rule="deny")


@pytest.mark.parametrize(
    ("outer", "becomes", "said"),
    [
        (lane(-3, "parking"), LaneKind.PARKING, 0),
        (lane(-3, "stop"), LaneKind.SHOULDER, 0),
        (lane(-3, "walking"), LaneKind.PAVEMENT, 0),
        (lane(-3, "biking"), LaneKind.SHOULDER, 1),
        (lane(-3, "bidirectional"), LaneKind.SHOULDER, 1),
        (lane(-3, inside=BUSES_ONLY), LaneKind.SHOULDER, 1),
        (lane(-3, inside=NO_CARS), LaneKind.SHOULDER, 1),
    ],
    ids=range(7),
)
def test_cars_keep_to_the_lanes_that_are_theirs(imported, outer, becomes, said):
    lanes = section([lane(1, inside=CARS_ONLY)], [lane(-1), lane(-2, "connectingRamp"), outer])
    road_map = imported(road(1, 0, 0, 0, 200, lanes=lanes))
    assert across(road_map, ROAD) == [(-5.25, True), (-1.75, True), (1.75, False)]
    assert (across(road_map, becomes), notes(road_map, "not driven on")) == ([(-8.75, True)], said)


@pytest.mark.parametrize(("rule", "forced", "left"), [("RHT", None, False), ("LHT", None, True), ("RHT", True, True)])
def test_lanes_lie_where_the_file_puts_them_on_either_driving_side(imported, rule, forced, left):
    lanes = tag("laneOffset", s=0, a=1) + section(
        [lane(4, "sidewalk"), lane(3), lane(2), lane(1, "median")], [lane(-1)]
    )
    road_map = imported(road(1, 0, 0, 0, 200, lanes=lanes, rule=rule), left_hand=forced)
    assert across(road_map, ROAD) == [(-0.75, not left), (6.25, left), (9.75, left)]
    assert ([y for y, _ in across(road_map, LaneKind.PAVEMENT)], road_map.left_hand) == ([13.25], left)
    inner, outer = (checks.lane_at(road_map, 100, y) for y in (6, 10))
    assert road_map.lanes[["left", "right", "opposite"]][inner].tolist() == (
        (outer, -1, -1) if left else (-1, outer, -1)
    )


def test_a_file_of_one_way_roads_keeps_their_directions_on_the_other_driving_side(imported):
    road_map = imported(road(1, 0, 0, 0, 200, lanes=xodr.ONE_WAY), left_hand=True)
    assert (across(road_map, ROAD), road_map.left_hand) == ([(-1.75, True)], True)


def test_borders_directions_and_single_sided_sections(imported):
    first = section([lane(1, inside=width(3, name="border"))], [lane(-1, direction="reversed"), lane(-2, after=-1)])
    second = section(right=[lane(-1, "median"), lane(-2)], s=100, singleSide="true")
    road_map = imported(road(1, 0, 0, 0, 200, lanes=first + second))
    assert across(road_map, ROAD, 50) == [(-5.25, True), (-1.75, False), (1.5, False)]
    assert across(road_map, ROAD, 150) == [(-5.25, True), (1.5, False)]
    assert checks.lane_at(road_map, 20, 1.5) in checks.reachable(road_map, checks.lane_at(road_map, 180, 1.5))


def test_a_lanes_width_follows_its_polynomial(imported):
    road_map = imported(
        road(1, 0, 0, 0, 200, lanes=section(right=[lane(-1, inside=width(2.5, 0, 1e-4) + width(3.5, start=100))]))
    )
    x, y = road_map.points["x"], road_map.points["y"]
    assert road_map.widths == pytest.approx(2.5 + 1e-4 * np.minimum(x, 100) ** 2, abs=0.005)
    assert y == pytest.approx(-road_map.widths / 2, abs=0.005)


def test_roads_and_sections_that_only_go_on_are_one_lane_even_head_to_head(imported):
    sliver = section([lane(1, before=1, after=-1)], [lane(-1, before=-1, after=1)], s=99.99)
    first = road(1, 0, 0, 0, 100, lanes=xodr.TWO_WAY + sliver, link=leads_to(2, "end"))
    road_map = imported(first, road(2, 200, 0, np.pi, 100))
    assert road_map.lanes[["length", "opposite"]].tolist() == [(pytest.approx(200), 1), (pytest.approx(200), 0)]
    assert notes(road_map, "link") == 0


@pytest.mark.parametrize(
    ("gap", "linked", "words"), [(0.3, False, "no link"), (1, True, "bent"), (5, True, "3 m apart")]
)
def test_lanes_that_are_linked_badly_are_counted(imported, gap, linked, words):
    lanes = section(right=[lane(-1, after=-1)])
    first = road(1, 0, 0, 0, 100, lanes=lanes, link=leads_to(2) * linked + follows(99))
    road_map = imported(first, road(2, 100, gap, 0, 100, lanes=xodr.ONE_WAY))
    assert (len(road_map.lanes), notes(road_map, words)) == (1 + (gap > 3), 1)
    assert notes(road_map, "not in the file") == 1
    checks.assert_sound(road_map)


def test_a_turning_loop_is_kept(imported):
    turn = np.pi / 3
    start = 2 * 12 * np.sin(turn) + 0j
    loop = [(2, 0, 0, 0, 12 * turn, arc(-12)), (3, start.real / 2, -6, -turn, 12 * (np.pi + 2 * turn), arc(12))]
    loop += [(4, start.real / 2, 6, np.pi + turn, 12 * turn, arc(-12))]
    links = [follows(1) + leads_to(3), leads_to(4), leads_to(1, "end")]
    lanes = [section(right=[lane(-1, before=-1, after=after)]) for after in (-1, -1, 1)]
    parts = [road(*piece, link=link, lanes=own) for piece, link, own in zip(loop, links, lanes, strict=True)]
    road_map = imported(road(1, -100, 0, 0, 100), *parts)
    checks.assert_sound(road_map)
    (onward,) = checks.following(road_map, checks.lane_at(road_map, -50, -2))
    assert checks.following(road_map, onward) == [checks.lane_at(road_map, -50, 2)]
    assert checks.line(road_map, onward)[:, 0].max() == pytest.approx(start.real + 13.75, abs=0.02)


def test_a_road_that_leads_to_itself_is_a_ring_of_two_lanes(imported):
    lanes = section(right=[lane(-1, before=-1, after=-1)])
    road_map = imported(road(1, 0, 0, 0, 100 * np.pi, arc(50), lanes, follows(1) + leads_to(1)))
    assert [checks.following(road_map, index) for index in range(len(road_map.lanes))] == [[1], [0]]


def test_a_single_track_stretch_is_driven_both_ways(imported):
    both = tag("laneOffset", s=0, a=1.75) + section(right=[lane(-1, "bidirectional")])
    wide = section([lane(1, before=-1, after=-1)], [lane(-1, before=-1, after=-1)])
    parts = [
        road(1, -100, 0, 0, 100, lanes=wide, link=leads_to(2)),
        road(3, 40, 0, 0, 100, lanes=wide, link=follows(2)),
    ]
    road_map = imported(*parts, road(2, 0, 0, 0, 40, lanes=both, link=follows(1) + leads_to(3)))
    for start, end in (((-50, -2), (90, -2)), ((90, 2), (-50, 2))):
        assert checks.lane_at(road_map, *end) in checks.reachable(road_map, checks.lane_at(road_map, *start))


@pytest.mark.parametrize("opens", [True, False])
@pytest.mark.parametrize("rule", ["RHT", "LHT"])
def test_a_lane_that_opens_or_closes_is_joined_to_its_neighbour(imported, opens, rule):
    taper = width(0) + width(0, 3.5 / 20, start=60) + width(3.5, start=80)
    taper = taper if opens == (rule == "RHT") else width(3.5) + width(3.5, -3.5 / 20, start=20) + width(0, start=40)
    road_map = imported(road(1, 0, 0, 0, 100, lanes=section(right=[lane(-1), lane(-2, inside=taper)]), rule=rule))
    (connector,) = checks.numbers(road_map, LaneKind.CONNECTOR)
    ends = checks.line(road_map, connector)[[0, -1], 1]
    assert ends[:: 1 if opens else -1] == pytest.approx([-1.75, -5.0], abs=0.5)
    assert (xodr.junction_count(road_map), notes(road_map, "open or close")) == (0, 1)
    assert checks.joints(road_map)[:, 1].max() < 0.01


def test_a_limit_may_change_along_a_road_and_a_lanes_own_comes_first(imported):
    slower = tag("type", tag("speed", max=20, unit="mph"), s=100, type="town")
    lanes = section([lane(1)], [lane(-1), lane(-2, inside=tag("speed", sOffset=0, max=10))])
    road_map = imported(road(1, 0, 0, 0, 200, lanes=lanes, extra=slower))
    speeds = [road_map.lanes["speed"][checks.lane_at(road_map, x, y)] for x in (90, 110) for y in (-5, -2, 2)]
    assert speeds == pytest.approx([10, 16.67, 16.67, 10, 8.94, 8.94], abs=0.01)


def test_a_road_that_passes_over_another_is_a_bridge_and_a_tunnel_has_a_roof(imported):
    tunnel = xodr.objects(tag("tunnel", s=10, length=40, id=1, type="standard"))
    road_map = imported(road(1, -150, 0, 0, 300, z=7), road(2, 0, -150, np.pi / 2, 300, extra=tunnel))
    checks.assert_sound(road_map)
    upper, lower = checks.lane_at(road_map, 6, -1.75), checks.lane_at(road_map, 1.75, 30)
    assert road_map.lanes[["bridge", "border_right"]][[upper, lower]].tolist() == [(1, Border.RAIL), (0, Border.VERGE)]
    assert shapely.union_all(checks.areas(road_map, AreaKind.TUNNEL_ROOF)).bounds[1::2] == pytest.approx(
        (-140, -100), abs=3
    )


def test_a_banked_road_is_level_at_the_middle_of_its_lanes_and_that_is_said(imported):
    banked = tag("lateralProfile", tag("superelevation", s=0, a=0.1, b=0, c=0, d=0))
    road_map = imported(road(1, 0, 0, 0, 100, lanes=section(right=[lane(-1), lane(-2)]), extra=banked))
    assert road_map.points["z"] == pytest.approx(-3.5 * np.sin(0.1), abs=0.001)
    assert (across(road_map, ROAD), notes(road_map, "banked")) == ([(-5.22, True), (-1.74, True)], 1)


def test_buildings_and_trees_are_kept_and_other_objects_counted(imported):
    house = tag("object", type="building", s=50, t=20, hdg=0, length=12, width=8, height=9)
    row = tag("object", tag("repeat", s=10, length=40, distance=20, tStart=-9, tEnd=-9), type="tree", s=10, t=-9)
    road_map = imported(
        road(1, 0, 0, 0, 100, extra=xodr.objects(house, row, *[tag("object", type="pole", s=1, t=9)] * 2))
    )
    assert [area.bounds for area in checks.areas(road_map, AreaKind.BUILDING)] == [(44, 16, 56, 24)]
    assert checks.props(road_map, PropKind.TREE)[["x", "y"]][:3].tolist() == [(10, -9), (30, -9), (50, -9)]
    assert notes(road_map, "left out objects of type 'pole'") == 2


def test_national_grid_coordinates_are_moved_by_whole_kilometres(imported):
    road_map = imported(road(1, 691_200, 5_334_900, 0, 150))
    assert (road_map.points["x"].min(), road_map.points["y"].mean()) == pytest.approx((200, -100), abs=0.05)
    assert notes(road_map, "-691,000 m in x and -5,335,000 m in y") == 1


PLAIN = xodr.document(road(1, 0, 0, 0, 150.5, arc(80)))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xodr", f"<!-- made by a tool -->\r\n\r\n{PLAIN}".encode()),
        ("a.XODR", f"<!-- é -->{PLAIN}".encode("utf-16")),
        ("a.xodr", re.sub(r'(?<!version)="(\d+)\.', r'="\1,', PLAIN).encode("utf-8-sig")),
        ("a.xodr", PLAIN.replace("<OpenDRIVE>", '<OpenDRIVE xmlns="urn:x">').replace("driving", "Driving").encode()),
        ("a.xodrz", gzip.compress(PLAIN.encode())),
    ],
    ids=range(5),
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, name, content):
    (tmp_path / "plain.xodr").write_text(PLAIN)
    (tmp_path / name).write_bytes(content)
    assert import_map(tmp_path / name).digest == import_map(tmp_path / "plain.xodr").digest


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (xodr.document(), "no road"),
        (PLAIN.replace("driving", "sidewalk"), "no road"),
        (PLAIN.replace('a="3.5"', 'a="1.5"'), "no road"),
        (PLAIN.replace("150.5", "1e8"), "over the limit"),
        (PLAIN.replace('x="0"', 'x="east"'), "road '1': <geometry> has a missing or bad value: x='east'"),
        (PLAIN.replace('hdg="0"', 'hdg="nan"'), "bad value: hdg='nan'"),
        (PLAIN.replace("km/h", "knots"), "unit='knots'"),
        (PLAIN.replace('a="3.5"', 'a="1e8"'), "bad value"),
        (PLAIN.replace('id="-1"', 'id="1"'), "two lanes have the same id"),
        (PLAIN.replace("arc", "bezier"), "<bezier> is none of"),
        (xodr.document(road(1, 0, 0, 0, 100, rise=1e8)), "bad value"),
        (xodr.document(road(1, 0, 0, 0, 100, rise=8)), "steeper than 45°"),
        (xodr.document(road(1, 0, 0, 0, 100, tag("paramPoly3", bU=100, pRange="arcLength"))), "says 100"),
        (xodr.document(road(1, 0, 0, 0, 100) * 2), "2 roads have the id '1'"),
        ("<osm/>", "not OpenDRIVE"),
        ("<OpenDRIVE>" + "<a>" * 100 + "</a>" * 100 + "</OpenDRIVE>", "nested too deeply"),
    ],
    ids=range(16),
)
def test_refusals(tmp_path, text, cause):
    (tmp_path / "place.xodr").write_text(text)
    with pytest.raises(VpilotError, match=cause):
        import_map(tmp_path / "place.xodr")


MARKED = section([lane(1, inside=tag("roadMark", sOffset=0, type="solid broken", width=0.1))], [lane(-1)])
SMALL = xodr.document(
    xodr.crossroads(
        {"south": xodr.signals(xodr.light(15, -5))}, ("east", "south"), MARKED, lengths={"east": 20, "south": 20}
    )
)
VALUES = list(re.finditer(r'(?<==")[^"]*', SMALL))[1:]


@settings(max_examples=30)
@given(
    st.dictionaries(
        st.sampled_from(VALUES), st.sampled_from(["", "0", "-1", "1", "7", "1e-9", "-300", "x"]), max_size=4
    )
)
def test_wrong_values_give_a_whole_map_or_a_refusal(tmp_path_factory, changes):
    text, path = SMALL, tmp_path_factory.getbasetemp() / "changed.xodr"
    for found in sorted(changes, key=lambda found: -found.start()):
        text = text[: found.start()] + changes[found] + text[found.end() :]
    path.write_text(text)
    with contextlib.suppress(VpilotError):
        road_map = import_map(path)
        assert all(geometry.length(checks.line(road_map, index)) > 0 for index in range(len(road_map.lanes)))
        assert checks.joints(road_map)[:, 1].max(initial=0) < 3
