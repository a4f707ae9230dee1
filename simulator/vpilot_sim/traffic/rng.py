"""Random numbers from a world's own state (SplitMix64), so that saving the world saves them too."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.core.tables import Sim

_GAMMA, _MIX_1, _MIX_2 = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def _mix(bits: np.uint64) -> float:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def uniform(sim: Sim) -> float:
    """The next number from 0 up to 1."""
    world = sim.world[0]
    world.rng_state += _GAMMA
    return _mix(world.rng_state)


@inline
def hash_uniform(sim: Sim, key: int) -> float:
    """A number from 0 up to 1 that depends only on the seed and the key."""
    return _mix(sim.world[0].seed * _MIX_1 + np.uint64(key) * _GAMMA)
