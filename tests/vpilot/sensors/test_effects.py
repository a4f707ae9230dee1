import numpy as np
import pytest

from deepgtav.camera import Camera
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot import GTAEnv, open_dataset
from vpilot.evaluation.drive import Episode, drive_episode
from vpilot.link import connect
from vpilot.recording import RecordSettings, episodes, record
from vpilot.rollout.drivers import Driver
from vpilot.sensors.effects import Effects, load_effects

SIZE = 160, 120


def flat(level, **labels):
    return Sample(labels, {("rgb", "front"): np.full((*SIZE[::-1], 3), level, np.uint8)})


def spot(camera, velocity, column, row, **labels):
    """One white pixel on black, 10 m away."""
    label = {"name": "front", "position": camera.position, "rotation": camera.rotation, "fov": camera.fov, "size": SIZE}
    sample = flat(0, cameras=[label], ego={"position": [0, 0, 0], "velocity": velocity}, **labels)
    sample.rgb[row, column] = 255
    sample.buffers["depth", "front"] = np.full(SIZE[::-1], 10, np.float32)
    return sample


def streak(sample, shutter):
    """The middle of the light, and the direction and length of its spread."""
    light = (Effects(shutter=shutter).apply(sample).rgb[..., 0] / 255) ** 2.2
    places = np.indices(light.shape)[::-1].reshape(2, -1)
    values, axes = np.linalg.eigh(np.cov(places, aweights=light.ravel(), bias=True))
    return np.average(places, 1, light.ravel()), axes[:, 1] * np.sqrt(12 * (values[1] - values[0]))


def test_off_is_off_and_a_standing_car_sees_no_blur():
    sample = flat(0, speed=0)
    sample.rgb[:] = np.resize(np.arange(256), sample.rgb.shape)
    assert Effects().apply(sample) is sample
    assert np.array_equal(Effects(shutter=0.1).apply(sample).rgb, sample.rgb)


@pytest.mark.parametrize(
    ("rotation", "velocity", "yaw_rate"),
    [((0, 0, 0), (0, 20, 0), 0), ((0, 0, 0), (0, 0, 0), 40), ((-20, 15, 80), (3, 12, 0), -60)],
)
def test_a_streak_is_the_path_that_the_point_takes_across_the_picture(rotation, velocity, yaw_rate):
    def camera_at(time):
        turn = np.radians(yaw_rate * time)
        position = np.multiply(velocity, time) + (-2 * np.sin(turn), 2 * np.cos(turn), 0)
        return Camera(tuple(position), (*rotation[:2], rotation[2] + yaw_rate * time), 60, SIZE)

    sample = spot(camera_at(0), velocity, 120, 90, yawRate=yaw_rate)
    point = camera_at(0).unproject(sample.depth)[90, 120]
    path = camera_at(0.05).project(point)[0] - camera_at(-0.05).project(point)[0]
    middle, spread = streak(sample, 0.1)
    assert middle == pytest.approx((120, 90), abs=1)  # perspective stretches the nearer half a little
    assert spread * np.sign(spread @ path) == pytest.approx(path, abs=0.1 * np.linalg.norm(path))


def test_a_car_that_keeps_pace_stays_sharp():
    lead = {"id": 1, "box2d": [100, 70, 140, 110], "position": [4, 10, 0], "rotation": [0, 0, 0], "speed": 20}
    sample = spot(Camera((0, 0, 0), (0, 0, 0), 60, SIZE), (0, 20, 0), 120, 90, vehicles=[lead])
    assert np.array_equal(Effects(shutter=0.1).apply(sample).rgb, sample.rgb)


def test_with_only_a_speed_the_near_road_blurs_more_than_the_distance():
    sample = flat(0, speed=20)
    sample.rgb[:] = np.random.default_rng(0).integers(256, size=sample.rgb.shape)
    blurred = Effects(shutter=0.02).apply(sample).rgb
    assert blurred[-20:].std() < 0.6 * blurred[40:60, 60:100].std()


def test_a_stop_doubles_the_light_and_the_meter_aims_for_mid_grey():
    assert Effects(exposure=1).apply(flat(100)).rgb.mean() == round(100 * 2 ** (1 / 2.2))
    assert [Effects(auto_exposure=1).apply(flat(level)).rgb.mean() for level in (40, 220)] == [117, 117]
    assert Effects(exposure=8).apply(flat(200)).rgb.min() == 255


def test_noise_grows_in_the_dark_and_is_new_in_each_step():
    bright, dim, dark = (Effects(noise=1).apply(flat(level, step=0)).rgb for level in (160, 60, 25))
    assert 0 < 2 * bright.std() / 160 < dim.std() / 60 < dark.std() / 25 / 2
    assert dim.mean() == pytest.approx(60, abs=0.5)
    assert np.array_equal(dim, Effects(noise=1).apply(flat(60, step=0)).rgb)
    assert abs(np.corrcoef(dim.ravel(), Effects(noise=1).apply(flat(60, step=1)).rgb.ravel())[0, 1]) < 0.02


