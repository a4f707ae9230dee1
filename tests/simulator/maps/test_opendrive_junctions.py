"""OpenDRIVE's junctions, and the signs and lights at them."""

import cmath

import numpy as np
import pytest
import shapely

from tests.simulator.maps import checks, xodr
from tests.simulator.maps.xodr import (
    arc,
    by_side,
    crossroads,
    follows,
    lane,
    leads_to,
    light,
    notes,
    road,
    section,
    signal,
    signals,
    tag,
)
from vpilot_sim.maps.roadmap import AreaKind, Control, LaneKind, PropKind, Turn

CONNECTOR = LaneKind.CONNECTOR
TEE = "east", "west", "south"
FREE = dict.fromkeys(TEE, "priority")


def places(road_map, kind):
    return sorted((round(x, 1), round(y, 1)) for x, y in checks.props(road_map, kind)[["x", "y"]].tolist())


@pytest.mark.parametrize("left", [False, True])
def test_each_way_across_is_the_files_own_and_shows_the_driving_side(imported, left):
    road_map = imported(crossroads(left=left))
    checks.assert_sound(road_map)
    found = sorted(
        (Turn(turn).name, round(length, 1))
        for turn, length in road_map.lanes[["turn", "length"]][checks.numbers(road_map, CONNECTOR)].tolist()
    )
    near, far = round(8.25 * np.pi / 2, 1), round(11.75 * np.pi / 2, 1)
    assert (
        found == [("LEFT", near if left else far)] * 4 + [("RIGHT", far if left else near)] * 4 + [("STRAIGHT", 20)] * 4
    )
    assert road_map.left_hand == left


@pytest.mark.parametrize("between", [1.5, 0])
def test_junctions_in_a_row_stay_apart(imported, between):
    first = crossroads(lengths={"east": between})
    first = first if between else first.replace('elementId="east"', "")
    second = crossroads(centre=20 + between + 0j, name="2", lengths={"west": 0})
    second = second.replace('elementId="west2" contactPoint="end"', 'elementId="east" contactPoint="start"')
    if between:
        second = second.replace('<predecessor id="-1">', '<predecessor id="1">')
    else:  # The junctions' own roads meet.
        first = first.replace(
            '<successor elementType="road"  contactPoint="end">',
            '<successor elementId="west-east2" contactPoint="start">',
        ).replace('<successor id="1">', '<successor id="1"></successor><successor id="-1">')
    road_map = imported(first, second)
    assert (xodr.junction_count(road_map), len(checks.areas(road_map, AreaKind.JUNCTION))) == (2, 2)
    assert checks.lane_at(road_map, 80, -2) in checks.reachable(road_map, checks.lane_at(road_map, -50, -2))
    assert checks.joints(road_map)[:, 1].max() < 0.01


def roundabout():
    """Of radius 14, with three junctions that take all of it but 0.7 m each. At each, a road joins along a tangent."""
    parts, step = [], 2 * np.pi / 3
    linked = section(right=[lane(-1, before=-1, after=-1)])
    for k in range(3):
        for name, angle, span, ends, junction in (
            (f"ring{k}", k * step, 0.05, "", -1),
            (f"round{k}", k * step + 0.05, step - 0.05, follows(f"ring{k}") + leads_to(f"ring{(k + 1) % 3}"), k),
        ):
            at = cmath.rect(14, angle)
            parts.append(
                road(name, at.real, at.imag, angle + np.pi / 2, 14 * span, arc(14), linked, ends, junction=junction)
            )
        end, along = cmath.rect(14, (k + 1) * step), cmath.rect(1, (k + 1) * step + np.pi / 2)
        for name, back, length, ends, junction in (
            (f"in{k}", 100, 84, "", -1),
            (f"join{k}", 16, 16, follows(f"in{k}") + leads_to(f"ring{(k + 1) % 3}"), k),
        ):
            at = end - back * along
            parts.append(
                road(name, at.real, at.imag, cmath.phase(along), length, lanes=linked, link=ends, junction=junction)
            )
    return parts


