"""The paper's table: detection and error by range, by day and by night."""

import numpy as np

from vpilot.models.agents import Scores

BAND = 10  # m
DAY = (6, 20)  # hours


def score_estimates(
    truth: np.ndarray, hours: np.ndarray, seen: np.ndarray, distance: np.ndarray, reach: float
) -> Scores:
    """`truth` is NaN where the label has no sign, and `hours` where it has no clock.

    A miss is scored as the greatest distance, as in the paper. A sign beyond `reach` counts neither for nor against.
    """
    present = np.isfinite(truth)
    errors = np.abs(np.where(seen, distance, reach) - truth)
    day = (hours >= DAY[0]) & (hours < DAY[1])
    night = np.isfinite(hours) & ~day

    def rates(rows: np.ndarray, name: str) -> Scores:
        shares = {name: _mean(seen[rows]), "day": _mean(seen[rows & day]), "night": _mean(seen[rows & night])}
        return {"samples": int(rows.sum()), **shares}

    by_range = {}
    for near in range(0, int(np.ceil(reach)), BAND):
        rows = (truth >= near) & (truth < min(near + BAND, reach))
        mistakes = {"error": _mean(errors[rows]), "error_when_detected": _mean(errors[rows & seen])}
        by_range[f"{near}-{min(near + BAND, reach):g}m"] = rates(rows, "detected") | mistakes
    close = truth < 20
    guessed = np.abs(truth[close] - (_mean(truth[close]) or 0))
    return {
        "samples": len(truth),
        "detected_20m": _mean(seen[close]),
        "detected_20_30m": _mean(seen[(truth >= 20) & (truth < 30)]),
        "false_positives": _mean(seen[~present]),
        "error_20m": _mean(errors[close]),
        "by_range": by_range,
        "no_sign": rates(~present, "false_positives"),
        "always_a_sign_at_the_mean": {"detected_20m": 1.0, "false_positives": 1.0, "error_20m": _mean(guessed)},
    }


def _mean(values: np.ndarray) -> float | None:
    return float(values.mean()) if len(values) else None
