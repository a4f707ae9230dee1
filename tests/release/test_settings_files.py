from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from vpilot.config.presets import load_preset
from vpilot.config.rigs import Rig
from vpilot.dagger.recipe import Recipe
from vpilot.recording import RecordSettings
from vpilot.rollout.routes.settings import RouteSet
from vpilot.rollout.scenarios.file import load_scenario
from vpilot.sensors import Lidar
from vpilot.sensors.effects import Effects
from vpilot.sensors.gnss_settings import Gnss
from vpilot.sensors.imu_settings import Imu
from vpilot.sensors.radar_settings import Radar
from vpilot_agents.pilotnet import PilotNet

FIXTURES = Path(__file__).with_name("version_1")
KINDS = {
    "record": (RecordSettings, lambda got: (got.frames, got.hours, len(got.cameras)), (30, (21.5, 5), 2)),
    "train": (PilotNet.settings_type, lambda got: (got.epochs, got.crop), (3, (0.1, 0.4, 0.9, 0.9))),
    "rig": (Rig, lambda got: (len(got.entries()), got.entries()[-1]["size"]), (4, [512, 512])),
    "effects": (Effects, lambda got: (got.shutter, got.exposure), (0.02, -1)),
    "lidar": (Lidar, lambda got: (got.columns, got.elevations), (900, (2, 0, -2))),
    "radar": (Radar, lambda got: (got.position, got.fov, got.range_noise), ((0, -2.2, 0), (60, 10), 0.2)),
    "imu": (Imu, lambda got: (got.rotation, got.gyroscope.noise_density), ((0, 0, 90), 0.01)),
    "gnss": (Gnss, lambda got: (got.position, got.horizontal_noise), ((0, 0, 1), 2)),
    "dagger": (Recipe, lambda got: (got.stages[1].maps, got.validation.routes), (("town:1..3",), 4)),
    "routes": (RouteSet, lambda got: (got.conditions[0].weather, got.routes[0].destination), ("SNOW", (-299, -25))),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_of_version_1_opens_and_a_later_one_asks_for_an_upgrade(kind, tmp_path):
    model, pick, expected = KINDS[kind]
    assert pick(load_preset(kind, FIXTURES / f"{kind}.yaml", model)) == expected
    (tmp_path / "later.yaml").write_text("# mine\nVersion: 2\nunheard_of: 1\n")
    with pytest.raises(VpilotError, match="line 2: version: this vpilot reads version 1, got 2; upgrade it"):
        load_preset(kind, tmp_path / "later.yaml", model)


def test_a_scenario_of_version_1_opens():
    scenario = load_scenario(FIXTURES / "scenario.yaml")
    case = scenario.case(scenario.default())
    assert (case.weather, case.car.speed, case.actors["deer"].position) == ("RAIN", 15, (6, 75))
