import numpy as np
import pytest

from deepgtav.errors import VpilotError
from tests.simulator.maps import survey
from vpilot_sim.maps.roadmap import LaneKind, PropKind
from vpilot_sim.maps.store import import_map


def road(
    number, x, y, heading, length, shape="<line/>", link="", rule="RHT", junction=-1, rise=0.0, extra="", lanes=""
):
    def lane(id_):
        return (
            f'<lane id="{id_}" type="driving">{lanes.format(id_)}<width sOffset="0" a="3.5" b="0" c="0" d="0"/></lane>'
        )

    return f"""<road id="{number}" length="{length}" junction="{junction}" rule="{rule}"><link>{link}</link>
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
    survey.assert_sound(road_map)
    for number in survey.numbers(road_map, LaneKind.ROAD):
        line, lane = survey.line(road_map, number), road_map.lanes[number]
        climbs = line[-1, 2] > line[0, 2]
        radii = np.linalg.norm(line[:, :2] - (500, 300), axis=1)
        assert radii == pytest.approx(100 + 1.75 * (outer if climbs else -outer), abs=0.15)
        assert (line[:, 2].min(), line[:, 2].max()) == pytest.approx((10, 16), abs=0.1)
        assert (lane["width"], lane["speed"]) == pytest.approx((3.5, 16.67), abs=0.01)


def test_national_grid_coordinates_are_moved_by_whole_kilometres(imported):
    road_map = imported(document(road(1, 691_200, 5_334_900, 0, 150)))
    assert (road_map.points["x"].min(), road_map.points["y"].mean()) == pytest.approx((200, -100), abs=0.05)


def test_a_stop_sign_stands_at_its_junction(imported):
    to_junction = '<successor elementType="junction" elementId="9"/>'
    sign = '<signals><signal id="1" s="98" t="-5" orientation="+" dynamic="no" type="206"/></signals>'
    arms = [(1, -110, 0, 0, ""), (2, 110, 0, np.pi, ""), (3, 0, -110, np.pi / 2, sign)]
    parts = [road(number, x, y, heading, 100, link=to_junction, extra=extra) for number, x, y, heading, extra in arms]
    ways = [(1, 2, -10, 0, 0, 0), (3, 1, 0, -10, np.pi / 2, 0.1), (3, 2, 0, -10, np.pi / 2, -0.1)]
    connections = ""
    for number, (a, b, x, y, heading, bend) in enumerate(ways, 10):
        link = "".join(
            f'<{end} elementType="road" elementId="{other}" contactPoint="end"/>'
            for end, other in (("predecessor", a), ("successor", b))
        )
        shape, length = (f'<arc curvature="{bend}"/>', 5 * np.pi) if bend else ("<line/>", 20)
        part = road(
            number,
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
            connections += f'<connection id="{number}{incoming}" incomingRoad="{incoming}" connectingRoad="{number}" '
            connections += f'contactPoint="{contact}"><laneLink from="-1" to="{lane}"/></connection>'
    road_map = imported(document(*parts, f'<junction id="9">{connections}</junction>'))
    survey.assert_sound(road_map, tightest=5)
    (stop,) = survey.props(road_map, PropKind.STOP_SIGN)
    assert (stop["x"], stop["y"]) == pytest.approx((4, -11), abs=2)
    assert len(survey.following(road_map, stop["lane"])) == 2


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
