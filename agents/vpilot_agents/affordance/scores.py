"""Errors over the values that are truly active, and how often active is told from inactive."""

import numpy as np

from vpilot.models.agents import Scores
from vpilot_agents.affordance.values import NAMES, OPTIONAL, Estimates


def score_estimates(truth: np.ndarray, estimates: Estimates) -> Scores:
    """`truth` is (samples, 8), with NaN for inactive. The baseline guesses each value's mean and its commoner state."""
    active = np.isfinite(truth)
    means = np.nansum(truth, axis=0) / np.maximum(active.sum(axis=0), 1)
    baseline = Estimates(np.broadcast_to(means, truth.shape), np.broadcast_to(active.mean(axis=0) > 0.5, truth.shape))
    return {"samples": len(truth), **_metrics(truth, estimates), "guessing_the_mean": _metrics(truth, baseline)}


def _metrics(truth: np.ndarray, estimates: Estimates) -> Scores:
    active, errors = np.isfinite(truth), np.abs(estimates.values - truth)
    mae = {
        name: float(errors[active[:, column], column].mean()) if active[:, column].any() else None
        for column, name in enumerate(NAMES)
    }
    accuracy = {name: float(np.mean((active == estimates.active)[:, NAMES.index(name)])) for name in OPTIONAL}
    return {"mae": mae, "active_accuracy": {"all": float(np.mean(list(accuracy.values()))), **accuracy}}