def test_the_environment_repeats_with_effects_and_its_depth_stays_exact():
    def first_step(effects):
        with GTAEnv(observe=("rgb", "depth"), frame=(64, 32), effects=effects, render_mode="rgb_array") as env:
            env.reset(seed=3)
            observation = env.step([0, 1])[0]
            assert np.array_equal(env.render(), observation["rgb"])
            return observation

    plain, one, other = first_step(None), first_step("dashcam"), first_step("dashcam")
    assert (np.array_equal(one["rgb"], other["rgb"]), np.array_equal(one["rgb"], plain["rgb"])) == (True, False)
    assert np.array_equal(one["depth"], plain["depth"])


def test_the_recorder_and_a_driver_get_the_changed_picture():
    seen = []
    driver = Driver("watcher", lambda speed, dt: lambda rgb, speed: seen.append(rgb) or 0.0, (64, 32))
    plan = episodes.plan_episode(RecordSettings().changed(effects={"exposure": -8}, episode_frames=1), 0)
    with connect() as link:
        drive_episode(link, driver, Episode(seconds=0.2, time=(12, 0), traffic=0), Effects(exposure=-8))
        seen += [sample.rgb for sample in episodes.drive_episode(link, plan)]
    assert [0 < picture.max() < 22 for picture in seen] == [True] * 3


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"noize": 1}, "did you mean 'noise'"),
        ({"shutter": 5}, "0.1"),
        ("fog", "dashcam"),
        ({"glare": [0, 2]}, "^effects: glare: should be less than or equal to 1, got 2$"),
        ({"tint": [1, 0]}, r"tint: expected a number or \[least, most\]"),
        ({"noise": "much"}, "noise: should be a valid number"),
    ],
)
def test_a_mistake_is_named(source, cause):
    with pytest.raises(VpilotError, match=cause):
        load_effects(source)


def levels(*values):
    """Equal upright bands of those colours."""
    sample = flat(0)
    for band, value in zip(np.split(sample.rgb, len(values), axis=1), values, strict=True):
        band[:] = value
    return sample


def light(effects, sample):
    return (effects.apply(sample).rgb[0] / 255) ** 2.2


def test_contrast_multiplies_the_stops_between_shade_and_light_and_burns_out_the_sky():
    sample = levels(80, 120)
    before, after = (np.log2(row[-1, 0] / row[0, 0]) for row in (light(Effects(contrast=c), sample) for c in (1, 2)))
    assert after == pytest.approx(2 * before, rel=0.02)
    assert Effects(contrast=2.5).apply(levels(35, 110, 110, 210)).rgb[0, [0, -1], 0].tolist() == [8, 255]


def test_white_balance_is_in_stops_and_no_saturation_is_grey():
    red, green, blue = np.log2(light(Effects(warmth=1, tint=-0.5), flat(128))[0])
    assert (red - blue, green - (red + blue) / 2) == pytest.approx((1, -0.5), abs=0.03)
    assert Effects(saturation=0).apply(levels((200, 0, 0))).rgb[0, 0].tolist() == [43] * 3


def test_glare_spreads_from_highlights_alone():
    near, far = Effects(glare=0.5).apply(levels(255, 20)).rgb[0, [82, -1], 0]
    assert near > 40 and far == 20
    assert np.array_equal(Effects(glare=0.5).apply(levels(180, 20)).rgb, levels(180, 20).rgb)


def test_sharpness_runs_from_blur_to_overshoot():
    soft, sharp = (Effects(sharpness=amount).apply(levels(10, 150)).rgb[0, 79:81, 0] for amount in (-1, 2))
    assert sharp[0] == 0 and 10 < soft[0] < soft[1] < 150 < sharp[1]


def test_an_episode_takes_one_value_of_a_range_and_some_episodes_take_none():
    effects = Effects(exposure=(1, 2), probability=0.7)
    greys = np.array([[effects.apply(flat(64, seed=seed, step=n)).rgb[0, 0, 0] for n in (0, 1)] for seed in range(100)])
    stops = 2.2 * np.log2(greys[greys != 64] / 64)
    assert np.array_equal(greys[:, 0], greys[:, 1]) and len(stops) / 200 == pytest.approx(0.7, abs=0.12)
    assert (stops.min(), stops.max()) == pytest.approx((1, 2), abs=0.1)


def test_a_recording_with_ranges_varies_by_episode_and_resumes_to_the_same_pictures(tmp_path):
    settings = RecordSettings().changed(size=(32, 16), episode_frames=2, frames=8, effects={"exposure": [-8, 0]})
    record(tmp_path / "whole", settings)
    for frames in (3, 8):
        record(tmp_path / "parts", settings.changed(frames=frames), resume=True)
    whole, parts = (np.array([sample.rgb for sample in open_dataset(tmp_path / name)]) for name in ("whole", "parts"))
    first, second = whole.mean(axis=(1, 2, 3)).reshape(4, 2).T
    assert np.array_equal(whole, parts)
    assert first == pytest.approx(second, rel=0.05) and first.max() > 1.5 * first.min()


@pytest.mark.parametrize("shape", [(1, 1), (2, 900), (900, 2)])
def test_the_varied_preset_takes_any_picture(shape):
    sample = Sample({"seed": 5}, {("rgb", "front"): np.full((*shape, 3), 100, np.uint8)})
    assert load_effects("varied").model_copy(update={"probability": 1}).apply(sample).rgb.shape == (*shape, 3)
    assert load_effects("none") == Effects()