def test_a_small_roundabout_keeps_its_island_and_its_traffic_goes_first(imported):
    road_map = imported(*roundabout())
    assert xodr.junction_count(road_map) == 3
    assert not any(area.dwithin(shapely.Point(0, 0), 13) for area in checks.areas(road_map, AreaKind.JUNCTION))
    for index in checks.numbers(road_map, CONNECTOR):
        on_ring = np.allclose(np.hypot(*checks.line(road_map, index)[:, :2].T), 15.75, atol=0.01)
        assert road_map.lanes[["control", "turn"]][index].tolist() == (
            Control.PRIORITY if on_ring else Control.YIELD,
            Turn.STRAIGHT,
        )
        conflicts = checks.conflicts(road_map, index)
        joining = [checks.following(road_map, n) == checks.following(road_map, index) for n in conflicts["lane"]]
        assert conflicts["yields"][joining].tolist() == [not on_ring]


@pytest.mark.parametrize("rule", ["RHT", "LHT"])  # An exit, and an entry
def test_a_direct_junction_is_a_junction(imported, rule):
    trunk = road(1, -150, 0, 0, 150, lanes=section(right=[lane(-1), lane(-2)]), rule=rule)
    branches = [
        road(2, 0, 0, 0, 150, lanes=xodr.ONE_WAY, rule=rule),
        road(3, 0, -3.5, 0, 100, arc(-150), xodr.ONE_WAY, rule=rule),
    ]
    connections = [
        tag("connection", tag("laneLink", from_=index, to=-1), incomingRoad=1, linkedRoad=other, contactPoint="start")
        for index, other in ((-1, 2), (-2, 3))
    ]
    road_map = imported(trunk, *branches, tag("junction", "".join(connections), id=5, type="direct"))
    checks.assert_sound(road_map)
    way = "next" if rule == "RHT" else "previous"
    for y, far in ((-1.75, (100, -1.75)), (-5.25, (70, -23))):
        (connector,) = checks.following(road_map, checks.lane_at(road_map, -50, y), way)
        assert checks.following(road_map, connector, way) == [checks.lane_at(road_map, *far)]
    assert (xodr.junction_count(road_map), notes(road_map, "link")) == (1, 0)


def test_a_virtual_junction_joins_the_middle_of_a_road_whose_traffic_goes_first(imported):
    lanes = section(right=[lane(-1, before=-1, after=-1)])
    link = follows(2) + tag("successor", elementType="road", elementId=1, elementS=110, elementDir="+")
    turn = road(3, 100, -10, np.pi / 2, 5 * np.pi, arc(-10), lanes, link, junction=7)
    road_map = imported(
        road(1, 0, 0, 0, 200),
        road(2, 100, -60, np.pi / 2, 50, lanes=lanes),
        turn,
        tag("junction", id=7, type="virtual"),
    )
    (connector,) = checks.numbers(road_map, CONNECTOR)
    assert checks.following(road_map, connector) == [checks.lane_at(road_map, 150, -2)]
    assert checks.conflicts(road_map, connector)[["lane", "yields"]].tolist() == [(checks.lane_at(road_map, 50, -2), 1)]


def test_a_turn_too_tight_for_a_car_and_a_junction_without_lanes_are_counted(imported):
    lanes = section(right=[lane(-1, before=-1, after=-1)])
    turn = road(3, 0, 0, 0, 2 * np.pi, arc(-4), lanes, follows(1) + leads_to(2), junction=7)
    parts = road(1, -50, 0, 0, 50, lanes=lanes), road(2, 4, -4, -np.pi / 2, 50, lanes=lanes), tag("junction", id=8)
    road_map = imported(turn, *parts)
    assert (notes(road_map, "turns of under"), notes(road_map, "junctions that no car can cross")) == (1, 1)


def test_with_no_signs_the_through_road_goes_first_unless_the_file_says_otherwise(imported):
    road_map = imported(crossroads(arms=TEE))
    assert (by_side(road_map), notes(road_map, "no stated right of way")) == (FREE | {"south": "yield"}, 1)
    stated = "".join(tag("priority", high="south-west", low=f"east-{other}") for other in ("west", "south"))
    assert by_side(imported(crossroads(arms=TEE, inside=stated))) == FREE | {"east": "yield"}


STOP_MEANING = tag("semantics", tag("priority", type="stop"))


