"""Who drives a recording for imitation: the expert with noise on its controls, or a student whom it relieves (DAgger).

The `expert` label stays clean either way, so the recording shows how to recover from where those lead.
"""

import math

import numpy as np

from deepgtav.controls import Controls, curvature_of, steering_at_speed
from deepgtav.labels import Labels
from deepgtav.sample import Sample
from vpilot.rollout.drivers import AUTOPILOT, Driver
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import PolicyRunner
from vpilot.rollout.routes.link import RouteLink
from vpilot.sensors.effects import Effects

_PAUSE, _PUSH = (2.0, 5.0), 1.2  # s between two pushes of the noise, and of one
_QUICK_PUSH = 0.8  # m; a push that goes further takes longer
_ALARM = -0.3  # the expert's pedal that ends a push
_HESITATION = (1.0, 7.0)  # s before it moves off
_LAPSE = (0.8, 2.8)  # s for which the pedal's noise lasts
_FALSE_STARTS, _FALSE_START_PEDAL = 0.3, 0.45  # their share of the lapses that begin at a crawl
_HOLDING_PEDAL = -0.15
_EMERGENCY = -0.55  # the expert's pedal that ends a lapse

# A student fails when, against the expert,
_MAX_OFFSET, _DISAGREEMENT = 0.8, 0.4  # it is this far (m) from its lane's centre and steers so differently (m/s²),
_MAX_CURVATURE = 0.07  # or it steers this differently (1/m) anywhere,
_HARD_BRAKING = 0.34  # or it brakes less than half as hard when the expert needs this much,
_MAX_STANDING = 3.0  # or it stands for this long (s) when the expert would go.
_TAKEOVER = 3.0  # s that the expert then drives, at least


class SteeringNoise:
    """Now and then it overrules the steering, with a push that would take the car up to `reach` metres aside."""

    def __init__(self, reach: float, dt: float, seed: int) -> None:
        self._reach, self._dt, self._random = reach, dt, np.random.default_rng(seed)
        self._time, self._push, self._held = -self._random.uniform(*_PAUSE), 0.0, 0.0

    def __call__(self, steering: float, labels: Labels) -> float:
        if (speed := labels["speed"]) < 3:  # It would take the whole lock, and begin from rest.
            return steering
        before, self._time = self._time, self._time + self._dt
        if self._time < 0:
            return steering
        if before < 0:
            share = 0.2 + 0.8 * self._random.random() ** 2  # Most are small.
            self._held, self._push = steering, share * self._random.choice((-1, 1)) * self._reach
        seconds = _PUSH * math.sqrt(max(abs(self._push) / _QUICK_PUSH, 1.0))
        if self._time >= seconds or labels["expert"]["pedal"] < _ALARM:
            self._time = -self._random.uniform(*_PAUSE)
            return steering
        # One period of a sine moves the car aside, and leaves its heading as it was.
        sideways = self._push * math.tau / seconds**2 * math.sin(math.tau * self._time / seconds)
        return min(max(self._held + steering_at_speed(sideways / speed**2, speed), -1.0), 1.0)


class PedalNoise:
    """For that share of the time the pedal stays as it was, so the car stops short, or late.

    At a crawl the lapse may be a false start, though never at a red light. After twice that share of its halts the car
    also hesitates. Otherwise hardly any sample would show a standing car that may go.
    """

    def __init__(self, share: float, dt: float, seed: int) -> None:
        self._mean_pause, self._dt = sum(_LAPSE) / 2 * (1 - share) / share, dt
        self._random = np.random.default_rng([seed, 1])
        self._share, self._left, self._held, self._has_moved = share, 0.0, 0.0, False

    def __call__(self, pedal: float, labels: Labels) -> float:
        self._left = 0.0 if pedal < _EMERGENCY else self._left - self._dt
        self._has_moved |= labels["speed"] > 1
        if self._has_moved and labels["speed"] < 0.1 and pedal > 0:
            self._has_moved = False
            if self._random.random() < 2 * self._share:
                self._left, self._held = self._random.uniform(*_HESITATION), _HOLDING_PEDAL
        if self._left > 0:
            return self._held
        if self._random.random() < self._dt / self._mean_pause:
            is_red = (line := labels["stopLine"]) is not None and line["state"] in ("red", "amber")
            starts = labels["speed"] < 3 and not is_red and self._random.random() < _FALSE_STARTS
            self._left, self._held = self._random.uniform(*_LAPSE), _FALSE_START_PEDAL if starts else pedal
        return pedal


class ImitationDriver(Observer):
    """A rollout's controller, and its observer. `name` is the `driver` label: who drove the last step."""

    labels = ("expert", "speed", "lane", "stopLine")

    def __init__(
        self, student: Driver | None, noise: SteeringNoise | None, pedal_noise: PedalNoise | None, effects: Effects
    ) -> None:
        self._driver, self._noise, self._pedal_noise, self._effects = student, noise, pedal_noise, effects
        self._student: PolicyRunner | None = None
        self.name = student.name if student else AUTOPILOT.name
        self._takeover = self._standing = 0.0  # s that the expert has yet to drive, and that the student has stood

    def on_start(self, rollout: Rollout) -> None:
        self._rollout = rollout
        if self._driver:
            link = rollout.link
            speed = (
                link.state.prepared.route.speed if isinstance(link, RouteLink) else rollout.scenario["drivingMode"][1]
            )
            self._student = PolicyRunner(self._driver, speed, rollout.rate, self._effects).reset()
            self._student.require(link)
            vehicle = rollout.link.vehicle(rollout.scenario)
            self._keys = {"cameras": [], "quality": "default", **self._student.dataset(vehicle)}
            usual = {"cameras": [], "quality": "default"} | rollout.dataset
            self._sees_same = all(usual.get(key) == value for key, value in self._keys.items() if value is not False)

    def __call__(self, sample: Sample) -> Controls:
        labels, expert = sample.labels, sample.labels["expert"]
        controls, self.name = Controls.from_action(expert["steering"], expert["pedal"]), AUTOPILOT.name
        if self._student:
            own = self._student(sample if self._sees_same else self._rollout.look(self._keys))
            self._takeover = _TAKEOVER if self._fails(own, labels) else self._takeover - self._rollout.dt
            if self._takeover <= 0:
                controls, self.name = own, self._student.driver.name
        if self._pedal_noise and self._takeover <= 0:
            controls = Controls.from_action(controls.steering, self._pedal_noise(controls.action()[1], labels))
        if self._noise and self._takeover <= 0:
            return controls._replace(steering=self._noise(controls.steering, labels))
        return controls

    def _fails(self, controls: Controls, labels: Labels) -> bool:
        expert, lane, speed = labels["expert"], labels["lane"], labels["speed"]
        steering, pedal = controls.action()
        stands = speed < 0.3 and expert["pedal"] > 0.1 and self._takeover <= 0
        self._standing = self._standing + self._rollout.dt if stands else 0.0
        difference = abs(curvature_of(steering) - curvature_of(expert["steering"]))
        strayed = lane is None or abs(lane["offset"]) > _MAX_OFFSET or abs(lane["angle"]) * speed > 90
        steers_wrongly = speed > 0.5 and (
            difference > _MAX_CURVATURE or (strayed and difference * speed**2 > _DISAGREEMENT)
        )
        must_brake = expert["pedal"] < -_HARD_BRAKING or (expert["speed"] < 0.3 and expert["pedal"] < 0)
        return steers_wrongly or (must_brake and pedal > expert["pedal"] / 2) or self._standing > _MAX_STANDING
