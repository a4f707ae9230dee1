"""vpilot map"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_COORDINATE, MAX_SEED
from deepgtav.staging import write_whole
from vpilot.cli import options
from vpilot.cli.report import print_json
from vpilot.viz.progress import spinner

if TYPE_CHECKING:
    from vpilot_sim.maps.drawing import DrawnRoute
    from vpilot_sim.maps.roadmap import Region, RoadMap

_REGION_HELP = "Whose markings, signs, buildings and cars it has: us or europe."
MapFile = Annotated[Path | None, typer.Argument(metavar="[OUT]", help="Default: NAME.vmap.", show_default=False)]


def import_(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help=".osm, .osm.gz, .osm.bz2, .osm.pbf or .xodr")],
    out: MapFile = None,
    left_hand: Annotated[
        bool | None,
        typer.Option("--left-hand/--right-hand", help="Default: worked out from the file.", show_default=False),
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar="REGION", help=f"{_REGION_HELP} Default: by the place.", show_default=False)
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Compile an OpenStreetMap or OpenDRIVE file into a map file, which needs no extra to use."""
    from vpilot_sim.maps.mapfile import SUFFIX, write_map
    from vpilot_sim.maps.store import import_map, map_name

    out = options.output_file(out or Path(map_name(source) + SUFFIX), overwrite, SUFFIX)
    with spinner("Importing"):
        road_map = import_map(source, left_hand, None if region is None else _region(region))
    write_map(road_map, out)
    _report(road_map, out, as_json)


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="town, suburb, highway or country")],
    out: MapFile = None,
    seed: Annotated[int, typer.Option(min=0, max=MAX_SEED, help="0 gives the shipped map.")] = 0,
    area: Annotated[float, typer.Option(metavar="FACTOR", help="Times that of the shipped map, from 0.3 to 25.")] = 1.0,
    region: Annotated[str, typer.Option(metavar="REGION", help=_REGION_HELP)] = "us",
    left_hand: Annotated[bool, typer.Option("--left-hand", help="Traffic keeps left.")] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Generate a map file from a seed."""
    from vpilot_sim.maps.mapfile import SUFFIX, write_map
    from vpilot_sim.maps.names import MapName
    from vpilot_sim.maps.store import generate_map

    name = MapName(kind.lower(), seed, area, _region(region), left_hand)
    out = options.output_file(out or Path(f"{name.kind}-{seed}{name.suffixes}{SUFFIX}"), overwrite, SUFFIX)
    with spinner("Generating"):
        road_map = generate_map(name.kind, seed, area, name.region, left_hand)
    write_map(road_map, out)
    _report(road_map, out, as_json)


def show(
    name: Annotated[str, typer.Argument(metavar="MAP", help="A name, one like town:7+europe, or a file.")],
    out: Annotated[Path | None, typer.Argument(metavar="[OUT]", help="Default: NAME.png.", show_default=False)] = None,
    pixels: Annotated[int, typer.Option(min=400, max=8000, help="Along the plan's longer side.")] = 1600,
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="Draw only a square round this place.")] = None,
    width: Annotated[float, typer.Option(metavar="METRES", min=10, max=20_000, help="Of that square.")] = 200.0,
    routes: Annotated[
        str | None, typer.Option(metavar="PRESET|FILE", help="Draw those of its routes that are on it.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Draw a map's plan as a PNG, with its coordinates, and say what it holds."""
    from vpilot.viz.drawing import image_file
    from vpilot_sim.maps.drawing import draw_map
    from vpilot_sim.maps.store import load_map, map_name

    window = None if at is None else _window(at, width)
    out = options.output_file(out or Path(map_name(name).replace(":", "-") + ".png"), overwrite, ".png")
    with spinner("Drawing"):
        road_map = load_map(name)
        picture = image_file(draw_map(road_map, pixels, window, _drawn_routes(routes, road_map)))
    write_whole(out, picture)
    _report(road_map, out, as_json)


def _region(text: str) -> "Region":
    from vpilot_sim.maps.roadmap import REGIONS

    for region in REGIONS:
        if region == text.strip().lower():
            return region
    raise VpilotError(f"--region: expected {' or '.join(REGIONS)}, got {text!r}")


def _drawn_routes(source: str | None, road_map: "RoadMap") -> "list[DrawnRoute]":
    if source is None:
        return []
    from vpilot.rollout.routes.drawing import drawn_routes

    return drawn_routes(source, road_map)


def _window(at: str, width: float) -> tuple[float, float, float]:
    match = re.fullmatch(r"\s*([-+]?\d+(?:\.\d*)?)\s*[, ]\s*([-+]?\d+(?:\.\d*)?)\s*", at)
    if not match or max(abs(float(value)) for value in match.groups()) > MAX_COORDINATE:
        raise VpilotError(f"--at: expected X,Y in metres, each within ±{MAX_COORDINATE}, got {at!r}")
    if math.isnan(width):
        raise VpilotError("--width: expected a number of metres, got nan")
    return float(match[1]), float(match[2]), width


def _report(road_map: "RoadMap", out: Path, as_json: bool) -> None:
    from vpilot_sim.maps.summary import summarise

    facts = summarise(road_map)
    if as_json:
        print_json({"path": str(out), **facts})
        return
    (west, south), (east, north) = facts["bounds"]
    counts = ("junctions", "with_lights", "stop_signs", "buildings")
    typer.echo(f"Wrote {out}: {facts['lane_km']:.1f} km of lanes; traffic keeps {facts['keeps']}.")
    typer.echo(f"Its region is {facts['region']}.")
    typer.echo(f"x runs from {west:.0f} to {east:.0f} m, and y from {south:.0f} to {north:.0f} m.")
    typer.echo(", ".join(f"{key.replace('_', ' ')}: {facts[key]}" for key in counts).capitalize() + ".")
    for key in ("left_out", "changed"):
        if facts[key]:
            typer.echo(key.replace("_", " ").capitalize() + ":")
            typer.echo("\n".join(f"{number:>7,}  {what}" for what, number in facts[key].items()))
    if facts["credit"]:
        typer.echo(facts["credit"])


GROUP = "Import, generate and draw the simulator's maps."
COMMANDS = (import_, generate, show)
