"""Which cubes of space are free, occupied or unknown, by OctoMap's rules (Hornung et al. 2013) on a dense array."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError

FREE, UNKNOWN, OCCUPIED = -1, 0, 1
MAX_VOXELS = 1 << 28

# OctoMap's defaults, as log odds: a hit 0.7, a miss 0.4, and clamping at 0.1192 and 0.971.
_LOG_ODDS = tuple(math.log(p / (1 - p)) for p in (0.7, 0.4, 0.1192, 0.971))


class OccupancyGrid:
    """The box from `low` to `high`, in any axes. Voxels lie on multiples of `side`, and are indexed [x, y, z]."""

    def __init__(self, low: Sequence[float], high: Sequence[float], side: float = 0.25) -> None:
        if not (side > 0 and np.less(low, high).all() and np.prod(np.subtract(high, low) / side + 2) <= MAX_VOXELS):
            raise VpilotError(f"a grid needs low < high and at most {MAX_VOXELS:,} voxels of a side above 0")
        self.side = side
        self._offset = np.floor(np.divide(low, side)).astype(np.int64)
        shape = np.ceil(np.divide(high, side)).astype(np.int64) - self._offset
        self._log_odds = np.zeros(shape, np.float32)
        self._last_view = np.zeros(shape, np.uint16)  # that touched each voxel; 0 is none
        self._views = 0

    def add_view(self, origin: ArrayLike, points: ArrayLike, reach: float = math.inf) -> None:
        """Casts a ray from `origin` to each point (n, 3). A ray longer than `reach` is cut there, and only clears.

        A view updates each voxel at most once, and its hits come before its misses.
        """
        from vpilot.sensors.kernels import cast_rays

        start = np.asarray(origin, float) / self.side - self._offset
        ends = np.ascontiguousarray(np.reshape(points, (-1, 3)) / self.side - self._offset, float)
        if not (np.isfinite(start).all() and np.isfinite(ends).all()):
            raise VpilotError("a ray's ends must be finite numbers")
        if self._views == np.iinfo(np.uint16).max:
            self._views = 1
            np.minimum(self._last_view, 1, out=self._last_view)
        self._views += 1
        cast_rays(self._log_odds, self._last_view, self._views, start, ends, min(reach / self.side, 1e18), _LOG_ODDS)

    @property
    def states(self) -> np.ndarray:
        """int8 [x, y, z]: FREE, UNKNOWN or OCCUPIED."""
        return _states(self._log_odds, self._last_view)

    def centres(self, state: int = OCCUPIED) -> np.ndarray:
        """(n, 3): the voxels in that state."""
        return (np.argwhere(self.states == state) + self._offset + 0.5) * self.side

    def sample(self, points: ArrayLike) -> np.ndarray:
        """The state at each point (..., 3). Outside the box it is UNKNOWN."""
        flat, inside = np.int64(0), np.bool_(True)
        for axis, length in enumerate(self._log_odds.shape):
            cells = np.floor(np.asarray(points)[..., axis] / self.side).astype(np.int64) - self._offset[axis]
            flat, inside = flat * length + cells, inside & (cells >= 0) & (cells < length)
        return _states(self._log_odds.take(flat, mode="clip"), self._last_view.take(flat, mode="clip") * inside)


def _states(log_odds: np.ndarray, last_view: np.ndarray) -> np.ndarray:
    return np.where(log_odds >= 0, np.int8(OCCUPIED), np.int8(FREE)) * (last_view > 0)
