import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycocotools import mask

from vpilot_agents.ssd.augment import augment
from vpilot_agents.ssd.boxes import (
    decode,
    decode_detections,
    encode,
    grid_priors,
    match_priors,
    non_max_suppression,
    pairwise_iou,
)
from vpilot_agents.ssd.compact import CompactSsd
from vpilot_agents.ssd.loss import multibox_loss
from vpilot_agents.ssd.objects import IGNORED, Objects, labelled_objects
from vpilot_agents.ssd.scores import average_precision

corner, side = st.integers(0, 200), st.integers(1, 100)
box = st.tuples(corner, corner, side, side).map(lambda b: (b[0], b[1], b[0] + b[2], b[1] + b[3]))
boxes = st.lists(box, min_size=1, max_size=6).map(lambda rows: np.array(rows, float))


def objects(*rows):
    """Each row is a box, a class, and perhaps a score."""
    table = np.array([(*row, 1)[:6] for row in rows], float).reshape(-1, 6)
    return Objects(table[:, :4], table[:, 4].astype(int), table[:, 5])


@given(boxes, boxes)
def test_intersection_over_union_agrees_with_pycocotools(these, those):
    sized = [np.hstack([rows[:, :2], rows[:, 2:] - rows[:, :2]]) for rows in (these, those)]
    assert pairwise_iou(these, those) == pytest.approx(mask.iou(*sized, [0] * len(those)))


@given(box, box)
def test_decoding_undoes_encoding(target, prior):
    target, prior = np.array([target], float), np.array([prior], float)
    assert decode(encode(target, prior), prior) == pytest.approx(target, abs=1e-3)


def test_priors_run_row_by_row_and_shape_by_shape():
    priors = grid_priors((16, 16), (2, 2), [(2, 4), (8, 8)])
    assert priors[:3].tolist() == [[3, 2, 5, 6], [0, 0, 8, 8], [11, 2, 13, 6]]
    assert priors[-1].tolist() == [8, 8, 16, 16]


def test_a_perfect_network_would_find_every_object_even_one_that_fits_no_prior():
    truth, priors = objects((30, 40, 130, 100, 1), (200, 51, 203, 67, 2)), CompactSsd.priors((320, 192))
    target = match_priors(truth, priors, CompactSsd.threshold, CompactSsd.top_k)
    found = decode_detections(np.hstack([target[:, :4], 20 * np.eye(5)[target[:, 4].astype(int)]]), priors)
    assert sorted(found.classes) == [1, 2]
    assert found.boxes[np.argsort(found.classes)] == pytest.approx(truth.boxes, abs=1e-3)


def test_priors_on_an_ignored_object_are_neither_object_nor_background():
    priors = grid_priors((30, 10), (3, 1), [(10, 10)])
    target = match_priors(objects((0, 0, 10, 10, 3), (10, 0, 20, 10, IGNORED)), priors, 0.5, 1)
    assert target[:, 4].tolist() == [3, IGNORED, 0]


def test_suppression_keeps_other_classes_and_distant_boxes():
    kept = non_max_suppression(
        objects((0, 0, 10, 10, 1, 0.9), (1, 0, 11, 10, 1, 0.8), (0, 0, 10, 10, 2, 0.7), (8, 0, 18, 10, 1, 0.6))
    )
    assert kept.scores.tolist() == [0.9, 0.7, 0.6]
    assert 0 < kept.boxes[0, 0] < 0.5


def test_the_loss_takes_the_three_hardest_negatives_for_each_match():
    target, outputs = np.zeros((1, 7, 6), np.float32), np.zeros((1, 7, 6), np.float32)
    target[0, :2, 4] = 1, IGNORED
    outputs[0, 0, :2] = 0.5, 3
    outputs[0, :, 5] = 0, 9, 1, 4, -2, 3, 2
    expected = np.log(2) + 0.125 + 2.5 + np.log1p(np.exp([4, 3, 2])).sum()
    assert keras.ops.convert_to_numpy(multibox_loss(target, outputs)) == pytest.approx(expected, rel=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([(640, 320), (200, 160), (1242, 375)]))
def test_augmented_boxes_stay_on_their_objects(seed, size):
    image = np.zeros((*size[::-1], 3), np.uint8)
    image[60:130, 100:180, 0] = 255
    scale = np.full(2, 320 / size[1])
    window, moved = augment(image, objects((100, 60, 180, 130, 1)), scale, (320, 192), np.random.default_rng(seed))
    redness = window[..., 0].astype(int) - window[..., 1]
    rows, columns = np.nonzero(redness > max(redness.max() / 2, 40))
    if 1 in moved.classes:
        assert moved.boxes[0] == pytest.approx([columns.min(), rows.min(), columns.max() + 1, rows.max() + 1], abs=3)
    else:
        assert len(rows) < 0.2 * 80 * 70 * (1.75 * scale[0]) ** 2


def test_average_precision_by_hand():
    truth = objects((0, 0, 20, 20, 1), (50, 0, 70, 20, 1), (100, 0, 110, 15, 1), (200, 0, 300, 100, IGNORED))
    neutral = (150, 0, 160, 15, 1, 0.99), (210, 10, 240, 40, 1, 0.98)  # too small, and in the ignored region
    found = objects(*neutral, (0, 0, 20, 20, 1, 0.9), (0, 50, 20, 70, 1, 0.8), (50, 0, 70, 20, 1, 0.7))
    ap50, _ = average_precision([truth], [found])
    assert ap50["vehicle"] == pytest.approx((51 * 1 + 50 * 2 / 3) / 101)
    assert ap50["pedestrian"] is None
    assert average_precision([truth], [objects()])[0]["vehicle"] == 0


def test_hidden_objects_and_other_kinds_are_not_targets():
    seen = {"box2d": [1, 2, 3, 4]}
    labels = {
        "vehicles": [{"type": "bus", **seen}, {"type": "car", "box2d": None}],
        "peds": [{"type": "animal", **seen}, {"type": "pedestrian", **seen}],
        "trafficSigns": [{"type": "yield_sign", **seen}, {"type": "traffic_light", **seen}],
    }
    assert labelled_objects(labels).classes.tolist() == [1, 2, 4]
