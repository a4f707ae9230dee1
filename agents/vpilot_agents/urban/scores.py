"""Plans against the expert's, on recorded samples. Only driving tells how well it drives."""

from collections.abc import Sequence

import numpy as np

from deepgtav.labels import PATH_POINTS, PATH_SPACING, Plan
from vpilot.models.agents import Scores
from vpilot_agents.urban.controller import STOP

_STRAIGHT = [(0.0, PATH_SPACING * (number + 1)) for number in range(PATH_POINTS)]


def score_plans(truth: Sequence[Plan], predicted: Sequence[Plan], speeds: Sequence[float]) -> Scores:
    """The baseline goes straight on at the car's own speed."""
    unchanged = [Plan(speed=speed, path=_STRAIGHT) for speed in speeds]
    return {"samples": len(truth), **_errors(truth, predicted), "going_straight_on": _errors(truth, unchanged)}


def _errors(truth: Sequence[Plan], plans: Sequence[Plan]) -> Scores:
    true_speeds, speeds = (np.array([plan["speed"] for plan in each]) for each in (truth, plans))
    apart = np.linalg.norm(np.subtract([plan["path"] for plan in truth], [plan["path"] for plan in plans]), axis=-1)
    return {
        "path_error": float(apart.mean()),
        "final_path_error": float(apart[:, -1].mean()),
        "speed_error": float(np.abs(speeds - true_speeds).mean()),
        "stop_or_go_right": float(np.mean((speeds < STOP) == (true_speeds < STOP))),
    }
