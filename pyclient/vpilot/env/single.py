"""GTAEnv."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import gymnasium
import numpy as np

from deepgtav.checks import is_number
from deepgtav.errors import VpilotError
from deepgtav.labels import CONTROL_LABELS, LABEL_FLAGS, OPTIONAL_FLAGS
from deepgtav.limits import DEFAULT_FRAME, DEFAULT_RATE, DEFAULT_VEHICLE, MAX_SEED
from vpilot.config.arguments import chosen, plain
from vpilot.config.presets import validate
from vpilot.env.core import EnvCore, EnvSettings, Info, Rewarder, SavedState, Step
from vpilot.link import Keys
from vpilot.sensors.effects import load_effects
from vpilot.sensors.lidar_settings import DEFAULT_LIDAR
from vpilot.sensors.suite import Observation, SensorSuite
from vpilot.viz.window import Window, has_windows
from vpilot_rewarders import GeneralRewarder, RouteRewarder

Name = str | PathLike[str]  # of something built in, or of a file
Reward = tuple[float, float] | Rewarder | str

_DEFAULT_LABELS = ("speed", *CONTROL_LABELS, "yawRate", "location", "lane")


class _DefaultSteps(int):
    """Tells the default from the same number when it is given."""


_MAX_STEPS = _DefaultSteps(1000)


class GTAEnv(gymnasium.Env[Observation, np.ndarray]):
    """A car to drive, in the simulator or in GTA V. docs/environment.md has the details.

    The action is [steering, pedal], each from -1 to 1: steering is positive to the right, and a negative pedal brakes.
    `info` holds the step's `labels`, the `distance` driven, and the episode's `end`: None until it terminates
    ("collision", "off_road", "infraction", "arrived", "deviated") or is truncated ("max_steps", "map_edge", "stalled",
    "scenario", "interrupted"). On a route it holds `route` too: its `completion`, `length` and `infractions`.

    Args:
        host: "address" or "address:port" of the game or of `vpilot serve`. None simulates in this process.
        token: The server's token, if it has one.
        map: "town", "highway", "country", one of them with a seed ("town:7"), or a file. Of a list, each episode
            draws one. By default the server's first map, or "town".
        frame: (width, height) of the images.
        rate: Steps in a second of the world's time.
        observe: Any of "rgb", "depth", "stencil", "instances", "semantic", "flow", "state", "bev", "lidar",
            "radar", "imu", "gnss", "voxels", "speed" and "navigation". One key gives a Box, several a Dict.
        cameras: A rig (docs/cameras.md): a preset, a file, or a list of cameras. The pictures of each but the first
            have keys like "rgb_left".
        lidar: The sensor behind "lidar": a preset, a YAML file, its keys as a dict, or a table of angles
            (docs/sensors.md).
        radar, imu, gnss: Likewise a preset, a file or a dict, with a pose and noise. By default they are exact.
        weather: One of the game's 14 names. None draws one for each episode, as for `time` and `vehicle`.
        time: (hour, minute).
        vehicle: "blista", "voltic" or "packer".
        traffic: From 0, an empty world, to 10.
        scenario: A corner case (docs/scenarios.md): a shipped one's name, a file, or a dict. It has its own map and
            traffic, and each episode draws its parameters.
        reward: "route" pays for progress along the route, and an infraction then ends the episode. Or (target speed,
            aggressiveness) for DeepGTAV's general reward, a `Rewarder`, or a function of the labels. By default the
            progress reward at 15 m/s.
        labels: Further labels for `info` and the reward, such as "vehicles" or "expert".
        max_steps: Where an episode is truncated. None for no limit. `gymnasium.make`'s `max_episode_steps` sets it.
            On a route the default is the route's own time limit.
        quality: "fast", which is plainer and coarser, "default", or "high", which is slower and smoother.
        effects: Blur, exposure, noise and tone of the picture (docs/cameras.md): "dashcam", a file, or a dict.
        assets: glTF or OBJ files, each named after the model that it replaces.
        render_mode: "rgb_array" makes `render` return the camera's picture, and "human" shows it in a window.
        route: "random" draws one for each episode. Or one route, as a dict with the keys of docs/routes.md.
        reverse: Whether a negative pedal backs the car up from rest.
        bev: The `size`, `resolution` and `ahead` of "bev", as a dict or a file. By default 96×96 at 0.5 m a pixel.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array", "human"], "render_fps": DEFAULT_RATE}  # noqa: RUF012

    def __init__(
        self,
        host: str | None = None,
        *,
        token: str | None = None,
        map: Name | Sequence[Name] | None = None,
        frame: tuple[int, int] = DEFAULT_FRAME,
        rate: int = DEFAULT_RATE,
        observe: str | Sequence[str] = ("rgb",),
        cameras: Name | Sequence[Keys] | None = None,
        lidar: Name | Keys = DEFAULT_LIDAR,
        radar: Name | Keys | None = None,
        imu: Name | Keys | None = None,
        gnss: Name | Keys | None = None,
        weather: str | None = "CLEAR",
        time: tuple[int, int] | None = (12, 0),
        vehicle: str | None = DEFAULT_VEHICLE,
        traffic: float = 1.0,
        scenario: Name | Keys | None = None,
        reward: Reward | None = None,
        labels: str | Sequence[str] = (),
        max_steps: int | None = _MAX_STEPS,
        quality: str = "default",
        effects: Name | Mapping[str, float | Sequence[float]] | None = None,
        assets: Name | Sequence[Name] = (),
        render_mode: str | None = None,
        route: str | Keys | None = None,
        reverse: bool = False,
        bev: Name | Keys | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array", "human"):
            raise VpilotError(f"render_mode: expected 'rgb_array', 'human' or None, got {render_mode!r}")
        if max_steps is not None and not (is_number(max_steps) and max_steps >= 1):
            raise VpilotError(f"max_steps: expected at least 1, or None, got {max_steps!r}")
        if scenario is not None and map is not None:
            raise VpilotError("map: a scenario has its own; change it there")
        if scenario is not None and route is not None:
            raise VpilotError("route: a scenario has its own place; give one or the other")
        if route is not None and isinstance(max_steps, _DefaultSteps):
            max_steps = None
        self.render_mode = render_mode
        # Gymnasium's `check_env` tries every mode that is listed, and must pass without the extra.
        modes = [mode for mode in self.metadata["render_modes"] if mode != "human" or has_windows()]
        self.metadata = {**self.metadata, "render_modes": modes, "render_fps": rate}
        sensors = SensorSuite.from_arguments(
            load_effects(effects), observe, frame, cameras, quality, lidar, radar, imu, gnss, bev
        )
        self.observation_space = sensors.space()
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (2,), np.float32)
        self._maps = plain(map if isinstance(map, list | tuple) and map else [map])
        self._scenario = plain({"weather": weather, "time": time, "vehicle": vehicle, "traffic": traffic})
        self._route = read_route(route)
        self.window = Window(rate) if render_mode == "human" else None  # internal
        settings = EnvSettings(
            host=host,
            token=token,
            assets=plain([assets] if isinstance(assets, str | PathLike) else list(assets)),
            scenario=plain(scenario),
            has_route=route is not None,
            reverse=bool(reverse),
            sensors=sensors,
            labels=(*_DEFAULT_LABELS, *chosen("labels", labels, (*LABEL_FLAGS, *OPTIONAL_FLAGS, "direction"))),
            rate=plain(rate),
            rewarder=_rewarder(reward, route is not None),
            max_steps=math.inf if max_steps is None else max_steps,
            renders=render_mode is not None,
        )
        self.core = EnvCore(settings)  # internal: the vector environment works through it

    def reset(self, *, seed: int | None = None, options: Keys | None = None) -> tuple[Observation, Info]:
        """Start an episode. `options` are scenario keys for this episode alone, such as `location` or `actors`."""
        result = self.core.reset(self.draw_scenario(seed, options))
        if self.window:
            self.render()
        return result

    def draw_scenario(self, seed: int | None, options: Keys | None) -> dict[str, Any]:
        """Internal: the next episode's keys."""
        super().reset(seed=seed)
        scenario = self._scenario | {
            "seed": int(self.np_random.integers(MAX_SEED + 1)),
            "map": self._maps[self.np_random.integers(len(self._maps))],
        }
        given = dict(plain(options or {}))
        if "route" in given and not self._route:
            raise VpilotError('options: `route` needs an environment that was made with one, such as route="random"')
        if "cars" in given:
            raise VpilotError("options: an environment has one car; vpilot.parallel_env has several")
        return {**scenario, **(read_route(given.pop("route", None)) or self._route), **given}

    def step(self, action: np.ndarray | Sequence[float]) -> Step:
        result = self.core.step(self.core.controls(*read_action(action)))
        if self.window:
            self.render()
        return result

    def render(self) -> Any:  # an array or None, which Gymnasium's type for it cannot say
        if self.window:
            return self.window.show([self.core.picture()])
        return self.core.picture() if self.render_mode else None

    def set_actors(self, actors: Sequence[Keys]) -> None:
        """Create, change or remove scripted actors before the next step, with the entries of docs/protocol.md."""
        self.core.set_actors(plain(actors))

    def save(self) -> SavedState:
        """The present state of an in-process world, to come back to any number of times."""
        return self.core.save()

    def restore(self, saved: SavedState) -> tuple[Observation, Info]:
        """Go back to a saved state, and return its observation and info. The same actions then repeat exactly."""
        return self.core.restore(saved)

    def close(self) -> None:
        self.core.close()
        if self.window:
            self.window.close()