@pytest.mark.parametrize(
    ("sign", "place"),
    [
        (signal(206, 98, -5), (5, -12)),
        (signal(206, 98, -5, "-"), (5, -12)),  # as some exporters have it
        (signal(206, 98, -5, "none"), (5, -12)),
        (signal(206, 98, 5, "+"), (-5, -12)),  # across the road
        (signal(206, 80, -5, "-", tag("validity", fromLane=-1, toLane=-1)), (5, -30)),
        (signal("R1-1", 98, -5, country="US"), (5, -12)),
        (signal("AB4", 98, -5, inside=STOP_MEANING, country="FR"), (5, -12)),
        (signal(-1, 98, -5, name="Sign_Stop"), (5, -12)),
        (signal(206, 98, -1.75), (4.2, -12)),  # in the lane
        (signal(206, 98, -5, inside=tag("positionInertial", x=7, y=-15, z=0, hdg=0)), (7, -15)),
    ],
    ids=range(10),
)
def test_a_stop_sign_stands_where_the_file_has_it_and_stops_its_side_of_the_road(imported, sign, place):
    road_map = imported(crossroads({"south": signals(sign)}, TEE))
    checks.assert_sound(road_map)
    assert (by_side(road_map), places(road_map, PropKind.STOP_SIGN)) == (FREE | {"south": "stop"}, [place])
    (stop,) = checks.props(road_map, PropKind.STOP_SIGN)
    assert (stop["lane"], abs(stop["heading"])) == (checks.lane_at(road_map, 2, -20), 180)


def test_a_flipped_sign_goes_by_its_side_where_traffic_keeps_left(imported):
    road_map = imported(crossroads({"east": signals(signal(205, 98, 5, "-"))}, TEE, left=True, rule="LHT"))
    assert (by_side(road_map), places(road_map, PropKind.YIELD_SIGN)) == (FREE | {"east": "yield"}, [(12, -5)])


def test_the_word_on_the_road_is_a_stop_sign_and_other_signs_are_counted(imported):
    word = xodr.objects(tag("object", name="Stencil_STOP", type="-1", s=96, t=-1.75, orientation="-"))
    others = signals(signal(224, 50, -5, name="Bus_Stop"), signal(1000002, 98, -5, dynamic="yes"))
    road_map = imported(crossroads({"south": word, "east": others}, TEE))
    assert (by_side(road_map), len(places(road_map, PropKind.STOP_SIGN))) == (FREE | {"south": "stop"}, 1)
    assert (notes(road_map, "signals of type '224'"), notes(road_map, "lights for walkers")) == (1, 1)


def test_a_light_across_the_junction_governs_the_roads_that_refer_to_it(imported):
    reference = signals(
        tag("signalReference", tag("validity", fromLane=-1, toLane=-1), id=4, s=0, t=0, orientation="-")
    )
    far_side = signals(light(99, 5, "-", tag("validity", fromLane=0, toLane=0), id=4))
    road_map = imported(crossroads({"north": far_side, "south-north": reference}))
    assert [side for side, control in by_side(road_map).items() if control == "light"] == ["south"]
    assert (places(road_map, PropKind.TRAFFIC_LIGHT), notes(road_map, "given one more")) == ([(5, 11)], 0)


@pytest.mark.parametrize("groups", [[], [("north",), ("east", "west"), ("south",)]])
def test_lights_follow_the_files_controllers_or_else_opposite_sides_share_a_phase(imported, groups):
    lights = {side: signals(light(99, -5, id=side)) for side in xodr.SIDES}
    controllers = [
        tag("controller", "".join(tag("control", signalId=side) for side in group), id=n)
        for n, group in enumerate(groups)
    ]
    listed = "".join(tag("controller", id=n, sequence=n) for n in range(len(groups)))
    road_map = imported(crossroads(lights, inside=listed), *controllers)
    phases = by_side(road_map, "signal")
    assert phases == (
        {"north": 0, "east": 1, "west": 1, "south": 2} if groups else {"east": 0, "west": 0, "north": 1, "south": 1}
    )
    # Each stands at its line, out of the picture of a car that waits there.
    assert (len(places(road_map, PropKind.TRAFFIC_LIGHT)), notes(road_map, "given one more")) == (8, 4)
    checks.assert_sound(road_map)


