"""How far one set of scans is from another, in what a real sensor adds: intensities, and rays that never return."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from deepgtav.errors import VpilotError

RANGE_BANDS = (5, 10, 20, 40)  # m: the borders between them
_INTENSITY_BINS = 1000
_RANGE_BINS = 20_000  # of a millimetre each
_MIN_RAYS = 200  # in a cell of both tables, for it to be compared


def nearest_valid(scan: np.ndarray) -> np.ndarray:
    """The scan with each invalid ray's range and intensity taken from the nearest valid ray of its laser, if any."""
    valid, columns = scan[..., 2] > 0, np.arange(scan.shape[1])
    before = np.maximum.accumulate(np.where(valid, columns, -2 * len(columns)), axis=1)
    after = np.minimum.accumulate(np.where(valid, columns, 3 * len(columns))[:, ::-1], axis=1)[:, ::-1]
    source = np.where(columns - before <= after - columns, before, after).clip(0, len(columns) - 1)
    filled = np.take_along_axis(scan, source[..., None], axis=1)
    filled[..., 2] = valid
    return filled


@dataclass(frozen=True)
class ScanStatistics:
    intensities: np.ndarray  # a histogram of the valid rays'
    rays: np.ndarray  # [laser, band of range]; a dropped ray has no range, and takes its nearest neighbour's
    dropped: np.ndarray  # likewise

    @classmethod
    def of(cls, scans: Iterable[np.ndarray]) -> "ScanStatistics":
        parts = []
        for scan in scans:
            valid, bands = scan[..., 2] > 0, len(RANGE_BANDS) + 1
            cells = np.arange(len(scan))[:, None] * bands + np.digitize(nearest_valid(scan)[..., 0], RANGE_BANDS)
            tables = (np.bincount(subset, minlength=len(scan) * bands) for subset in (cells.ravel(), cells[~valid]))
            parts.append((np.histogram(scan[..., 1][valid], _INTENSITY_BINS, (0, 1))[0], *tables))
        if len({len(rays) for _, rays, _ in parts}) != 1:
            raise VpilotError("expected at least one scan, and the same number of lasers in all")
        return cls(*(np.sum(part, axis=0) for part in zip(*parts, strict=True)))

    def distances(self, real: "ScanStatistics") -> dict[str, float]:
        """Of intensity, the earth mover's distance. Of the drop-out rate, the mean difference over the cells."""
        if len(self.rays) != len(real.rays):
            raise VpilotError("the two sets of scans differ in their number of lasers")
        shared = np.minimum(self.rays, real.rays) >= _MIN_RAYS
        if not (shared.any() and self.intensities.any() and real.intensities.any()):
            raise VpilotError("these scans have too few rays at the same ranges to be compared")
        cdf, real_cdf = (np.cumsum(side.intensities) / side.intensities.sum() for side in (self, real))
        rates = [side.dropped[shared] / side.rays[shared] for side in (self, real)]
        return {
            "intensity": float(np.abs(cdf - real_cdf).mean()),
            "drop_out": float(np.average(np.abs(rates[0] - rates[1]), weights=real.rays[shared])),
        }


def compare(
    before: Sequence[np.ndarray], real: Iterable[np.ndarray], after: Iterable[np.ndarray] | None = None
) -> dict[str, object]:
    """The distances to the real scans, before a translation and after it, and how far that moved the ranges."""
    reference = ScanStatistics.of(real)
    scores: dict[str, object] = {"before": ScanStatistics.of(before).distances(reference)}
    if after is None:
        return scores
    changes = np.zeros(_RANGE_BINS, np.int64)  # a histogram, so that memory does not grow with the scans

    def measured(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        moved = np.abs(new[..., 0] - old[..., 0])[(new[..., 2] > 0) & (old[..., 2] > 0)]
        changes[:] += np.bincount((1000 * moved).round().clip(max=_RANGE_BINS - 1).astype(int), minlength=_RANGE_BINS)
        return new

    scores["after"] = ScanStatistics.of(map(measured, before, after)).distances(reference)
    return scores | {"median_range_change_m": int(np.searchsorted(changes.cumsum(), changes.sum() / 2)) / 1000}
