"""`vpilot evaluate` warns when it is given the data that the model learned from, and only then."""

import json
import re
import shutil
import subprocess
import sys
import zipfile

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from vpilot.cli.main import build_app
from vpilot.models.model_file import TrainingSet
from vpilot_agents.training import provenance

RECORDING = "maps: country\nsize: 64x32\nepisode_frames: 6\nstart_speed: 10\ntraffic: 0\nlabels: [steering, speed]\n"


def vpilot(*arguments):
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def record(out, seed, *options, frames=12):
    out.parent.mkdir(exist_ok=True)
    out.with_suffix(".yaml").write_text(RECORDING)
    vpilot("record", out, "--config", out.with_suffix(".yaml"), "--seed", seed, "--frames", frames, *options)
    return out


def train(out, *arguments, agent="pilotnet"):
    vpilot("train", agent, *arguments, "--out", out, "--epochs", 1)
    return out


def as_released(model, out, **changes):
    """A copy whose note has only the fields of the first release."""
    with zipfile.ZipFile(model) as old, zipfile.ZipFile(out, "w") as new:
        note = json.loads(old.read("vpilot.json"))
        del note["training_sets"]
        for name in old.namelist():
            new.writestr(name, json.dumps(note | changes) if name == "vpilot.json" else old.read(name))
    return out


def import_log(folder, seed, count=12):
    """Whatever the seed, the log's folder and the dataset's have the same names."""
    (folder / "log" / "IMG").mkdir(parents=True)
    random, lines = np.random.default_rng(seed), []
    for number in range(count):
        name = f"IMG/center_2016_12_01_13_30_{number:02}_000.jpg"
        cv2.imwrite(str(folder / "log" / name), random.integers(255, size=(32, 64, 3), dtype=np.uint8))
        lines.append(f"{name},,,{number / 100},0.5,0,20\n")
    (folder / "log" / "driving_log.csv").write_text("".join(lines))
    vpilot("dataset", "import", folder / "log", folder / "imported")
    return folder / "imported"


@pytest.fixture
def overlap(caplog):
    """Evaluates, and gives the warning's numbers of known and of all samples, or None without a warning."""

    def evaluate(*arguments):
        caplog.clear()
        assert json.loads(vpilot("evaluate", *arguments, "--json"))["samples"]
        found = re.search(r"(\d+) of the (\d+) samples .* training data", caplog.text)
        return found and (int(found[1]), int(found[2]))

    return evaluate


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return record(tmp_path_factory.mktemp("own") / "roads", seed=0)


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    """The same folder name, size and settings, with another seed."""
    return record(tmp_path_factory.mktemp("other") / "roads", seed=5)


@pytest.fixture(scope="module")
def current(own):
    return train(own.with_name("model.keras"), own)


@pytest.fixture(scope="module", params=["current", "released"])
def model(request, current):
    return current if request.param == "current" else as_released(current, current.with_name("released.keras"))


