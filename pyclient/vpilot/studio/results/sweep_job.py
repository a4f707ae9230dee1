"""The runs of `vpilot scenario sweep`."""

import functools
import json
from collections.abc import Mapping, Sequence
from typing import cast

from deepgtav.errors import VpilotError
from vpilot.config.presets import validate
from vpilot.evaluation.scenarios.summary import headline
from vpilot.evaluation.scenarios.sweep import StoredResult, Sweep, critical_moment
from vpilot.evaluation.scenarios.units import units
from vpilot.link import Link
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.link import ScenarioEnd, ScenarioLink
from vpilot.rollout.scenarios.parameters import references
from vpilot.studio.results.job import Column, Episode, Job, TableRow, Total, column
from vpilot.workers.journal import Journal, Row

_FIGURES = [
    column("impact_speed", "Impact", "m/s", 1),
    column("least_gap_m", "Least gap", "m", 1),
    column("least_ttc_s", "Least TTC", "s", 1),
    column("avoidable", "Braking avoids"),
]


class SweepJob(Job):
    kind = "sweep"

    def __init__(self, journal: Journal | None) -> None:
        self._sweep = sweep = Sweep.of(journal) if journal else None
        self._units: Mapping[str, str] = {}
        if sweep:
            self.title, self.model, self.expected = sweep.scenario.name, sweep.model, sweep.count()
            self.files, self.assets, self.effects = sweep.scenario.maps(), sweep.assets, sweep.effects
            self._units = units(sweep.scenario)
            self._map_parameters = sorted(references(str(sweep.scenario.keys.get("map", ""))))
            self._map = functools.cache(self._map_with)

    def row(self, result: Row) -> TableRow:
        run = validate(StoredResult, result, "a run")
        if run.run < 0 or CAR not in run.viewpoints or (run.outcome == "collision" and run.impact_speed is None):
            raise VpilotError(f"run {run.run} is not whole")
        where = None
        if self._sweep:
            self._sweep.run_of(result)
            where = self._map(tuple(run.parameters.get(name) for name in self._map_parameters))
        figures = {one["key"]: result.get(one["key"]) for one in _FIGURES}
        figures["avoidable"] = run.viewpoints[CAR].avoidable if run.outcome == "collision" else None
        return {
            "run": run.run,
            "name": self.title,
            "case": json.dumps([self.title, run.parameters], sort_keys=True),
            "map": where,
            "passed": run.passed,
            "seconds": run.seconds,
            "moment": (moment := critical_moment(result)),
            "cells": {f"${name}": value for name, value in run.parameters.items()} | figures,
            "events": [] if run.passed else [{"kind": run.outcome, "seconds": moment}],
        }

    def columns(self, rows: Sequence[TableRow]) -> list[Column]:
        names = [key[1:] for key in rows[0]["cells"] if key.startswith("$")] if rows else []
        figures = [one for one in _FIGURES if any(row["cells"][one["key"]] is not None for row in rows)]
        return [column(f"${name}", name, self._units.get(name, "")) for name in names] + figures

    def totals(self, results: Sequence[Row]) -> list[Total]:
        return [{"title": title, "text": text, "interval": None} for text, title in headline(results)]

    def episode(self, result: Row, link: Link, copies: Mapping[str, str]) -> Episode:
        assert self._sweep is not None
        scenario, values = self._sweep.scenario, result["parameters"]
        case = scenario.case(values)
        return Episode(ScenarioLink(link, scenario), {"parameters": values}, case.car.speed, case.rate, ScenarioEnd())

    def landmarks(self, episode: Episode) -> Row:
        state = cast(ScenarioLink, episode.link).state
        box = state.hazard.box
        return {"plan": [], "hazards": [{"kind": state.case.hazard_name, "x": box.x, "y": box.y}]}

    def first_difference(self, episode: Episode, result: Row) -> float | None:
        state = cast(ScenarioLink, episode.link).state
        is_same = state.evaluator.outcome == result["outcome"] and abs(state.time - result["seconds"]) < 0.011
        return None if is_same else min(state.time, result["seconds"])

    def _map_with(self, values: tuple[object, ...]) -> str:
        assert self._sweep is not None
        scenario = self._sweep.scenario
        chosen = {name: value for name, value in zip(self._map_parameters, values, strict=True) if value is not None}
        return scenario.case(scenario.default() | cast(Row, chosen)).map
