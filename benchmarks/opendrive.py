"""How faithful and how drivable OpenDRIVE imports are, with CARLA's reader as the judge.

    pip install carla
    python benchmarks/opendrive.py Town01.xodr Town04.xodr.gz ... [--routes 30] [--seed 1]

No CARLA server is needed. Every half metre of centre line is looked for in the other reading, both ways round: `found`
is the share of the file's that the map has within 0.2 m, heights included, and `true` the share of the map's that the
file has. The import's time and memory are those of the whole command.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import carla
import numpy as np
from scipy.spatial import KDTree

import vpilot
from vpilot_sim.maps import geometry

TOLERANCE = 0.2  # m
FINE, COARSE = 0.05, 0.5  # m between the points that are searched, and between those that are looked for


def command(*arguments: object) -> tuple[dict, float, float]:
    """What it printed, its seconds, and its peak memory in MB."""
    started = time.perf_counter()
    words = [sys.executable, "-m", "vpilot", *map(str, arguments), "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed, (_, _, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    return json.loads(printed), time.perf_counter() - started, usage.ru_maxrss / 1024


def carla_points(text: str, step: float) -> np.ndarray:
    """x, y, z and the lane's width. CARLA's y points south."""
    rows = []
    for waypoint in carla.Map("judged", text).generate_waypoints(step):
        place = waypoint.transform.location
        rows.append((place.x, -place.y, place.z, waypoint.lane_width))
    return np.array(rows)


def own_points(path: Path, step: float) -> np.ndarray:
    return np.vstack([geometry.resample(lane.points, step) for lane in vpilot.open_map(path).lanes.values()])


def share_near(points: np.ndarray, others: np.ndarray) -> float:
    return 100 * float((KDTree(others[:, :3]).query(points[:, :3])[0] <= TOLERANCE).mean())


def judge(source: Path, compiled: Path, imported: tuple[dict, float, float], routes: int, seed: int) -> str:
    content = source.read_bytes()
    text = (gzip.decompress(content) if source.suffix == ".gz" else content).decode()
    listed, (facts, seconds, memory) = compiled.with_suffix(".yaml"), imported
    found = share_near(carla_points(text, COARSE), own_points(compiled, FINE))
    true = share_near(own_points(compiled, COARSE), carla_points(text, FINE))
    junctions = len(ElementTree.fromstring(text).findall("junction"))
    signs = len({landmark.id for landmark in carla.Map("judged", text).get_all_landmarks_of_type("206")})
    cells = [source.name, f"{found:.2f}%", f"{true:.2f}%", f"{facts['junctions']} of {junctions}"]
    cells += [f"{facts['stop_signs']} of {signs}", f"{seconds:.1f} s, {memory:.0f} MB"]
    if routes:
        command("routes", "generate", listed, "--map", compiled, "--count", routes, "--seed", seed)
        for model in ("autopilot", "zero-steering"):
            cells.append(f"{command('score', '--model', model, '--routes', listed)[0]['driving_score']:.1f}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--routes", type=int, default=30, help="for each file; 0 leaves the driving out")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("| File | Found | True | Junctions | Stop signs | Import | Autopilot | Zero steering |")
    with tempfile.TemporaryDirectory() as folder:
        files = [(source, Path(folder, f"{number}.vmap")) for number, source in enumerate(options.files)]
        # All imports come first, as a child's peak memory counts what this process held when it started.
        imports = [command("map", "import", *pair) for pair in files]
        for pair, imported in zip(files, imports, strict=True):
            print(judge(*pair, imported, options.routes, options.seed), flush=True)


if __name__ == "__main__":
    main()
