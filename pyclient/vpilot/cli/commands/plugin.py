"""vpilot plugin."""

from pathlib import Path
from typing import Annotated

import typer


def install(
    game: Annotated[Path, typer.Argument(metavar="GAME_DIR", help="The folder that holds GTA5.exe.")],
    asi: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Another build of the plugin than the one that vpilot ships.")
    ] = None,
) -> None:
    """Copy the plugin and its settings into the game's folder, and say what else it needs."""
    from vpilot import plugin

    for line in plugin.install(game, asi):
        typer.echo(line)


GROUP = "Set up the GTA V plugin."
COMMANDS = (install,)
