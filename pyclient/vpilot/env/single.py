"""GTAEnv."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import gymnasium
import numpy as np

from deepgtav.checks import is_number
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SEED
from deepgtav.sample import Sample
from vpilot.env.observations import FURTHER_LABELS, OBSERVATIONS, USUAL_LABELS, StepLabels, chosen, observation_space
from vpilot.link import Link, connect
from vpilot.link.interruptions import InterruptionError
from vpilot.sensors.effects import Effects, load_effects
from vpilot.sensors.lidar import Scanner
from vpilot.sensors.lidar_settings import DEFAULT_LIDAR, load_lidar
from vpilot.sensors.suite import Sensors
from vpilot_rewarders import GeneralRewarder, ProgressRewarder

Name = str | PathLike[str]  # of something built in, or of a file
Reward = tuple[float, float] | Callable[[Mapping[str, Any]], float]
Step = tuple[Any, float, bool, bool, dict[str, Any]]
TERMINAL_ENDS = ("collision", "off_road")  # The others truncate an episode.

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SavedState:
    """One instant of an episode, from `GTAEnv.save`."""

    world: Any
    steps: int
    distance: float
    dataset: dict[str, Any]  # what the environment observes


class GTAEnv(gymnasium.Env[Any, np.ndarray]):
    """A car to drive, in the simulator or in GTA V. docs/environment.md has the details.

    The action is [steering, pedal], each from -1 to 1: steering is positive to the right, and a negative pedal brakes.
    `info` holds the step's `labels`, the `distance` driven, and the episode's `end`: None until it terminates
    ("collision", "off_road") or is truncated ("max_steps", "map_edge", "stalled", "scenario", "interrupted").

    Args:
        host: "address" or "address:port" of the game or of `vpilot serve`. None simulates in this process.
        token: The server's token, if it has one.
        map: "town", "highway", "country", one of them with a seed ("town:7"), or a file. Of a list, each episode
            draws one. By default the server's first map, or "town".
        frame: (width, height) of the images.
        rate: Steps in a second of the world's time.
        observe: Any of "rgb", "depth", "stencil", "instances", "lidar" and "state". One gives a Box, several a Dict.
        lidar: The sensor behind "lidar": a preset, a YAML file or a table of angles (docs/sensors.md).
        weather: One of the game's 14 names. None draws one for each episode, as for `time` and `vehicle`.
        time: (hour, minute).
        vehicle: "blista", "voltic" or "packer".
        traffic: From 0, an empty world, to 10.
        scenario: A corner case (docs/scenarios.md): a shipped one's name, a file, or a dict. It has its own map and
            traffic, and each episode draws its parameters.
        reward: (target speed, aggressiveness) for DeepGTAV's general reward, a `Rewarder`, or a function of the
            labels. By default the progress reward at 15 m/s.
        labels: Further labels for `info` and the reward, such as "vehicles".
        max_steps: Where an episode is truncated. None for no limit.
        quality: "default", or "high", which is slower and smoother.
        effects: Motion blur, exposure and noise on the picture (docs/cameras.md): "dashcam", a file, or a dict.
        assets: glTF or OBJ files, each named after the model that it replaces.
        render_mode: "rgb_array" makes `render` return the camera's picture.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        host: str | None = None,
        *,
        token: str | None = None,
        map: Name | Sequence[Name] | None = None,
        frame: tuple[int, int] = (320, 160),
        rate: int = 10,
        observe: str | Sequence[str] = ("rgb",),
        lidar: Name = DEFAULT_LIDAR,
        weather: str | None = "CLEAR",
        time: tuple[int, int] | None = (12, 0),
        vehicle: str | None = "blista",
        traffic: float = 1.0,
        scenario: Name | Mapping[str, Any] | None = None,
        reward: Reward | None = None,
        labels: str | Sequence[str] = (),
        max_steps: int | None = 1000,
        quality: str = "default",
        effects: Name | Mapping[str, float] | None = None,
        assets: Name | Sequence[Name] = (),
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise VpilotError(f"render_mode: expected 'rgb_array' or None, got {render_mode!r}")
        if max_steps is not None and not (is_number(max_steps) and max_steps >= 1):
            raise VpilotError(f"max_steps: expected at least 1, or None, got {max_steps!r}")
        self.render_mode = render_mode
        self.metadata = {**self.metadata, "render_fps": rate}
        self._observe = chosen("observe", observe, OBSERVATIONS)
        self._lidar = load_lidar(_plain(lidar)) if "lidar" in self._observe else None
        self.observation_space = observation_space(self._observe, _plain(frame), self._lidar)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (2,), np.float32)

        self._maps = [_plain(name) for name in (map if isinstance(map, list | tuple) and map else [map])]
        self._rewarder = _rewarder(reward)
        self._default_reward = reward is None
        self._max_steps = math.inf if max_steps is None else max_steps
        self._rate = rate
        self._effects = load_effects(effects)
        self._scenario = _plain({"weather": weather, "time": time, "vehicle": vehicle, "traffic": traffic})
        wanted = [*USUAL_LABELS, *chosen("labels", labels, USUAL_LABELS + FURTHER_LABELS)]
        wanted += [
            *getattr(self._rewarder, "needs", ()),
            *self._effects.needs,
            *(name for name in self._observe if name not in ("rgb", "lidar")),
        ]
        self._dataset = dict.fromkeys(wanted, True) | _plain({"rate": rate, "frame": frame, "quality": quality})
        # In process a plain picture can be drawn when `render` asks for it. Otherwise every sample has to hold one.
        on_demand = host is None and self._effects == Effects()
        if not {"rgb", "lidar"} & {*self._observe} and (on_demand or render_mode is None):
            self._dataset |= {"frame": False, "cameras": [{"size": _plain(frame)}]}

        self._sample: Sample | None = None
        self._interruption: str | None = None  # its cause
        self._steps, self._distance = 0, 0.0
        if scenario is not None and map is not None:
            raise VpilotError("map: a scenario has its own; change it there")
        self._case = _plain(scenario)
        self._world = host, token, [assets] if isinstance(assets, str | PathLike) else assets
        self._link: Any = self._open()

    def __getstate__(self) -> dict[str, Any]:
        """As with Gymnasium's EzPickle, a copy has the settings and not the episode. It needs a reset."""
        return vars(self) | {"_link": None, "_sample": None, "_interruption": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._link = self._open()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        """Start an episode. `options` are scenario keys for this episode alone, such as `location` or `actors`."""
        super().reset(seed=seed)
        scenario = self._scenario | {
            "seed": int(self.np_random.integers(MAX_SEED + 1)),
            "map": self._maps[self.np_random.integers(len(self._maps))],
        }
        self._sample = self._interruption = None
        scenario |= _plain(options or {})
        dataset = Sensors(self._lidar).widened(self._dataset, scenario["vehicle"]) if self._lidar else self._dataset
        sample = self._link.start(scenario, dataset)
        if self._link.protocol < 2:
            sample = self._ask_legacy_reward() or sample
        self._steps, self._distance = 0, 0.0
        return self._begin(sample)

    def step(self, action: np.ndarray | Sequence[float]) -> Step:
        if self._sample is None:
            raise gymnasium.error.ResetNeeded("call reset() before step()")
        try:
            steering, pedal = action.tolist() if isinstance(action, np.ndarray) else map(float, action)
            finite = math.isfinite(steering + pedal)
        except (TypeError, ValueError):
            finite = False
        if not finite:
            raise VpilotError(f"action: expected two finite numbers, [steering, pedal], got {action!r}")
        if self._interruption is not None:
            return self._interrupted(self._interruption)
        try:
            return self._outcome(self._link.step(max(pedal, 0.0), max(-pedal, 0.0), steering))
        except InterruptionError as interruption:
            return self._interrupted(interruption.cause)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self._sample is None:
            raise gymnasium.error.ResetNeeded("call reset() before render()")
        rgb = self._effects.apply(self._sample).rgb
        return self._link.picture() if rgb is None else rgb.copy()

    def set_actors(self, actors: Sequence[Mapping[str, Any]]) -> None:
        """Create, change or remove scripted actors before the next step, with the entries of docs/protocol.md."""
        if self._sample is None:
            raise gymnasium.error.ResetNeeded("call reset() before set_actors()")
        try:
            self._sample = self._link.configure({"actors": _plain(actors)}, {}, respawn=False)
        except InterruptionError as interruption:  # which the next step reports
            self._interruption = interruption.cause

    def save(self) -> SavedState:
        """The present state of an in-process world, to come back to any number of times."""
        self._require_in_process("save")
        if self._sample is None:
            raise gymnasium.error.ResetNeeded("call reset() before save()")
        return SavedState(self._link.save(), self._steps, self._distance, self._dataset)

    def restore(self, saved: SavedState) -> tuple[Any, dict[str, Any]]:
        """Go back to a saved state, and return its observation and info. The same actions then repeat exactly."""
        self._require_in_process("restore")
        if not isinstance(saved, SavedState) or saved.dataset != self._dataset:
            raise VpilotError("restore: expected what save() gave, in an environment that observes the same")
        sample = self._link.restore(saved.world)
        self._steps, self._distance = saved.steps, saved.distance
        return self._begin(sample)

    def close(self) -> None:
        self._sample = None
        self._link.close()

    def _open(self) -> Link:
        if self._case is None:
            return self._connect(*self._world)
        from vpilot.rollout.scenarios.file import load_scenario
        from vpilot.rollout.scenarios.link import ScenarioLink

        script = load_scenario(self._case)
        return ScenarioLink(self._connect(*self._world), script)

    def _connect(self, host: str | None, token: str | None, assets: Sequence[Any]) -> Link:
        return connect(host, token, assets=assets)

    def _begin(self, sample: Sample) -> tuple[Any, dict[str, Any]]:
        self._sample = sample
        return self._observation(sample), {"labels": StepLabels(sample.labels), "distance": self._distance, "end": None}

    def _outcome(self, sample: Sample) -> Step:
        """The result of the step that led to this sample."""
        self._sample = sample
        labels = sample.labels
        self._steps += 1
        self._distance += labels["speed"] / self._rate
        if self._link.protocol < 2:
            reward = labels["reward"] if "reward" in labels else self._rewarder(labels)
            end = "collision" if labels.get("reward") == -1 else None  # the only sign of one that version 1 gives
        else:
            reward, end = self._rewarder(labels), _end(labels)
        if self._case is not None and end is None and labels["scenario"]["outcome"]:
            end = "scenario"
        if end is None and self._steps >= self._max_steps:
            end = "max_steps"
        terminated = end in TERMINAL_ENDS
        info = {"labels": StepLabels(labels), "distance": self._distance, "end": end}
        return self._observation(sample), float(reward), terminated, end is not None and not terminated, info

    def _interrupted(self, cause: str) -> Step:
        """The game has put the car back at its start, so what is observed is the last instant of driving again."""
        self._interruption = cause
        assert self._sample is not None
        labels = StepLabels({**self._sample.labels, "interrupted": cause})
        return self._present(), 0.0, False, True, {"labels": labels, "distance": self._distance, "end": "interrupted"}

    def _present(self) -> Any:
        """The latest observation again."""
        assert self._sample is not None
        return self._observation(self._sample)

    def _observation(self, sample: Sample) -> Any:
        if len(self._observe) == 1:
            return self._sensed(sample, self._observe[0])
        return {name: self._sensed(sample, name) for name in self._observe}

    def _sensed(self, sample: Sample, name: str) -> np.ndarray | None:
        if name == "rgb":
            return self._effects.apply(sample).rgb
        return Scanner(self._lidar).scan(sample) if self._lidar and name == "lidar" else sample.buffer(name)

    def _ask_legacy_reward(self) -> Sample | None:
        """A version 1 server sends no lane labels, so it has to work out the general reward itself."""
        if self._default_reward:
            _log.warning("this server speaks protocol 1, so the reward is DeepGTAV's general one, at (15.0, 0.5)")
            self._rewarder, self._default_reward = GeneralRewarder(), False
        if not isinstance(self._rewarder, GeneralRewarder):
            self._link.require(*getattr(self._rewarder, "needs", ()))
            return None
        if "reward" in self._dataset:
            return None
        self._dataset["reward"] = [float(self._rewarder.target_speed), float(self._rewarder.aggressiveness)]
        return self._link.configure({}, self._dataset)

    def _require_in_process(self, method: str) -> None:
        if not self._link.in_process:
            raise VpilotError(f"{method}() needs the simulator in this process, not a host")


def _end(labels: Mapping[str, Any]) -> str | None:
    lane = labels["lane"]
    if labels["collision"]:
        return "collision"
    if lane is None or not lane["onRoad"]:
        return "off_road"
    if labels["mapEdge"]:
        return "map_edge"
    return "stalled" if labels["stalled"] else None


def _rewarder(reward: Reward | None) -> Callable[[Mapping[str, Any]], float]:
    if reward is None:
        return ProgressRewarder()
    if callable(reward) and not isinstance(reward, type):
        return reward
    try:
        target_speed, aggressiveness = map(float, reward)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        rule = "(target speed, aggressiveness), a Rewarder or a function"
        raise VpilotError(f"reward: expected {rule}, got {reward!r}") from None
    return GeneralRewarder(target_speed, aggressiveness)


def _plain(value: Any) -> Any:
    """With the tuples, paths and NumPy values that Python users pass turned into what JSON has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, PathLike) else value
