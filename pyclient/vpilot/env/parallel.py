"""Several driven cars in one world, behind PettingZoo's parallel API."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import EzPickle
from pettingzoo import ParallelEnv

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_CARS
from vpilot.config.arguments import plain
from vpilot.env.batch import Batch
from vpilot.env.core import TERMINAL_ENDS, EnvCore, Info
from vpilot.env.results import StepResults, results_maker
from vpilot.env.single import GTAEnv, read_action, read_route
from vpilot.env.threads import ThreadPool
from vpilot.link import Keys
from vpilot.link.cars import CarLink, SharedWorld
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.settings import RANDOM, Route
from vpilot.sensors.suite import Observation
from vpilot_sim.core.cpu import cores

Action = np.ndarray | Sequence[float]
Steps = tuple[dict[str, Observation], dict[str, float], dict[str, bool], dict[str, bool], dict[str, Info]]


def parallel_env(cars: int = 2, **arguments: Any) -> "ParallelGTAEnv":
    """Up to 64 driven cars among the traffic of one world. They see and hit each other.

    The agents are "car_0", "car_1" and so on. Each observes, is rewarded and ends as a `GTAEnv` does, and then leaves
    the world. docs/environment.md has the details.

    Args:
        cars: How many.
        arguments: As for `GTAEnv`, with the defaults of "vpilot/Route-v0". `route` may be a list with one for each car.
    """
    arguments.setdefault("observe", ("rgb", "speed", "navigation"))
    arguments.setdefault("route", RANDOM if arguments.get("scenario") is None else None)
    arguments.setdefault("reward", None if arguments["route"] is None else "route")
    return ParallelGTAEnv(cars, **arguments)


class ParallelGTAEnv(ParallelEnv, EzPickle):
    """As with `GTAEnv`, a copy has the settings and not the episode."""

    metadata: dict[str, Any] = {**GTAEnv.metadata, "name": "vpilot_v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, cars: int, route: object, **arguments: Any) -> None:
        if isinstance(cars, bool) or not isinstance(cars, int | np.integer) or not 1 <= cars <= MAX_CARS:
            raise VpilotError(f"cars: expected a whole number from 1 to {MAX_CARS}, got {cars!r}")
        if cars > 1 and arguments.get("scenario") is not None:
            raise VpilotError("scenario: a corner case is written for one car")
        EzPickle.__init__(self, cars, route, **arguments)
        self.possible_agents = [f"car_{number}" for number in range(cars)]
        self.agents: list[str] = []
        self._routes = self._read_routes(route)
        # It checks the arguments, and draws each episode.
        self._first = first = GTAEnv(route=RANDOM if self._routes else None, **arguments)
        self.metadata, self.render_mode = self.metadata | first.metadata, first.render_mode
        self.observation_spaces = dict.fromkeys(self.possible_agents, first.observation_space)
        self.action_spaces = {agent: copy.deepcopy(first.action_space) for agent in self.possible_agents}
        self._threads, self._batch, self._shared = ThreadPool(cores()), None, None
        settings, link, self._cores = first.core.settings, first.core.link, [first.core]
        if link.draws_on_demand and settings.is_plain:
            self._batch = Batch([settings] * cars, self._threads, one_world=cars > 1)
            self._shared, self._cores = self._batch.shared, [*self._batch.cores]
        elif cars > 1:
            self._shared = SharedWorld(link.link if isinstance(link, RouteLink) else link)
            self._cores = [EnvCore(settings, CarLink(self._shared, car)) for car in range(cars)]
        self._present, self._actions = np.zeros(cars, bool), np.zeros((cars, 2))
        self._new_results = results_maker(settings, cars)
        self._last = 0  # the car that ended last
        self._knows_world = link.draws_on_demand or cars == 1

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Keys | None = None
    ) -> tuple[dict[str, Observation], dict[str, Info]]:
        """`options` are `GTAEnv.reset`'s. Without routes, their `cars` may give each one's `location`."""
        self.agents, given = [], dict(plain(options or {}))
        given.pop("options", None)  # which PettingZoo's own check passes
        if "route" in given and not self._routes:
            raise VpilotError('options: `route` needs an environment that was made with one, such as route="random"')
        routes, journeys = self._read_routes(given.pop("route", None)) or self._routes, given.pop("cars", None)
        if journeys is not None and (routes or not isinstance(journeys, list) or len(journeys) != len(self._cores)):
            raise VpilotError(f"options: `cars` needs route=None, and an entry for each of the {len(self._cores)}")
        self._meet_world()
        scenario = self._first.draw_scenario(seed, given)
        scenarios = [{**scenario, **keys, **given} for keys in routes or [{}] * len(self._cores)]
        if routes and routes[0]["route"] == RANDOM and len(routes) > 1:
            link = cast(RouteLink, self._cores[0].link)
            scenarios = [scenario | {"route": route} for route in link.draw_routes(scenario, len(routes))]
        if self._shared is None:
            scenarios[0] |= {"cars": journeys} if journeys else {}
        elif routes:
            self._shared.journeys = [_journey(own["route"]) for own in scenarios]
        else:
            self._shared.journeys = journeys or [{}] * len(self._cores)
        started = [core.reset(own) for core, own in zip(self._cores, scenarios, strict=True)]
        self._present[:] = True
        self._list_agents()
        self._show()
        observations, infos = (dict(zip(self.agents, column, strict=True)) for column in zip(*started, strict=True))
        return observations, infos

    def step(self, actions: Mapping[str, Action]) -> Steps:
        """It takes an action for each of `agents`. Those of cars that have left are ignored."""
        if not self.agents:
            raise ResetNeeded("call reset() before step(), and again once no agent is left")
        agents, numbers, results = self.agents, self._numbers, self._new_results()
        self._read_actions(actions)
        if self._batch:
            self._batch.step(self._actions, self._present, results)
        else:
            self._step_each(results)
        self._show()
        paid, infos = results.rewards.tolist(), dict(zip(agents, results.infos_of(numbers), strict=True))
        observations = dict(zip(agents, results.observations_of(numbers), strict=True))
        rewards = {agent: paid[number] for agent, number in zip(agents, numbers, strict=True)}
        terminations, truncations = dict.fromkeys(agents, False), dict.fromkeys(agents, False)
        for agent, number in zip(agents, numbers, strict=True):
            if end := infos[agent]["end"]:
                (terminations if end in TERMINAL_ENDS else truncations)[agent] = True
                self._remove(number)
        return observations, rewards, terminations, truncations, infos

    def render(self) -> Any:  # an array or None
        """What the first of `agents` sees. A window shows them all."""
        if self.render_mode != "rgb_array":
            return self._show()
        return self._cores[self._numbers[0] if self.agents else self._last].picture()

    def close(self) -> None:
        self.agents = []
        self._threads.close()
        self._first.close()

    def _read_routes(self, route: object) -> list[Keys]:
        count = len(self.possible_agents)
        if not isinstance(route, list | tuple):
            if isinstance(route, Mapping) and count > 1:
                raise VpilotError(f"route: expected {RANDOM!r}, or a list with one for each of the {count} cars")
            return [] if route is None else [read_route(route)] * count
        if len(route) != count or not all(isinstance(own, Mapping) for own in route):
            raise VpilotError(f"route: expected a dict for each of the {count} cars, got {route!r:.60}")
        routes = [read_route(own) for own in route]
        if count > 1 and any(own["route"].hazards for own in routes):
            raise VpilotError("route: a hazard is written for one car")
        if len({own["route"].map for own in routes}) > 1:
            raise VpilotError("route: the cars share one world, so their routes need the same map")
        return routes

    def _meet_world(self) -> None:
        """What a server supports is known only after a start."""
        if not self._knows_world and self._shared:
            self._shared.link.start({"traffic": 0.0}, {"frame": False})
            self._shared.link.require("cars")
            self._knows_world = True

    def _read_actions(self, actions: Mapping[str, Action]) -> None:
        try:
            rows = np.array([actions[agent] for agent in self.agents], float)
        except (LookupError, TypeError, ValueError):
            rows = np.zeros(0)
        if rows.shape != (len(self.agents), 2) or not np.isfinite(rows).all():  # The slow way words the error.
            if not isinstance(actions, Mapping):
                raise VpilotError(f"actions: expected a dict with one for each of `agents`, got {actions!r:.60}")
            rows = np.array([read_action(actions.get(agent), f"actions[{agent!r}]") for agent in self.agents])
        self._actions[self._present] = rows

    def _step_each(self, results: StepResults) -> None:
        numbers = self._numbers
        controls = {number: self._cores[number].controls(*self._actions[number].tolist()) for number in numbers}
        if self._shared:
            self._shared.step([controls.get(number) for number in range(len(self._cores))])
        for number, own in controls.items():
            observation, results.rewards[number], _, _, info = self._cores[number].step(own)
            results.enter(number, observation, info)

    def _remove(self, number: int) -> None:
        self._present[number], self._last = False, number
        self._list_agents()
        if self._batch and self.agents:
            self._batch.cores[number].session.remove(number)

    def _list_agents(self) -> None:
        self._numbers: list[int] = self._present.nonzero()[0].tolist()
        self.agents = [self.possible_agents[number] for number in self._numbers]

    def _show(self) -> None:
        if self._first.window and self.agents:
            self._first.window.show([self._cores[number].picture() for number in self._numbers])


def _journey(route: Route) -> Keys:
    return {"location": route.start, "destination": route.destination, "speed": route.speed}
