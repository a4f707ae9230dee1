import re

import numpy as np
import pytest

from deepgtav.errors import VpilotError
from tests.simulator.maps import checks
from vpilot_sim.maps.roadmap import LaneKind, PropKind
from vpilot_sim.maps.store import import_map


def road(index, x, y, heading, length, shape="<line/>", link="", rule="RHT", junction=-1, rise=0.0, extra="", lanes=""):
    def lane(id_):
        return (
            f'<lane id="{id_}" type="driving">{lanes.format(id_)}<width sOffset="0" a="3.5" b="0" c="0" d="0"/></lane>'
        )

    return f"""<road id="{index}" length="{length}" junction="{junction}" rule="{rule}"><link>{link}</link>
    <type s="0" type="rural"><speed max="60" unit="km/h"/></type>
    <planView><geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="{length}">{shape}</geometry></planView>
    <elevationProfile><elevation s="0" a="10" b="{rise}" c="0" d="0"/></elevationProfile>
    <lanes><laneSection s="0"><left>{lane(1)}</left><center><lane id="0" type="none"/></center>
    <right>{lane(-1)}</right></laneSection></lanes>{extra}</road>"""


def document(*parts):
    return f'<?xml version="1.0"?><OpenDRIVE><header revMajor="1" revMinor="4"/>{"".join(parts)}</OpenDRIVE>'


@pytest.fixture
def imported(tmp_path):
    def bring_in(text):
        (tmp_path / "place.xodr").write_text(text)
        return import_map(tmp_path / "place.xodr")

    return bring_in


@pytest.mark.parametrize(("rule", "outer"), [("RHT", 1), ("LHT", -1)])
def test_an_arc_keeps_its_place_width_slope_limit_and_side(imported, rule, outer):
    road_map = imported(document(road(1, 500, 200, 0, 150, '<arc curvature="0.01"/>', rule=rule, rise=0.04)))
    checks.assert_sound(road_map)
    for index in checks.numbers(road_map, LaneKind.ROAD):
        line, lane = checks.line(road_map, index), road_map.lanes[index]
        climbs = line[-1, 2] > line[0, 2]
        radii = np.linalg.norm(line[:, :2] - (500, 300), axis=1)
        assert radii == pytest.approx(100 + 1.75 * (outer if climbs else -outer), abs=0.15)
        assert (line[:, 2].min(), line[:, 2].max()) == pytest.approx((10, 16), abs=0.1)
        assert (lane["width"], lane["speed"]) == pytest.approx((3.5, 16.67), abs=0.01)


def with_lanes(text, left=("driving",), right=("driving",)):
    """Lanes of these types, 3.5 m wide, from the reference line outwards."""

    def lanes(kinds, sign):
        width = '<width sOffset="0" a="3.5" b="0" c="0" d="0"/>'
        return [f'<lane id="{sign * n}" type="{kind}">{width}</lane>' for n, kind in enumerate(kinds, 1)]

    text = re.sub("<left>.*</left>", f"<left>{''.join(lanes(left, 1)[::-1])}</left>", text)
    return re.sub("<right>.*</right>", f"<right>{''.join(lanes(right, -1))}</right>", text)


def across(road_map, kind):
    """For a road along the x axis: where such lanes lie, and whether they run east."""
    lines = [checks.line(road_map, index) for index in checks.numbers(road_map, kind)]
    return sorted((round(line[0, 1], 2), line[-1, 0] > line[0, 0]) for line in lines)


@pytest.mark.parametrize(("kind", "becomes"), [("parking", LaneKind.PARKING), ("stop", LaneKind.SHOULDER)])
def test_nobody_drives_along_a_parking_lane_or_a_hard_shoulder(imported, kind, becomes):
    road_map = imported(document(with_lanes(road(1, 0, 0, 0, 200), right=("driving", "connectingRamp", kind))))
    assert across(road_map, LaneKind.ROAD) == [(-5.25, True), (-1.75, True), (1.75, False)]
    assert across(road_map, becomes) == [(-8.75, True)]


@pytest.mark.parametrize("rule", ["RHT", "LHT"])
def test_lanes_lie_where_the_file_puts_them_on_either_driving_side(imported, rule):
    text = with_lanes(road(1, 0, 0, 0, 200, rule=rule), left=("median", "driving", "driving", "sidewalk"))
    road_map = imported(document(text.replace("<lanes>", '<lanes><laneOffset s="0" a="1" b="0" c="0" d="0"/>')))
    left = rule == "LHT"
    assert across(road_map, LaneKind.ROAD) == [(-0.75, not left), (6.25, left), (9.75, left)]
    assert [y for y, _ in across(road_map, LaneKind.PAVEMENT)] == [13.25]


