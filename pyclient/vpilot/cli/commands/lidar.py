"""vpilot lidar and vpilot translate."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options
from vpilot.cli.commands.dataset import Where
from vpilot.cli.report import print_scores

if TYPE_CHECKING:
    from vpilot.sensors.real_scans import GriddedScan

Scans = Annotated[Path, typer.Argument(metavar="SCANS", help="A .bin or .npz file, a folder of them, or a dataset.")]
Out = Annotated[Path, typer.Argument(metavar="OUT", help="A new file for one scan, or else a new folder.")]
Sensor = Annotated[
    str, typer.Option("--lidar", metavar="PRESET|FILE", help="The grid for .bin files: a preset, YAML or a table.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Put LiDAR scans on a grid and back, draw them and compare them.")
    for command in (grid, points, show, compare):
        group.command()(command)
    app.add_typer(group, name="lidar")
    app.command()(translate)


def grid(
    scans: Scans,
    out: Out,
    lidar: Sensor = "hdl64e",
    fill: Annotated[bool, typer.Option("--fill", help="Interpolate invalid rays among valid ones.")] = False,
) -> None:
    """Write scans as .npz grids of range, intensity and validity."""
    from vpilot.sensors.real_scans import pack_grid

    _convert(scans, out, lidar, ".npz", pack_grid, fill)


def points(scans: Scans, out: Out, lidar: Sensor = "hdl64e") -> None:
    """Write scans as KITTI's .bin point clouds, or one scan as a .ply file."""
    from vpilot.sensors.pictures import scan_cloud
    from vpilot.sensors.ply import cloud_file

    if out.suffix.lower() == ".ply":
        _convert(scans, out, lidar, ".ply", lambda scan: cloud_file(scan_cloud(scan)))
    else:
        _convert(scans, out, lidar, ".bin", lambda scan: scan.points().tobytes())


def show(scans: Scans, out: Out, lidar: Sensor = "hdl64e") -> None:
    """Draw scans as .png pictures: ranges, intensities and points."""
    from vpilot.datasets.encoding import encode_buffer
    from vpilot.sensors.pictures import draw_scan

    _convert(scans, out, lidar, ".png", lambda scan: encode_buffer("rgb", draw_scan(scan), "png")[1])


def compare(
    simulated: Annotated[Path, typer.Argument(metavar="SIMULATED")],
    real: Annotated[Path, typer.Argument(metavar="REAL")],
    model: Annotated[str | None, typer.Option("--model", metavar="MODEL", help="A CycleGAN for SIMULATED.")] = None,
    picture: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .png of each set's first scan.")] = None,
    lidar: Sensor = "hdl64e",
    as_json: options.Json = False,
) -> None:
    """Measure how far simulated scans are from real ones, in intensity and in dropped rays."""
    from dataclasses import replace

    from vpilot.datasets.encoding import encode_buffer
    from vpilot.datasets.staging import staged
    from vpilot.on_demand import OnDemand
    from vpilot.sensors import load_lidar, pictures, realism
    from vpilot.sensors.sources import open_grids
    from vpilot.translation import load_translator

    if picture and picture.suffix.lower() != ".png":
        raise VpilotError(f"--picture: expected a name that ends in .png, got {picture}")
    sets = {"simulated": open_grids(simulated, load_lidar(lidar)), "real": open_grids(real, load_lidar(lidar))}
    if model:
        translator = load_translator(model)
        if translator.buffer != "lidar":
            raise VpilotError(f"{model} translates pictures, not scans")
        after = OnDemand(lambda one: replace(one, scan=translator.translate(one.scan)), sets["simulated"])
        sets = {"simulated": sets["simulated"], "translated": after, "real": sets["real"]}
    if picture:
        with staged(picture) as draft:
            sheet = pictures.titled({title: pictures.draw_scan(grids[0]) for title, grids in sets.items()})
            draft.write_bytes(encode_buffer("rgb", sheet, "png")[1])
    scans = {title: OnDemand(lambda one: one.scan, grids) for title, grids in sets.items()}
    print_scores(realism.compare(scans["simulated"], scans["real"], scans.get("translated")), as_json)


def translate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A file from vpilot train cyclegan.")],
    dataset: Annotated[Path, typer.Argument(metavar="DATASET")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The new dataset's folder.")],
    backward: Annotated[bool, typer.Option("--backward", help="From real to simulated.")] = False,
    where: Where = None,
) -> None:
    """Copy a dataset with its scans or pictures made to look real by a CycleGAN."""
    from vpilot.datasets import open_dataset
    from vpilot.translation import load_translator, translate_dataset

    samples, translator = open_dataset(dataset, where), load_translator(model)
    with options.progress("Translating", len(samples)) as done:
        translate_dataset(translator, samples, out, backward, done)
    typer.echo(f"{out} holds {len(samples):,} translated samples.")


def _convert(
    source: Path, out: Path, lidar: str, suffix: str, content: Callable[["GriddedScan"], bytes], fill: bool = False
) -> None:
    from vpilot.datasets.staging import staged
    from vpilot.sensors import load_lidar
    from vpilot.sensors.sources import open_grids

    grids = open_grids(source, load_lidar(lidar), fill=fill)
    is_file = out.suffix.lower() == suffix
    if is_file and len(grids) > 1:
        raise VpilotError(f"{source} holds {len(grids)} scans, so OUT should be a folder, got {out}")
    if not is_file and source.is_file() and out.suffix:
        raise VpilotError(f"OUT should be a folder, or end in {suffix}, got {out}")
    names = [file.stem for file in grids.keys] if isinstance(grids.keys, list) else []
    if len(set(names)) < len(grids):
        names = [f"{number:06d}" for number in range(len(grids))]
    with staged(out) as draft, options.progress("Scans", len(grids)) as done:
        if not is_file:
            draft.mkdir()
        for number, (name, scan) in enumerate(zip(names, grids, strict=True), 1):
            (draft if is_file else draft / f"{name}{suffix}").write_bytes(content(scan))
            done(number)
    typer.echo(f"Wrote {len(grids):,} scan{'s' * (len(grids) != 1)} to {out}.")