def test_a_high_light_hangs_over_its_lane(imported):
    road_map = imported(crossroads({"south": signals(light(99, -1.75, zOffset=5))}, TEE))
    assert places(road_map, PropKind.OVERHEAD_LIGHT) == [(1.8, -11)]
    assert places(road_map, PropKind.SIGNAL_MAST) == [(4.2, -11)]


@pytest.mark.parametrize(
    ("sign", "control"), [(signal(206, 80, 5, "+"), Control.STOP), (light(80, 5, "-"), Control.LIGHT)]
)
def test_a_sign_or_light_between_junctions_has_its_own_line(imported, sign, control):
    road_map = imported(road(1, 0, 0, 0, 200, extra=signals(sign)))
    lines = {road_map.lanes["control"][n]: checks.line(road_map, n)[0, :2] for n in checks.numbers(road_map, CONNECTOR)}
    assert set(lines) == {Control.PRIORITY, control}
    assert lines[control] == pytest.approx((80, 1.75))


@pytest.mark.parametrize(
    ("extra", "limit"),
    [
        (signals(signal(274, 80, -5, value=30, unit="km/h")), 30),
        (signals(signal("R2-1", 80, -5, value=25)), 40.2),
        (signals(signal(274, 80, -5, subtype=57)), 70),
        (signals(signal("x", 80, -5, inside=tag("semantics", tag("speed", type="maximum", value=10, unit="m/s")))), 36),
        (xodr.objects(tag("object", name="Speed_90", s=80, t=-5, orientation="+")), 90),
    ],
    ids=range(5),
)
def test_a_speed_sign_holds_from_where_it_stands_and_into_the_next_road(imported, extra, limit):
    road_map = imported(road(1, 0, 0, 0, 200, extra=extra), road(2, 200, 0, 0, 100, limit=0))
    lanes = [checks.lane_at(road_map, x, y) for x, y in ((70, -2), (90, -2), (250, -2), (90, 2), (250, 2))]
    assert 3.6 * road_map.lanes["speed"][lanes] == pytest.approx([60, limit, limit, 60, 80], abs=0.1)
    assert checks.props(road_map, PropKind.SPEED_SIGN)[["x", "y", "lane"]].tolist() == [(80, -5, lanes[1])]


CORNERS = "".join(
    tag("cornerLocal", u=u, v=v, z=0) for u, v in ((-4, -1.5), (4, -1.5), (4, 1.5), (-4, 1.5), (-4, -1.5))
)
CROSS_PATH = road(
    "path", 4, -12, np.pi, 8, lanes=tag("laneOffset", s=0, a=1.5) + section(right=[lane(-1, "walking", xodr.width(3))])
)


@pytest.mark.parametrize(
    ("extra", "inside", "path"),
    [
        (xodr.objects(tag("object", tag("outline", CORNERS), type="crosswalk", s=98, t=0, hdg=np.pi / 2)), "", ""),
        (signals(signal(1000003, 96.5, 0, value=3)), "", ""),
        ("", tag("crossPath", id=1, crossingRoad="path"), CROSS_PATH),
    ],
    ids=range(3),
)
def test_a_crosswalk_joins_the_pavements_and_cars_stop_at_the_files_line(imported, extra, inside, path):
    stop = signals(light(95, -6), signal(294, 95, 0, id=2))
    road_map = imported(crossroads({"south": extra + stop}, TEE, xodr.WITH_PAVEMENTS, inside=inside), path)
    (crossing,) = checks.numbers(road_map, LaneKind.CROSSING)
    assert np.sort(checks.line(road_map, crossing)[:, :2], axis=0) == pytest.approx(
        np.array([[-3.5, -12], [3.5, -12]]), abs=0.15
    )
    assert road_map.lanes[["width", "control"]][crossing].tolist() == (3, Control.LIGHT)
    assert checks.line(road_map, checks.lane_at(road_map, 2, -50))[-1, :2] == pytest.approx((1.75, -15))
    west, east = (checks.lane_at(road_map, x, -4.5, (LaneKind.PAVEMENT,)) for x in (-50, 50))
    assert east in checks.reachable(road_map, west)
    assert notes(road_map, "pavements that end at a junction") == 3
