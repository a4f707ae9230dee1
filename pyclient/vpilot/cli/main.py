"""The entry point: gathers the commands, and turns a user's mistake into one line."""

import contextlib
import importlib
import logging
import os
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator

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
        with _terminating_like_ctrl_c():
            build_app()(prog_name="vpilot")
    except VpilotError as error:
        sys.exit(f"error: {error}")
    except DriverError as error:
        sys.exit(str(error))
    except OSError as error:
        where = f": {error.filename}" if error.filename else ""
        sys.exit(f"error: {error.strerror or error}{where}")


@contextlib.contextmanager
def _terminating_like_ctrl_c() -> Iterator[None]:
    """After SIGTERM or SIGHUP a command cleans up as after Ctrl-C, and then dies of it. A second one kills at once."""
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in known if is_main and signal.getsignal(number) == signal.SIG_DFL]
    process, received = os.getpid(), []

    def interrupt(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        if os.getpid() != process:  # A forked child must not clean up its parent's work.
            signal.raise_signal(number)
        received.append(number)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            with contextlib.suppress(OSError):
                sys.stdout.flush()
            signal.raise_signal(received[0])
