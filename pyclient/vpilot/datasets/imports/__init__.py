"""Brings other people's data in. Each kind has a module with `recognises(path)` and `samples(source)`."""

from collections.abc import Callable
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import staged
from vpilot.datasets.imports import kitti, pz, udacity, visionexport
from vpilot.datasets.imports.source import Source
from vpilot.datasets.manifest import MANIFEST, Manifest, write_manifest
from vpilot.datasets.writer import DatasetWriter

KINDS = {"pz": pz, "kitti": kitti, "visionexport": visionexport, "udacity": udacity}


def import_dataset(source: Source, out: Path, progress: Callable[[float], None] = lambda _: None) -> tuple[str, int]:
    """Returns the kind that was recognised and the number of samples. `progress` gets the fraction that is done."""
    kind = _recognise(source.path)
    if source.size and kind != "pz":
        raise VpilotError(f"--size is only for .pz files, and {source.path} is {kind} data")
    if source.labels_only and kind != "udacity":
        raise VpilotError(f"--labels-only is only for Udacity logs, and {source.path} is {kind} data")
    manifest = Manifest(source=kind, settings={"imported_from": source.path.resolve().name})
    with staged(out) as draft:
        with DatasetWriter(draft, manifest) as writer:
            for sample in KINDS[kind].samples(source):
                writer.add(sample)
                progress(source.done)
        if not writer.count:
            raise VpilotError(" ".join([f"{source.path} holds no whole sample.", *source.notes]))
        write_manifest(draft, manifest.model_copy(update={"notes": source.notes, "credits": source.credits}))
    progress(1.0)
    return kind, writer.count


def _recognise(path: Path) -> str:
    if not path.exists():
        raise VpilotError(f"there is no {path}")
    if (path / MANIFEST).is_file():
        raise VpilotError(f"{path} is a vpilot dataset already")
    for kind, module in KINDS.items():
        if module.recognises(path):
            return kind
    raise VpilotError(
        f"{path} is none of: a VPilot .pz file, a Udacity driving_log.csv, a KITTI folder with image_2, "
        "or GTAVisionExport frames (unpack an archive first)"
    )
