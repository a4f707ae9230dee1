"""A link that plays a scenario in any world, with nothing but the protocol's scripted actors."""

import copy
import math
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np

from deepgtav.errors import MessageError
from deepgtav.sample import Sample
from vpilot.link.base import Keys, Link
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.scenarios.actors import ScriptedActor
from vpilot.rollout.scenarios.boxes import Box, gap, time_to_draw_level
from vpilot.rollout.scenarios.case import Case, Trigger
from vpilot.rollout.scenarios.evaluator import Judge
from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.parameters import Values, drawn
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS

_USUAL = {"seed": 0, "weather": "CLEAR", "time": (12, 0), "vehicle": "blista"}
_MAP_AXES = Box(0, 0, 0, 0, 0)


class Play:
    """One episode of a case: its actors, their triggers and its judge. It is plain data, so it can be copied."""

    def __init__(self, case: Case, values: Values, vehicle: str, dt: float, sample: Sample) -> None:
        self.case, self.values, self.dt = case, values, dt
        self.steps = 0
        self.car_model = MODELS[MODEL_NUMBERS.get(vehicle.lower(), 0)]
        self.car = self._car(sample)
        axes = self.car if case.axes == "car" else _MAP_AXES
        self.puppets: dict[str, ScriptedActor] = {}
        for name, actor in case.actors.items():
            self.puppets[name] = ScriptedActor(
                actor, axes, 1 + sum(len(puppet.bodies) for puppet in self.puppets.values())
            )
        self.hazard = self.puppets[case.hazard_name]
        self.onset = None if self.hazard.changes else 0.0  # when the hazard's first trigger fired
        self.judge = Judge(case.criteria, case.criteria.reach and axes.place(*case.criteria.reach))

    @property
    def time(self) -> float:
        return self.steps * self.dt

    def entries(self, dt: float) -> list[dict[str, Any]]:
        """The protocol's `actors` that bring the server up to date."""
        entries = (body.entry(puppet.visible, dt) for puppet in self.puppets.values() for body in puppet.bodies)
        return [entry for entry in entries if entry]

    def advance(self) -> None:
        """Move the actors through the coming step. A trigger fires at its own instant, also between two steps."""
        for puppet in self.puppets.values():
            done = 0.0
            while puppet.changes and (due := max(self._wait(puppet, puppet.changes[0].when), done)) < self.dt - 1e-9:
                puppet.run(due - done)
                puppet.take_next_change()
                done = due
                if puppet is self.hazard and self.onset is None:
                    self.onset = self.time + due
            puppet.run(self.dt - done)
        for puppet in self.puppets.values():
            puppet.end_step(self.dt)
        self.steps += 1

    def watch(self, sample: Sample) -> None:
        self.car = self._car(sample)
        if self.judge.outcome is None:
            others = {body.id: body.box for puppet in self.puppets.values() if puppet.visible for body in puppet.bodies}
            hazard = [body.id for body in self.hazard.bodies if body.id in others]
            self.judge.watch(sample.labels, self.car, others, hazard, self.dt, self.time > self.case.seconds - 1e-9)

    def _wait(self, puppet: ScriptedActor, trigger: Trigger) -> float:
        """Seconds until the trigger fires, at the present speeds."""
        own, other = (puppet.box, self.puppets[trigger.to].box) if trigger.to else (self.car, puppet.box)
        waits = [math.inf if trigger.time is None else trigger.time - self.time]
        if trigger.time_to_collision is not None:
            waits.append(time_to_draw_level(own, other) - trigger.time_to_collision)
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

    play: Play

    def __init__(self, link: Link, scenario: Scenario) -> None:
        self.link: Any = link
        self.in_process = link.in_process
        self._scenario = scenario

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        return uninterrupted(lambda: self._start(scenario, dataset))

    def _start(self, scenario: Keys, dataset: Keys) -> Sample:
        keys: dict[str, Any] = _USUAL | {key: value for key, value in scenario.items() if value is not None}
        given = keys.pop("parameters", {})
        if not isinstance(given, Mapping):
            raise MessageError(f"parameters: expected a dict of names and values, got {given!r}")
        script = self._scenario if given.keys() <= self._scenario.parameters.keys() else self._scenario.changed(given)
        values = drawn(script.parameters, keys["seed"]) | dict(given)
        case = script.case(values)
        car, mode = case.car, keys.get("drivingMode", -1)
        stated: Any = {"seed": case.seed, "weather": case.weather, "time": case.time, "vehicle": car.vehicle}
        stated |= {"location": car.location, "destination": car.destination}
        keys |= {key: value for key, value in stated.items() if value is not None}
        keys |= {"map": case.map, "traffic": case.traffic, "startSpeed": car.speed}
        keys["drivingMode"] = -1 if mode == -1 else [mode[0], car.speed]
        sample = self.link.start(keys, {**dataset, "lane": True})
        self.repeatable = self.link.repeatable
        self.link.require("actors")
        self.play = Play(case, values, keys["vehicle"], 1 / (dataset.get("rate") or 10), sample)
        return self._watched(self.link.configure({"actors": self.play.entries(0.0)}, {}, respawn=False))

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        if respawn:
            raise MessageError("config: a scenario cannot respawn; start it again")
        return self._labelled(self.link.configure(scenario, dataset, respawn, recentre))

    def step(self, throttle: float, brake: float, steering: float) -> Sample:
        self.play.advance()
        if entries := self.play.entries(self.play.dt):
            self.link.configure({"actors": entries}, {}, respawn=False)
        return self._watched(self.link.step(throttle, brake, steering))

    def picture(self) -> np.ndarray:
        return self.link.picture()

    def save(self) -> tuple[Any, Play]:
        return self.link.save(), copy.deepcopy(self.play)

    def restore(self, saved: tuple[Any, Play]) -> Sample:
        self.play = copy.deepcopy(saved[1])
        return self._labelled(self.link.restore(saved[0]))

    def _labelled(self, sample: Sample) -> Sample:
        label = {"name": self._scenario.name, "parameters": self.play.values, "outcome": self.play.judge.outcome}
        return Sample(ChainMap({"scenario": label}, sample.labels), sample.buffers, sample.camera)  # type: ignore[arg-type]

    def require(self, *keys: str) -> None:
        self.link.require(*keys)

    def close(self) -> None:
        self.link.close()

    def _watched(self, sample: Sample) -> Sample:
        self.play.watch(sample)
        return self._labelled(sample)


def _later(box: Box, seconds: float) -> Box:
    return box._replace(x=box.x + box.velocity[0] * seconds, y=box.y + box.velocity[1] * seconds)
