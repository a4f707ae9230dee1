"""One run of a case with a driver: how it ends, who saw what when, and whether braking would have helped."""

import bisect
import math
from dataclasses import dataclass

from deepgtav.controls import Controls
from deepgtav.framing import Json
from deepgtav.labels import CONTROL_LABELS
from deepgtav.limits import MANUAL
from deepgtav.sample import Sample
from vpilot.evaluation.replay import Replay, ReplayRecorder
from vpilot.link import Link
from vpilot.rollout.drivers import Driver, track_of
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import PolicyRunner
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.evaluator import PASS
from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.link import ScenarioEnd, ScenarioLink
from vpilot.rollout.scenarios.parameters import Values
from vpilot.rollout.scenarios.visibility import VisibilityProbe
from vpilot.sensors.effects import Effects

Result = dict[str, Json]  # JSON; docs/scenarios.md lists its keys

_ACTOR_BRAKING = {"truck": 5.0, "bus": 5.0}  # m/s², and 8 for all others


@dataclass(frozen=True)
class Run:
    """All that decides a run but the driver."""

    scenario: Scenario
    values: Values
    number: int = 0
    replay: Replay | None = None  # which then stands in for the driver


class Trial(Observer):
    """Run or iterate its `rollout`, then ask for the `result`."""

    labels = (*CONTROL_LABELS, "lane")

    def __init__(self, link: Link, driver: Driver, run: Run, effects: Effects | None = None) -> None:
        self.link = ScenarioLink(link, run.scenario)
        self.run = run
        self.case = case = run.scenario.case(run.values)
        driver = run.replay.as_driver() if run.replay else driver
        self.recorder = ReplayRecorder(driver)
        runner = PolicyRunner(driver, case.car.speed, case.rate, effects)
        self.sensors, scenario = runner.sensors, {"parameters": run.values}
        self.probe = VisibilityProbe(self.link, case.viewpoints, self.sensors.camera_names)
        self.rollout = runner.rollout(self.link, scenario, [self, self.recorder, self.probe, ScenarioEnd()])
        self.vehicle = self.link.vehicle(scenario)
        self._track = track_of(driver, self.vehicle)
        self._controls: list[Controls] = []
        self._trace: list[tuple[float, float]] = []  # the distance driven after each step, and the steering in it

    def on_step(self, rollout: Rollout) -> None:
        distance = (self._trace[-1][0] if self._trace else 0.0) + _step_length(rollout)
        self._controls.append(rollout.controls)
        self._trace.append((distance, rollout.sample.labels["steering"]))

    def result(self) -> Result:
        state = self.link.state
        evaluator, crashed = state.evaluator, state.evaluator.impact_speed is not None
        figures = {
            "seconds": state.time,
            "impact_speed": evaluator.impact_speed,
            "least_gap_m": evaluator.min_gap,
            "least_gap_s": evaluator.closest,
            "least_ttc_s": evaluator.min_ttc,
            "hazard_s": state.onset,
        }
        return {
            "run": self.run.number,
            "parameters": self.run.values,
            "track": self._track,
            "outcome": evaluator.outcome,
            "passed": evaluator.outcome == PASS,
            **{name: _figure(value) for name, value in figures.items()},
            "viewpoints": {name: self._view(name, crashed) for name in self.probe.seen},
        }

    def _view(self, viewpoint: str, crashed: bool) -> dict[str, float | bool | None]:
        if (seen := self.probe.seen[viewpoint]) is None:
            return {"seen_s": None, "seen_m": None, "avoidable": False if crashed else None}
        step, distance = seen
        when = _figure(step * self.link.state.dt)
        return {"seen_s": when, "seen_m": _figure(distance), "avoidable": self._avoids(viewpoint, step)}

    def _avoids(self, viewpoint: str, step: int) -> bool:
        """Play the run again, with that viewpoint's vehicle braking from that step on, along the same path."""
        distance = 0.0

        def replay(sample: Sample) -> Controls:
            nonlocal distance
            state = self.link.state
            distance += _step_length(rollout) if state.steps else 0.0
            if state.steps == step and viewpoint == CAR:
                rollout.configure({"drivingMode": MANUAL}, {})
            elif state.steps == step:
                actor = state.actors[viewpoint]
                actor.brake(_ACTOR_BRAKING.get(actor.bodies[0].model.type, 8.0))
            if state.steps >= step and viewpoint == CAR:
                place = min(bisect.bisect(self._trace, (distance + 1e-6, 0.0)), len(self._trace) - 1)
                return Controls(brake=1.0, steering=self._trace[place][1])
            if state.steps < len(self._controls):
                return self._controls[state.steps]
            return self._controls[-1]._replace(steering=0.0)

        dataset = {"rate": self.case.rate, "frame": False}
        rollout = Rollout(self.link, self.rollout.scenario, dataset, lambda: replay, [ScenarioEnd()])
        rollout.run()
        return self.link.state.evaluator.impact_speed is None


def _step_length(rollout: Rollout) -> float:
    return math.dist(rollout.previous.labels["ego"]["position"][:2], rollout.sample.labels["ego"]["position"][:2])


def _figure(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else round(value, 2)
