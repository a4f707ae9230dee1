"""Times `vpilot record` with one worker and with two, and works out what 100 million frames would take.

    python benchmarks/scaling.py [--config default] [--frames 8000] [--rounds 2]

The first fifth of each recording, in which the workers start, is not timed. One worker is timed twice: free, when it
encodes and writes on a second core, and held to one core, which is what each of many workers has (not on macOS).
"""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from vpilot.config.presets import load_preset
from vpilot.recording import RecordSettings, record
from vpilot.workers import WorkerPool

GOAL = 100_000_000  # frames
SET_UPS = {"one worker, one core": (1, 1), "one worker, two cores": (1, 2), "two workers, two cores": (2, 2)}


@contextlib.contextmanager
def held_to(cores: int) -> Iterator[None]:
    """Threads and processes that start meanwhile are held too."""
    process = psutil.Process()
    allowed = process.cpu_affinity()
    process.cpu_affinity(allowed[:cores])
    try:
        yield
    finally:
        process.cpu_affinity(allowed)


def clocks() -> np.ndarray:
    """Seconds: on the wall, of this process's CPU, and of its workers'."""
    workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children())
    return np.array([time.perf_counter(), time.process_time(), workers])


def measure(settings: RecordSettings, workers: int) -> np.ndarray:
    """For each frame: the three clocks' seconds, and the bytes on disk."""
    first, marks = settings.frames // 5, []

    def mark(count: int) -> None:
        if count in (first, settings.frames):
            marks.append(clocks())

    with tempfile.TemporaryDirectory() as folder:
        record(folder, settings, WorkerPool(workers), progress=mark)
        size = sum(file.stat().st_size for file in Path(folder).iterdir())
    return np.append((marks[1] - marks[0]) / (settings.frames - first), size / settings.frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--config", default="default")
    parser.add_argument("--frames", type=int, default=8000)
    parser.add_argument("--rounds", type=int, default=2)
    arguments = parser.parse_args()

    settings = load_preset("record", arguments.config, RecordSettings).changed(frames=arguments.frames)
    found = {name: np.zeros(4) for name in SET_UPS}
    for _ in range(arguments.rounds):  # in turns, so that a drifting clock rate hits all alike
        for name, (workers, cores) in SET_UPS.items():
            with held_to(cores) if hasattr(psutil.Process, "cpu_affinity") else contextlib.nullcontext():
                found[name] += measure(settings, workers) / arguments.rounds
    wall, writer, worker, size = found["two workers, two cores"]
    rows = {
        name.capitalize(): f"{1 / own[0]:,.0f} frames/s, with {(own[1] + own[2]) / own[0]:.2f} cores busy"
        for name, own in found.items()
    }
    alone = [found[name][0] / wall for name in list(SET_UPS)[:2]]
    rows["Two workers over one"] = f"{alone[0]:.2f} times with a core each, {alone[1]:.2f} if the one has both cores"
    rows["A frame"] = f"{worker * 1e3:.2f} ms in a worker, {writer * 1e3:.2f} ms in the writer, {size / 1e3:.1f} kB"
    rows[f"{GOAL:,} frames"] = f"{GOAL * (worker + writer) / 3600:.0f} core-hours and {GOAL * size / 1e12:.1f} TB"
    rows["The most that one writer takes"] = (
        f"{worker / writer:.0f} workers, {1 / writer:,.0f} frames/s and {size / writer / 1e6:.0f} MB/s, "
        f"which would take {GOAL * writer / 3600:.1f} hours"
    )
    print("| Recording | Measured |\n|---|---|", *(f"| {name} | {text} |" for name, text in rows.items()), sep="\n")


if __name__ == "__main__":
    main()
