"""The named file is the one that drives, and what its code does is told apart from what ours does."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from vpilot.driving import load_driver
from vpilot.models.user_code import source_files


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def steering_of(model):
    return load_driver(model).start(15, 0.1)(None, 0)


def command(*words):
    line = [sys.executable, "-m", "vpilot", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=False)


def test_files_of_one_name_each_load_themselves_and_their_own_helpers(workdir):
    sys.path.insert(0, "")  # as `python -m` has it
    for folder, value in ((".", 0.1), ("v2", 0.2), ("v3", 0.3)):
        write(f"{folder}/driver.py", f"import gains\ndef steer(rgb, speed):\n    return {value}, gains.PEDAL\n")
        write(f"{folder}/gains.py", f"PEDAL = {-value}\n")
    models = ("driver.py", "v2/driver.py", "v3/driver.py", "driver", "v2/driver.py")
    assert [steering_of(f"{model}:steer") for model in models] == [(v, -v) for v in (0.1, 0.2, 0.3, 0.1, 0.2)]
    with pytest.raises(VpilotError, match=r"nowhere/driver\.py: there is no such file"):
        load_driver("nowhere/driver.py:steer")


@pytest.mark.parametrize(
    ("path", "model"),
    [
        ("test.py", "test.py"),
        ("test.py", "test"),
        ("json.py", "json.py"),
        ("a/my.v2.py", "a/my.v2.py"),
        ("test/car.py", "test.car"),
    ],
)
def test_a_name_that_python_has_too_loads_the_users_file_and_hides_nothing(workdir, path, model):
    write(path, "import dataclasses\n@dataclasses.dataclass\nclass A:\n    a: 'int'\nsteer = lambda rgb, speed: 0.25\n")
    assert steering_of(f"{model}:steer") == 0.25
    assert sys.modules["json"] is json


def test_an_edit_within_a_second_is_seen(workdir):
    for value in (0.1, 0.2):
        write("driver.py", f"steer = lambda rgb, speed: {value}\n")
        assert steering_of("driver.py:steer") == value


def test_a_drivers_sources_are_found_without_running_them(workdir):
    write("a/driver.py", "import numpy, gains\nraise SystemExit\ndef late():\n    from nets.small import net\n")
    for name in ("a/gains.py", "a/nets/small.py", "a/unused.py", "pack/__init__.py", "pack/car.py"):
        write(name, "raise SystemExit\n")
    assert set(source_files("a/driver.py")) == {"driver.py", "gains.py", "nets/small.py"}
    assert set(source_files("pack.car")) == {"pack/__init__.py", "pack/car.py"}


NOISY = """
import atexit, os, sys
print("importing")
atexit.register(print, "leaving")
def steer(rgb, speed):
    print("python")
    print("original", file=sys.__stdout__)
    os.write(1, b"descriptor")
    return 0.0
"""


@pytest.mark.parametrize(
    "words",
    [
        ("drive", "--seconds", 0.2, "--model"),
        ("scenario", "run", "case.yaml", "--model"),
        ("evaluate",),
    ],
    ids=lambda words: words[0],
)
def test_a_drivers_prints_go_to_stderr(vpilot, workdir, words):
    write("noisy.py", NOISY)
    write("case.yaml", "seconds: 0.2\nactors: {van: {model: van, position: [0, 40]}}")
    if words[0] == "evaluate":
        vpilot("record", "roads", "--frames", 12, "--size", "32x16", "--map", "country")
        done = command("evaluate", "noisy.py:steer", "roads", "--json")
    else:
        done = command(*words, "noisy.py:steer", "--json")
    assert isinstance(json.loads(done.stdout), dict)
    assert all(word in done.stderr for word in ("importing", "python", "original", "descriptor", "leaving"))


FAILURES = {
    "exits": "import sys\ndef steer(rgb, speed):\n    sys.exit()\n",
    "exits on import": "import sys\n\nsys.exit(0)\n",
    "lacks a file": "class steer:\n    def __init__(self):\n        open('a.bin')\n    __call__ = lambda *_: 0",
    "loses its own server": "def steer(rgb, speed):\n\n    raise ConnectionResetError(104, 'gone')\n",
    "misuses vpilot": "import vpilot\ndef steer(rgb, speed):\n    vpilot.open_dataset('nowhere')\n",
}


@pytest.mark.parametrize("source", FAILURES.values(), ids=FAILURES)
def test_a_failing_driver_shows_its_own_traceback(vpilot, workdir, source):
    write("bad.py", source)
    outcome = vpilot("drive", "--model", "bad.py:steer", "--seconds", 1, "--json")
    assert outcome.code.startswith("Traceback") and 'bad.py", line 3' in outcome.code
    assert outcome.code.endswith("the driver bad.py:steer failed with the exception above")
    assert outcome.out == ""


def test_in_a_worker_too(workdir):
    write("bad.py", FAILURES["exits"])
    done = command("score", "--model", "bad.py:steer", "--only", "country-1", "--workers", 2)
    assert (done.returncode, done.stdout) == (1, "")
    assert 'bad.py", line 3, in steer' in done.stderr and "SystemExit" in done.stderr and "was lost" not in done.stderr
