"""What is kept of a run so that it can be driven again without its driver: its actions, and what the driver sensed."""

import json
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field

from deepgtav.errors import VpilotError
from deepgtav.framing import Json, decode_json
from deepgtav.labels import CONTROL_LABELS, Floats, Plan
from deepgtav.staging import write_whole
from vpilot.config.fields import Settings
from vpilot.config.presets import check_version, validate
from vpilot.evaluation.folder import RUNS
from vpilot.rollout.drivers import AUTOPILOT, Driver, Policy, driver_sensors
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import controller_plan
from vpilot.sensors.suite import ARGUMENTS

MAX_BYTES = 64 << 20
TRACE_STEPS = 5  # between two points of a trace

_Control = Annotated[float, Field(ge=-1, le=1)]


class _Plan(Settings):
    speed: float
    path: tuple[tuple[float, float], ...]


class _Repeater:
    """A policy that repeats a run's actions and plans, and then coasts."""

    def __init__(self, replay: "Replay") -> None:
        self._actions, self._plans = iter(replay.actions), iter(replay.plans)

    def __call__(self, *observed: object, **directions: object) -> Floats:
        self.plan = dict(next(self._plans, None) or {})
        return next(self._actions, (0.0, 0.0))


class Replay(Settings):
    """A run's file. docs/scoring.md describes its keys."""

    driver: str
    sensors: dict[str, Json] | None  # None for a driver that sensed nothing
    autopilot: bool = False
    navigates: bool = False
    reverse: bool = False
    actions: tuple[tuple[_Control, _Control], ...]
    trace: tuple[tuple[float, float], ...] = ()
    plans: tuple[_Plan | None, ...] = ()  # one for each action, if the driver has any

    def as_driver(self) -> Driver:
        """One that senses the same, and does the same."""
        if self.autopilot:
            return AUTOPILOT

        def start(speed: float, dt: float) -> Policy:
            return _Repeater(self)

        return Driver(self.driver, start, None, navigates=self.navigates, sensors=self.sensors, reverse=self.reverse)

    def write(self, folder: Path, run: int) -> None:
        (folder / RUNS).mkdir(exist_ok=True)
        write_whole(run_path(folder, run), json.dumps({"version": 1, **self.model_dump(mode="json")}).encode())

    @classmethod
    def read(cls, folder: Path, run: int, plans: bool = True) -> Self | None:
        """None if the folder does not hold it. Its `plans` take most of the time to check."""
        if not (path := run_path(folder, run)).is_file():
            return None
        try:
            stored = decode_json(path.read_bytes()) if path.stat().st_size <= MAX_BYTES else None
        except VpilotError:
            stored = None
        if not isinstance(stored, dict):
            raise VpilotError(f"{path} is damaged, or over the limit of {MAX_BYTES >> 20} MiB")
        check_version(stored.pop("version", 1), str(path))
        return validate(cls, stored if plans else stored | {"plans": ()}, str(path))


class ReplayRecorder(Observer):
    labels = CONTROL_LABELS

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._actions: list[tuple[float, float]] = []
        self._plans: list[Plan | None] = []
        self._trace: list[tuple[float, ...]] = []

    def on_step(self, rollout: Rollout) -> None:
        action, before = rollout.controls.action(), rollout.previous.labels
        if self._driver.start is None:  # In the game the throttle may be negative, and a control unknown.
            throttle, brake, steering = (before[key] or 0.0 for key in CONTROL_LABELS)
            action = min(max(steering, -1.0), 1.0), min(max(throttle - brake, -1.0), 1.0)
        self._actions.append(action)
        self._plans.append(controller_plan(rollout))
        if len(self._actions) % TRACE_STEPS == 1:
            self._trace.append(tuple(round(value, 1) for value in before["ego"]["position"][:2]))

    def replay(self) -> Replay:
        driver, settings = self._driver, driver_sensors(self._driver).settings
        sensors = (
            {key: getattr(settings, key) for key in ARGUMENTS if getattr(settings, key)} if settings.observe else None
        )
        flags = {"autopilot": driver.start is None, "navigates": driver.navigates, "reverse": driver.reverse}
        run = {"actions": self._actions, "trace": self._trace, "plans": self._plans if any(self._plans) else ()}
        return Replay(driver=driver.name, sensors=sensors, **run, **flags)


def run_path(folder: Path, run: int) -> Path:
    return folder / RUNS / f"{run}.json"
