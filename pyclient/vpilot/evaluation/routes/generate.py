"""`vpilot routes generate`: random routes that the autopilot has been seen to drive."""

import collections
import itertools
import logging
import random
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import yaml

from deepgtav.errors import VpilotError
from deepgtav.labels import Direction
from deepgtav.limits import WEATHERS
from vpilot.evaluation.routes.run import RouteRun, drive_route
from vpilot.link import connect
from vpilot.rollout.drivers import AUTOPILOT
from vpilot.rollout.routes.hazards import shipped_hazards
from vpilot.rollout.routes.link import RouteLink
from vpilot.rollout.routes.random_routes import as_route, sampled, with_hazard
from vpilot.rollout.routes.settings import Route
from vpilot_sim.maps.names import is_built_in
from vpilot_sim.maps.store import load_map, map_name
from vpilot_sim.routing.sampling import DEFAULT_LENGTHS, SampledRoute, imbalance

_log = logging.getLogger(__name__)

_CHOICE = 4  # routes, of which the one is taken that best evens out the turns
_ROUNDS = 24  # of such choices, for one route. Every second one tries one more kind of hazard


class RouteGenerator:
    """Takes the kinds of hazard and the weathers in turn, as far as the maps allow.

    Attributes:
        turns, hazards: What its routes hold so far.
        rejected: Routes that it drew, and that the autopilot did not drive cleanly on empty roads.
    """

    def __init__(self, seed: int = 0, lengths: tuple[float, float] = DEFAULT_LENGTHS) -> None:
        self.turns: collections.Counter[Direction] = collections.Counter()
        self.hazards: collections.Counter[str] = collections.Counter()
        self.rejected = 0
        self._rng, self._lengths, self._link = random.Random(seed), lengths, RouteLink(connect())
        self._weathers = (name for _ in itertools.count() for name in self._rng.sample(WEATHERS, len(WEATHERS)))
        self._samples: dict[str, Iterator[SampledRoute]] = {}
        self._counts: collections.Counter[str] = collections.Counter()
        self._taken: set[object] = set()
        self._small: set[str] = set()

    def route(self, source: str, hazard: bool) -> Route:
        road_map, stem = load_map(source), map_name(source).replace(":", "-")
        self._counts[stem] += 1
        name, weather = f"{stem}-{self._counts[stem]}", next(self._weathers)
        own = {"weather": weather, "time": divmod(self._rng.randrange(24 * 60), 60)}
        samples = self._samples.setdefault(source, sampled(road_map, name, self._rng, self._lengths))
        kinds = sorted(self._rng.sample(shipped_hazards(), len(shipped_hazards())), key=self.hazards.__getitem__)
        cause = "has no room for a hazard" if hazard else "has no further route"
        for round_number in range(_ROUNDS):
            for sample in sorted(itertools.islice(samples, _CHOICE), key=lambda drawn: imbalance(drawn, self.turns)):
                route: Route | None = as_route(sample, road_map, name, source, weather).model_copy(update=own)
                if route and hazard:
                    route = with_hazard(route, road_map, sample.plan, kinds[: 1 + round_number // 2], self._rng)
                if route is None or ((source, *sample[:2]) in self._taken and round_number < _ROUNDS - 1):
                    continue
                if self._is_drivable(route):
                    self._count(source, sample, route)
                    return route
                self.rejected, cause = self.rejected + 1, "has no route that the autopilot can drive"
        raise VpilotError(f"route {name}: the map {road_map.name} {cause}")

    def _is_drivable(self, route: Route) -> bool:
        return drive_route(self._link, AUTOPILOT, RouteRun(route.model_copy(update={"traffic": 0.0})))[0]["success"]

    def _count(self, source: str, sample: SampledRoute, route: Route) -> None:
        self._taken.add((source, *sample[:2]))
        self.turns.update(code for metres, code in sample.plan.turns if metres < sample.length)
        self.hazards.update(hazard.kind for hazard in route.hazards)
        if sample.length < self._lengths[0] and source not in self._small:
            self._small.add(source)
            _log.warning("note: %s is too small for routes of %g m, so it gets shorter ones", source, self._lengths[0])


def generate(
    generator: RouteGenerator, maps: Sequence[str], count: int, hazards: bool, progress: Callable[[int], None]
) -> list[Route]:
    """The maps take turns."""
    routes = []
    for source in itertools.islice(itertools.cycle(maps), count):
        routes.append(generator.route(source, hazards))
        progress(len(routes))
    return sorted(routes, key=lambda route: maps.index(route.map or ""))


def routes_file(routes: Sequence[Route], folder: Path, **keys: str) -> str:
    """A line for each route."""
    head = yaml.safe_dump({"version": 1, **keys}, sort_keys=False) + "routes:\n"
    return head + "".join(f"  - {route_entry(route, folder)}\n" for route in routes)


def route_entry(route: Route, folder: Path) -> str:
    """As one line of YAML. A map's file goes by its path from that folder, if it lies below it."""
    entry = route.model_dump(mode="json", exclude_defaults=True)
    entry.update(speed=route.speed, traffic=route.traffic)
    for hazard in entry.get("hazards", ()):
        hazard |= {"at": round(hazard["at"])} if "at" in hazard else {}
    if route.map and not is_built_in(route.map):
        path, base = Path(route.map).expanduser().resolve(), folder.resolve()
        entry["map"] = (path.relative_to(base) if path.is_relative_to(base) else path).as_posix()
    entry |= {"time": "{:02}:{:02}".format(*route.time)} if route.time else {}
    ordered = {key: entry[key] for key in Route.model_fields if key in entry}
    return yaml.safe_dump(ordered, default_flow_style=True, sort_keys=False, allow_unicode=True, width=1 << 20).strip()
