"""An environment's world and episode. `GTAEnv` and the vector environment both work through it."""

import functools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from deepgtav.controls import Controls
from deepgtav.errors import VpilotError
from deepgtav.labels import Labels, RouteLabel, forward_speed
from deepgtav.sample import Sample
from vpilot.env.odometry import step_length
from vpilot.env.step_labels import StepLabels
from vpilot.link import Keys, Link, connect
from vpilot.link.interruptions import InterruptionError
from vpilot.sensors.effects import Effects
from vpilot.sensors.suite import Observation, SensorSuite
from vpilot_rewarders import GeneralRewarder, ProgressRewarder, RouteRewarder

Rewarder = Callable[[Labels], float]
Info = dict[str, Any]  # as Gymnasium has it
Step = tuple[Observation, float, bool, bool, Info]

TERMINAL_ENDS = ("collision", "off_road", "infraction", "arrived", "deviated")  # The others truncate an episode.
ROUTE_ENDS = {"completed": "arrived", "deviated": "deviated", "blocked": "stalled", "timeout": "max_steps", None: None}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EnvSettings:
    host: str | None
    token: str | None
    assets: Sequence[str]
    scenario: str | Keys | None
    has_route: bool
    reverse: bool
    sensors: SensorSuite
    labels: tuple[str, ...]
    rate: int
    rewarder: Rewarder | None  # None for the default
    max_steps: float
    renders: bool

    @property
    def is_plain(self) -> bool:
        """Whether a step is the world's alone, with no script, gears or history to see to."""
        return self.scenario is None and not (self.reverse or "previous" in self.labels)


@dataclass(frozen=True)
class SavedState:
    """One instant of an episode, from `GTAEnv.save`."""

    world: object
    steps: int
    distance: float
    dataset: Keys  # what the environment observes


