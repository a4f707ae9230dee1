"""A driver at the wheel: its policy, called with what it may see, and held to what it must return."""

import math
import traceback
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self, TypeVar

import numpy as np

from deepgtav.controls import COAST, Controls
from deepgtav.errors import DriverError, VpilotError
from deepgtav.labels import Direction, Labels, Plan, forward_speed
from deepgtav.limits import MANUAL, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.rollout.drivers import Driver, driver_sensors
from vpilot.rollout.loop import Observer, Rollout
from vpilot.sensors.effects import Effects

Result = TypeVar("Result")

MAX_PLAN_POINTS = 100
_FOLLOW_THE_ROAD = (int(Direction.FOLLOW), 0.0)  # the `direction` of a sample that has none


class Action(NamedTuple):
    steering: float
    pedal: float | None  # None from a driver that only steers


class CruiseControl:
    """A proportional-integral controller of speed, for drivers that only steer."""

    GAIN = 0.5  # pedal per m/s
    INTEGRAL_GAIN = 0.15  # pedal per metre fallen behind

    def __init__(self, target: float) -> None:
        self._target = target
        self._held = 0.0  # the pedal that balances drag and slope

    def pedal(self, speed: float, dt: float) -> float:
        error = self._target - speed
        pedal = self.GAIN * error + self._held
        if abs(pedal) < 1:  # Integrating while the pedal is on the floor would end in an overshoot.
            self._held += self.INTEGRAL_GAIN * error * dt
        return min(max(pedal, -1.0), 1.0)


class PolicyRunner:
    """A driver's sensors and policy. `speed` is for the autopilot, or for the cruise control if it only steers."""

    def __init__(self, driver: Driver, speed: float, rate: int, effects: Effects | None = None) -> None:
        self.driver, self.sensors = driver, driver_sensors(driver, effects)
        self._speed, self._rate = speed, rate

    def reset(self) -> Self:
        """Begin an episode."""
        start = self.driver.start
        self._policy = start and call_driver(self.driver.name, start, self._speed, 1 / self._rate)
        self._cruise = CruiseControl(self._speed)
        self.plan: Plan | None = None  # of the latest decision
        return self

    def rollout(self, link: Link, scenario: Keys, observers: Sequence[Observer]) -> Rollout:
        """One that it drives, whose samples hold what it observes."""

        def new_controller() -> PolicyRunner:
            self.require(link)
            return self.reset()

        scenario = {**scenario, "drivingMode": MANUAL if self.driver.start else [NORMAL_STYLE, self._speed]}
        dataset = {"rate": self._rate, **self.dataset(link.vehicle(scenario))}
        return Rollout(link, scenario, dataset, new_controller, observers)

    def dataset(self, vehicle: str | None) -> Keys:
        """The keys that its samples need."""
        return {
            "speed": True,
            **self.sensors.dataset(vehicle),
            **({"direction": True} if self.driver.navigates else {}),
        }

    def require(self, link: Link) -> None:
        self.sensors.require(link)
        link.require(*["reverse"] * self.driver.reverse)

    def __call__(self, sample: Sample) -> Controls:
        return COAST if self._policy is None else self.controls(self.decide(sample), sample.labels)

    def decide(self, sample: Sample, stored: bool = False) -> Action:
        """With `stored`, the sample was not made for this driver, and is fitted to it."""
        driver, labels = self.driver, sample.labels
        if self._policy is None:
            return Action(0.0, 0.0)
        try:
            observe = self.sensors.observe_stored if stored else self.sensors.observe
            observation = observe(sample) if self.sensors.keys else None
        except VpilotError as error:
            raise VpilotError(f"{driver.name}: {error}") from None
        if driver.sensors is not None:
            returned = call_driver(driver.name, self._policy, observation)
        else:
            extra = {"direction": tuple(labels.get("direction") or _FOLLOW_THE_ROAD)} if driver.navigates else {}
            returned = call_driver(driver.name, self._policy, observation, labels["speed"], **extra)
        self.plan = read_plan(self._policy)
        return read_action(returned, driver.name)

    def controls(self, action: Action, labels: Labels) -> Controls:
        pedal = self._cruise.pedal(labels["speed"], 1 / self._rate) if action.pedal is None else action.pedal
        if self.driver.reverse:
            return Controls.with_reverse(action.steering, pedal, forward_speed(labels))
        return Controls.from_action(action.steering, pedal)


def call_driver(name: str, function: Callable[..., Result], /, *arguments: object, **keywords: object) -> Result:
    """Whatever a driver's code raises, `sys.exit` too, must not pass for an error of ours, or for success."""
    try:
        return function(*arguments, **keywords)
    except (Exception, SystemExit) as error:
        inner = error.__traceback__ and error.__traceback__.tb_next
        packages = {frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in traceback.walk_tb(inner)}
        if isinstance(error, VpilotError) and packages <= {"vpilot", "vpilot_agents", "deepgtav"}:
            raise
        text = "".join(traceback.format_exception(type(error), error, inner))
        raise DriverError(f"{text}error: the driver {name} failed with the exception above") from error


def read_plan(policy: object) -> Plan | None:
    """The attribute `plan`, if it is a path and a speed. A driver may have long used the name for something else."""
    plan = getattr(policy, "__dict__", {}).get("plan")
    if not isinstance(plan, Mapping):
        return None
    try:
        path, speed = np.asarray(plan["path"], float), float(plan["speed"])
    except (LookupError, TypeError, ValueError, OverflowError, RuntimeError):
        return None
    if path.shape[1:] != (2,) or not len(path) or not np.isfinite(path.sum() + speed):
        return None
    return Plan(speed=round(speed, 2), path=path[:MAX_PLAN_POINTS].round(2).tolist())


def controller_plan(rollout: Rollout) -> Plan | None:
    """Behind the last step. It starts from the car's pose in `rollout.previous`."""
    return rollout.controller.plan if isinstance(rollout.controller, PolicyRunner) else None


def read_action(returned: object, driver: str) -> Action:
    try:
        values = np.asarray(returned, dtype=float).ravel().tolist()
    except (TypeError, ValueError, OverflowError, RuntimeError):  # the last from a tensor with a gradient
        values = []
    if len(values) not in (1, 2) or not all(map(math.isfinite, values)):
        came = f"{len(values)} numbers: " * (len(values) > 2) + " ".join(repr(returned).split())[:80]
        raise VpilotError(f"{driver} must return a finite steering or (steering, pedal), but returned {came}")
    steering, *pedal = (min(max(value, -1.0), 1.0) for value in values)
    return Action(steering, pedal[0] if pedal else None)
