"""Random numbers from a world's own state (SplitMix64), so that saving the world saves them too."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.core.tables import Sim

_STEP, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def _mix(bits: np.uint64) -> float:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def draw(sim: Sim) -> float:
    """The next number from 0 up to 1."""
    now = sim.now[0]
    now.random += _STEP
    return _mix(now.random)


@inline
def fixed(sim: Sim, key: int) -> float:
    """A number from 0 up to 1 that depends only on the seed and the key."""
    return _mix(sim.now[0].seed * _FIRST + np.uint64(key) * _STEP)
