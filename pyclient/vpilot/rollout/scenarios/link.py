"""A link that plays a scenario in any world, with nothing but the protocol's scripted actors."""

import copy
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from deepgtav.controls import Controls
from deepgtav.errors import MessageError, VpilotError
from deepgtav.framing import Json
from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE, MANUAL
from deepgtav.sample import Sample, with_labels
from vpilot.link.base import Keys, Link
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.drivers import vehicle_model
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.scenarios.actors import ScriptedActor
from vpilot.rollout.scenarios.boxes import Box, gap, longitudinal_ttc
from vpilot.rollout.scenarios.case import Case, Trigger
from vpilot.rollout.scenarios.evaluator import ScenarioEvaluator
from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.parameters import Values, drawn

_DEFAULTS: dict[str, Json] = {"seed": 0, "weather": "CLEAR", "time": (12, 0), "vehicle": DEFAULT_VEHICLE}
_MAP_AXES = Box(0, 0, 0, 0, 0)


class ScenarioState:
    """One episode of a case: its actors, their triggers and its evaluator. It is plain data, so it can be copied."""

    def __init__(self, name: str, case: Case, values: Values, vehicle: str, dt: float, sample: Sample) -> None:
        self.name, self.case, self.values, self.dt = name, case, values, dt
        self.steps = 0
        self.car_model = vehicle_model(vehicle)
        self.car = self._car(sample)
        axes = self.car if case.axes == "car" else _MAP_AXES
        self.actors: dict[str, ScriptedActor] = {}
        for key, script in case.actors.items():
            self.actors[key] = ScriptedActor(script, axes, 1 + sum(len(actor.bodies) for actor in self.actors.values()))
        self.hazard = self.actors[case.hazard_name]
        self.onset = None if self.hazard.changes else 0.0  # when the hazard's first trigger fired
        self.evaluator = ScenarioEvaluator(case.criteria, case.criteria.reach and axes.place(*case.criteria.reach))

    @property
    def time(self) -> float:
        return self.steps * self.dt

    def entries(self, dt: float) -> list[Keys]:
        """The protocol's `actors` that bring the server up to date."""
        entries = (body.entry(actor.visible, dt) for actor in self.actors.values() for body in actor.bodies)
        return [entry for entry in entries if entry]

    def advance(self) -> None:
        """Move the actors through the coming step. A trigger fires at its own instant, also between two steps."""
        for actor in self.actors.values():
            done = 0.0
            while actor.changes and (due := max(self._wait(actor, actor.changes[0].when), done)) < self.dt - 1e-9:
                actor.run(due - done)
                actor.take_next_change()
                done = due
                if actor is self.hazard and self.onset is None:
                    self.onset = self.time + due
            actor.run(self.dt - done)
        for actor in self.actors.values():
            actor.end_step(self.dt)
        self.steps += 1

    def update(self, sample: Sample) -> None:
        self.car = self._car(sample)
        if self.evaluator.outcome is None:
            others = {body.id: body.box for actor in self.actors.values() if actor.visible for body in actor.bodies}
            hazard = [body.id for body in self.hazard.bodies if body.id in others]
            timed_out = self.time > self.case.seconds - 1e-9
            self.evaluator.update(sample.labels, self.car, others, hazard, self.dt, timed_out)

    def _wait(self, actor: ScriptedActor, trigger: Trigger) -> float:
        """Seconds until the trigger fires, at the present speeds."""
        own, other = (actor.box, self.actors[trigger.to].box) if trigger.to else (self.car, actor.box)
        waits = [math.inf if trigger.time is None else trigger.time - self.time]
        if trigger.time_to_collision is not None:
            waits.append(longitudinal_ttc(own, other) - trigger.time_to_collision)
        if trigger.distance is not None:
            now, then = gap(own, other), gap(_later(own, self.dt), _later(other, self.dt))
            if now <= trigger.distance:
                waits.append(0.0)
            elif then < now:
                waits.append(self.dt * (now - trigger.distance) / (now - then))
        return min(waits)

    def _car(self, sample: Sample) -> Box:
        ego, model = sample.labels["ego"], self.car_model
        (x, y, _), (east, north, _) = ego["position"], ego["velocity"]
        return Box(x, y, ego["rotation"][2], model.length, model.width, (east, north))


