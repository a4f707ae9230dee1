"""The five metrics of depth estimation, over all pixels nearer than 50 m."""

import math

import numpy as np

from deepgtav.errors import VpilotError
from vpilot.models.agents import Scores
from vpilot_agents.depth.bins import MAX_DEPTH


def valid_pixels(truth: np.ndarray) -> np.ndarray:
    return (truth > 0) & (truth < MAX_DEPTH)


class DepthMetrics:
    def __init__(self) -> None:
        self._sums = np.zeros(6)

    def add(self, predicted: np.ndarray, truth: np.ndarray) -> None:
        near = valid_pixels(truth)
        predicted, truth = predicted[near], truth[near]
        logs, errors = np.abs(np.log10(predicted / truth)), np.abs(predicted - truth)
        terms = (near, logs < math.log10(1.25), errors / truth, errors**2, logs**2, logs)
        self._sums += [term.sum() for term in terms]

    def scores(self) -> Scores:
        if not self._sums[0]:
            raise VpilotError(f"no pixel is nearer than {MAX_DEPTH:g} m, so there is nothing to score")
        within, relative, squares, log_squares, logs = (self._sums[1:] / self._sums[0]).tolist()
        rms = {"rms_m": math.sqrt(squares), "rms_log10": math.sqrt(log_squares)}
        return {"within_1_25": within, "mean_relative": relative, **rms, "mean_log10": logs}
