"""The runs of `vpilot score --out`."""

import itertools
from collections.abc import Mapping, Sequence
from typing import cast

from pydantic import BaseModel, ConfigDict, Field, model_validator

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_RATE
from vpilot.config.presets import validate
from vpilot.evaluation.routes.run import RouteRun
from vpilot.evaluation.routes.score import Scoring
from vpilot.evaluation.routes.summary import headline, summarise
from vpilot.link import Link
from vpilot.rollout.routes.infractions import PENALTIES
from vpilot.rollout.routes.link import RouteEnd, RouteLink
from vpilot.rollout.routes.prepare import DEFAULT_MAP
from vpilot.rollout.routes.settings import route_files
from vpilot.studio.maps import path_line
from vpilot.studio.results.job import Column, Episode, Job, TableRow, Total, column
from vpilot.workers.journal import Journal, Row
from vpilot_sim.maps.store import map_name

_COLUMNS = [
    column("driving_score", "Score", digits=1),
    column("route_completion", "Done", "%", 0),
    column("conditions", "Conditions"),
    column("hazards", "Hazard"),
]
_SCORE_TOLERANCE = 0.1


class ScoreJob(Job):
    kind = "score"

    def __init__(self, journal: Journal | None) -> None:
        self._scoring = scoring = validate(Scoring, journal.settings, str(journal.path)) if journal else None
        if scoring:
            self.title = f"benchmark {scoring.benchmark_version}" if scoring.benchmark_version else "routes"
            self.model, self.seed, self.expected = scoring.model, scoring.seed, len(scoring.routes)
            self.files, self.assets, self.effects = route_files(scoring.routes), scoring.assets, scoring.effects

    def row(self, result: Row) -> TableRow:
        run = validate(_Result, result, "a run")
        if self._scoring and run.run >= len(self._scoring.routes):
            raise VpilotError(f"there is no run {run.run}")
        conditions, hazards = f"{run.weather.lower()} {run.time}", ", ".join(hazard.kind for hazard in run.hazards)
        route = self._scoring.routes[run.run] if self._scoring else None
        ends = (route.start, route.destination) if route else ()
        figures = {"driving_score": run.driving_score, "route_completion": run.route_completion}
        return {
            "run": run.run,
            "name": run.route,
            "case": repr((run.route, map_name(run.map or DEFAULT_MAP), conditions, hazards, ends)),
            "map": run.map or DEFAULT_MAP,
            "passed": run.success,
            "seconds": run.seconds,
            "moment": run.events[0].seconds if run.events else 0.0,
            "cells": {**figures, "conditions": conditions, "hazards": hazards or None},
            "events": [event.model_dump() for event in run.events],
        }

    def columns(self, rows: Sequence[TableRow]) -> list[Column]:
        return [one for one in _COLUMNS if any(row["cells"][one["key"]] is not None for row in rows)]

    def totals(self, results: Sequence[Row]) -> list[Total]:
        figures = headline(summarise(self.model, results))
        return [{"title": title, "text": text, "interval": interval} for title, text, interval in figures]

    def episode(self, result: Row, link: Link, copies: Mapping[str, str]) -> Episode:
        assert self._scoring is not None
        run = RouteRun(self._scoring.routes[result["run"]], self._scoring.seed)
        return Episode(RouteLink(link, copies=copies), run.scenario(), run.route.speed, DEFAULT_RATE, RouteEnd())

    def landmarks(self, episode: Episode) -> Row:
        prepared = cast(RouteLink, episode.link).state.prepared
        hazards = [{"kind": one.name, "x": one.position[0], "y": one.position[1]} for one in prepared.hazards]
        return {"plan": path_line(prepared.path), "hazards": hazards}

    def first_difference(self, episode: Episode, result: Row) -> float | None:
        figures: Row = cast(RouteLink, episode.link).state.evaluator.figures()
        timelines = ([(event["seconds"], event["kind"]) for event in run["events"]] for run in (result, figures))
        for pair in itertools.zip_longest(*timelines):
            if pair[0] != pair[1]:
                return min(event[0] for event in pair if event)
        is_same = abs(figures["driving_score"] - result["driving_score"]) <= _SCORE_TOLERANCE
        return None if is_same and figures["end"] == result["end"] else min(figures["seconds"], result["seconds"])


class _Part(BaseModel):
    """A later version may have added keys."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Event(_Part):
    kind: str
    seconds: float
    x: float
    y: float


class _Hazard(_Part):
    kind: str
    ability: str | None


class _Result(_Part):
    run: int = Field(ge=0)
    route: str
    map: str | None
    weather: str
    time: str
    track: str | None = None
    end: str | None
    success: bool
    seconds: float = Field(ge=0)
    length_m: float = Field(ge=0, le=1e9)
    driving_score: float = Field(ge=0, le=100)
    route_completion: float = Field(ge=0, le=100)
    infraction_penalty: float = Field(ge=0, le=1)
    outside_lanes: float = Field(ge=0, le=100)
    comfort: float = Field(ge=0, le=1)
    infractions: dict[str, int]
    events: list[_Event]
    hazards: list[_Hazard]

    @model_validator(mode="after")
    def _counts_all(self) -> "_Result":
        if not self.infractions.keys() >= PENALTIES.keys():
            raise ValueError("some infractions are not counted")
        return self
