from pathlib import Path

import numpy as np
import pytest

from tests.simulator.world.scenes import STREET
from vpilot import open_dataset
from vpilot.recording.imitation import PedalNoise

ROUTES = f"""
routes:
  - {{name: a, map: track, start: [{STREET}, -220], destination: [520, 1.8], speed: 10, traffic: 0, weather: FOGGY}}
"""
STUDENT = """
class Mine:
    sensors = {"observe": ("rgb", "navigation"), "frame": (24, 12)}
    def __call__(self, observation):
        assert observation["rgb"].shape == (12, 24, 3)
        print("thinking")
        return 0.004
"""


@pytest.fixture
def record(vpilot, workdir):
    Path("routes.yaml").write_text(ROUTES)
    Path("mine.py").write_text(STUDENT)

    def recorded(name, *options, routes="routes.yaml", frames=450):
        command = ("record", name, "--routes", routes, "--size", "32x16", "--frames", frames, "--json", *options)
        assert vpilot(*command).json["samples"] == frames
        with open_dataset(name) as dataset:
            assert dataset[0].rgb.shape == (16, 32, 3)
            return [sample.labels for sample in dataset]

    return recorded


def first_episode(labels):
    return [own for own in labels if own["episode"] == 0]


def test_an_episode_is_a_route_with_the_experts_label(record):
    labels = first_episode(record("out", frames=700))
    assert (labels[-1]["route"]["end"], labels[0]["weather"], labels[0]["map"]) == ("completed", "FOGGY", "track")
    assert {own["driver"] for own in labels} == {"autopilot"} and labels[0]["navigation"]["command"] == 2
    assert all(own["expert"]["steering"] == own["steering"] for own in labels)


def test_noise_moves_the_car_and_leaves_the_label_clean(record):
    labels = [own for own in first_episode(record("out", "--noise", 1)) if own["location"][1] < -40]
    offsets, taught = np.array([[own["lane"]["offset"], own["expert"]["steering"]] for own in labels]).T
    settled = np.abs([own["lane"]["angle"] for own in labels]) < 1
    assert 0.4 < np.abs(offsets).max() < 1.2 and (offsets * taught)[settled & (np.abs(offsets) > 0.3)].max() < 0


def test_the_expert_relieves_a_student_who_fails_and_hands_back(record):
    labels = first_episode(record("out", "--model", "mine.py:Mine", frames=800))
    drivers = [own["driver"] for own in labels]
    assert drivers[0] == "mine.py:Mine" and 0.15 < drivers.count("autopilot") / len(drivers) < 0.85
    assert sum(a != b for a, b in zip(drivers, drivers[1:], strict=False)) > 3  # noqa: RUF007
    assert {round(own["steering"], 4) for own in labels[1:] if own["driver"] != "autopilot"} == {0.004}
    assert labels[-1]["route"]["end"] == "completed" and not any(labels[-1]["route"]["infractions"].values())


def test_random_routes_resume_and_come_from_workers_alike(record):
    options = ("--model", "zero-steering", "--noise", 0.5, "--with", "navigation")
    record("parts", *options, routes="random", frames=30)
    resumed = record("parts", *options, "--resume", routes="random", frames=60)
    assert resumed == record("whole", *options, "--workers", 2, routes="random", frames=60)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--routes", "routes.yaml", "--weather", "rain"), "--weather: route a has its own weather"),
        (("--routes", "random", "--scenario", "cut-in"), "routes and scenario do not go together"),
        (("--routes", "none.yaml"), "none.yaml is neither a file nor a routes preset"),
        (("--noise", 9), "noise: should be less than or equal to 2"),
    ],
)
def test_mistakes_are_named(vpilot, record, options, cause):
    assert cause in vpilot("record", "out", *options).code and not Path("out").exists()


def test_pedal_noise_holds_the_pedal_for_its_share_of_the_time_and_never_in_an_emergency():
    noise, cruising = PedalNoise(0.3, 0.1, seed=1), {"speed": 10.0, "stopLine": None}
    wanted = np.sin(np.arange(40_000) / 7) * 0.4
    assert np.mean([noise(pedal, cruising) != pedal for pedal in wanted.tolist()]) == pytest.approx(0.3, abs=0.03)
    assert all(noise(0.1, cruising) is not None and noise(-0.9, cruising) == -0.9 for _ in range(500))


@pytest.mark.parametrize(("state", "starts"), [("red", False), (None, True)])
def test_it_makes_false_starts_but_not_at_a_red_light(state, starts):
    noise, waiting = PedalNoise(0.3, 0.1, seed=1), {"speed": 0.0, "stopLine": {"state": state}}
    assert (max(noise(-0.15, waiting) for _ in range(3000)) > 0) == starts


def test_after_a_halt_it_often_moves_off_late():
    noise, waits = PedalNoise(0.35, 0.1, seed=1), []
    for _ in range(200):
        noise(-0.9, {"speed": 5.0, "stopLine": None})
        waits.append(next(n for n in range(999) if noise(0.4, {"speed": 0.0, "stopLine": None}) > 0) / 10)
    assert np.mean(np.array(waits) > 0) == pytest.approx(0.7, abs=0.08) and 6 < max(waits) <= 7.1


def test_max_gap_keeps_samples_of_a_slow_car_and_the_driving_side_is_noted(record):
    Path("slow.yaml").write_text("spacing: 100\nmax_gap: 0.5\n")
    labels = record("out", "--config", "slow.yaml", frames=40)
    assert np.diff([own["gameTime"] for own in labels]) == pytest.approx(0.5)
    assert {own["drivingSide"] for own in labels} == {"right"}
