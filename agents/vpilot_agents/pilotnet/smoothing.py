"""Steering that was tapped in on a keyboard, turned into what a wheel would have done.

A tap's timing cannot be seen in a picture, so a network that is trained on the taps overfits to the scenery.
"""

from collections.abc import Sequence

import numpy as np

from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.datasets import Dataset
from vpilot.datasets.lazy_sequence import LazySequence


class SmoothedLabels(Labels):
    smoothedSteering: float  # a label of its own, since scores go by the recorded one


def smooth(values: np.ndarray, episodes: np.ndarray, steps: np.ndarray, sigma: float) -> np.ndarray:
    """Gaussian means over `sigma` steps. None reaches into another episode, and a gap in the steps counts."""
    totals, weights = values.astype(float), np.ones(len(values))
    for lag in range(1, int(3 * sigma) + 1):
        weight = np.exp(-0.5 * ((steps[lag:] - steps[:-lag]) / sigma) ** 2) * (episodes[lag:] == episodes[:-lag])
        for here, there in ((slice(lag, None), slice(-lag)), (slice(-lag), slice(lag, None))):
            known = np.isfinite(values[there])
            totals[here] += weight * np.where(known, values[there], 0)
            weights[here] += weight * known
    return totals / weights


def with_smoothed_steering(dataset: Dataset, sigma: float) -> Sequence[Sample]:
    steering = smooth(dataset.column("steering"), dataset.episodes, dataset.column("step"), sigma)

    def sample(number: int) -> Sample:
        recorded = dataset[number]
        return Sample({**recorded.labels, "smoothedSteering": steering[number]}, recorded.buffers, recorded.camera)

    return LazySequence(sample, range(len(dataset)))
