"""What a car on an OpenDRIVE map sees, and that the autopilot finds its way there."""

import numpy as np
import pytest

from deepgtav.buffers import Semantic
from tests.simulator.maps import xodr
from tests.simulator.maps.xodr import arc, follows, lane, leads_to, notes, road, section, tag, width
from vpilot import GTAEnv
from vpilot_sim.maps.paint import painted_stretches


def mark(kind, start=0, inside="", **attributes):
    return tag("roadMark", inside, sOffset=start, type=kind, **attributes)


def first_sight(tmp_path, location, observe=("state",), **options):
    labels = ["laneLines", "lane"]
    with GTAEnv(map=str(tmp_path / "place.xodr"), observe=observe, labels=labels, traffic=0, **options) as env:
        observation, info = env.reset(seed=0, options={"location": location})
    return observation, info["labels"]


def test_the_lines_that_are_labelled_are_the_files_marks(imported, tmp_path):
    left = [lane(1, inside=mark("solid solid"))]
    right = [lane(-1, inside=mark("solid") + mark("broken", 100)), lane(-2, inside=mark("curb"))]
    imported(road(1, 0, 0, 0, 400, lanes=section(left, right, mark("solid broken", color="yellow"))))
    lines = first_sight(tmp_path, [90, -1.75])[1]["laneLines"]
    found = sorted((round(line["points"][0][0], 2), line["kind"], line["colour"]) for line in lines)
    assert found == [
        (-5.25, "double_solid", "white"),
        (-1.88, "solid", "yellow"),
        (-1.62, "dashed", "yellow"),
        (1.75, "dashed", "white"),
        (1.75, "solid", "white"),
    ]


def test_dashes_keep_the_files_pattern_across_sections(imported):
    dashes = mark("broken", inside=tag("type", tag("line", length=2, space=5, width=0.2, sOffset=0, tOffset=0)))
    lanes = [section([lane(1, inside=mark("botts dots", color="blue"))], [lane(-1)], dashes, s) for s in (0, 10)]
    road_map = imported(road(1, 0, 0, 0, 30, lanes="".join(lanes)))
    (line,) = road_map.lines[road_map.lines["dash"] == 2]
    found = [dash[[0, -1], 0].round(2).tolist() for dash in painted_stretches(road_map, line)]
    assert found == [[0, 2], [7, 9], [14, 16], [21, 23], [28, 30]]
    assert (notes(road_map, "'botts dots'"), notes(road_map, "'blue'")) == (2, 2)


@pytest.mark.parametrize("quality", ["fast", "default"])
def test_paint_and_a_widening_lane_show_in_the_picture_and_from_above(imported, tmp_path, quality):
    lanes = section(right=[lane(-1, inside=width(3, 0.02))], centre=mark("solid", color="yellow", width=0.3))
    imported(road(1, 0, 0, 0, 200, lanes=lanes))
    options = {"quality": quality, "weather": "CLEAR", "time": (12, 0)}
    seen, labels = first_sight(tmp_path, [150, -3], ("rgb", "semantic", "bev"), **options)
    assert labels["lane"]["width"] == pytest.approx(6, abs=0.03)
    paint = seen["semantic"] == Semantic.LANE_MARKING
    red, _, blue = np.median(seen["rgb"][paint], axis=0)
    assert paint.sum() > 100
    assert np.flatnonzero(paint.any(axis=0)).max() < 162
    assert red > 1.4 * blue
    road_columns, paint_columns = (np.flatnonzero(seen["bev"][48, :, channel]) for channel in (0, 1))
    assert len(road_columns) in (12, 13, 14)
    assert abs(paint_columns.mean() - road_columns[0]) <= 1


def drive(tmp_path, start, destination):
    """With the expert's actions. Returns how it ended, and the places passed."""
    route = {"start": start, "destination": destination, "speed": 25.0}
    options = {"observe": ("state",), "labels": ["expert", "location"], "traffic": 0}
    with GTAEnv(map=str(tmp_path / "place.xodr"), route=route, **options) as env:
        _, info = env.reset(seed=0)
        places = []
        while not info.get("end"):
            info = env.step([info["labels"]["expert"][key] for key in ("steering", "pedal")])[4]
            places.append(info["labels"]["location"][:2])
    return info["end"], np.array(places)


def test_the_autopilot_slows_to_cross_four_lanes_for_an_exit(imported, tmp_path):
    wide, linked = section(right=[lane(-n) for n in range(1, 6)]), section(right=[lane(-1, before=-5, after=-1)])
    parts = [
        road(1, -400, 0, 0, 400, lanes=section(right=[lane(-1)]), limit=110),
        road(2, 0, 0, 0, 150, lanes=wide, limit=110),
    ]
    parts += [
        road(3, 150, -14, 0, 30, arc(-100), linked, follows(2), junction=1),
        road(4, 150, 0, 0, 30, lanes=wide, junction=1),
    ]
    exit_x, exit_y = 150 + 100 * np.sin(0.3), -14 - 100 * (1 - np.cos(0.3))
    imported(*parts, road(5, exit_x, exit_y, -0.3, 200, lanes=xodr.ONE_WAY), road(6, 180, 0, 0, 300, lanes=wide))
    assert drive(tmp_path, [-380, -1.75], [300, -58])[0] == "arrived"


def test_the_autopilot_takes_no_short_cut_that_is_too_tight_for_it(imported, tmp_path):
    linked = section(right=[lane(-1, before=-1, after=-1)])
    parts = [road("in", -100, 0, 0, 100, lanes=linked), road("out", 4, -64, -np.pi / 2, 100, lanes=linked)]
    parts += [road("tight", 0, 0, 0, 2 * np.pi, arc(-4), linked, follows("in") + leads_to("cut"), junction=1)]
    parts += [road("cut", 4, -4, -np.pi / 2, 60, lanes=linked, link=leads_to("out"))]
    parts += [
        road("on", 0, 0, 0, 10, lanes=linked, link=follows("in"), junction=1),
        road("far", 10, 0, 0, 14, lanes=linked),
    ]
    parts += [
        road("back", 24, 0, 0, 22 * np.pi, arc(-22), linked),
        road("end", 24, -44, np.pi, 10 * np.pi, arc(20), linked, leads_to("out")),
    ]
    imported(*parts)
    end, places = drive(tmp_path, [-90, -1.75], [2.25, -130])
    assert (end, places[:, 0].max()) == ("arrived", pytest.approx(44.25, abs=1))
