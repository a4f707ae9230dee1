"""Scores detectors on real photographs, and measures what pretraining on our frames is worth.

    python benchmarks/photos.py KITTI FOLDER [--model MODEL ...] [--half tuning|reported] [--fine-tune]

KITTI is a folder with image_2 and label_2. In sorted order, its first half is for tuning and the second is reported.
The halves are imported into FOLDER, once. --fine-tune trains ssd-photo on the first 100 photographs of the tuning half,
from random weights and from each MODEL, and scores those instead. Such weights are for this measurement alone.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from vpilot.models.agents import TrainingJob, find_agent
from vpilot.models.loading import load_model

HALVES = ("tuning", "reported")
REAL_PHOTOGRAPHS = 100
FINE_TUNING = {"epochs": 4, "learning_rate": 0.002, "validation_share": 0.01}


def imported(kitti: Path, folder: Path, half: str) -> Path:
    if not (folder / half).exists():
        images = sorted((kitti / "image_2").iterdir())
        middle = len(images) // 2
        with tempfile.TemporaryDirectory() as copy:
            for part in ("image_2", "label_2"):
                Path(copy, part).mkdir()
            for image in images[:middle] if half == "tuning" else images[middle:]:
                shutil.copy(image, Path(copy, "image_2"))
                shutil.copy(kitti / "label_2" / f"{image.stem}.txt", Path(copy, "label_2"))
            subprocess.run([sys.executable, "-m", "vpilot", "dataset", "import", copy, folder / half], check=True)
    return folder / half


def fine_tuned(photographs: Path, start_from: str | None) -> Path:
    out = photographs.with_name(f"real-from-{Path(start_from or 'random').stem}.keras")
    where = f"episode < {REAL_PHOTOGRAPHS}"
    job = TrainingJob([photographs], out, None, FINE_TUNING, where, overwrite=True, start_from=start_from)
    find_agent("ssd-photo").train(job)
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kitti", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", nargs="+", default=["ssd-photo"])
    parser.add_argument("--half", choices=HALVES, default="reported")
    parser.add_argument("--fine-tune", action="store_true")
    arguments = parser.parse_args()
    if not all((arguments.kitti / part).is_dir() for part in ("image_2", "label_2")):
        parser.error(f"{arguments.kitti} needs the folders image_2 and label_2")
    if arguments.fine_tune and arguments.half == "tuning":
        parser.error("--fine-tune learns from the tuning half, so it is scored on the reported one")

    models = arguments.model
    if arguments.fine_tune:
        photographs = imported(arguments.kitti, arguments.folder, "tuning")
        models = [fine_tuned(photographs, start_from) for start_from in (None, *models)]
    for model in models:
        scores = load_model(model).evaluate(imported(arguments.kitti, arguments.folder, arguments.half))
        figures = {"kitti_ap": scores["kitti_ap"], "ap50": scores["ap50"], "baseline": scores["guessing_common_boxes"]}
        print(Path(model).name, json.dumps(figures), flush=True)


if __name__ == "__main__":
    main()
