"""vpilot serve."""

import contextlib
import logging
from typing import Annotated

import typer

from deepgtav.controls import COAST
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
) -> None:
    """Serve the simulator over TCP, with a separate world for each client."""
    from vpilot_sim.server import Access, Server
    from vpilot_sim.session.library import Library
    from vpilot_sim.session.session import Session

    access, library = Access(token, allow or ()), Library(maps or (), assets or ())
    with contextlib.closing(Server(bind, port, library, access)) as server:
        # One frame now compiles the kernels and reads the assets, so that no client waits or finds the mistake.
        trial = Session(library)
        trial.start({"dataset": {"vehicles": True, "depth": True, "stencil": True}})
        trial.run(trial.dt, COAST)
        sample = trial.sample()
        dict(sample.labels), dict(sample.buffers)
        del trial, sample

        logging.getLogger("vpilot_sim.server").setLevel(logging.INFO)
        print(f"Listening on {server.address}, with the maps {', '.join(library.names)}. Ctrl-C stops.", flush=True)
        with contextlib.suppress(KeyboardInterrupt):
            server.serve_forever()
