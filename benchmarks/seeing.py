"""Scores the ssd, affordance and stopsign agents on maps and seeds that they have not seen, and times them.

    python benchmarks/seeing.py FOLDER [--only AGENT] [--kitti DIR] [--speed]

The test sets are recorded into FOLDER, once, with each agent's own preset but no effects. --kitti also scores the
detector on a folder of KITTI's object benchmark.
--speed only times each agent, from a frame to its prediction.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

from vpilot import open_dataset
from vpilot.config.presets import load_preset
from vpilot.models.loading import load_model
from vpilot.recording import RecordSettings, record

SEED = 900
TEST_SETS = {  # maps and frames
    "ssd": ("town:901..903", 1200),
    "affordance": ("highway:901..903", 3000),
    "stopsign": ("town:931..933", 4000),  # its threshold was chosen on 921..923
}
TIMED_FRAMES = 100


def held_out(folder: Path, agent: str, frames: int | None = None) -> Path:
    maps, whole = TEST_SETS[agent]
    settings = load_preset("record", agent, RecordSettings)
    settings = settings.changed(maps=maps, frames=frames or whole, seed=SEED, effects="none")
    record(folder / agent, settings, resume=True)
    return folder / agent


def frames_a_second(agent: str, dataset: Path) -> float:
    model, images = load_model(agent), [sample.rgb for sample in open_dataset(dataset)[:TIMED_FRAMES]]
    model.predict(images[:1])
    began = time.perf_counter()
    for image in images:
        model.predict([image])
    return len(images) / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=TEST_SETS)
    parser.add_argument("--kitti", type=Path)
    parser.add_argument("--speed", action="store_true")
    arguments = parser.parse_args()

    for agent in [arguments.only] if arguments.only else TEST_SETS:
        if arguments.speed:
            rate = frames_a_second(agent, held_out(arguments.folder, agent, TIMED_FRAMES))
            print(f"{agent}: {rate:.0f} frames a second, one at a time", flush=True)
        else:
            print(agent, json.dumps(load_model(agent).evaluate(held_out(arguments.folder, agent))), flush=True)
    if arguments.kitti:
        imported = arguments.folder / "kitti"
        if not imported.exists():
            subprocess.run([sys.executable, "-m", "vpilot", "dataset", "import", arguments.kitti, imported], check=True)
        print("ssd on KITTI", json.dumps(load_model("ssd").evaluate(imported)))


if __name__ == "__main__":
    main()
