"""Takes a dataset to other tools. Each format has a module with `write(dataset, out, progress)`."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.staging import staged
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports import cameras
from vpilot.datasets.exports.boxes import FAINTEST, BoxFilter
from vpilot.datasets.exports.frames import Progress


class Format(NamedTuple):
    is_file: bool = False  # or else a folder
    one_camera: bool = False
    boxes: BoxFilter | None = None  # the default, of a format whose `write` takes one too


FORMATS = {
    "coco": Format(one_camera=True, boxes=BoxFilter()),
    "yolo": Format(one_camera=True, boxes=BoxFilter(min_size=3, min_transmittance=FAINTEST)),
    "kitti": Format(boxes=BoxFilter(min_transmittance=FAINTEST)),
    "nuscenes": Format(),
    "cityscapes": Format(one_camera=True),
    "mot": Format(one_camera=True, boxes=BoxFilter()),
    "mcap": Format(is_file=True),
    "csv": Format(is_file=True),
    "mp4": Format(is_file=True, one_camera=True),
    "minari": Format(one_camera=True),
    "ply": Format(),
}


def chosen_format(format_name: str | None, out: Path) -> str:
    """The format that was named, or else the one that a file's ending implies."""
    is_implied = format_name is None and FORMATS.get(out.suffix[1:].lower(), Format()).is_file
    name = out.suffix[1:] if is_implied else format_name or ""
    if name.lower() not in FORMATS:
        raise VpilotError(f"--format: expected one of {', '.join(FORMATS)}, got {repr(name) if name else 'none'}")
    return name.lower()


def export_dataset(
    dataset: Dataset,
    out: Path,
    format_name: str,
    progress: Progress = lambda _: None,
    camera: str | None = None,
    filters: Mapping[str, float] = {},
) -> None:
    """`progress` gets the samples done. `filters` replace fields of the format's `BoxFilter`."""
    format_name = chosen_format(format_name, out)
    kind = FORMATS[format_name]
    if not len(dataset):
        raise VpilotError(f"there is nothing to export: no sample of {dataset.path} is selected")
    if filters and kind.boxes is None:
        takers = ", ".join(name for name, one in FORMATS.items() if one.boxes is not None)
        raise VpilotError(f"--{next(iter(filters)).replace('_', '-')} is for {takers}, and not for {format_name}")
    if camera is not None and not kind.one_camera:
        takers = ", ".join(name for name, one in FORMATS.items() if one.one_camera)
        raise VpilotError(f"--camera is for {takers}, and not for {format_name}")
    if not kind.is_file:
        _require_unique_keys(dataset)
    boxes = [] if kind.boxes is None else [replace(kind.boxes, **filters)]
    chosen = dataset if camera is None else cameras.seen_from(dataset, camera)
    with staged(out) as draft:
        importlib.import_module(f"{__name__}.{format_name}").write(chosen, draft, progress, *boxes)
        if dataset.manifest.credits and draft.is_dir():
            (draft / "CREDITS.txt").write_text("\n".join(dataset.manifest.credits) + "\n", encoding="utf-8")
    progress(len(dataset))
    if kind.one_camera and camera is None:
        cameras.warn_of_unused(first := dataset[0], [first.camera], "--camera chooses another")


def _require_unique_keys(dataset: Dataset) -> None:
    """Files are named after them, so that one picture would replace another."""
    keys = np.column_stack([dataset.episodes, dataset.column("step")])
    if repeated := len(keys) - len(np.unique(keys, axis=0)):
        advice = "`vpilot dataset verify --repair` mends that"
        raise VpilotError(f"{repeated:,} samples of {dataset.path} have the episode and step of another; {advice}")
