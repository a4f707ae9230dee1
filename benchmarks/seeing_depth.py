"""Scores a depth model on real photographs, against the LiDAR's points nearer than 50 m.

    python benchmarks/seeing_depth.py KITTI [--model MODEL]

KITTI is a folder of its object benchmark, with image_2, calib and velodyne.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from deepgtav.sample import Sample
from vpilot import open_dataset
from vpilot.models.loading import load_model
from vpilot_agents.depth.scores import DepthMetrics, valid_pixels


def lidar_depth(sample: Sample) -> np.ndarray:
    """A depth image that is 0 where no point falls."""
    matrices = sample.labels["kitti"]["calibration"]
    to_camera, rectify, project = (np.reshape(matrices[name], (3, -1)) for name in ("Tr_velo_to_cam", "R0_rect", "P2"))
    points = (sample.buffer("velodyne")[:, :3] @ to_camera[:, :3].T + to_camera[:, 3]) @ rectify.T
    points = points[points[:, 2] > 1] @ project[:, :3].T + project[:, 3]
    pixels = np.round(points[:, :2] / points[:, 2:]).astype(int)
    inside = ((pixels >= 0) & (pixels < sample.rgb.shape[1::-1])).all(axis=1)
    depth = np.zeros(sample.rgb.shape[:2], np.float32)
    depth[pixels[inside, 1], pixels[inside, 0]] = points[inside, 2]
    return depth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kitti", type=Path)
    parser.add_argument("--model", default="depth")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "vpilot", "dataset", "import", arguments.kitti, folder], check=True)
        with open_dataset(folder) as dataset:
            frames = [(sample.rgb, sample.labels["cameras"][0]["fov"], lidar_depth(sample)) for sample in dataset]
    model = load_model(arguments.model)
    median = np.median(np.concatenate([truth[valid_pixels(truth)] for *_, truth in frames]))
    estimators = {
        "with the field of view": lambda image, fov: model.predict([image], fov=fov)[0]["depth"],
        "without it": lambda image, fov: model.predict([image])[0]["depth"],
        "guessing the median": lambda image, fov: np.full(image.shape[:2], median),
    }
    for name, estimate in estimators.items():
        metrics, ratios = DepthMetrics(), []
        for image, fov, truth in frames:
            depth, valid = estimate(image, fov), valid_pixels(truth)
            metrics.add(depth, truth)
            ratios.append(depth[valid] / truth[valid])
        print(name, json.dumps(metrics.scores() | {"median_ratio": float(np.median(np.concatenate(ratios)))}))


if __name__ == "__main__":
    main()
