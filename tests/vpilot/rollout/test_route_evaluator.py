"""Worked by hand from the rules of the CARLA Leaderboard 2.0."""

import pytest

from vpilot.rollout.routes.evaluator import RouteEvaluator
from vpilot.rollout.routes.reference_path import ReferencePath

LANE = {"onRoad": True, "wrongWay": False}
WRONG_WAY = [{"lane": LANE | {"wrongWay": True}}]


def evaluator_after(events, metres=100, length=100, zones=(), **path):
    """A drive due north at a metre a step. `events` gives, by the metre, the labels of the steps taken there."""
    evaluator = RouteEvaluator(ReferencePath([(0, y) for y in range(length + 1)], **path), 0.1, zones)
    for y in range(1, metres + 1):
        for change in events.get(y, [{}]):
            evaluator.update(
                {"location": [0, y, 0], "speed": 10, "lane": LANE, "collision": None, "stopLine": None} | change
            )
    return evaluator


def approach(kind, state, line=50):
    return {y: [{"stopLine": {"distance": line - y, "kind": kind, "state": state}}] for y in range(10, 51)}


def hit(kind, number=1):
    return {"collision": {"id": number, "type": kind}}


def test_the_score_is_completion_times_the_factors():
    figures = evaluator_after(approach("light", "red") | {60: [hit("van")]}, metres=80).figures()
    assert figures["driving_score"] == pytest.approx(80 * 0.6 * 0.7)
    assert figures["events"] == [
        {"kind": "red_light", "seconds": 5.1, "x": 0, "y": 51},
        {"kind": "hit_vehicle", "seconds": 6.0, "x": 0, "y": 60},
    ]


@pytest.mark.parametrize(
    ("events", "penalty"),
    [
        ({}, 1),
        ({5: [hit("pedestrian")], 11: [hit("scenery", 0)]}, 0.5 * 0.65),
        ({5: [hit("pedestrian")], 10: [hit("scenery", 0)]}, 0.5),
        ({5: [hit("car")], 16: [hit("car")], 90: [hit("car")]}, 0.6**2),
        ({5: [{"speed": 0}, hit("car") | {"speed": 0}]}, 1),
        (approach("light", "amber"), 1),
        (approach("light", "red", line=60), 1),
        (approach("sign", None), 0.8),
        (approach("sign", None) | {48: [approach("sign", None)[48][0] | {"speed": 0}]}, 1),
        (approach("sign", None) | {20: [approach("sign", None)[20][0] | {"speed": 0}]}, 0.8),
        ({y: [{"lane": LANE | {"wrongWay": y > 15, "onRoad": y > 15}}] for y in range(11, 31)}, 0.8),
    ],
    ids=[
        *("clean", "two collisions", "two within 5 m", "a scrape and a second hit", "hit while standing", "amber"),
        *("turns off early", "rolls through", "halts at the line", "halts far back", "off the road, then wrong way"),
    ],
)
def test_infractions(events, penalty):
    evaluator = evaluator_after(events)
    assert (evaluator.end, evaluator.completion, evaluator.penalty) == ("completed", 100, pytest.approx(penalty))
    assert evaluator.figures()["success"] == (penalty == 1)


def test_metres_outside_the_lanes_are_a_share_of_what_was_completed():
    figures = evaluator_after(dict.fromkeys(range(1, 101), WRONG_WAY), metres=200, length=1000).figures()
    assert (figures["driving_score"], figures["outside_lanes"]) == (10, 50)


@pytest.mark.parametrize(("metres", "success"), [(2, True), (3, False)])
def test_a_run_may_succeed_with_2_percent_outside(metres, success):
    assert evaluator_after(dict.fromkeys(range(1, metres + 1), WRONG_WAY)).figures()["success"] == success


def test_the_oncoming_lane_is_free_beside_a_blocked_one_and_in_a_junction_but_the_verge_is_not():
    events = dict.fromkeys(range(21, 61), WRONG_WAY)
    assert evaluator_after(events, zones=[(10, 50)]).penalty == pytest.approx(0.9)
    assert evaluator_after(events, in_junction=[y <= 30 for y in range(101)]).penalty == pytest.approx(0.7)
    verge = {y: [{"lane": LANE | {"onRoad": False}}] for y in events}
    assert evaluator_after(verge, zones=[(10, 70)]).penalty == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("last_steps", "end"),
    [
        ([{"location": [29, 40, 0]}], None),
        ([{"location": [31, 40, 0]}], "deviated"),
        ([{"speed": 0}] * 1790, None),
        ([{"speed": 0}] * 1801, "blocked"),
        ([{}] * 3760, None),  # 300 s, and 40 m at a tenth of 5 m/s
        ([{}] * 3763, "timeout"),
    ],
)
def test_how_a_run_ends(last_steps, end):
    evaluator = evaluator_after({40: last_steps}, metres=40, length=500, limits=5)
    assert (evaluator.end, evaluator.completion) == (end, 8)


@pytest.mark.parametrize(("metres", "end"), [(29, None), (31, "deviated")])
def test_a_parallel_road_will_do_for_three_tenths_of_a_route(metres, end):
    assert evaluator_after({y: [{"location": [16, y, 0]}] for y in range(100)}, metres).end == end


def test_the_way_back_of_a_hairpin_is_no_short_cut():
    evaluator = RouteEvaluator(ReferencePath([(0, 0), (0, 200), (5, 200), (5, 0)]), 0.1)
    evaluator.update({"location": [4, 10, 0], "speed": 10, "lane": LANE, "collision": None, "stopLine": None})
    assert evaluator.reached == pytest.approx(10)
