"""The kernels check no bounds, and a stray read goes unnoticed until it meets a page that is not there."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform == "win32", reason="needs mprotect")
@pytest.mark.parametrize("side", ["before", "after"])
def test_drawing_stays_inside_its_arrays(side):
    command = [sys.executable, "-X", "faulthandler", "-m", "tests.simulator.render.guard_pages", side]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
