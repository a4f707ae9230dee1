import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from vpilot import open_dataset
from vpilot.config.map_names import expand_maps
from vpilot.config.presets import load_preset, preset_names
from vpilot.dagger.recipe import load_recipe
from vpilot.models.model_file import read_note
from vpilot.recording import RecordSettings
from vpilot_sim.maps.names import FROZEN, parse_name

STAGES = ["{expert: 20, epochs: 1}", "{student: 12, hours: 22, epochs: 1, learning_rate: 0.0001}"]


def write_recipe(stages=STAGES, routes=0, **keys):
    Path("plan").mkdir(exist_ok=True)
    Path("plan/drives.yaml").write_text("routes: random\nmaps: town\ncameras: urban\nspacing: 1\nlabels: [speed]\n")
    keys = {"record": "drives.yaml", "validation": f"{{maps: track, routes: {routes}}}", **keys}
    Path("plan/mine.yaml").write_text(
        f"stages: [{', '.join(stages)}]\n" + "".join(f"{k}: {v}\n" for k, v in keys.items())
    )


def command(*options):
    return ["dagger", "out", "--config", "plan/mine.yaml", "--workers", "1", "--json", *options]


def started(*options):
    """In a process of its own, as it changes how TensorFlow loads."""
    return subprocess.Popen([sys.executable, "-m", "vpilot", *command(*options)], stdout=subprocess.PIPE)


def test_a_killed_run_resumes_and_its_student_drives_the_next_round(workdir):
    write_recipe()
    with started("--from", "urban") as process:
        while not Path("out/stage-2").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGKILL)
    first = Path("out/stage-1/model.keras").stat().st_mtime_ns

    with started("--from", "urban", "--resume") as process:
        report = json.loads(process.communicate()[0])
    assert [stage["stage"] for stage in report["stages"]] == [1, 2]
    assert Path("out/stage-1/model.keras").stat().st_mtime_ns == first
    assert Path(report["model"]).read_bytes() == Path("out/stage-2/model.keras").read_bytes()
    note = read_note(Path(report["model"]))
    assert [(one["name"], one["samples"]) for one in note.datasets] == [("expert", 20), ("student", 12)]
    assert note.settings["learning_rate"] == 0.0001 and note.datasets[0]["seed"] != note.datasets[1]["seed"]
    with open_dataset("out/stage-2/student") as dataset:
        assert dataset[0].labels["driver"] == "urban" and set(dataset.column("hour")) == {22}


def test_a_later_stage_begins_from_given_weights_and_is_scored(workdir):
    write_recipe(routes=1)
    with started("--from", "urban", "--stage", "2") as process:
        (stage,) = json.loads(process.communicate()[0])["stages"]
    assert stage["stage"] == 2 and stage["route_completion"] > 50 and Path(stage["report"]).is_file()
    assert not Path("out/stage-1").exists()


@pytest.mark.parametrize(
    ("recipe", "options", "message"),
    [
        ({"stages": ["{epochs: 2}"]}, (), "the first records nothing"),
        ({"stages": ["{expert: 5, studnet: 5}"]}, (), "did you mean 'student'"),
        ({"stages": ["{expert: 5}", "{expert: 5, maps: 'town:9..1'}"]}, (), "a range must rise"),
        ({"stages": ["{expert: 5}", "{expert: 5, maps: twon.osm}"]}, (), "twon.osm"),
        ({"stages": ["{student: 5}"]}, (), "stage 1 needs a model to begin with"),
        ({}, ("--stage", "2"), "stage 2 needs a model to begin with"),
        ({}, ("--stage", "3"), "the recipe has 2 stages"),
        ({}, ("--from", "pilotnet"), "expected a .keras model of urban"),
        ({"record": "pilotnet"}, (), "pilotnet has no `routes`"),
        ({"train": "nowhere"}, (), "nowhere is neither a file nor a train preset"),
        ({"agent": "nobody"}, (), "unknown agent"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(vpilot, workdir, recipe, options, message):
    import vpilot_agents  # noqa: F401  It settles how TensorFlow loads in this process.

    write_recipe(**recipe)
    assert message in vpilot(*command(*options)).code
    assert not Path("out").exists()


def test_a_folder_of_version_1_goes_on_only_with_resume_and_the_stages_that_it_began(vpilot, workdir):
    import vpilot_agents  # noqa: F401

    Path("out/stage-1").mkdir(parents=True)
    Path("out/recipe.json").write_bytes(Path(__file__).with_name("recipe_1.json").read_bytes())
    write_recipe(["{expert: 30, epochs: 1}"], record="urban")
    assert "pass --resume" in vpilot(*command()).code
    assert "was begun with stage 1 = {'expert': 20" in vpilot(*command("--resume")).code
    assert "was begun with seed = 0" in vpilot(*command("--resume", "--seed", "4")).code


@pytest.mark.parametrize("name", preset_names("dagger"))
def test_a_shipped_recipe_learns_all_kinds_of_town_and_none_that_it_is_scored_on(name):
    recipe, usual = load_recipe(name), load_preset("record", "urban", RecordSettings).maps
    learned = {parse_name(one) for stage in recipe.stages for one in expand_maps(stage.maps or usual)}
    scored = {parse_name(one).seed for one in expand_maps(recipe.validation.maps)}
    assert len({(one.region, one.left_hand) for one in learned if one.kind == "town"}) == 4
    assert not {one.seed for one in learned} & {None, 0, *scored, *(seed for _, seed in FROZEN.values())}