class ScenarioLink(Link):
    """Each `start` draws the parameters from its seed, but for those in its `parameters` key.

    Samples gain the label `scenario`: its `name`, its `parameters`, and its `outcome`, which is None until it is over.
    """

    state: ScenarioState

    def __init__(self, link: Link, scenario: Scenario) -> None:
        self.link = link
        self.draws_on_demand = link.draws_on_demand
        self._scenario = scenario

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        return uninterrupted(lambda: self._start(scenario, dataset))

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        if respawn:
            raise MessageError("config: a scenario cannot respawn; start it again")
        return self._labelled(self.link.configure(scenario, dataset, respawn, recentre))

    def step(self, controls: Controls) -> Sample:
        self.state.advance()
        if entries := self.state.entries(self.state.dt):
            self.link.configure({"actors": entries}, {}, respawn=False)
        return self._evaluated(self.link.step(controls))

    def close(self) -> None:
        self.link.close()

    def supports(self, key: str) -> bool:
        return self.link.supports(key)

    def require(self, *keys: str) -> None:
        self.link.require(*keys)

    def vehicle(self, scenario: Keys) -> str | None:
        return self._resolved(scenario)[0]["vehicle"]

    def picture(self) -> np.ndarray:
        return self.link.picture()

    def save(self) -> object:
        return _Saved(self.link.save(), copy.deepcopy(self.state))

    def restore(self, saved: object) -> Sample:
        if not isinstance(saved, _Saved):
            raise VpilotError("restore: this state was saved outside a scenario, and this environment plays one")
        self.state = copy.deepcopy(saved.state)
        return self._labelled(self.link.restore(saved.world))

    def _resolved(self, scenario: Keys) -> tuple[Keys, Case, Values]:
        """The keys to start the world with, and the case and the values that they are of."""
        keys = _DEFAULTS | {key: value for key, value in scenario.items() if value is not None}
        given = keys.pop("parameters", {})
        if not isinstance(given, Mapping):
            raise MessageError(f"parameters: expected a dict of names and values, got {given!r}")
        script = self._scenario if given.keys() <= self._scenario.parameters.keys() else self._scenario.changed(given)
        values = drawn(script.parameters, keys["seed"]) | dict(given)
        case = script.case(values)
        car, mode = case.car, keys.get("drivingMode", MANUAL)
        stated: Keys = {"seed": case.seed, "weather": case.weather, "time": case.time, "vehicle": car.vehicle}
        stated = {**stated, "location": car.location, "destination": car.destination}
        keys |= {key: value for key, value in stated.items() if value is not None}
        keys |= {"map": case.map, "traffic": case.traffic, "startSpeed": car.speed}
        keys["drivingMode"] = MANUAL if mode == MANUAL else [mode[0], car.speed]
        return keys, case, values

    def _start(self, scenario: Keys, dataset: Keys) -> Sample:
        keys, case, values = self._resolved(scenario)
        sample = self.link.start(keys, {**dataset, "lane": True})
        self.repeatable = self.link.repeatable
        self.link.require("actors")
        dt = 1 / (dataset.get("rate") or DEFAULT_RATE)
        self.state = ScenarioState(self._scenario.name, case, values, keys["vehicle"], dt, sample)
        return self._evaluated(self.link.configure({"actors": self.state.entries(0.0)}, {}, respawn=False))

    def _evaluated(self, sample: Sample) -> Sample:
        self.state.update(sample)
        return self._labelled(sample)

    def _labelled(self, sample: Sample) -> Sample:
        label = {"name": self.state.name, "parameters": self.state.values, "outcome": self.state.evaluator.outcome}
        return with_labels(sample, {"scenario": label})


class ScenarioEnd(Observer):
    """Stops a rollout once its scenario has an outcome."""

    def on_step(self, rollout: Rollout) -> None:
        if "scenario" in (labels := rollout.sample.labels) and labels["scenario"]["outcome"]:
            rollout.stop()

    on_start = on_step


class _Saved(NamedTuple):
    world: object
    state: ScenarioState


def _later(box: Box, seconds: float) -> Box:
    return box._replace(x=box.x + box.velocity[0] * seconds, y=box.y + box.velocity[1] * seconds)
