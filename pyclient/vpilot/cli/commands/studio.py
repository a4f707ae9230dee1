"""vpilot studio"""

import contextlib
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import require_extra
from vpilot.cli import options

_FOLDERS = "Datasets, or result folders of `score --out` and of sweeps."


def studio(
    datasets: Annotated[
        list[Path] | None, typer.Argument(metavar="[DATASET]...", show_default=False, help=_FOLDERS)
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = 8080,
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs --token.")] = "127.0.0.1",
    token: Annotated[str | None, typer.Option(help="Asked of every visitor.")] = None,
    host: options.Host = None,
    host_token: Annotated[str | None, typer.Option(envvar="VPILOT_TOKEN", help="The token of --host.")] = None,
    maps: Annotated[list[str] | None, typer.Option("--map", metavar="MAP", help="A further map to offer.")] = None,
    models: Annotated[
        list[str] | None,
        typer.Option("--model", metavar="MODEL", help="A file or module:callable to offer beside the shipped ones."),
    ] = None,
    size: Annotated[str, typer.Option(metavar="WxH", help="Of the live view and its recordings.")] = "960x480",
    recordings: Annotated[Path, typer.Option(metavar="DIR", help="For recordings and routes.")] = Path("recordings"),
    effects: options.Effects = None,
    assets: options.Assets = None,
) -> None:
    """In a browser: see why a driver failed, look through datasets, and drive and record a live world."""
    require_extra("studio", "The studio", "fastapi", "uvicorn", "websockets", "xstatic")
    from vpilot.models.agents import shipped_weights
    from vpilot.sensors.effects import load_effects
    from vpilot.studio import server
    from vpilot.studio.choices import StudioConfig
    from vpilot.studio.option_checks import check_options

    own = {"the server's own": ""} if host and not maps else {}
    offered_maps = own | _named([*(maps or ()), "town", "highway", "country"])
    offered_models = _named([*(models or ()), *shipped_weights()])
    config = StudioConfig(
        host,
        host_token,
        offered_maps,
        offered_models,
        options.parse_size(size),
        recordings,
        load_effects(effects),
        tuple(map(str, assets or ())),
    )
    check_options(config, maps or (), models or ())
    logging.getLogger("vpilot.studio").setLevel(logging.INFO)
    app = server.create_app(datasets or (), config, bind, token)
    with server.listen(bind, port) as listener, contextlib.suppress(KeyboardInterrupt):
        typer.echo(f"The studio is at {server.address_of(listener, token)} (Ctrl-C stops it)")
        server.tune_collector()
        server.make_server(app).run([listener])


def _named(references: Iterable[str]) -> dict[str, str]:
    """By the file's name, or by the whole path where two files share a name."""
    names: dict[str, str] = {}
    for reference in dict.fromkeys(references):
        names[reference if Path(reference).name in names else Path(reference).name] = reference
    return names
