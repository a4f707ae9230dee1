"""Against Shapely's polygons."""

import math

import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st

from vpilot.rollout.scenarios.boxes import Box, gap, longitudinal_ttc, time_to_collision

places, sides = st.floats(-15, 15), st.floats(0.3, 15)
boxes = st.builds(Box, places, places, st.floats(-360, 360), sides, sides, st.tuples(places, places))


def polygon(box, seconds=0.0):
    upright = shapely.box(-box.width / 2, -box.length / 2, box.width / 2, box.length / 2)
    x, y = box.x + seconds * box.velocity[0], box.y + seconds * box.velocity[1]
    return shapely.affinity.translate(shapely.affinity.rotate(upright, box.heading, (0, 0)), x, y)


@given(boxes, boxes)
@example(Box(0, 0, 0, 10, 1), Box(0, 0, 90, 10, 1))  # a cross, with no corner inside the other
def test_the_gap_is_the_distance(a, b):
    assert gap(a, b) == pytest.approx(polygon(a).distance(polygon(b)), abs=1e-6)


@given(boxes, boxes)
def test_they_touch_at_the_time_to_collision_and_not_before(a, b):
    time = time_to_collision(a, b)
    if time < 1e4:
        assert polygon(a, time).distance(polygon(b, time)) < 1e-6
    for step in range(40):
        if step / 10 < time:
            assert polygon(a, step / 10).intersection(polygon(b, step / 10)).area < 1e-6


def test_drawing_level_ignores_the_way_sideways():
    car, walker = Box(0, 0, 0, 4, 2, (0, 10)), Box(5, 32.5, 90, 1, 1)
    assert (longitudinal_ttc(car, walker), time_to_collision(car, walker)) == (pytest.approx(3), math.inf)
    assert longitudinal_ttc(car, walker._replace(y=-10)) == math.inf