def test_the_warning_goes_to_stderr_and_leaves_the_json_whole(current, own):
    command = [sys.executable, "-m", "vpilot", "evaluate", current, own, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["samples"] == 12
    assert f"warning: 12 of the 12 samples of {own} match the model's training data (roads)" in done.stderr


def test_a_renamed_copy_is_recognised_and_of_an_extended_one_the_old_part(model, own, tmp_path, overlap):
    copy = shutil.copytree(own, tmp_path / "test-set")
    assert overlap(model, copy) == (12, 12)
    vpilot("record", copy, "--frames", 18, "--resume")
    assert overlap(model, copy) == (12, 18)
    assert overlap(model, copy, "--where", "episode = 2") is None


@pytest.mark.parametrize("options", [[], ["--size", "96x48", "--with", "depth"]])
def test_the_same_drives_recorded_again_are_recognised(model, options, tmp_path, overlap):
    assert overlap(model, record(tmp_path / "again", 0, *options, frames=8)) == (8, 8)


def test_other_data_of_the_same_name_is_not(model, other, tmp_path, overlap):
    assert overlap(model, other) is None
    assert overlap(model, record(tmp_path / "roads", 0, "--map", "highway")) is None


def test_an_onnx_export_knows_what_its_model_knew(model, own, other, tmp_path, overlap):
    vpilot("export", model, "--out", tmp_path / "model.onnx")
    assert [overlap(tmp_path / "model.onnx", data) for data in (own, other)] == [(12, 12), None]


def test_a_fine_tuned_model_knows_its_parents_data_without_the_parent(model, own, other, tmp_path, overlap):
    parent = shutil.copy(model, tmp_path / "parent.keras")
    child = train(tmp_path / "child.keras", other, "--from", parent)
    assert overlap(as_released(child, tmp_path / "released.keras"), own) == (12, 12)
    parent.unlink()
    assert [overlap(child, data) for data in (own, other)] == [(12, 12), (12, 12)]
    assert [overlap(tmp_path / "released.keras", data) for data in (own, other)] == [None, (12, 12)]


def test_a_released_model_that_replaced_its_own_parent_opens(current, own, tmp_path, overlap):
    assert overlap(as_released(current, tmp_path / "loop.keras", start_from="loop.keras"), own) == (12, 12)


def test_samples_that_where_kept_out_of_training_are_new(tmp_path, overlap):
    data = record(tmp_path / "roads", 3, frames=18)
    current = train(tmp_path / "model.keras", data, "--where", "episode > 0")
    for model in (current, as_released(current, tmp_path / "released.keras")):
        assert [overlap(model, data), overlap(model, data, "--where", "episode = 0")] == [(12, 18), None]


def test_an_imported_set_is_known_by_its_pictures(tmp_path, overlap):
    first, again, other = (import_log(tmp_path / name, seed) for name, seed in (("a", 1), ("b", 1), ("c", 2)))
    model, renamed = train(tmp_path / "model.keras", first), again.rename(tmp_path / "renamed")
    assert [overlap(model, data) for data in (renamed, other)] == [(12, 12), None]
    released, longer = as_released(model, tmp_path / "released.keras"), import_log(tmp_path / "d", 3, count=13)
    assert [overlap(released, data) for data in (renamed, longer)] == [(12, 12), None]


@pytest.mark.parametrize(
    ("name", "preset", "options"),
    [("pilotnet", "pilotnet", []), ("voxel", "depth", ["--with", "depth,voxels"])],  # voxel was fine-tuned from depth
)
def test_a_shipped_model_knows_the_preset_that_it_learned_from(name, preset, options, tmp_path, overlap):
    vpilot("record", tmp_path / "own", "--config", preset, "--frames", 2, *options)
    vpilot("record", tmp_path / "other", "--config", preset, "--frames", 2, "--seed", 9, *options)
    assert [overlap(name, tmp_path / data) for data in ("own", "other")] == [(2, 2), None]


def test_a_cyclegan_knows_both_of_its_sets(own, other, tmp_path, overlap):
    import_log(tmp_path, seed=1)
    (tmp_path / "tiny.yaml").write_text("buffer: rgb\ncrop: [16, 8]\ncrops_per_epoch: 8\ngenerator: c-1-1-3-i;sc\n")
    photos = tmp_path / "log" / "IMG"
    model = train(tmp_path / "model.keras", own, photos, "--config", tmp_path / "tiny.yaml", agent="cyclegan")
    sets = own, photos.rename(tmp_path / "photos"), tmp_path / "imported", other
    assert [overlap(model, data) for data in sets] == [(12, 12), (12, 12), (12, 12), None]


def test_a_note_stays_small_however_much_was_learned(monkeypatch):
    monkeypatch.setattr(provenance, "MAX_FINGERPRINTS", 4)
    first, second = (TrainingSet(name=name, samples=3, fingerprints=name * 36) for name in "ab")
    assert provenance.merge([first, first]) == [first]
    assert [known.fingerprints for known in provenance.merge([first, second])] == ["a" * 24, "b" * 24]
