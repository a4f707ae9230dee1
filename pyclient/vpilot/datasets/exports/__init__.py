"""Takes a dataset to other tools. Each format has a module with `write(dataset, out, progress)`."""

import importlib
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import staged
from vpilot.datasets.dataset import Dataset
from vpilot.datasets.exports.frames import Progress

FORMATS = ("coco", "yolo", "kitti", "mot", "csv", "mp4", "minari", "ply")


def chosen_format(format_name: str | None, out: Path) -> str:
    """The format that was named, or else the one that a file's ending implies."""
    name = out.suffix[1:] if format_name is None and out.suffix.lower() in (".csv", ".mp4") else format_name or ""
    if name.lower() not in FORMATS:
        raise VpilotError(f"--format: expected one of {', '.join(FORMATS)}, got {repr(name) if name else 'none'}")
    return name.lower()


def export_dataset(dataset: Dataset, out: Path, format_name: str, progress: Progress = lambda _: None) -> None:
    """`out` becomes a file for csv and mp4, and a folder for the others. `progress` gets the samples done."""
    format_name = chosen_format(format_name, out)
    if not len(dataset):
        raise VpilotError(f"there is nothing to export: no sample of {dataset.path} is selected")
    with staged(out) as draft:
        importlib.import_module(f"{__name__}.{format_name}").write(dataset, draft, progress)
        if dataset.manifest.credits and draft.is_dir():
            (draft / "CREDITS.txt").write_text("\n".join(dataset.manifest.credits) + "\n", encoding="utf-8")
    progress(len(dataset))
