"""How long a LiDAR scan and a scene's voxel ground truth take, with the rendering that they need, on one core.

python benchmarks/sensors.py
"""

import json
import statistics
import time

from deepgtav.controls import COAST
from vpilot.link import connect
from vpilot.sensors.base import SensorSettings
from vpilot.sensors.suite import SensorSuite

PLACES, STEPS = 10, 10


def milliseconds(name: str) -> dict[str, float]:
    """Over places in `town` at noon, with the usual traffic."""
    sensors, times = SensorSuite(SensorSettings((name,))), []
    with connect() as link:
        for seed in range(PLACES):
            scenario = {
                "seed": seed,
                "weather": "CLEAR",
                "time": [12, 0],
                "vehicle": "blista",
                "drivingMode": [None, 10],
            }
            sensors.observe(link.start(scenario, sensors.dataset("blista")))
            for _ in range(STEPS):
                began = time.perf_counter()
                sensors.observe(link.step(COAST))
                times.append(1000 * (time.perf_counter() - began))
    return {"median": round(statistics.median(times), 1), "most": round(max(times), 1)}


if __name__ == "__main__":
    print(json.dumps({"scan_ms": milliseconds("lidar"), "voxels_ms": milliseconds("voxels")}))
