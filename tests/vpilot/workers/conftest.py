import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest

from deepgtav.errors import VpilotError
from vpilot import open_dataset


class Command:
    """`vpilot` in a process of its own."""

    def __init__(self, arguments, folder, environment):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "vpilot", *map(str, arguments)],
            cwd=folder,
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job ignores Ctrl-C, and so would its children.
            preexec_fn=None if os.name == "nt" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def wait_until(self, condition):
        deadline = time.monotonic() + 400
        while not condition():
            assert self.process.poll() is None, self.process.communicate()[1]
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def wait_for_samples(self, folder, count):
        def has_them():
            with contextlib.suppress(VpilotError):
                return len(open_dataset(folder)) >= count

        self.wait_until(has_them)

    def finish(self, code=0):
        """Its stdout and stderr."""
        out, err = self.process.communicate()
        assert self.process.returncode == code, err
        assert "Traceback" not in err, err
        return out, err


@pytest.fixture
def launch(tmp_path):
    commands = []

    def launch(*arguments, **environment):
        commands.append(Command(arguments, tmp_path, environment))
        return commands[-1]

    yield launch
    for command in commands:
        with command.process:
            command.process.kill()
