"""How strongly a LiDAR's rays come back: by the material that they meet, and through the weather."""

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.render.atmosphere import WEATHERS

# The first three rows are KITTI's: the median on the road ahead, and the means in its cars' and pedestrians' boxes.
_REFLECTIVITIES = {
    0.23: (Semantic.ROAD, Semantic.RAIL_TRACK),
    0.16: (
        Semantic.CAR,
        Semantic.TRUCK,
        Semantic.BUS,
        Semantic.TRAILER,
        Semantic.EGO_VEHICLE,
        Semantic.MOTORCYCLE,
        Semantic.TRAIN,
    ),
    0.36: (Semantic.PERSON, Semantic.RIDER, Semantic.ANIMAL),
    0.4: (Semantic.VEGETATION, Semantic.TERRAIN),
    0.6: (Semantic.LANE_MARKING, Semantic.STOP_LINE, Semantic.CROSSWALK),
    0.9: (Semantic.TRAFFIC_SIGN, Semantic.PROP, Semantic.ROAD_WORKS),
}
_USUAL = 0.3
_SPREAD = 0.35  # between rays on one material, over their mean, as on KITTI's roads
_DARKEST = 0.1  # the reflectivity that is just seen at the greatest range, in clear air
_SNOW_HITS, _RAIN_HITS = 0.06, 0.01  # the share of rays that a flake or a drop stops, in the heaviest fall
_PARTICLE_RANGE, _PARTICLE_INTENSITY = 3.0, 0.05  # their mean metres beyond the least range, and what they return


def _grey_levels() -> np.ndarray:
    table = np.full(256, _USUAL)
    for reflectivity, classes in _REFLECTIVITIES.items():
        table[list(classes)] = reflectivity
    return np.round(255 * table).astype(np.uint8)


REFLECTIVITY = _grey_levels()  # from 0 to 255, by semantic class


def scatter(scan: np.ndarray, rng: np.random.Generator) -> None:
    """Without this, an intensity would name its class."""
    factors = np.maximum(1 + _SPREAD * rng.standard_normal(scan.shape[:2], np.float32), 0.05)
    scan[..., 1] = np.minimum(scan[..., 1] * factors, 1)


def attenuate(
    scan: np.ndarray, name: str, limits: tuple[float, float], material: bool, rng: np.random.Generator
) -> None:
    """Weaken the rays by the Beer–Lambert law, out and back. Drop those too weak, and stop some at snow and rain."""
    weather, (ranges, intensities) = WEATHERS[name], np.moveaxis(scan[..., :2], -1, 0)
    left = np.exp(ranges * np.float32(-2 / weather.visibility))
    signal = left * (np.maximum(intensities, _DARKEST) if material else _USUAL)
    intensities *= left
    scan[signal < _DARKEST * (ranges / limits[1]) ** 2] = 0
    share = _SNOW_HITS * weather.snowfall + _RAIN_HITS * weather.rainfall
    rays = scan.reshape(-1, 3)
    chosen = rng.integers(len(rays), size=round(share * len(rays)))
    particles = np.minimum(limits[0] + rng.exponential(_PARTICLE_RANGE, len(chosen)), limits[1])
    first = (particles < rays[chosen, 0]) | (rays[chosen, 2] == 0)
    rays[chosen[first]] = np.c_[particles, _PARTICLE_INTENSITY * rng.random(len(chosen)), np.ones(len(chosen))][first]
