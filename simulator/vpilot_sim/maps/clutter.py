"""Places a finished map's clutter."""

import numpy as np

from vpilot_sim.maps.clutter_kinds import CLUTTER
from vpilot_sim.maps.roadmap import RoadMap


def place_clutter(road_map: RoadMap, seed: int) -> np.ndarray:
    return np.zeros(0, CLUTTER)