@pytest.mark.parametrize(
    "shape",
    [
        '<spiral curvStart="0.002" curvEnd="0.008"/>',
        '<poly3 a="0" b="0" c="0.001" d="0.000002"/>',
        '<paramPoly3 aU="0" bU="150" cU="-5" dU="0" aV="0" bV="0" cV="20" dV="5" pRange="normalized"/>',
    ],
)
def test_a_curve_is_the_same_on_either_driving_side(imported, shape):
    right, left = (imported(document(road(1, 50, 20, 0.5, 150, shape, rule=rule))) for rule in ("RHT", "LHT"))
    for ours, theirs in ((0, 1), (1, 0)):
        assert checks.line(left, ours)[[0, -1]] == pytest.approx(checks.line(right, theirs)[[-1, 0]], abs=0.1)


@pytest.mark.parametrize(
    ("start", "end", "shape"),
    [(0.01, 0.010000000000000005, '<arc curvature="0.01"/>'), (-4.99999986e-10, -5.00000005e-10, "<line/>")],
)
def test_a_spiral_may_be_an_arc_or_a_line_but_for_rounding(imported, start, end, shape):
    spiral = f'<spiral curvStart="{start}" curvEnd="{end}"/>'
    assert len({imported(document(road(1, 0, 0, 0, 150, piece))).digest for piece in (spiral, shape)}) == 1


def test_a_roads_limit_may_change_along_it(imported):
    slower = '<type s="100" type="town"><speed max="20" unit="mph"/></type><planView>'
    road_map = imported(document(road(1, 0, 0, 0, 200).replace("<planView>", slower)))
    speeds = [road_map.lanes["speed"][checks.lane_at(road_map, x, y)] for x in (90, 110) for y in (-2, 2)]
    assert speeds == pytest.approx([16.67, 16.67, 8.94, 8.94], abs=0.01)


def test_national_grid_coordinates_are_moved_by_whole_kilometres(imported):
    road_map = imported(document(road(1, 691_200, 5_334_900, 0, 150)))
    assert (road_map.points["x"].min(), road_map.points["y"].mean()) == pytest.approx((200, -100), abs=0.05)


@pytest.mark.parametrize(("rule", "side"), [("RHT", 1), ("LHT", -1)])
def test_a_stop_sign_stands_at_its_junction(imported, rule, side):
    to_junction = '<successor elementType="junction" elementId="9"/>'
    sign = '<signals><signal id="1" s="98" t="-5" orientation="+" dynamic="no" type="206"/></signals>'
    arms = [(1, -110, 0, 0, ""), (2, 110, 0, np.pi, ""), (3, 0, -110, np.pi / 2, sign)]
    parts = [road(index, x, y, heading, 100, link=to_junction, extra=extra) for index, x, y, heading, extra in arms]
    ways = [(1, 2, -10, 0, 0, 0), (3, 1, 0, -10, np.pi / 2, 0.1), (3, 2, 0, -10, np.pi / 2, -0.1)]
    connections = ""
    for index, (a, b, x, y, heading, bend) in enumerate(ways, 10):
        link = "".join(
            f'<{end} elementType="road" elementId="{other}" contactPoint="end"/>'
            for end, other in (("predecessor", a), ("successor", b))
        )
        shape, length = (f'<arc curvature="{bend}"/>', 5 * np.pi) if bend else ("<line/>", 20)
        part = road(
            index,
            x,
            y,
            heading,
            length,
            shape,
            link,
            junction=9,
            lanes='<link><predecessor id="{0}"/><successor id="-{0}"/></link>',
        )
        parts.append(part.replace("--", ""))
        for incoming, contact, lane in ((a, "start", -1), (b, "end", 1)):
            connections += f'<connection id="{index}{incoming}" incomingRoad="{incoming}" connectingRoad="{index}" '
            connections += f'contactPoint="{contact}"><laneLink from="{-side}" to="{side * lane}"/></connection>'
    road_map = imported(document(*parts, f'<junction id="9">{connections}</junction>').replace("RHT", rule))
    checks.assert_sound(road_map, tightest=5)
    (stop,) = checks.props(road_map, PropKind.STOP_SIGN)
    assert (stop["x"], stop["y"]) == pytest.approx((6.3 * side, -10 + 4.4), abs=0.5)
    assert len(checks.following(road_map, stop["lane"])) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document(), "no road"),
        (document(road(1, 0, 0, 0, 100).replace("driving", "sidewalk")), "no road"),
        (document(road(1, 0, 0, 0, 1e9)), "over the limit"),
        (document(road(1, "east", 0, 0, 100)), "bad value"),
        (document(road(1, 0, 0, "nan", 100)), "bad value"),
        (document(road(1, 0, 0, 0, 100, rise=1e9)), "bad value"),
        (document(road(1, 0, 0, 0, 100).replace('a="3.5"', 'a="1e9"')), "bad value"),
        ("<osm/>", "not OpenDRIVE"),
        ("<OpenDRIVE>" + "<a>" * 100 + "</a>" * 100 + "</OpenDRIVE>", "nested too deeply"),
    ],
    ids=range(9),
)
def test_refusals(imported, text, cause):
    with pytest.raises(VpilotError, match=cause):
        imported(text)
