"""The entry point: gathers the commands, and turns a user's mistake into one line."""

import importlib
import logging
import pkgutil
import sys

import typer

from deepgtav.errors import DriverError, VpilotError
from vpilot.cli import commands, help
from vpilot.cli.streams import tolerate_any_encoding


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

    @app.callback()
    def vpilot() -> None:
        """Labelled camera data and a place to test a driver: GTA V or the built-in simulator."""

    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        module, parent = importlib.import_module(f"{commands.__name__}.{name}"), app
        if hasattr(module, "GROUP"):
            parent = typer.Typer(no_args_is_help=True, help=module.GROUP)
            app.add_typer(parent, name=name)
        for command in getattr(module, "COMMANDS", None) or [getattr(module, name)]:
            parent.command(command.__name__.removesuffix("_"))(command)
    help.use_for(app)
    return app


def main() -> None:
    tolerate_any_encoding()
    logging.basicConfig(format="%(message)s")
    try:
        build_app()(prog_name="vpilot")
    except VpilotError as error:
        sys.exit(f"error: {error}")
    except DriverError as error:
        sys.exit(str(error))
    except OSError as error:
        where = f": {error.filename}" if error.filename else ""
        sys.exit(f"error: {error.strerror or error}{where}")
