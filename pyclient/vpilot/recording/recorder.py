"""Runs episodes in order into one dataset, from the start or from where an earlier run stopped."""

import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from deepgtav.errors import VpilotError
from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.config.presets import validate
from vpilot.datasets import open_dataset
from vpilot.datasets.encoding import EncodedSample, encode, pack_labels, unpack_labels
from vpilot.datasets.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from vpilot.datasets.writer import BackgroundWriter, DatasetWriter, is_vacant
from vpilot.recording.episodes import EpisodePlan, drive_episode, plan_episode
from vpilot.recording.settings import RecordSettings
from vpilot.rollout.scenarios.file import Scenario, load_scenario
from vpilot.rollout.scenarios.link import ScenarioLink
from vpilot.workers import WorkerContext, WorkerPool

SOURCE = "record"
_LONGEST = 999_999  # samples; a scenario says itself when it ends


class _Job(NamedTuple):
    plan: EpisodePlan
    script: Scenario | None
    encoded: bool  # by the worker; in this process, the writer's thread does it
    stored: Mapping[int, Labels]  # by step, of what an earlier run has recorded


def record(
    out: str | Path,
    settings: RecordSettings,
    pool: WorkerPool | None = None,
    *,
    resume: bool = False,
    progress: Callable[[int], None] = lambda _: None,
) -> int:
    """Records until `out` holds `settings.frames` samples, and returns how many it holds.

    In the simulator, any pool gives the same samples, and so does a run that was stopped and resumed.
    """
    folder, pool = Path(out), dataclasses.replace(pool or WorkerPool(), assets=settings.assets)
    script = load_scenario(settings.scenario) if settings.scenario else None
    if script and settings.sign_pairs:
        raise VpilotError("sign_pairs and a scenario would both place actors; choose one")
    writer = _open_writer(folder, settings, resume)
    count = writer.count
    progress(count)
    with BackgroundWriter(writer, settings.image_format) as background:
        if count >= settings.frames:
            return count
        jobs = _jobs(settings, script, not pool.in_process, folder if count else None)
        maps = script.maps() if script else settings.maps
        with contextlib.closing(pool.run(_episode, jobs, maps=maps)) as samples:
            for sample in itertools.islice(samples, settings.frames - count):
                background.add(sample)
                count += 1
                progress(count)
    return count


def stored_settings(folder: Path) -> RecordSettings:
    """The settings that a recording was begun with."""
    manifest = read_manifest(folder)
    if manifest.source != SOURCE:
        raise VpilotError(f"{folder} cannot be resumed: its source is {manifest.source!r}, not `vpilot record`")
    return validate(RecordSettings, manifest.settings, str(folder / MANIFEST))


def _open_writer(folder: Path, settings: RecordSettings, resume: bool) -> DatasetWriter:
    values = settings.model_dump(mode="json")
    if is_vacant(folder):
        return DatasetWriter(folder, Manifest(source=SOURCE, settings=values))
    if not resume:
        hint = "pass --resume to continue it" if (folder / MANIFEST).exists() else "choose another folder"
        raise VpilotError(f"{folder} already exists and is not empty; {hint}")
    earlier = stored_settings(folder).model_dump(mode="json")
    for key, value in values.items():
        if key != "frames" and value != earlier[key]:
            raise VpilotError(f"{folder} was begun with {key} = {earlier[key]}, and cannot go on with {value}")
    writer = DatasetWriter(folder)
    if settings.frames > writer.count and settings.frames != earlier["frames"]:
        writer.manifest = writer.manifest.model_copy(update={"settings": values})
        write_manifest(folder, writer.manifest)
    return writer


def _jobs(settings: RecordSettings, script: Scenario | None, encoded: bool, begun: Path | None) -> Iterator[_Job]:
    """The endless run of episodes that follow what is in the folder `begun`, beginning with the rest of its last."""
    first, stored = 0, {}
    if begun is not None:
        with open_dataset(begun) as dataset:
            first = dataset[-1].labels["episode"]
            stored = {sample.labels["step"]: dict(sample.labels) for sample in dataset.where(f"episode = {first}")}
    for number in itertools.count(first):
        plan = plan_episode(settings, number)
        plan = dataclasses.replace(plan, frames=_LONGEST) if script else plan
        yield _Job(plan, script, encoded, stored if number == first else {})


def _episode(context: WorkerContext, job: _Job) -> Iterator[Sample | EncodedSample]:
    samples = drive_episode(ScenarioLink(context.link, job.script) if job.script else context.link, job.plan)
    for sample in _rest_of_episode(samples, job.stored) if job.stored else samples:
        yield encode(sample, job.plan.image_format) if job.encoded else sample


def _rest_of_episode(replay: Iterator[Sample], stored: Mapping[int, Labels]) -> Iterator[Sample]:
    """Drives the stored part again to get to where it stopped. The game never repeats itself, so there it ends."""
    last = max(stored)
    for step, sample in enumerate(replay):
        if step > last:
            yield sample
            continue
        labels = unpack_labels(pack_labels(sample.labels))
        if labels.get("world") != "simulator" or stored.get(step, labels) != labels:
            return
