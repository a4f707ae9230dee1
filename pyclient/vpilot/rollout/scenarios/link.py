"""A link that plays a scenario in any world, with nothing but the protocol's scripted actors."""

import copy
from collections.abc import Mapping
from typing import NamedTuple

from deepgtav.controls import Controls
from deepgtav.errors import MessageError, VpilotError
from deepgtav.framing import Json
from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE, MANUAL
from deepgtav.sample import Sample, with_labels
from vpilot.link.base import Keys, Link, LinkWrapper
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.drivers import vehicle_model
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.scenarios.boxes import Box
from vpilot.rollout.scenarios.case import Case
from vpilot.rollout.scenarios.evaluator import ScenarioEvaluator
from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.parameters import Values, drawn
from vpilot.rollout.scenarios.script import MAP_AXES, Script

_DEFAULTS: dict[str, Json] = {"seed": 0, "weather": "CLEAR", "time": (12, 0), "vehicle": DEFAULT_VEHICLE}


class ScenarioState(Script):
    """One episode of a case: its script, and its evaluator."""

    def __init__(self, name: str, case: Case, values: Values, vehicle: str, dt: float, sample: Sample) -> None:
        self.name, self.values, self.car_model = name, values, vehicle_model(vehicle)
        car = self._car(sample)
        axes = car if case.axes == "car" else MAP_AXES
        super().__init__(case, dt, car, axes)
        self.hazard = self.actors[case.hazard_name]
        self.evaluator = ScenarioEvaluator(case.criteria, case.criteria.reach and axes.place(*case.criteria.reach))

    @property
    def onset(self) -> float | None:
        """When the hazard's first trigger fired."""
        return self.onsets.get(self.case.hazard_name)

    def update(self, sample: Sample) -> None:
        self.car = self._car(sample)
        if self.evaluator.outcome is None:
            others = {body.id: body.box for actor in self.actors.values() if actor.visible for body in actor.bodies}
            hazard = [body.id for body in self.hazard.bodies if body.id in others]
            timed_out = self.time > self.case.seconds - 1e-9
            self.evaluator.update(sample.labels, self.car, others, hazard, self.dt, timed_out)

    def _car(self, sample: Sample) -> Box:
        ego, model = sample.labels["ego"], self.car_model
        (x, y, _), (east, north, _) = ego["position"], ego["velocity"]
        return Box(x, y, ego["rotation"][2], model.length, model.width, (east, north))


class ScenarioLink(LinkWrapper):
    """Each `start` draws the parameters from its seed, but for those in its `parameters` key.

    Samples gain the label `scenario`: its `name`, its `parameters`, and its `outcome`, which is None until it is over.
    """

    state: ScenarioState

    def __init__(self, link: Link, scenario: Scenario) -> None:
        super().__init__(link)
        self._scenario = scenario

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        return uninterrupted(lambda: self._start(scenario, dataset))

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        if respawn:
            raise MessageError("config: a scenario cannot respawn; start it again")
        return self._labelled(self.link.configure(scenario, dataset, respawn, recentre))

    def step(self, controls: Controls) -> Sample:
        self.state.advance()
        if changes := self.state.changes(self.state.dt):
            self.link.configure(changes, {}, respawn=False)
        return self._evaluated(self.link.step(controls))

    def vehicle(self, scenario: Keys) -> str | None:
        return self._resolved(scenario)[0]["vehicle"]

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
        if case.site:
            raise VpilotError(f"{script.name} has a `site`, so it is a hazard; name it in a route's `hazards`")
        car, mode = case.car, keys.get("drivingMode", MANUAL)
        stated: Keys = {"seed": case.seed, "weather": case.weather, "time": case.time, "vehicle": car.vehicle}
        stated = {**stated, "location": car.location, "destination": car.destination}
        keys |= {key: value for key, value in stated.items() if value is not None}
        keys |= {"map": case.map, "traffic": case.traffic, "startSpeed": car.speed}
        keys |= {"aggression": case.aggression} if case.aggression else {}
        keys["drivingMode"] = [mode if mode == MANUAL else mode[0], car.speed]
        return keys, case, values

    def _start(self, scenario: Keys, dataset: Keys) -> Sample:
        keys, case, values = self._resolved(scenario)
        sample = self.link.start(keys, {**dataset, "lane": True})
        self.link.require("actors")
        dt = 1 / (dataset.get("rate") or DEFAULT_RATE)
        self.state = ScenarioState(self._scenario.name, case, values, keys["vehicle"], dt, sample)
        return self._evaluated(self.link.configure(self.state.changes(0.0), {}, respawn=False))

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
