"""Times vpilot and its peers in one run, and says which of the project's speed targets are met.

    python benchmarks/speed.py --metadrive .venv-metadrive [--peers .venv-peers] [--chart docs/images/speed.png]

speed_peers.py says how to make those environments, and speed_probes.py what is timed. Run it on a quiet machine.
"""

import argparse
import json
import operator
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

HERE = Path(__file__).parent
FIRST_FRAME = [sys.executable, "-c", "import vpilot; vpilot.GTAEnv().reset(); print('frame', flush=True)"]
NAN = float("nan")
COMPARISONS = {">=": operator.ge, "<=": operator.le, "<": operator.lt}
RATES = {
    "Camera, 320×160": {
        "fast_64": "vpilot fast, 64 worlds on 2 cores",
        "fast": "vpilot fast",
        "rgb_64": "vpilot, 64 worlds on 2 cores",
        "rgb_16": "vpilot, 16 worlds on 2 cores",
        "rgb": "vpilot",
        "rgb_tcp": "vpilot, over TCP",
        "record": "vpilot record",
        "metadrive-rgb": "MetaDrive",
    },
    "Small pictures": {
        "bev_64": "vpilot bev, 64 worlds on 2 cores",
        "bev": "vpilot bev, 96×96",
        "small_fast": "vpilot fast, 84×84",
        "small": "vpilot, 84×84",
        "car-racing": "CarRacing, 96×96 from above",
    },
    "State": {
        "state_cars": "vpilot, 64 cars in one world",
        "route_cars": "vpilot, 64 cars on routes",
        "crashing_cars": "vpilot, 64 cars that never brake",
        "state_256": "vpilot, 256 worlds on 2 cores",
        "state_64": "vpilot, 64 worlds on 2 cores",
        "state": "vpilot",
        "state_tcp": "vpilot, over TCP",
        "metadrive-state": "MetaDrive",
        "highway-env": "highway-env",
    },
}


def targets(got: Mapping[str, float]) -> list[tuple[str, float, str, float]]:
    many = max(got[key] for key in ("state_64", "state_256", "state_cars", "route_cars"))
    rows = [
        ("RGB, times MetaDrive", got["rgb"] / got["metadrive-rgb"], ">=", 20),
        ("fast RGB, times MetaDrive", got["fast"] / got["metadrive-rgb"], ">=", 50),
        ("state, times MetaDrive", got["state"] / got["metadrive-state"], ">=", 60),
        ("state in 64 worlds, times MetaDrive", got["state_64"] / got["metadrive-state"], ">=", 60),
        ("state in many worlds or cars, times MetaDrive", many / got["metadrive-state"], ">=", 200),
        ("bev, share of state's rate", got["bev"] / got["state"], ">=", 0.5),
        ("bev in 64 worlds, share of state's rate", got["bev_64"] / got["state_64"], ">=", 0.5),
        ("state over TCP, share of the in-process rate", got["state_tcp"] / got["state"], ">=", 0.3),
        ("RGB in 16 worlds, times one environment", got["rgb_16"] / got["rgb"], ">=", 1.7),
        ("RGB in 64 worlds, times one environment", got["rgb_64"] / got["rgb"], ">=", 1.7),
        ("RGB over TCP, share of the in-process rate", got["rgb_tcp"] / got["rgb"], ">=", 0.6),
        ("recording, share of the in-process rate", got["record"] / got["rgb"], ">=", 0.5),
        ("a reset, ms", got["reset"], "<", 10),
        ("a process with one RGB environment, MB", got["megabytes"], "<", 450),
        ("each further environment, MB", got["further"], "<", 30),
        ("from starting Python to a frame, s", got["first_frame"], "<", 3),
    ]
    for observe in ("rgb", "state"):
        usual, large, busy = (got[f"{observe}_{world}"] for world in ("usual", "large", "busy"))
        rows.append((f"{observe} step on {got['area']:.1f} times the area, times the usual", usual / large, "<", 1.5))
        rows.append((f"{observe} step in 10 times the traffic, times the usual", usual / busy, "<=", 10))
    return rows


