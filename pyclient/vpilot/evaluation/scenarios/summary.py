"""What a sweep found, in a few figures."""

import collections
from collections.abc import Sequence

from vpilot.evaluation.runner import overall_track
from vpilot.evaluation.scenarios.trial import Result
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.evaluator import OUTCOMES


def summarise(results: Sequence[Result]) -> Result:
    """`avoidable` counts the collisions that the car would have avoided by braking once the hazard was in sight."""
    outcomes = collections.Counter(result["outcome"] for result in results)
    crashes = [result for result in results if result["outcome"] == "collision"]
    return {
        "runs": len(results),
        "track": overall_track(results),
        "pass_rate": round(sum(result["passed"] for result in results) / len(results), 4),
        "outcomes": {outcome: outcomes[outcome] for outcome in OUTCOMES},
        "avoidable": sum(bool(result["viewpoints"][CAR]["avoidable"]) for result in crashes),
        "worst_impact_speed": max((result["impact_speed"] for result in crashes), default=None),
    }


def headline(results: Sequence[Result]) -> list[tuple[str, str]]:
    """The main figures as text, each with its meaning."""
    summary = summarise(results)
    collisions, worst = summary["outcomes"]["collision"], summary["worst_impact_speed"]
    others = summary["runs"] - summary["outcomes"]["pass"] - collisions
    figures = [
        (f"{summary['outcomes']['pass']:,} of {summary['runs']:,}", "runs passed"),
        (f"{collisions:,}", "collision" if collisions == 1 else "collisions"),
        (f"{others:,}", "other failure" if others == 1 else "other failures"),
    ]
    if collisions:
        figures += [(f"{summary['avoidable']:,} of {collisions:,}", "avoidable by braking at first sight")]
        figures += [(f"{worst:.1f} m/s", "impact" if collisions == 1 else "worst impact")]
    return figures
