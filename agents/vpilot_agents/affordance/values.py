"""The eight values, as docs/labels.md defines them."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from deepgtav.labels import Affordances

Name = Literal["angle", "car_L", "car_M", "car_R", "lane_LL", "lane_L", "lane_R", "lane_RR"]
NAMES: tuple[Name, ...] = get_args(Name)
CARS, MARKINGS = NAMES[1:4], NAMES[4:]
OPTIONAL = (*CARS, "lane_LL", "lane_RR")  # those that can be inactive


class Estimates(NamedTuple):
    """(images, 8) each. A value is estimated even where it is thought inactive, so that a miss has an error too."""

    values: np.ndarray
    active: np.ndarray

    def labels(self) -> list[dict[str, float | None]]:
        rows = np.where(self.active, self.values.round(3), np.array(None)).tolist()
        return [dict(zip(NAMES, row, strict=True)) for row in rows]


def as_row(affordances: Affordances) -> np.ndarray:
    """With NaN for inactive."""
    return np.array([affordances[name] for name in NAMES], float)


def mirrored(row: np.ndarray) -> np.ndarray:
    return np.array([-row[0], *row[3:0:-1], *row[:3:-1]])
