"""How long a LiDAR scan and a scene's voxel ground truth take, with the rendering that they need, on one core.

python benchmarks/sensors.py
"""

import json
import statistics
import time
from collections.abc import Callable

from deepgtav.sample import Sample
from vpilot.link import connect
from vpilot.sensors import load_lidar
from vpilot.sensors.lidar import Scanner
from vpilot.sensors.suite import Sensors

PLACES, STEPS = 10, 10


def milliseconds(sensors: Sensors, read: Callable[[Sample], object]) -> dict[str, float]:
    """Over places in `town` at noon, with the usual traffic."""
    times = []
    with connect() as link:
        for seed in range(PLACES):
            scenario = {
                "seed": seed,
                "weather": "CLEAR",
                "time": [12, 0],
                "vehicle": "blista",
                "drivingMode": [None, 10],
            }
            read(link.start(scenario, sensors.widened({}, "blista")))
            for _ in range(STEPS):
                began = time.perf_counter()
                read(link.step(0, 0, 0))
                times.append(1000 * (time.perf_counter() - began))
    return {"median": round(statistics.median(times), 1), "most": round(max(times), 1)}


if __name__ == "__main__":
    lidar, voxels = load_lidar("hdl64e"), Sensors(voxel_size=(80, 40))
    scan = milliseconds(Sensors(lidar), Scanner(lidar).scan)
    print(json.dumps({"scan_ms": scan, "voxels_ms": milliseconds(voxels, voxels.read)}))