def read_action(action: Any, name: str = "action") -> tuple[float, float]:
    try:
        steering, pedal = action.tolist() if isinstance(action, np.ndarray) else map(float, action)
        if math.isfinite(steering + pedal):
            return steering, pedal
    except (TypeError, ValueError):
        pass
    raise VpilotError(f"{name}: expected two finite numbers, [steering, pedal], got {action!r}")


def read_route(route: object) -> Keys:
    if route is None:
        return {}
    from vpilot.rollout.routes.link import route_keys  # which loads Numba
    from vpilot.rollout.routes.settings import RANDOM, Route

    if isinstance(route, Mapping):
        return route_keys(validate(Route, {"name": "route", **plain(dict(route))}, "route"))
    if not (isinstance(route, str) and route.lower() == RANDOM):
        raise VpilotError(f"route: expected {RANDOM!r}, or a dict with a start and a destination, got {route!r:.60}")
    return route_keys(RANDOM)


def _rewarder(reward: Reward | None, has_route: bool) -> Rewarder | None:
    if isinstance(reward, str) and reward.lower() == "route":
        reward = RouteRewarder()
    if isinstance(reward, RouteRewarder) and not has_route:
        raise VpilotError('reward: the route reward needs a route, such as route="random"')
    if reward is None or (callable(reward) and not isinstance(reward, type)):
        return reward
    try:
        target_speed, aggressiveness = map(float, () if isinstance(reward, str) else reward)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        rule = "'route', (target speed, aggressiveness), a Rewarder or a function"
        raise VpilotError(f"reward: expected {rule}, got {reward!r}") from None
    return GeneralRewarder(target_speed, aggressiveness)
