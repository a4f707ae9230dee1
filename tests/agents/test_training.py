import io
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from deepgtav.errors import VpilotError
from vpilot.config.presets import load_preset
from vpilot.models.agents import TrainingJob
from vpilot.models.loading import load_model
from vpilot.models.model_file import read_note
from vpilot_agents.pilotnet import AGENT
from vpilot_agents.pilotnet.learner import PilotNet, PilotNetSettings
from vpilot_agents.training.agent import default_preset


def rewritten(model, target, member, change):
    with zipfile.ZipFile(model) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return target


def test_it_learns_and_says_how(trained):
    held_out = trained["held_out"]
    assert (trained["training_samples"], held_out["samples"]) == (72, 8)
    assert held_out["rmse"] < held_out["guessing_the_mean"]["rmse"] / 2
    note = read_note(Path(trained["model"]))
    assert (note.agent, note.frame, note.settings["batch_size"], note.held_out) == ("pilotnet", (96, 48), 8, held_out)
    assert (note.datasets[0]["samples"], note.datasets[0]["seed"]) == (80, 4)


def test_tensorboard_reads_the_log(trained):
    log = EventAccumulator(trained["logs"]).Reload()
    assert [event.step for event in log.Tensors("validation/rmse")] == list(range(9, 82, 9))
    assert "training/loss" in log.Tags()["tensors"]


def test_an_interrupted_run_resumes_to_the_same_weights(trained, roads, quick_settings, tmp_path, monkeypatch):
    job = TrainingJob([roads], tmp_path / "model.keras", quick_settings)
    example, calls = PilotNet.example, iter(range(1000))

    def interrupted(*arguments):
        if next(calls) == 500:
            raise KeyboardInterrupt
        return example(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(PilotNet, "example", interrupted)
        AGENT.train(job)
    with pytest.raises(VpilotError, match="add --resume"):
        AGENT.train(job)
    with pytest.raises(VpilotError, match=r"dropout was 0\.1 and is now 0\.5"):
        AGENT.train(replace(job, resume=True, overrides={"dropout": 0.5}))
    AGENT.train(replace(job, resume=True))
    resumed, unbroken = (load_model(path).network.get_weights() for path in (job.out, Path(trained["model"])))
    np.testing.assert_equal(resumed, unbroken)


def test_nothing_is_overwritten_by_mistake(roads, tmp_path):
    job = TrainingJob([roads], tmp_path / "model.keras")
    with pytest.raises(VpilotError, match=r"ends in \.keras"):
        AGENT.train(replace(job, out=tmp_path / "model.h5"))
    job.out.write_text("precious")
    for resume in (False, True):
        with pytest.raises(VpilotError, match="add --overwrite"):
            AGENT.train(replace(job, resume=resume))
    assert job.out.read_text() == "precious"


def test_a_damaged_checkpoint_is_named(trained, roads, quick_settings, tmp_path):
    run = shutil.copytree(trained["logs"], tmp_path / "model.run")
    (run / "checkpoint.npz").write_bytes((run / "checkpoint.npz").read_bytes()[:5000])
    with pytest.raises(VpilotError, match=r"checkpoint\.npz is damaged"):
        AGENT.train(TrainingJob([roads], tmp_path / "model.keras", quick_settings, resume=True))


@pytest.mark.parametrize(
    ("dataset", "where", "cause"),
    [
        ({"labels": lambda _: {"speed": 10.0}}, None, "lacks steering.*--config pilotnet"),
        ({"labels": lambda steering: {"steering": steering, "speed": 0.0}}, None, "no samples that pilotnet can use"),
        ({}, "speed > 50", "no samples where speed > 50"),
        ({"count": 5}, None, "at least 10 samples"),
    ],
)
def test_an_unfit_dataset_is_named(write_roads, tmp_path, dataset, where, cause):
    with pytest.raises(VpilotError, match=cause):
        AGENT.train(TrainingJob([write_roads(**dataset)], tmp_path / "model.keras", where=where))
    assert not list(tmp_path.iterdir())


def test_the_preset_states_the_defaults():
    preset = load_preset("train", "pilotnet", PilotNetSettings)
    assert preset == PilotNetSettings()
    assert preset.model_fields_set == set(PilotNetSettings.model_fields)


def test_an_imported_log_gets_the_preset_of_its_source(write_roads, roads):
    udacity = write_roads(count=1, source="udacity")
    chosen = [default_preset("pilotnet", datasets) for datasets in ([udacity], [roads], [udacity, roads])]
    assert chosen == ["pilotnet-udacity", "pilotnet", "pilotnet"]


def test_a_model_files_own_layers_are_never_built(trained, tmp_path):
    layers = json.dumps({"module": "keras.layers", "class_name": "Lambda", "config": {"function": "exit"}})
    model = rewritten(trained["model"], tmp_path / "odd.keras", "config.json", lambda _: layers)
    image = np.zeros((48, 96, 3), np.uint8)
    assert load_model(model).predict([image]) == load_model(Path(trained["model"])).predict([image])


@pytest.mark.parametrize("lost", ["layers/conv2d", "layers/dense_3/vars/1"])
def test_a_model_that_lacks_some_weights_is_refused(trained, tmp_path, lost):
    def without(content):
        file = io.BytesIO(content)
        with h5py.File(file, "r+") as weights:
            del weights[lost]
        return file.getvalue()

    with pytest.raises(VpilotError, match="is damaged"):
        load_model(rewritten(trained["model"], tmp_path / "odd.keras", "model.weights.h5", without))


def test_a_model_cannot_take_its_weights_from_another_file(trained, tmp_path):
    def stored_outside(content):
        file = io.BytesIO(content)
        with h5py.File(file, "r+") as weights:
            kernel = weights.pop("layers/conv2d/vars/0")[()]
            (tmp_path / "other.bin").write_bytes(kernel.tobytes())
            weights.create_dataset("layers/conv2d/vars/0", kernel.shape, kernel.dtype, external=tmp_path / "other.bin")
        return file.getvalue()

    with pytest.raises(VpilotError, match="is damaged") as refusal:
        load_model(rewritten(trained["model"], tmp_path / "odd.keras", "model.weights.h5", stored_outside))
    assert "external" in str(refusal.value.__cause__)


@pytest.mark.parametrize(
    ("member", "change", "cause"),
    [
        ("model.weights.h5", lambda content: content[:4000], "is damaged"),
        ("vpilot.json", lambda content: content[:40], "damaged"),
        ("vpilot.json", lambda content: content.replace(b'"version": 1', b'"version": 99'), "upgrade vpilot"),
        ("vpilot.json", lambda content: content.replace(b'"pilotnet"', b'"other"'), "unknown agent 'other'"),
    ],
)
def test_a_wrong_model_file_is_named(trained, tmp_path, member, change, cause):
    with pytest.raises(VpilotError, match=cause):
        load_model(rewritten(trained["model"], tmp_path / "odd.keras", member, change))


def test_fine_tuning_begins_with_the_given_weights(trained, roads, quick_settings, tmp_path):
    barely = {"epochs": 1, "learning_rate": 1e-9}
    job = TrainingJob([roads], tmp_path / "model.keras", quick_settings, barely, start_from=trained["model"])
    AGENT.train(job)
    before, after = (load_model(path).network.get_weights()[0] for path in (trained["model"], job.out))
    np.testing.assert_allclose(after, before, atol=1e-6)
    assert read_note(job.out).start_from == "model.keras"
