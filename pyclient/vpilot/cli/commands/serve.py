"""vpilot serve."""

import contextlib
import logging
from typing import Annotated

import pydantic
import typer

from deepgtav.errors import VpilotError
from deepgtav.limits import PORT
from vpilot.cli import options


def serve(
    bind: Annotated[str, typer.Option(metavar="ADDRESS", help="Any other needs --token or --allow.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = PORT,
    maps: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="MAP", help="A map that clients may name by its stem. The first is the default."),
    ] = None,
    assets: options.Assets = None,
    token: Annotated[str | None, typer.Option(envvar="VPILOT_TOKEN", help="Let in clients that give this.")] = None,
    allow: Annotated[
        list[str] | None, typer.Option(metavar="CIDR", help="Let in this network without a token, as VPilot needs.")
    ] = None,
    memory: Annotated[str, typer.Option(metavar="SIZE", help="The most that the server may take.")] = "8GiB",
    client_memory: Annotated[str, typer.Option(metavar="SIZE", help="The most that one client may take.")] = "2GiB",
) -> None:
    """Serve the simulator over TCP, with a separate world for each client."""
    budgets = _size("--memory", memory), _size("--client-memory", client_memory)

    from vpilot_sim.server import Access, Budgets, Server
    from vpilot_sim.server.process import tune_for_serving
    from vpilot_sim.session.library import Library

    access, library = Access(token, allow or ()), Library(maps or (), assets or ())
    with contextlib.closing(Server(bind, port, library, access, budgets=Budgets(*budgets))) as server:
        server.warm_up()
        tune_for_serving()
        logging.getLogger("vpilot_sim.server").setLevel(logging.INFO)
        print(f"Listening on {server.address}, with the maps {', '.join(library.names)}. Ctrl-C stops.", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()


def _size(flag: str, text: str) -> int:
    with contextlib.suppress(pydantic.ValidationError):
        if (size := pydantic.TypeAdapter(pydantic.ByteSize).validate_python(text)) >= 10**6:
            return int(size)
    raise VpilotError(f"{flag}: expected a size such as 512MiB or 4GB, got {text!r}")
