import pytest

from vpilot.config.presets import find_preset, load_preset
from vpilot.models.agents import find_agent


@pytest.mark.parametrize(
    "name", ["pilotnet", "ssd", "ssd-photo", "affordance", "stopsign", "urban", "depth", "voxel", "cyclegan"]
)
def test_a_preset_says_rightly_whether_left_out_keys_take_its_values(name, tmp_path):
    kind = find_agent(name)._learner.settings_type
    (tmp_path / "mine.yaml").write_text("seed: 0\n")
    preset, mine = (load_preset("train", source, kind).model_dump() for source in (name, tmp_path / "mine.yaml"))
    inherits = "needs only the keys that differ" in find_preset("train", name).read_text()
    assert (mine == preset) == inherits, {key: value for key, value in mine.items() if value != preset[key]}
