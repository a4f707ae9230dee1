"""The paper's table: detection and error by range, by day and by night."""

import numpy as np

from vpilot.models.agents import Scores

BAND = 10  # m
DAY = (6, 20)  # hours


def score_estimates(
    truth: np.ndarray, hours: np.ndarray, detected: np.ndarray, distance: np.ndarray, max_range: float
) -> Scores:
    """`truth` is NaN where the label has no sign, and `hours` where it has no clock.

    A miss is scored as `max_range`, as in the paper. A sign beyond that counts neither for nor against.
    """
    present = np.isfinite(truth)
    errors = np.abs(np.where(detected, distance, max_range) - truth)
    day = (hours >= DAY[0]) & (hours < DAY[1])
    night = np.isfinite(hours) & ~day

    def rates(rows: np.ndarray, name: str) -> Scores:
        subsets = {name: rows, "day": rows & day, "night": rows & night}
        return {"samples": int(rows.sum()), **{key: _mean(detected[subset]) for key, subset in subsets.items()}}

    by_range = {}
    for near in range(0, int(np.ceil(max_range)), BAND):
        rows = (truth >= near) & (truth < min(near + BAND, max_range))
        mean_errors = {"error": _mean(errors[rows]), "error_when_detected": _mean(errors[rows & detected])}
        by_range[f"{near}-{min(near + BAND, max_range):g}m"] = rates(rows, "detected") | mean_errors
    close = truth < 20
    guessed = np.abs(truth[close] - (_mean(truth[close]) or 0))
    return {
        "samples": len(truth),
        "detected_20m": _mean(detected[close]),
        "detected_20_30m": _mean(detected[(truth >= 20) & (truth < 30)]),
        "false_positives": _mean(detected[~present]),
        "error_20m": _mean(errors[close]),
        "by_range": by_range,
        "no_sign": rates(~present, "false_positives"),
        "always_a_sign_at_the_mean": {"detected_20m": 1.0, "false_positives": 1.0, "error_20m": _mean(guessed)},
    }


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None
