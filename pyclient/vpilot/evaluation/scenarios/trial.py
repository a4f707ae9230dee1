"""One run of a case with a driver: how it ends, who saw what when, and whether braking would have helped."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from deepgtav.limits import DEFAULT_FRAME, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import Link
from vpilot.rollout.drivers import Driver, PolicyRunner
from vpilot.rollout.scenarios.boxes import gap
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.evaluator import PASS
from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.link import ScenarioLink
from vpilot.rollout.scenarios.parameters import Values
from vpilot.rollout.scenarios.visibility import VisibilityProbe

Result = dict[str, Any]  # docs/scenarios.md lists its keys

_ACTOR_BRAKING = {"truck": 5.0, "bus": 5.0}  # m/s², and 8 for all others


@dataclass(frozen=True)
class Run:
    """All that decides a run but the driver."""

    scenario: Scenario
    values: Values
    number: int = 0


class Trial:
    """Exhaust `samples`, then ask for the `result`."""

    def __init__(self, link: Link, driver: Driver, run: Run) -> None:
        self.link = ScenarioLink(link, run.scenario)
        self.driver, self.run = driver, run
        self.case = case = run.scenario.case(run.values)
        self.seen: dict[str, tuple[int, float] | None] = dict.fromkeys((CAR, *case.viewpoints))  # step and gap
        self.frame = list(driver.frame or DEFAULT_FRAME)
        self._dataset: dict[str, Any] = dict.fromkeys(("speed", "throttle", "brake", "steering", "lane"), True)
        self._dataset |= {"rate": case.rate, "frame": self.frame if driver.frame else False}
        if driver.navigates and case.car.destination:
            self._dataset["direction"] = [*case.car.destination, 0]
        self.lookout = VisibilityProbe(self.link, self._dataset)
        self._commands: list[tuple[float, float, float]] = []
        self._trace: list[tuple[float, float]] = []  # the distance driven after each step, and the steering in it

    def samples(self) -> Iterator[Sample]:
        sample = self._start(self._dataset)
        play, distance = self.link.play, 0.0
        seat = PolicyRunner(self.driver, self.case.car.speed, play.dt)
        while play.judge.outcome is None:
            for viewpoint in self.seen if play.onset is not None else ():
                if self.seen[viewpoint] is None and self.lookout.sees(sample, viewpoint):
                    puppet = play.hazard if viewpoint == CAR else play.puppets[viewpoint]
                    self.seen[viewpoint] = play.steps, min(gap(play.car, body.box) for body in puppet.bodies)
            yield sample
            before = play.car
            self._commands.append(seat.commands(sample))
            sample = self.link.step(*self._commands[-1])
            distance += math.dist(before[:2], play.car[:2])
            self._trace.append((distance, sample.labels["steering"]))
        yield sample

    def result(self) -> Result:
        play = self.link.play
        judge, crashed = play.judge, play.judge.impact_speed is not None
        figures = {
            "seconds": play.time,
            "impact_speed": judge.impact_speed,
            "least_gap_m": judge.least_gap,
            "least_gap_s": judge.closest,
            "least_ttc_s": judge.least_ttc,
            "hazard_s": play.onset,
        }
        return {
            "run": self.run.number,
            "parameters": self.run.values,
            "outcome": judge.outcome,
            "passed": judge.outcome == PASS,
            **{name: _figure(value) for name, value in figures.items()},
            "viewpoints": {name: self._view(name, crashed) for name in self.seen},
        }

    def _view(self, viewpoint: str, crashed: bool) -> dict[str, Any]:
        if (seen := self.seen[viewpoint]) is None:
            return {"seen_s": None, "seen_m": None, "avoidable": False if crashed else None}
        step, distance = seen
        when = _figure(step * self.link.play.dt)
        return {"seen_s": when, "seen_m": _figure(distance), "avoidable": self._avoids(viewpoint, step)}

    def _start(self, dataset: dict[str, Any]) -> Sample:
        mode = -1 if self.driver.start else [NORMAL_STYLE, None]
        return self.link.start({"parameters": self.run.values, "drivingMode": mode}, dataset)

    def _avoids(self, viewpoint: str, step: int) -> bool:
        """Play the run again, with that viewpoint's vehicle braking from that step on, along the same path."""
        self._start({"rate": self.case.rate, "frame": False})
        play, distance = self.link.play, 0.0
        while play.judge.outcome is None:
            if play.steps == step and viewpoint == CAR:
                self.link.configure({"drivingMode": -1}, {}, respawn=False)
            elif play.steps == step:
                puppet = play.puppets[viewpoint]
                puppet.brake(_ACTOR_BRAKING.get(puppet.bodies[0].model.type, 8.0))
            if play.steps >= step and viewpoint == CAR:
                place = min(bisect.bisect(self._trace, (distance + 1e-6, 0.0)), len(self._trace) - 1)
                commands = 0.0, 1.0, self._trace[place][1]
            elif play.steps < len(self._commands):
                commands = self._commands[play.steps]
            else:
                commands = *self._commands[-1][:2], 0.0
            before = play.car
            self.link.step(*commands)
            distance += math.dist(before[:2], play.car[:2])
        return play.judge.impact_speed is None


def _figure(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else round(value, 2)
