"""vpilot preview."""

import math
from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options

_SUFFIXES = (".png", ".jpg", ".jpeg")


def preview(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .png or .jpg file.")],
    host: options.Host = None,
    token: options.Token = None,
    map_name: options.Map = None,
    seed: options.Seed = 0,
    traffic: options.Traffic = None,
    assets: options.Assets = None,
    size: options.Size = "640x360",
    seconds: Annotated[float, typer.Option(min=0, max=3600, help="How long the autopilot drives first.")] = 10,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Draw one moment in six panels: day, night, rain, depth, instances and boxes."""
    import cv2

    from vpilot import preview
    from vpilot.link import connect
    from vpilot_sim.maps.mapfile import write_whole

    if out.suffix.lower() not in _SUFFIXES:
        raise VpilotError(f"{out}: expected a name ending in {', '.join(_SUFFIXES)}")
    if out.exists() and not overwrite:
        raise VpilotError(f"{out} already exists; --overwrite replaces it")
    if math.isnan(seconds):
        raise VpilotError("--seconds: expected a number, got nan")
    scenario, panel = options.scenario_from(map_name, seed, traffic=traffic), options.parse_size(str(size))
    with connect(host, token, assets=assets or ()) as link:
        picture = preview.preview(link, scenario, panel, seconds)
    write_whole(out, cv2.imencode(out.suffix.lower(), picture[..., ::-1])[1].tobytes())
    print(out)


def register(app: typer.Typer) -> None:
    app.command()(preview)
