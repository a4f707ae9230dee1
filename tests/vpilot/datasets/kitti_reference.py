"""Reads KITTI labels by the benchmark's own conventions, with none of the project's geometry."""

import itertools
from dataclasses import dataclass

import numpy as np


@dataclass
class Row:
    type: str
    truncated: float
    box2d: list
    location: list
    turn: float
    projected: list  # around the corners of the 3D box


def read_frame(folder, name):
    calibration = dict(line.split(":") for line in (folder / "calib" / f"{name}.txt").read_text().splitlines() if line)
    projection = np.array(calibration["P2"].split(), float).reshape(3, 4)
    rows = []
    for line in (folder / "label_2" / f"{name}.txt").read_text().splitlines():
        kind, *words = line.split()
        truncated, _, _, *box2d, height, width, length, x, y, z, turn = map(float, words)
        corners = np.array([*itertools.product((-length / 2, length / 2), (0, -height), (-width / 2, width / 2))])
        about_y = np.array([[np.cos(turn), 0, np.sin(turn)], [0, 1, 0], [-np.sin(turn), 0, np.cos(turn)]])
        seen = np.c_[corners @ about_y.T + (x, y, z), np.ones(8)] @ projection.T
        pixels = seen[:, :2] / seen[:, 2:]
        if kind != "DontCare":
            rows.append(Row(kind, truncated, box2d, [x, y, z], turn, [*pixels.min(axis=0), *pixels.max(axis=0)]))
    return rows
