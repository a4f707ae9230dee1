"""Work for a pool. It must be importable by a worker."""

import os
import time
from pathlib import Path

from deepgtav.controls import COAST
from deepgtav.errors import VpilotError


def count(context, job):
    """Slower for the earlier jobs, so that they finish out of turn."""
    time.sleep(0.3 if job == 0 else 0)
    print("a driver may print")
    yield from ((job, step) for step in range(3))


def die_once(context, mark):
    yield "before"
    time.sleep(0.25)
    yield "sent"
    if not Path(mark).exists():
        Path(mark).touch()
        os._exit(9)
    yield "after"


def die(context, job):
    yield os._exit(9)


def fail(context, job):
    yield job
    if job == 1:
        raise VpilotError("a plain cause")
    yield 1 / (2 - job)


def bulky(context, job):
    for step in range(3):
        time.sleep(0.21)
        yield job, step, bytes(1000)


def positions(context, seed):
    sample = context.link.start({"seed": seed, "traffic": 0, "drivingMode": [786603, 10]}, {"frame": False})
    for _ in range(8):
        yield seed, sample.labels["ego"]["position"]
        time.sleep(0.06)
        sample = context.link.step(COAST)
