import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from vpilot_sim.maps import geometry


def way(angle):
    return np.array([np.cos(angle), np.sin(angle)])


@given(st.lists(st.floats(-0.3, 0.3), min_size=2, max_size=12), st.floats(-5, 5).filter(lambda d: abs(d) > 0.1))
def test_an_offset_is_the_one_that_geos_finds(turns, distance):
    line = np.cumsum([10 * way(angle) for angle in np.cumsum(turns)], axis=0)
    expected = shapely.LineString(line).offset_curve(-distance, join_style="mitre")
    assert shapely.LineString(geometry.offset(line, distance)).hausdorff_distance(expected) < 0.06


@given(st.floats(5, 200), st.floats(0.4, 2.5), st.sampled_from([-1, 1]))
def test_a_bend_between_two_points_of_a_circle_follows_it(radius, angle, left):
    end = radius * np.array([np.sin(angle), left * (1 - np.cos(angle))])
    line = geometry.connecting_curve(np.zeros(2), way(0), end, way(left * angle))
    assert np.linalg.norm(line - (0, left * radius), axis=1) == pytest.approx(radius, rel=0.006)
    assert line[-1] == pytest.approx(end)


@given(st.floats(0.3, 1.8), st.floats(5, 12))
def test_a_cut_corner_is_wide_enough_and_leaves_the_straights_alone(angle, radius):
    corner = np.array([[-60, 0], [0, 0], 60 * way(angle)])
    line = geometry.fillet(geometry.smooth(geometry.resample(corner, 0.5), 2.0), radius)
    assert np.abs(geometry.curvature(geometry.resample(line, 1.5))).max() < 1.1 / radius
    far = line[np.linalg.norm(line, axis=1) > 2 * radius]
    assert shapely.distance(shapely.points(far), shapely.LineString(corner)).max() < 0.01
