"""vpilot lidar."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from deepgtav.errors import VpilotError
from deepgtav.staging import staged, write_whole
from vpilot.cli import options
from vpilot.cli.report import print_scores, print_written
from vpilot.viz.progress import progress

if TYPE_CHECKING:
    from vpilot.datasets.lazy_sequence import LazySequence
    from vpilot.sensors import Lidar
    from vpilot.sensors.real_scans import GriddedScan

Scans = Annotated[
    Path, typer.Argument(metavar="SCANS", help="A .bin, .pcd, .ply or .npz file, a folder of them, or a dataset.")
]
Out = Annotated[Path, typer.Argument(metavar="OUT", help="A file for one scan, or else a new folder.")]
Sensor = Annotated[
    str,
    typer.Option(
        "--lidar",
        metavar="PRESET|FILE",
        help="The grid for point clouds: a preset, YAML or a table. Unless it is given, one that fits better wins.",
    ),
]
Scan = TypeVar("Scan")


def grid(
    context: typer.Context,
    scans: Scans,
    out: Out,
    lidar: Sensor = "hdl64e",
    fill: Annotated[bool, typer.Option("--fill", help="Interpolate invalid rays among valid ones.")] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write scans as .npz grids of range, intensity and validity."""
    from vpilot.datasets.scans import open_grids
    from vpilot.sensors.real_scans import fill_holes, pack_grid

    def content(one: "GriddedScan") -> bytes:
        return pack_grid(replace(one, scan=fill_holes(one.scan)) if fill else one)

    _convert(scans, open_grids(scans, _sensor(context, lidar)), out, ".npz", content, overwrite, as_json)


def points(
    context: typer.Context,
    scans: Scans,
    out: Out,
    lidar: Sensor = "hdl64e",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write scans as KITTI's .bin point clouds, or one scan as a .ply file."""
    from vpilot.datasets.scans import open_points
    from vpilot.viz.ply import scan_file

    clouds = open_points(scans, _sensor(context, lidar))
    if out.suffix.lower() == ".ply":
        _convert(scans, clouds, out, ".ply", scan_file, overwrite, as_json)
    else:
        _convert(scans, clouds, out, ".bin", lambda cloud: cloud.tobytes(), overwrite, as_json)


def show(
    context: typer.Context,
    scans: Scans,
    out: Out,
    lidar: Sensor = "hdl64e",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Draw scans as .png pictures: ranges, intensities and points."""
    from vpilot.datasets.scans import open_grids
    from vpilot.viz.clouds import draw_scan
    from vpilot.viz.drawing import image_file

    grids = open_grids(scans, _sensor(context, lidar))
    _convert(scans, grids, out, ".png", lambda scan: image_file(draw_scan(scan)), overwrite, as_json)


def compare(
    context: typer.Context,
    simulated: Annotated[Path, typer.Argument(metavar="SIMULATED")],
    real: Annotated[Path, typer.Argument(metavar="REAL")],
    model: Annotated[str | None, typer.Option("--model", metavar="MODEL", help="A CycleGAN for SIMULATED.")] = None,
    picture: Annotated[Path | None, typer.Option(metavar="FILE", help="A .png of each set's first scan.")] = None,
    overwrite: options.Overwrite = False,
    lidar: Sensor = "hdl64e",
    as_json: options.Json = False,
) -> None:
    """Measure how far simulated scans are from real ones, in intensity and in dropped rays."""
    from vpilot.datasets.lazy_sequence import LazySequence
    from vpilot.datasets.scans import open_grids
    from vpilot.models.translation import load_translator
    from vpilot.sensors import realism
    from vpilot.viz import clouds
    from vpilot.viz.drawing import image_file

    picture = picture and options.output_file(picture, overwrite, ".png")
    sets = {
        "simulated": open_grids(simulated, _sensor(context, lidar)),
        "real": open_grids(real, _sensor(context, lidar)),
    }
    if model:
        translator = load_translator(model)
        if translator.buffer != "lidar":
            raise VpilotError(f"{model} translates pictures, not scans")
        after = LazySequence(lambda one: replace(one, scan=translator.translate(one.scan)), sets["simulated"])
        sets = {"simulated": sets["simulated"], "translated": after, "real": sets["real"]}
    if picture:
        sheet = clouds.hstack_titled({title: clouds.draw_scan(grids[0]) for title, grids in sets.items()})
        write_whole(picture, image_file(sheet))
    scans = {title: LazySequence(lambda one: one.scan, grids) for title, grids in sets.items()}
    print_scores(realism.compare(scans["simulated"], scans["real"], scans.get("translated")), as_json)


def _sensor(context: typer.Context, name: str) -> "Lidar | None":
    """None unless the user named one."""
    from vpilot.sensors import load_lidar

    source = context.get_parameter_source("lidar")
    return load_lidar(name) if source and source.name == "COMMANDLINE" else None


def _convert(
    source: Path,
    scans: "LazySequence[Scan]",
    out: Path,
    suffix: str,
    content: Callable[[Scan], bytes],
    overwrite: bool,
    as_json: bool,
) -> None:
    if suffix == ".bin" and out.name.lower().endswith(".pcd.bin"):
        raise VpilotError(f"{out} would hold KITTI's 4 numbers a point, and its name says nuScenes' 5; leave out .pcd")
    if out.suffix.lower() == suffix:
        if len(scans) > 1:
            raise VpilotError(f"{source} holds {len(scans)} scans, so OUT should be a folder, got {out}")
        write_whole(options.output_file(out, overwrite), content(scans[0]))
    elif source.is_file() and out.suffix:
        raise VpilotError(f"OUT should be a folder, or end in {suffix}, got {out}")
    else:
        names = [file.stem.removesuffix(".pcd") for file in scans.keys] if isinstance(scans.keys, list) else []
        if len(set(names)) < len(scans):
            names = [f"{number:06d}" for number in range(len(scans))]
        with staged(out) as draft, progress("Scans", len(scans)) as done:
            draft.mkdir()
            for number, (name, scan) in enumerate(zip(names, scans, strict=True), 1):
                (draft / f"{name}{suffix}").write_bytes(content(scan))
                done(number)
    print_written(f"Wrote {len(scans):,} scan{'s' * (len(scans) != 1)} to {out}.", as_json, out, scans=len(scans))


GROUP = "Put LiDAR scans on a grid and back, draw them and compare them."
COMMANDS = (grid, points, show, compare)
