import numpy as np
import pytest

from deepgtav.camera import Camera
from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.link import connect
from vpilot.recording import RecordSettings, record
from vpilot.recording.sign_pairs import SIGN_ID, approach_twice, find_place


def recorded(folder, preset, resume=False, **changes):
    record(folder, load_preset("record", preset, RecordSettings).changed(size=(96, 48), **changes), resume=resume)
    return open_dataset(folder)


def test_the_affordance_preset_is_off_centre_and_askew_but_on_the_road(tmp_path):
    dataset = recorded(tmp_path, "affordance", maps="highway", frames=300)
    assert dataset.column("lane.offset").std() > 0.6
    assert dataset.column("affordances.angle").std() > 1.5
    assert dataset.column("lane.onRoad").mean() > 0.98
    assert np.isfinite(dataset.column("affordances.car_M")).mean() > 0.15


def test_spacing_keeps_samples_that_far_apart(tmp_path):
    dataset = recorded(tmp_path, "ssd", maps="town", frames=12, spacing=12, sign_pairs=0)
    places = [sample.labels["ego"]["position"][:2] for sample in dataset]
    assert np.linalg.norm(np.diff(places, axis=0), axis=1) == pytest.approx(12.8, abs=0.8)


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("pairs"), "stopsign", maps="country", frames=50, sign_pairs=1, traffic=0)


def test_a_pair_is_the_same_drive_with_and_without_the_sign(pairs):
    seen, unseen = (pairs.where(f"episode = 0 and signVisible = {flag}") for flag in (1, 0))
    assert len(seen) == len(unseen) > 10
    for with_sign, without in zip(seen, unseen, strict=True):
        assert with_sign.labels["ego"] == without.labels["ego"]
        assert without.labels["stopLine"] is None
        assert SIGN_ID not in [sign["id"] for sign in without.labels["trafficSigns"]]
    assert np.abs(seen[-1].rgb.astype(int) - unseen[-1].rgb).max() > 30


def test_a_planted_sign_faces_the_car_from_the_right_and_stands_past_its_line_as_the_maps_do(pairs):
    labels = pairs.where("episode = 0 and signVisible = 1")[-3].labels
    sign = next(sign for sign in labels["trafficSigns"] if sign["id"] == SIGN_ID)
    right, ahead, _ = Camera.from_label(labels["cameras"][0]).to_local(sign["position"])
    assert labels["stopLine"]["distance"] == pytest.approx(ahead - 1.55 - 4.4, abs=0.5)
    assert 1 < right < 4
    assert (sign["heading"] - labels["ego"]["rotation"][2]) % 360 == pytest.approx(180, abs=15)


def planted_signs(dataset, within):
    near = dataset.where(f"signVisible = 1 and stopLine.distance < {within}")
    return [(one.labels, sign) for one in near for sign in one.labels["trafficSigns"] if sign["id"] == SIGN_ID]


def test_a_planted_sign_stands_on_the_left_where_traffic_keeps_left(tmp_path):
    dataset = recorded(tmp_path, "stopsign", maps="country+left", frames=22, sign_pairs=1, traffic=0)
    labels, sign = planted_signs(dataset, 8)[-1]
    assert -4 < Camera.from_label(labels["cameras"][0]).to_local(sign["position"])[0] < -1


def test_a_sign_is_not_planted_where_it_is_hidden():
    scenario = {"map": "country", "seed": 0, "traffic": 0, "vehicle": "blista", "drivingMode": [786603, 12]}
    with connect() as link:
        first = find_place(link, scenario, 10)
        sign = first.actor(True)
        bus = {"id": 1, "model": "bus", "position": sign["position"], "heading": first.heading}
        second = find_place(link, {**scenario, "actors": [bus]}, 10)
    assert second.begins > first.begins


def test_an_approach_ends_though_the_car_is_held_up():
    scenario = {"map": "country", "seed": 0, "traffic": 0, "vehicle": "blista", "drivingMode": [786603, 12]}
    with connect() as link:
        place = find_place(link, scenario, 10)
        bus = {"id": 1, "model": "bus", "position": place.line.tolist(), "heading": place.heading + 90}
        dataset = {"rate": 10, "frame": False, "stopLine": True}
        *_, last = approach_twice(link, place, {**scenario, "actors": [bus]}, dataset, 0.0, 4000)
    assert last.labels["gameTime"] == pytest.approx(place.ends + 10, abs=0.15)


def test_a_recording_of_pairs_resumes_to_the_same_samples(pairs, tmp_path):
    for frames in (20, 50):
        resumed = recorded(tmp_path, "stopsign", resume=True, maps="country", frames=frames, sign_pairs=1, traffic=0)
    assert [sample.labels for sample in resumed] == [sample.labels for sample in pairs]
