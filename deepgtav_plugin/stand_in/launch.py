"""Runs the stand-in under Wine, with a display, a Wine server and a game folder of its own. Linux only."""

import argparse
import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from deepgtav_plugin.stand_in.wine import TIMEOUT, own_prefix

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "deepgtav_plugin" / "build" / "windows" / "stand_in"
PLUGIN = ROOT / "pyclient" / "vpilot" / "plugin" / "shipped" / "DeepGTAV.asi"


class StandInError(Exception):
    pass


class StandIn:
    """`files` go beside the plugin. `orders` are commands to run before it is loaded; see host/game_loop.cpp."""

    def __init__(
        self,
        files: Mapping[str, bytes],
        orders: Sequence[str] = (),
        plugin: Path = PLUGIN,
        program: str = "game.exe",
    ) -> None:
        with contextlib.ExitStack() as stack:
            root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="stand-in-")))
            self.folder = root / "Grand Theft Auto V"
            self.folder.mkdir()
            shutil.copy(plugin, self.folder / "DeepGTAV.asi")
            for name in (program, "ScriptHookV.dll"):
                shutil.copy(PROGRAMS / name, self.folder)
            for name, content in files.items():
                (self.folder / name).write_bytes(content)

            display = self._open_display(stack)
            environment = stack.enter_context(own_prefix(root / "wine")) | {"DISPLAY": display}
            self._errors = root / "errors.txt"
            self.process = stack.enter_context(
                subprocess.Popen(
                    ["wine", program, "DeepGTAV.asi", *orders],
                    cwd=self.folder,
                    env=environment,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=stack.enter_context(self._errors.open("w")),
                    bufsize=0,
                    start_new_session=True,
                )
            )
            stack.callback(self.process.kill)
            self._stack = stack.pop_all()

    @staticmethod
    def _open_display(stack: contextlib.ExitStack) -> str:
        command = ["setpriv", "--pdeathsig", "TERM", "Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
        display = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True)
        stack.enter_context(display)
        stack.callback(display.terminate)
        assert display.stdout
        if not (number := display.stdout.readline().strip()):
            raise StandInError("Xvfb did not start")
        return f":{number.decode()}"

    def order(self, order: str = "report") -> dict[str, Any]:
        """Run a command, and return the game's state."""
        assert self.process.stdin
        assert self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.write(f"{order}\n".encode())
        for line in self.process.stdout:
            if line.startswith(b'{"game"'):  # another plugin may print too
                return json.loads(line)
        raise StandInError(self.failure())

    def failure(self) -> str:
        """Why it ended."""
        status = self.process.wait(TIMEOUT)
        lines = [line for line in self._errors.read_text(errors="replace").splitlines() if line.strip()]
        return lines[-1] if lines else f"The stand-in ended with status {status}."

    def log(self) -> str:
        path = self.folder / "DeepGTAV.log"
        return path.read_text(errors="replace") if path.exists() else ""

    def wait_for_log(self, text: str) -> None:
        deadline = time.monotonic() + TIMEOUT
        while text not in self.log():
            if self.process.poll() is not None:
                raise StandInError(self.failure())
            if time.monotonic() > deadline:
                raise StandInError(f"the log never said {text!r}:\n{self.log()}")
            time.sleep(0.05)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()


@contextlib.contextmanager
def listening(
    orders: Sequence[str], settings: str = "", files: Mapping[str, bytes] | None = None, program: str = "game.exe"
) -> Iterator[tuple[StandIn, int]]:
    """A stand-in whose plugin listens on a free port, and that port. `settings` are lines of DeepGTAV.ini."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    files = {"DeepGTAV.ini": f"{settings}\nport = {port}\n".encode(), **(files or {})}
    with StandIn(files, orders, program=program) as game:
        game.wait_for_log("listening on")
        yield game, port


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--asi", type=Path, default=PLUGIN, help="the plugin to load")
    parser.add_argument("quirks", nargs="*", metavar="NAME=NUMBER")
    arguments = parser.parse_args()
    if not arguments.asi.is_file():
        sys.exit(f"There is no plugin at {arguments.asi}.")
    for stop in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, signal.default_int_handler)

    files = {"DeepGTAV.ini": f"port = {arguments.port}\n".encode()}
    with contextlib.suppress(KeyboardInterrupt), StandIn(files, arguments.quirks, arguments.asi) as game:
        print(f"The stand-in is loading {arguments.asi}. Its log follows; Ctrl-C stops.", flush=True)
        assert game.process.stdout
        os.set_blocking(game.process.stdout.fileno(), False)
        shown = 0
        while game.process.poll() is None:
            time.sleep(0.2)
            log = game.log()
            printed = (game.process.stdout.read() or b"").decode(errors="replace")
            print(printed + log[shown if shown <= len(log) else 0 :], end="", flush=True)
            shown = len(log)
            if "the plugin is off" in log:
                sys.exit(1)
        sys.exit(game.failure())


if __name__ == "__main__":
    main()
