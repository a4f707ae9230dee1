"""Makes a `Learner` an agent: the files of a training run, and loading a model without running code from it."""

import inspect
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Generic, NamedTuple, cast

import keras

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing
from vpilot.config.presets import load_preset, preset_names, validate
from vpilot.datasets import open_dataset
from vpilot.models.agents import Scores, TrainingJob, find_agent, model_path
from vpilot.models.model_file import ModelNote, TrainingSet, add_note, read_note
from vpilot.models.onnx_network import is_onnx
from vpilot_agents.training import provenance
from vpilot_agents.training.camera import sample_fov
from vpilot_agents.training.export import OnnxModel, write_onnx
from vpilot_agents.training.learner import Learner, Settings
from vpilot_agents.training.loop import CHECKPOINT_FILE, fit
from vpilot_agents.training.samples import Selection
from vpilot_agents.training.summary_writer import LOG_FILES

MIN_SAMPLES = 10


class TrainingData(NamedTuple):
    """What a run learns from."""

    training: Selection
    validation: Selection
    samples: int
    frame: tuple[int, int]
    sets: list[TrainingSet]
    fov: float | None = None


class KerasAgent(Generic[Settings]):
    """Training to `model.keras` keeps its checkpoint and TensorBoard logs in the folder `model.run`."""

    def __init__(self, learner: type[Learner[Settings]]) -> None:
        self._learner = learner

    @property
    def shipped(self) -> Path | None:
        path = Path(inspect.getfile(self._learner)).with_name(f"{self._learner.name}.keras")
        return path if path.exists() else None

    def train(self, job: TrainingJob) -> Scores:
        run = _check_outputs(job)
        kind = self._learner
        preset = self.settings(job.config or self.preset(job))
        settings = validate(kind.settings_type, preset.model_dump() | job.overrides, "the options")
        training, validation, samples, frame, sets, fov = self._training_data(job, settings)

        keras.utils.set_random_seed(settings.seed)
        learner = kind(settings, frame)
        learner._fov = fov
        inherited = _load_initial_weights(learner, job.start_from) if job.start_from else []
        run.mkdir(parents=True, exist_ok=True)
        if not job.resume:
            for earlier in [*run.glob(CHECKPOINT_FILE), *run.glob(LOG_FILES)]:
                earlier.unlink()
        # The epochs may differ on resuming: that is how a finished run is extended.
        config = {"agent": kind.name, "where": job.where, "--from": job.start_from, "the number of samples": samples}
        fit(learner, training, validation, run, config | settings.model_dump(exclude={"epochs"}))

        scores = learner.score(validation)
        note = ModelNote(
            agent=kind.name,
            settings=settings.model_dump(),
            frame=learner.frame,
            fov=fov,
            datasets=[one.model_dump(include={"name", "samples", "source"}) | one.settings for one in sets],
            where=job.where,
            start_from=job.start_from and Path(job.start_from).name,
            held_out=scores,
            training_sets=provenance.merge([*sets, *inherited], kind._max_fingerprints),
        )
        _save(learner, note, job.out)
        return {"model": str(job.out), "logs": str(run), "training_samples": len(training), "held_out": scores}

    def settings(self, config: str) -> Settings:
        return load_preset("train", config, self._learner.settings_type)

    def preset(self, job: TrainingJob) -> str:
        return default_preset(self._learner.name, job.datasets)

    def _training_data(self, job: TrainingJob, settings: Settings) -> TrainingData:
        kind = self._learner
        samples = kind.select(job.datasets, job.where, settings)
        if len(samples) < MIN_SAMPLES:
            raise VpilotError(f"{kind.name} needs at least {MIN_SAMPLES} samples to train, and has {len(samples)}")
        training, validation = samples.split(settings.validation_share, settings.seed)
        training = kind._resampled(training, settings)
        sets = [provenance.describe(path, job.where) for path in job.datasets]
        first = samples[0]
        return TrainingData(training, validation, len(samples), first.rgb.shape[1::-1], sets, sample_fov(first))

    def load(self, path: Path) -> Learner[Settings]:
        """The network is built from the stored settings. Only numbers are read, never the file's own layers."""
        note = read_note(path)
        learner = self._learner(validate(self._learner.settings_type, note.settings, str(path)), note.frame)
        learner._training_sets, learner._fov = provenance.training_sets(path, note), provenance.field_of_view(note)
        if is_onnx(path):
            learner.network = OnnxModel(path, learner.network)
            return learner
        if path.suffix != ".keras":
            raise VpilotError(f"{path}: Keras reads a model only if its name ends in .keras")
        try:
            with warnings.catch_warnings():
                # Keras tries a faulty layer twice, and says that it will do without it before it raises the error.
                warnings.filterwarnings("ignore", "Skipping nested container at '_operations_by_depth")
                learner.network.load_weights(path)
        except (zipfile.BadZipFile, ValueError, KeyError, OSError) as error:
            raise VpilotError(f"{path} is damaged: its weights do not fit {note.agent}'s network") from error
        return learner

    def export(self, path: Path, out: Path) -> None:
        learner = self.load(path)
        note = read_note(path).model_copy(update={"training_sets": learner._training_sets})
        write_onnx(learner.network, note, out, learner._input_shapes())


def default_preset(agent: str, datasets: Sequence[Path]) -> str:
    """The agent's own, unless it has one for the source that all the datasets were imported from."""
    first, *others = {f"{agent}-{open_dataset(path).manifest.source}" for path in datasets}
    return first if first in preset_names("train") and not others else agent


def _check_outputs(job: TrainingJob) -> Path:
    """The run's folder, if writing there and to the model loses nothing unasked."""
    if job.out.suffix != ".keras" or job.out.is_dir():
        raise VpilotError(f"--out must be a file whose name ends in .keras, got {job.out}")
    run = job.out.with_suffix(".run")
    started = (run / CHECKPOINT_FILE).exists()
    if started and not (job.resume or job.overwrite):
        raise VpilotError(f"{run} holds an earlier run; add --resume to carry it on, or --overwrite to start again")
    if job.out.exists() and not (job.overwrite or started):
        raise VpilotError(f"{job.out} exists; add --overwrite to replace it")
    return run


def _load_initial_weights(learner: Learner[Settings], model: str) -> list[TrainingSet]:
    """Returns what those weights were trained on."""
    path = model_path(model)
    agent = read_note(path).agent
    if agent not in (learner.name, *learner.relatives) or is_onnx(path):
        raise VpilotError(f"--from: expected a .keras model of {learner.name}, got {path.name}, made for {agent}")
    source = KerasAgent(type(learner)) if agent == learner.name else cast(KerasAgent, find_agent(agent))
    parent = source.load(path)
    ours, theirs = learner.network, parent.network
    if agent != learner.name:
        ours, theirs = ours.get_layer("trunk"), theirs.get_layer("trunk")
    if [weights.shape for weights in theirs.weights] != [weights.shape for weights in ours.weights]:
        raise VpilotError(f"--from: {model} has another network than these settings give; choose its --config")
    ours.set_weights(theirs.get_weights())
    return parent._training_sets


def _save(learner: Learner[Settings], note: ModelNote, out: Path) -> None:
    network = learner.build()  # A copy without the optimiser, whose moments would triple the file.
    network.set_weights(learner.network.get_weights())
    with replacing(out, ".keras") as draft:
        network.save(draft)
        add_note(draft, note)
