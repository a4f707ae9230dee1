"""vpilot dataset"""

import contextlib
from collections.abc import Mapping
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.staging import replacing
from vpilot.cli import options
from vpilot.cli.report import print_json, print_written
from vpilot.viz.progress import progress

Folder = Annotated[Path, typer.Argument(metavar="DATASET")]

_BAR = 40  # characters
_FORMATS = "coco, yolo, kitti, nuscenes, cityscapes, mot, mcap, csv, mp4, minari or ply."


def info(folder: Folder, where: options.Where = None, as_json: options.Json = False) -> None:
    """Show what a dataset holds."""
    from vpilot.datasets import open_dataset
    from vpilot.datasets.summary import summarise

    summary = summarise(open_dataset(folder, where))
    if as_json:
        print_json(summary)
    else:
        _print_summary(summary)


def verify(
    folder: Folder,
    repair: Annotated[bool, typer.Option("--repair", help="Save every whole sample, and rebuild the index.")] = False,
    as_json: options.Json = False,
) -> None:
    """Check every file of a dataset against its checksum. Exits with 1 if damage remains."""
    from vpilot.datasets import verify as checks

    megabytes = max(1, round(checks.shard_bytes(folder) / 1e6))
    checks.require_dataset(folder)
    with progress("Checking (MB)", megabytes) as done:
        findings = checks.verify(folder, lambda read: done(round(read / 1e6)))
        done(megabytes)
    repaired = repair and bool(findings.problems or findings.notes)
    if repaired:
        with progress("Repairing (MB)", megabytes) as done:
            findings.samples = checks.repair(folder, lambda read: done(round(read / 1e6)))
            done(megabytes)
    sound = repaired or not findings.problems
    if as_json:
        print_json({"ok": sound, "repaired": repaired, **asdict(findings)})
    else:
        for line in (*findings.problems, *findings.notes):
            typer.echo(f"- {line}")
        state = "was repaired" if repaired else "is sound" if sound else "is damaged"
        advice = "" if sound else " --repair saves them."
        typer.echo(f"{folder} {state}: {findings.samples:,} samples are whole.{advice}")
    if not sound:
        raise typer.Exit(1)


def import_(
    source: Annotated[Path, typer.Argument(metavar="SOURCE")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The new dataset's folder.")],
    size: Annotated[str | None, typer.Option(metavar="WxH", help="The size of the frames in a .pz file.")] = None,
    labels_only: Annotated[bool, typer.Option("--labels-only", help="Take a driving log without its images.")] = False,
    full_lock: Annotated[
        float | None,
        typer.Option(metavar="ANGLE", help="A list's angle at full right lock, so negative if left is positive."),
    ] = None,
    classes: Annotated[
        str | None, typer.Option(metavar="OLD=NEW,...", help="New names for classes, such as Auto=car,1=pedestrian.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Make a dataset from a .pz file, a Udacity log, a tub, a list of angles, COCO, YOLO, KITTI or GTAVisionExport."""
    from vpilot.datasets.imports import Source, import_dataset

    job = Source(source, None if size is None else options.parse_size(size), labels_only, full_lock, _renames(classes))
    with progress("Importing (%)", 100) as done:
        kind, count = import_dataset(job, out, lambda share: done(int(100 * share)))
    lines = "\n".join([*job.notes, f"{out} holds {count:,} samples ({kind})."])
    print_written(lines, as_json, out, source=kind, samples=count, notes=job.notes)


def export(
    folder: Folder,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A file for csv, mp4 and mcap, else a new folder.")],
    format_name: Annotated[
        str | None,
        typer.Option("--format", metavar="FORMAT", help=_FORMATS),
    ] = None,
    where: options.Where = None,
    camera: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a format that holds one camera. By default, the first.")
    ] = None,
    min_size: Annotated[
        float | None, typer.Option(metavar="PIXELS", min=0, help="Drop or ignore 2D boxes with a shorter side.")
    ] = None,
    min_visible: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0, max=1, help="Likewise those of which less is seen.")
    ] = None,
    min_transmittance: Annotated[
        float | None, typer.Option(metavar="SHARE", min=0, max=1, help="Likewise those that fog leaves less of.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a dataset in another tool's format. An OUT that ends in .csv, .mp4 or .mcap needs no --format."""
    from vpilot.datasets import open_dataset
    from vpilot.datasets.exports import FORMATS, chosen_format, export_dataset

    chosen = chosen_format(format_name, out)
    given = {"min_size": min_size, "min_visible": min_visible, "min_transmittance": min_transmittance}
    filters = {name: value for name, value in given.items() if value is not None}
    writing = replacing(options.output_file(out, overwrite)) if FORMATS[chosen].is_file else contextlib.nullcontext(out)
    dataset = open_dataset(folder, where)
    with progress("Exporting", len(dataset)) as done, writing as target:
        export_dataset(dataset, target, chosen, done, camera, filters)
    sentence = f"Exported {len(dataset):,} samples to {out} ({chosen})."
    print_written(sentence, as_json, out, format=chosen, samples=len(dataset))


def _renames(text: str | None) -> dict[str, str]:
    pairs = [[word.strip() for word in pair.split("=")] for pair in text.split(",")] if text else []
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise VpilotError(f"--classes: expected pairs such as Auto=car,1=pedestrian, got {text!r}")
    return {pair[0]: pair[1] for pair in pairs}


def _print_summary(summary: Mapping[str, Json]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def tally(counts: Mapping[str, int]) -> str:
        return ", ".join(f"{name}\xa0{count:,}" for name, count in counts.items())

    size, speed = summary["size"], summary["speed"]
    rows = {
        "samples": f"{summary['samples']:,}",
        "episodes": f"{summary['episodes']:,}",
        "source": f"{summary['source']}, {summary['bytes'] / 1e6:,.1f} MB in all",
        "pictures": size and f"{size[0]}x{size[1]}: {', '.join(summary['buffers'])}",
        "cameras": ", ".join(summary["cameras"]),
        "maps": tally(summary["maps"]),
        "weather": tally(summary["weather"]),
        "hours": tally({f"{hour}h": count for hour, count in summary["hours"].items()}),
        "in view": tally(summary["classes"]),
        "speed": speed and f"mean {speed['mean']:.1f} m/s, at most {speed['max']:.1f}",
        "steering": summary["steering"] and _bars(**summary["steering"]),
        "labels": ", ".join(summary["columns"]),
        "notes": "\n".join(summary["notes"]),
        "credits": "\n".join(summary["credits"]),
    }
    table = Table.grid(padding=(0, 2))
    for name, value in rows.items():
        if value:
            table.add_row(Text(name, "bold"), Text(value))
    Console().print(table)


def _bars(edges: list[float], counts: list[int]) -> str:
    middles = (round((low + high) / 2, 3) + 0 for low, high in pairwise(edges))
    bars = ("#" * -(-count * _BAR // max(counts)) for count in counts)
    return "\n".join(f"{middle:+.3f} {bar} {n:,}" for middle, bar, n in zip(middles, bars, counts, strict=True))


GROUP = "Look at, check, import and export datasets."
COMMANDS = (info, verify, import_, export)
