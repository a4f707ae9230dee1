"""Runs episodes in order into one dataset, from the start or from where an earlier run stopped."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets import open_dataset
from vpilot.datasets.encoding import pack_labels, unpack_labels
from vpilot.datasets.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from vpilot.datasets.writer import BackgroundWriter, DatasetWriter, is_vacant
from vpilot.link import Link, connect
from vpilot.presets import validate
from vpilot.recording.episodes import drive_episode, plan_episode
from vpilot.recording.settings import RecordSettings

SOURCE = "record"


def record(
    out: str | Path,
    settings: RecordSettings,
    *,
    host: str | None = None,
    token: str | None = None,
    resume: bool = False,
    progress: Callable[[int], None] = lambda _: None,
) -> int:
    """Records until `out` holds `settings.frames` samples, and returns how many it holds.

    In the simulator, resuming gives the same samples as a run that was never stopped.
    """
    folder = Path(out)
    writer = _open_writer(folder, settings, resume)
    count = writer.count
    progress(count)
    with BackgroundWriter(writer, settings.image_format) as background:
        if count >= settings.frames:
            return count
        with connect(host, token, assets=settings.assets) as link:
            for sample in itertools.islice(
                _samples(link, settings, folder if count else None), settings.frames - count
            ):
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


def _samples(link: Link, settings: RecordSettings, begun: Path | None) -> Iterator[Sample]:
    """The endless run of samples that follow those in the folder `begun`."""
    first = 0
    if begun is not None:
        dataset = open_dataset(begun)
        last = dataset[-1].labels["episode"]
        stored = {sample.labels["step"]: sample.labels for sample in dataset.where(f"episode = {last}")}
        yield from _rest_of_episode(drive_episode(link, plan_episode(settings, last)), stored)
        first = last + 1
    for number in itertools.count(first):
        yield from drive_episode(link, plan_episode(settings, number))


def _rest_of_episode(replay: Iterator[Sample], stored: dict[int, object]) -> Iterator[Sample]:
    """Drives the stored part again to get to where it stopped. The game never repeats itself, so there it ends."""
    last = max(stored)
    for step, sample in enumerate(replay):
        if step > last:
            yield sample
            continue
        labels = unpack_labels(pack_labels(sample.labels))
        if labels.get("world") != "simulator" or stored.get(step, labels) != labels:
            return
