"""The totals of a set of runs, each with its 95% interval."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import get_args

import numpy as np

from vpilot.evaluation.runner import overall_track
from vpilot.rollout.routes.infractions import PENALTIES
from vpilot.rollout.scenarios.case import Ability
from vpilot.workers.journal import Row

MEANS = ("driving_score", "route_completion", "infraction_penalty", "outside_lanes", "comfort")
_HEADLINE = {
    "driving_score": ("driving score", "{:.1f}"),
    "success_rate": ("success", "{:.0%}"),
    "route_completion": ("completion", "{:.1f}%"),
    "infraction_penalty": ("infraction penalty", "{:.2f}"),
    "comfort": ("comfort", "{:.0%}"),
}
_RESAMPLES = 2000
_Z = 1.96


def summarise(model: str, runs: Sequence[Row], benchmark_version: str | None = None) -> Row:
    """Over all runs, over each map's, and each run's own figures."""
    maps = dict.fromkeys(run["map"] for run in runs if run["map"])
    abilities = {name: tested for name in get_args(Ability) if (tested := testing(name, runs))}
    intervals: Row = _bootstrap(runs) | {"success_rate": _success_interval(runs)}
    intervals["abilities"] = {name: _success_interval(tested) for name, tested in abilities.items()}
    return {
        "model": model,
        "track": overall_track(runs),
        "benchmark_version": benchmark_version,
        **_totals(runs),
        "abilities": {name: _success_rate(tested) for name, tested in abilities.items()},
        "intervals": intervals,
        "maps": {name: _totals([run for run in runs if run["map"] == name]) for name in maps},
        "runs": list(runs),
    }


def headline(report: Row) -> list[tuple[str, str, str]]:
    """The main figures of `summarise` as text: each one's name, value and interval."""
    return [
        (name, form.format(report[key]), " to ".join(map(form.format, report["intervals"][key])))
        for key, (name, form) in _HEADLINE.items()
    ]


def testing(ability: str, runs: Sequence[Row]) -> list[Row]:
    """The runs with a hazard that tests it."""
    return [run for run in runs if any(hazard["ability"] == ability for hazard in run["hazards"])]


def faults(figures: Row) -> list[str]:
    """What went wrong in a run, or in all, in a few words each."""
    found = [f"{count} {kind.replace('_', ' ')}" for kind, count in figures["infractions"].items() if count]
    found += [f"{figures['outside_lanes']:.0f}% outside lanes"] * (figures["outside_lanes"] >= 0.5)
    return found + ([figures["end"]] if figures.get("end", "completed") != "completed" else [])


def wilson(successes: float, count: int) -> list[float]:
    """Wilson's score interval of a share, which keeps its width where all succeed or none does."""
    middle = (successes + _Z**2 / 2) / (count + _Z**2)
    half = _Z * math.sqrt(successes * (count - successes) / count + _Z**2 / 4) / (count + _Z**2)
    return [round(max(middle - half, 0.0), 3), round(min(middle + half, 1.0), 3)]


def _totals(runs: Sequence[Row]) -> Row:
    return {
        **{key: round(fmean(run[key] for run in runs), 3) for key in MEANS},
        "success_rate": _success_rate(runs),
        "distance_m": round(sum(run["length_m"] * run["route_completion"] / 100 for run in runs)),
        "infractions": {kind: sum(run["infractions"][kind] for run in runs) for kind in PENALTIES},
    }


def _success_rate(runs: Sequence[Row]) -> float:
    return round(fmean(run["success"] for run in runs), 3)


def _success_interval(runs: Sequence[Row]) -> list[float]:
    """A route counts once, in however many conditions it was driven."""
    routes = len({run["route"] for run in runs})
    return wilson(routes * fmean(run["success"] for run in runs), routes)


def _bootstrap(runs: Sequence[Row]) -> Row:
    """Percentile intervals of the means. Whole routes are drawn, since a route's runs are alike."""
    names, route = np.unique([run["route"] for run in runs], return_inverse=True)
    sums = np.zeros((len(names), len(MEANS) + 1))
    np.add.at(sums, route, [[*(run[key] for key in MEANS), 1] for run in runs])
    drawn = np.random.default_rng(0).multinomial(len(names), np.full(len(names), 1 / len(names)), _RESAMPLES) @ sums
    bounds = np.percentile(drawn[:, :-1] / drawn[:, -1:], (2.5, 97.5), axis=0)
    return dict(zip(MEANS, bounds.T.round(3).tolist(), strict=True))
