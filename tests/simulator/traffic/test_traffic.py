from dataclasses import replace

import numpy as np
import pytest

from benchmarks.traffic_referee import Referee, drive
from deepgtav.limits import NORMAL_STYLE
from tests.simulator.maps.extracts import roundabout
from tests.simulator.world.scenes import RIGHT_LANE, SIDE_ROAD, STREET, make_world, run
from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.core.scene import Actor, DrivingStyle, Scene
from vpilot_sim.core.snapshot import VehicleLight
from vpilot_sim.maps.store import load_map


@pytest.mark.parametrize(("name", "least_speed"), [("town", 3), ("highway", 20), ("country", 12)])
@pytest.mark.parametrize("scene", [Scene(), Scene(seed=1, vehicle="packer", weather="RAIN", traffic=2.0)])
def test_ten_minutes_in_traffic_are_free_of_faults(name, least_speed, scene):
    referee = drive(load_map(name), replace(scene, style=NORMAL_STYLE, speed=25.0), 600)
    assert referee.faults() == []
    assert referee.distance > 600 * least_speed * (1 if scene.weather == "CLEAR" else 0.7)


@pytest.mark.parametrize("name", ["roundabout_perth.osm", "frederiksted.osm.pbf"])
def test_real_streets_are_free_of_faults(test_data, name):
    referee = drive(load_map(test_data / "osm" / name), Scene(style=NORMAL_STYLE), 600)
    assert referee.faults() == [] and referee.distance > 1500


@pytest.mark.parametrize(
    ("fault", "scene"),
    [
        ("red light", Scene(location=(STREET, -100), style=DrivingStyle.STOP_FOR_VEHICLES)),
        ("stop sign", Scene(location=(-100, SIDE_ROAD), style=DrivingStyle.STOP_FOR_VEHICLES)),
        ("gridlock", Scene(location=(STREET, -100))),
        ("overlap", Scene(actors=(Actor(1, "van", position=(0, 50)), Actor(2, "bus", position=(2, 55))))),
        ("collision", Scene(location=(STREET, -100), style=0, actors=(Actor(1, "van", position=(STREET, -80)),))),
    ],
)
def test_the_referee_sees_faults(fault, scene):
    assert drive(load_map("track"), replace(scene, traffic=0.0), 200).tally()[fault]


@pytest.mark.parametrize("name", ["town", "highway", "country"])
def test_traffic_does_not_run_into_a_car_that_stands_in_its_lane(name):
    for seed in range(3):
        world = make_world(name, location=None, seed=seed, traffic=2.0)
        assert not any(snapshot.ego["collision"] for snapshot in run(world, 120, 1.0))


def test_traffic_goes_round_an_actor():
    world = make_world(location=(RIGHT_LANE, -400), traffic=3.0, actors=(Actor(1, "van", position=(RIGHT_LANE, -450)),))
    referee, passed = Referee(world.road_map), set()
    for snapshot in run(world, 180):
        referee.watch(snapshot)
        x, y, _ = snapshot.bodies["position"].T
        passed |= set(snapshot.bodies["id"][(x > 0) & (np.abs(y + 440) < 3)])
    assert len(passed) > 10 and not referee.tally()["overlap"] and not referee.tally()["collision"]


def test_density_scales_the_traffic():
    def count(traffic):
        worlds = (make_world("town", location=None, seed=seed, traffic=traffic) for seed in range(8))
        return sum((world.snapshot().bodies["lights"][1:] & VehicleLight.PARKED == 0).sum() for world in worlds)

    assert len(make_world("town").snapshot().bodies) == 1
    assert count(2.0) == pytest.approx(4 * count(0.5), rel=0.25)


@pytest.mark.parametrize(
    ("name", "present", "absent"),
    [
        ("town", {"car", "van", "truck", "bus", "motorcycle", "bicycle", "pedestrian"}, {"animal", "train"}),
        ("highway", {"car", "truck"}, {"bicycle", "pedestrian"}),
        ("country", {"car", "animal"}, {"pedestrian"}),
    ],
)
def test_who_is_on_the_road(name, present, absent):
    snapshots = run(make_world(name, location=None, traffic=1.0, style=NORMAL_STYLE), 900, 5.0)
    types = {MODELS[model].type for snapshot in snapshots for model in snapshot.bodies["model"][1:]}
    assert present <= types and not absent & types


@pytest.mark.parametrize("radius", [7, 10])
def test_everyone_leaves_a_small_roundabout(tmp_path, radius):
    referee = drive(load_map(roundabout(radius).save(tmp_path / "ring.osm")), Scene(style=NORMAL_STYLE), 400)
    assert referee.faults() == [] and referee.episode > 5