class EnvCore:
    """As with Gymnasium's EzPickle, a copy has the settings and not the episode. It needs a reset."""

    def __init__(self, settings: EnvSettings, link: Link | None = None) -> None:
        self.settings, self.sensors = settings, settings.sensors
        self.rewarder = ProgressRewarder() if settings.rewarder is None else settings.rewarder
        self.link = _wrapped(link or connect(settings.host, settings.token, assets=settings.assets), settings)
        self.sample: Sample | None = None
        self.steps, self.distance = 0, 0.0
        self._interruption: str | None = None  # its cause
        self._has_lanes = True
        self._keys: dict[str, object] = dict.fromkeys((*settings.labels, *getattr(self.rewarder, "needs", ())), True)
        self._keys["rate"] = settings.rate
        # Unless a plain picture can be drawn when `render` asks for it, every sample has to hold one.
        on_demand = self.link.draws_on_demand and self.sensors.settings.effects == Effects()
        colour = settings.renders and not on_demand
        self._sensor_keys = functools.lru_cache(8)(functools.partial(self.sensors.dataset, colour=colour))  # by vehicle

    def __reduce__(self) -> tuple[type, tuple[EnvSettings]]:
        return EnvCore, (self.settings,)

    def reset(self, scenario: Keys) -> tuple[Observation, Info]:
        self.sample = self._interruption = None
        sample = self.link.start(scenario, self._keys | self._sensor_keys(self.link.vehicle(scenario)))
        self.sensors.require(self.link)
        self.link.require(*["reverse"] * self.settings.reverse)
        self._has_lanes = self.link.supports("lane")
        if not self._has_lanes:
            sample = self._ask_for_reward() or sample
        self.steps, self.distance = 0, 0.0
        return self.begin(sample)

    def begin(self, sample: Sample) -> tuple[Observation, Info]:
        """Go on from a sample that no step led to."""
        self.sample = sample
        return self.sensors.observe(sample), self._info(sample.labels, None)

    def controls(self, steering: float, pedal: float) -> Controls:
        if self.settings.reverse:
            return Controls.with_reverse(steering, pedal, forward_speed(self._running("step").labels))
        return Controls.from_action(steering, pedal)

    def step(self, controls: Controls) -> Step:
        before, settings = self.sample or self._running("step"), self.settings
        try:
            if self._interruption is not None:
                return self._interrupted(before, self._interruption)
            self.sample = sample = self.link.step(controls)
        except InterruptionError as interruption:
            return self._interrupted(before, interruption.cause)
        labels = sample.labels
        (x, y, _), (last_x, last_y, _) = labels["location"], before.labels["location"]
        self.steps += 1
        self.distance += step_length(x - last_x, y - last_y, labels["yawRate"] or 0.0, settings.rate)
        if self._has_lanes:
            reward, end = self.rewarder(labels), _end(labels)
        else:
            reward = labels["reward"] if "reward" in labels else self.rewarder(labels)
            end = "collision" if labels.get("reward") == -1 else None  # which the general reward gives for one
        if settings.reverse and type(self.rewarder) is ProgressRewarder and forward_speed(labels) < 0:
            reward = min(reward, 0.0)  # Backing up is no progress.
        if settings.has_route and end not in TERMINAL_ENDS:
            end = self._route_end(labels["route"]) or end
        if end is None and settings.scenario is not None and labels["scenario"]["outcome"]:
            end = "scenario"
        if end is None and self.steps >= settings.max_steps:
            end = "max_steps"
        terminated = end in TERMINAL_ENDS
        info = self._info(labels, end)
        return self.sensors.observe(sample), float(reward), terminated, end is not None and not terminated, info

    def observation(self) -> Observation:
        """The latest again."""
        return self.sensors.observe(self._running("step"))

    def picture(self) -> np.ndarray:
        rgb = self.sensors.settings.effects.apply(self._running("render")).rgb
        return self.link.picture() if rgb is None else rgb.copy()

    def set_actors(self, actors: Sequence[Keys]) -> None:
        self._running("set_actors")
        try:
            self.sample = self.link.configure({"actors": actors}, {}, respawn=False)
        except InterruptionError as interruption:  # which the next step reports
            self._interruption = interruption.cause

    def save(self) -> SavedState:
        if self.link.draws_on_demand:  # Any other link refuses, which is the better error.
            self._running("save")
        return SavedState(self.link.save(), self.steps, self.distance, self._keys | self._sensor_keys(None))

    def restore(self, saved: SavedState) -> tuple[Observation, Info]:
        if not isinstance(saved, SavedState) or saved.dataset != self._keys | self._sensor_keys(None):
            raise VpilotError("restore: expected what save() gave, in an environment that observes the same")
        sample = self.link.restore(saved.world)
        self.steps, self.distance = saved.steps, saved.distance
        return self.begin(sample)

    def close(self) -> None:
        self.sample = None
        self.link.close()

    def _info(self, labels: Labels, end: str | None) -> Info:
        info: Info = {"labels": StepLabels(labels), "distance": self.distance, "end": end}
        if self.settings.has_route:
            info["route"] = _route_info(labels["route"])
        return info

    def _route_end(self, route: RouteLabel) -> str | None:
        failed = route["infraction"] and isinstance(self.rewarder, RouteRewarder)
        return "infraction" if failed else ROUTE_ENDS[route["end"]]

    def _running(self, method: str) -> Sample:
        if (sample := self.sample) is None:
            raise ResetNeeded(f"call reset() before {method}()")
        return sample

    def _interrupted(self, last: Sample, cause: str) -> Step:
        """The game has put the car back at its start, so what is observed is the last instant of driving again."""
        self._interruption = cause
        info = self._info({**last.labels, "interrupted": cause}, "interrupted")
        return self.sensors.observe(last), 0.0, False, True, info

    def _ask_for_reward(self) -> Sample | None:
        """A world that sends no lane labels has to work out the general reward itself."""
        if self.settings.rewarder is None and not isinstance(self.rewarder, GeneralRewarder):
            _log.warning("this server sends no lane labels, so the reward is DeepGTAV's general one, at (15.0, 0.5)")
            self.rewarder = GeneralRewarder()
        if not isinstance(self.rewarder, GeneralRewarder):
            self.link.require(*getattr(self.rewarder, "needs", ()))
            return None
        if "reward" in self._keys:
            return None
        self._keys["reward"] = [float(self.rewarder.target_speed), float(self.rewarder.aggressiveness)]
        return self.link.configure({}, {"reward": self._keys["reward"]})


def _route_info(label: RouteLabel) -> Info:
    return {"completion": label["completion"], "length": label["length"], "infractions": label["infractions"]}


def _wrapped(link: Link, settings: EnvSettings) -> Link:
    if settings.has_route:
        from vpilot.rollout.routes.link import RouteLink

        return RouteLink(link)
    if settings.scenario is None:
        return link
    from vpilot.rollout.scenarios.file import load_scenario
    from vpilot.rollout.scenarios.link import ScenarioLink

    try:
        return ScenarioLink(link, load_scenario(settings.scenario))
    except BaseException:
        link.close()
        raise


def _end(labels: Labels) -> str | None:
    lane = labels["lane"]
    if labels["collision"]:
        return "collision"
    if lane is None or not lane["onRoad"]:
        return "off_road"
    if labels["mapEdge"]:
        return "map_edge"
    return "stalled" if labels["stalled"] else None
