"""Brings other people's data in. Each kind has a module with `recognises(path)` and `samples(source)`."""

import math
from collections.abc import Callable
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import staged
from vpilot.datasets.imports import angles, coco, donkeycar, kitti, pz, udacity, visionexport, yolo
from vpilot.datasets.imports.source import Source
from vpilot.datasets.manifest import MANIFEST, Manifest, write_manifest
from vpilot.datasets.writer import DatasetWriter

# Those with the surest signs come first.
KINDS = {
    "pz": pz,
    "kitti": kitti,
    "donkeycar": donkeycar,
    "visionexport": visionexport,
    "udacity": udacity,
    "coco": coco,
    "yolo": yolo,
    "angles": angles,
}
# The kinds that take each option.
_OPTIONS = {
    "size": ("pz",),
    "labels_only": ("udacity", "donkeycar", "angles"),
    "full_lock": ("angles",),
    "classes": ("coco", "yolo", "kitti"),
}


def import_dataset(source: Source, out: Path, progress: Callable[[float], None] = lambda _: None) -> tuple[str, int]:
    """Returns the kind that was recognised and the number of samples. `progress` gets the fraction that is done."""
    kind = _recognise(source)
    for option, kinds in _OPTIONS.items():
        if getattr(source, option) and kind not in kinds:
            rule = f"--{option.replace('_', '-')} is only for {', '.join(kinds)} data"
            raise VpilotError(f"{rule}, and {source.path} is {kind} data")
    if source.full_lock is not None and not 0 < abs(source.full_lock) < math.inf:
        raise VpilotError(f"--full-lock: expected an angle other than 0, got {source.full_lock:g}")
    manifest = Manifest(source=kind, settings={"imported_from": source.path.resolve().name})
    with staged(out) as draft:
        with DatasetWriter(draft, manifest) as writer:
            try:
                for sample in KINDS[kind].samples(source):
                    writer.add(sample)
                    progress(source.done)
            except UnicodeEncodeError as error:
                raise VpilotError(f"{source.path} has a name that is not UTF-8: {error.object[:60]!a}") from None
        if not writer.count:
            raise VpilotError(" ".join([f"{source.path} holds no whole sample.", *(source.counted() or source.notes)]))
        source.notes += source.counted()
        reported = {"notes": source.notes, "credits": source.credits, "settings": manifest.settings | source.settings}
        write_manifest(draft, manifest.model_copy(update=reported))
    progress(1.0)
    return kind, writer.count


def _recognise(source: Source) -> str:
    path = source.path
    if not path.exists():
        raise VpilotError(f"there is no {path}")
    if (path / MANIFEST).is_file() and not coco.recognises(path / MANIFEST):
        raise VpilotError(f"{path} is a vpilot dataset already")
    kinds = [kind for kind, module in KINDS.items() if module.recognises(path)]
    if not kinds:
        raise VpilotError(
            f"{path} is none of: a VPilot .pz file, a Udacity driving_log.csv, a donkeycar tub, a list of names and "
            "angles, a COCO, YOLO or KITTI folder, or GTAVisionExport frames (unpack an archive first)"
        )
    if others := kinds[1:] if path.is_dir() else []:
        source.notes.append(
            f"It also seems to hold {' and '.join(others)} data; name its file or folder to import that."
        )
    return kinds[0]
