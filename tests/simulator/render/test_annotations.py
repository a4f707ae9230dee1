import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.camera import SKY_DEPTH, box_corners, rotation_matrix
from tests.simulator.render.scenes import body, camera, make_snapshot, on_lane, town_renderer
from vpilot_sim.core.catalogue import NAMED
from vpilot_sim.core.snapshot import SIGN_IDS
from vpilot_sim.maps.roadmap import PropKind
from vpilot_sim.maps.store import load_map

tilts = st.tuples(st.floats(-8, 8), st.floats(-8, 8))
placements = st.tuples(
    st.sampled_from([model.name for model in NAMED]),
    st.floats(3, 60),
    st.floats(-5, 5),
    st.floats(-180, 180),
    tilts,
    st.none() | st.floats(0, 10),
)
cameras = st.builds(
    camera,
    size=st.sampled_from([(320, 160), (203, 151), (640, 360)]),
    turn=st.floats(-30, 30),
    fov=st.floats(25, 100),
    tilt=tilts,
)


def annotation(snapshot, view, id):
    return next(seen for seen in town_renderer().annotations(snapshot, view) if seen.id == id)


def assert_labels_match_pixels(snapshot, view, quality):
    buffers = town_renderer().render(snapshot, view, ("depth", "instances"), quality)
    points, annotations = view.unproject(buffers["depth"]), town_renderer().annotations(snapshot, view, quality)
    for seen in annotations:
        mask = buffers["instances"] == seen.id
        if not mask.any():
            assert (seen.box2d, seen.visible) == (None, 0)
            continue
        local = (points[mask] - seen.position) @ rotation_matrix(seen.rotation)
        assert (local >= np.subtract(seen.extent[0], 0.02)).all(), seen
        assert (local <= np.add(seen.extent[1], 0.02)).all(), seen
        rows, columns = np.nonzero(mask)
        assert seen.box2d == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
        assert 0 < seen.visible <= 1
    near = set(buffers["instances"][np.linalg.norm(points - view.position, axis=-1) < 140].tolist()) - {0}
    assert near <= {seen.id for seen in annotations}
    return annotations


@pytest.mark.parametrize("quality", ["default", "fast"])
@given(st.lists(placements, min_size=1, max_size=6), cameras)
def test_an_objects_pixels_lie_in_its_3d_box_and_span_its_2d_box(quality, positions, view):
    snapshot = make_snapshot(*(body(id, *position) for id, position in enumerate(positions, 1)))
    assert_labels_match_pixels(snapshot, view, quality)


@pytest.mark.parametrize(
    ("kind", "name", "height"),
    [
        (PropKind.STOP_SIGN, "stop_sign", 0.86),
        (PropKind.TRAFFIC_LIGHT, "traffic_light", 1.74),
    ],
)
@pytest.mark.parametrize("quality", ["default", "fast"])
def test_a_maps_sign_is_labelled_by_its_face(kind, name, height, quality):
    props = load_map("town").props
    row = np.flatnonzero(props["kind"] == kind)[0]
    facing = rotation_matrix((0, 0, props[row]["heading"]))[:, 1]
    position = np.array([props[row][axis] for axis in "xyz"]) + 7 * facing + (0, 0, 2.4)
    view = type(camera())(tuple(position), (0, 0, props[row]["heading"] + 180), 50, (320, 160))
    (seen,) = [seen for seen in assert_labels_match_pixels(make_snapshot(), view, quality) if seen.id == SIGN_IDS + row]
    assert (seen.type, seen.group) == (name, "trafficSigns")
    assert seen.extent[1][2] - seen.extent[0][2] == pytest.approx(height, abs=0.05)
    assert seen.position[2] + seen.extent[0][2] - props[row]["z"] > 1.75
    assert seen.box2d is not None
    assert (seen.state in ("red", "amber", "green")) == (kind == PropKind.TRAFFIC_LIGHT)


def test_a_wholly_hidden_object_is_listed_without_a_box():
    child = body(1, "child", 24)
    assert annotation(make_snapshot(child), camera(), 1).visible == 1
    hidden = annotation(make_snapshot(child, body(2, "bus", 12)), camera(), 1)
    assert (hidden.box2d, hidden.visible) == (None, 0)


def test_visible_is_the_share_of_pixels_left_by_what_stands_in_front():
    van, view = body(1, "van", 25), camera((640, 360))
    alone, behind = make_snapshot(van), make_snapshot(van, body(2, "suv", 14, right=1.0))
    counts = [(town_renderer().render(s, view, ("instances",))["instances"] == 1).sum() for s in (alone, behind)]
    assert 0.3 < counts[1] / counts[0] < 0.8
    assert annotation(behind, view, 1).visible == pytest.approx(counts[1] / counts[0], abs=0.005)


@given(st.floats(-48, 48))
def test_truncation_agrees_with_the_clients_projection(turn):
    view = camera(turn=turn)
    seen = annotation(make_snapshot(body(1, "bus", 12)), view, 1)
    left, top, right, bottom = view.project_box(box_corners(seen.position, seen.rotation, seen.extent))
    inside = (min(right, 320) - max(left, 0)) * (min(bottom, 160) - max(top, 0))
    assert seen.truncated == pytest.approx(1 - inside / ((right - left) * (bottom - top)), abs=1e-3)


def test_depth_runs_along_the_optical_axis():
    view = camera(ahead=20, height=6.0, fov=10, tilt=(-90, 0), size=(64, 64))
    points = view.unproject(town_renderer().render(make_snapshot(), view, ("depth",))["depth"])
    assert points[..., 2] == pytest.approx(on_lane(20)[0][2], abs=0.03)


def test_the_stencil_has_the_games_classes():
    buffers = town_renderer().render(make_snapshot(body(1, "sedan", 12), body(2, "man", 8, right=2)), camera())
    stencil, instances = buffers["stencil"], buffers["instances"]
    assert set(stencil[instances == 1]) == {2}
    assert set(stencil[instances == 2]) == {1}
    assert (stencil == 7).any()
    assert np.array_equal(stencil == 7, buffers["depth"] == SKY_DEPTH)


def test_the_ego_car_is_seen_only_from_outside():
    assert 130 not in town_renderer().render(make_snapshot(), camera(tilt=(-30, 0)), ("stencil",))["stencil"]
    outside = town_renderer().render(make_snapshot(), camera(ahead=9, turn=180))
    assert set(outside["instances"][outside["stencil"] == 130]) == {0}