def probe(name: str, seconds: float, *peers: str) -> dict[str, float]:
    print(f"timing {name}", file=sys.stderr)
    command = [sys.executable, HERE / "speed_probes.py", name, str(seconds), *peers]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{name} failed:\n{done.stderr[-2000:]}")
    return json.loads(done.stdout.splitlines()[-1])


def first_line(**variables: str) -> tuple[str, float]:
    """What a new process that makes one frame says first, and after how many seconds."""
    began = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(FIRST_FRAME, env=os.environ | variables, text=True, **pipes) as process:
        line = process.stdout.readline().strip()
        seconds = time.perf_counter() - began
        process.kill()
    return line, seconds


def measure(arguments: argparse.Namespace) -> dict[str, float]:
    folders = dict.fromkeys(("metadrive-rgb", "metadrive-state"), arguments.metadrive)
    folders |= dict.fromkeys(("car-racing", "highway-env"), arguments.peers)
    python = "Scripts/python.exe" if os.name == "nt" else "bin/python"
    peers = [f"{name}={folder / python}" for name, folder in folders.items() if folder]
    subprocess.run(FIRST_FRAME, check=True, stdout=subprocess.DEVNULL)  # fills the caches
    got = probe("throughput", arguments.seconds, *peers)
    got |= probe("scaling", arguments.seconds / 2) | probe("footprint", arguments.seconds / 2)
    starts = [first_line() for _ in range(3)]
    if any(line != "frame" for line, _ in starts):
        sys.exit(f"with full caches a start should say nothing, but it said: {starts}")
    return got | {"first_frame": sorted(seconds for _, seconds in starts)[1]}


def report(got: dict[str, float]) -> None:
    for title, names in RATES.items():
        print(f"\n{title}, steps a second")
        for key in filter(got.__contains__, names):
            print(f"  {names[key]:36}{got[key]:10,.0f}")
    print("\nTargets")
    for title, value, comparison, bound in targets(defaultdict(lambda: NAN, got)):
        verdict = (
            "met" if COMPARISONS[comparison](value, bound) else "MISSED" if value == value else "needs --metadrive"
        )
        print(f"  {title:54}{value:8.2f}  {comparison:>2} {bound:<4} {verdict}")
    with tempfile.TemporaryDirectory() as empty:
        line, _ = first_line(NUMBA_CACHE_DIR=empty)
    print(f"  {'a first run says that it is compiling':72}{'met' if 'compiling' in line else 'MISSED'}")


def draw(got: dict[str, float], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    figure.get_layout_engine().set(wspace=0.08)
    for axes, title in zip(figure.subplots(1, 2), ("Camera, 320×160", "State"), strict=True):
        rows = {name: got[key] for key, name in RATES[title].items() if key in got}
        colours = ["#1f77d0" if name.startswith("vpilot") else "#e08a2e" for name in rows]
        axes.bar_label(axes.barh(list(rows), list(rows.values()), 0.65, color=colours), fmt="{:,.0f}", padding=4)
        axes.set(xticks=[], xlim=(0, 1.2 * max(rows.values())), ylim=(8.6, -0.6))
        axes.set_title(f"{title}: steps a second", loc="left", fontsize=11, fontweight="bold")
        axes.tick_params(left=False)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--metadrive", type=Path, metavar="VENV", help="an environment with MetaDrive")
    parser.add_argument("--peers", type=Path, metavar="VENV", help="one with highway-env and Box2D")
    parser.add_argument("--seconds", type=float, default=10, help="for each rate")
    parser.add_argument("--chart", type=Path)
    arguments = parser.parse_args()
    got = measure(arguments)
    report(got)
    if arguments.chart:
        draw(got, arguments.chart)


if __name__ == "__main__":
    main()
