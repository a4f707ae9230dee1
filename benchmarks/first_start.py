"""Times the first frame on empty caches, for this checkout and for another version in turns.

    python benchmarks/first_start.py [--against 4b228d4] [--rounds 3] [--cores N]

The other version is a commit or a folder. Both run with this Python and its packages. CPU time includes child
processes, and is not available on Windows.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = ("pyclient", "simulator", "rewarders", "agents")
FIRST_FRAME = "import vpilot; vpilot.GTAEnv().reset(); print(vpilot.__file__, flush=True)"


def unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit(f"--against must be a folder or a commit; got {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def first_frame(checkout: Path) -> tuple[float, float]:
    """Seconds on the clock from starting Python to the frame, and seconds of CPU time until it ends."""
    with tempfile.TemporaryDirectory() as caches:
        variables = {"NUMBA_CACHE_DIR": f"{caches}/numba", "VPILOT_CACHE": f"{caches}/vpilot"}
        variables["PYTHONPATH"] = os.pathsep.join(str(checkout / source) for source in SOURCES)
        command, before, began = [sys.executable, "-P", "-c", FIRST_FRAME], os.times(), time.perf_counter()
        with subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True) as process:
            assert process.stdout is not None
            imported = process.stdout.readline().strip()
            wall = time.perf_counter() - began
        after = os.times()
    if process.returncode or not Path(imported).is_relative_to(checkout):
        sys.exit(f"{checkout} gave no frame")
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default="4b228d4", help="a commit, or the folder of a checkout")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cores", type=int, help="use only so many (Linux)")
    arguments = parser.parse_args()
    if arguments.cores:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: arguments.cores])
    with tempfile.TemporaryDirectory() as folder:
        given = Path(arguments.against)
        other = given if given.is_dir() else unpack(arguments.against, Path(folder))
        checkouts = {"this checkout": ROOT.resolve(), arguments.against: other.resolve()}
        runs: dict[str, list[tuple[float, float]]] = {name: [] for name in checkouts}
        for _ in range(arguments.rounds):
            for name, checkout in checkouts.items():
                runs[name].append(first_frame(checkout))
                print("{}: {:.1f} s, {:.1f} s of CPU".format(name, *runs[name][-1]), file=sys.stderr)
    medians = {name: [statistics.median(column) for column in zip(*rows, strict=True)] for name, rows in runs.items()}
    print(f"{'Median seconds':24}{'wall':>8}{'CPU':>8}")
    for name, (wall, cpu) in medians.items():
        print(f"{name:24}{wall:8.1f}{cpu:8.1f}")
    ratios = (ours / theirs if theirs else float("nan") for ours, theirs in zip(*medians.values(), strict=True))
    print("{:24}{:8.2f}{:8.2f}".format("ratio", *ratios))


if __name__ == "__main__":
    main()
