"""A set of routes: the keys of a file in configs/routes/."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from deepgtav import limits
from deepgtav.errors import VpilotError
from vpilot.config.fields import Settings, Time, Weather
from vpilot.config.presets import find_beside, load_preset, suggestion

RANDOM = "random"  # in place of a route, or of a set of them

Coordinate = Annotated[float, Field(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE)]


class RouteHazard(Settings):
    kind: str  # a shipped hazard's name, or a file
    at: float | None = Field(None, ge=0)  # m along the route; None: wherever it suits
    parameters: dict[str, float | str | bool] = Field(default_factory=dict)  # The others are drawn.


def _hazards(value: object) -> object:
    """A name alone will do, and one needs no list."""
    entries = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return [{"kind": entry} if isinstance(entry, str) else entry for entry in entries]


class Conditions(Settings):
    weather: Weather = "CLEAR"
    time: Time = (12, 0)


class Route(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)  # A route may be called 1.

    name: str
    map: str | None = None  # None: the server's own, or else town
    start: tuple[Coordinate, Coordinate]
    destination: tuple[Coordinate, Coordinate]
    # m/s, for the cruise control and the autopilot
    speed: float = Field(limits.DEFAULT_SPEED, gt=0, le=limits.MAX_SPEED)
    traffic: float = Field(1.0, ge=0, le=limits.MAX_TRAFFIC)
    aggression: float = Field(0.0, ge=0, le=1)
    weather: Weather | None = None  # this and the time replace those of the conditions
    time: Time | None = None
    hazards: Annotated[tuple[RouteHazard, ...], BeforeValidator(_hazards)] = Field((), max_length=16)

    def with_files(self, path_of: Callable[[str], str]) -> Self:
        """With its map and its hazards where that function finds them."""
        hazards = tuple(hazard.model_copy(update={"kind": path_of(hazard.kind)}) for hazard in self.hazards)
        return self.model_copy(update={"map": self.map and path_of(self.map), "hazards": hazards})

    def own_conditions(self) -> dict[str, object]:
        return {key: value for key in ("weather", "time") if (value := getattr(self, key)) is not None}


class RouteSet(Settings):
    """Every route is driven once in each of the conditions."""

    benchmark_version: Annotated[str, BeforeValidator(str)] | None = None  # Scores are comparable within one.
    routes: tuple[Route, ...] = Field(min_length=1, max_length=1000)
    conditions: tuple[Conditions, ...] = Field((Conditions(),), min_length=1, max_length=1000)

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = [route.name for route in self.routes]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"routes: two are called {name!r}")
        return self

    def selected(self, only: Sequence[str], traffic: float | None, conditions: Mapping[str, object]) -> "RouteSet":
        """The routes of those names or on those maps, or else all; with other traffic, weather or time if given."""
        names = dict.fromkeys(name for route in self.routes for name in (route.map, route.name) if name)
        for name in only:
            if name not in names:
                raise VpilotError(f"--only: there is no route or map called {name!r}{suggestion(name, names)}")
        routes = [route for route in self.routes if not only or route.name in only or route.map in only]
        changes = {**conditions} if traffic is None else {**conditions, "traffic": traffic}
        return RouteSet(
            benchmark_version=None if only or changes else self.benchmark_version,
            routes=tuple(route.model_copy(update=changes) for route in routes),
            conditions=self.conditions,
        )

    def runs(self) -> list[Route]:
        """Each route in each of its different conditions, which it then has as its own."""
        return [
            route.model_copy(update=dict(own))
            for route in self.routes
            for own in dict.fromkeys(entry.model_copy(update=route.own_conditions()) for entry in self.conditions)
        ]

    def maps(self) -> list[str]:
        return list(dict.fromkeys(route.map for route in self.routes if route.map))


def route_files(routes: Sequence[Route]) -> list[str]:
    """The maps and hazards that they name, some of which may be files."""
    names = (name for route in routes for name in (route.map, *(hazard.kind for hazard in route.hazards)))
    return [name for name in dict.fromkeys(names) if name]


def refuse_overridden(source: str, keys: Sequence[str]) -> None:
    """Options of those names would have no effect on routes that state their own."""
    for route in load_routes(source).routes:
        for key in route.model_fields_set.intersection(keys):
            if getattr(route, key) is not None:
                raise VpilotError(f"--{key}: route {route.name} has its own {key}; change it in {source}")


def load_routes(source: str | Path) -> RouteSet:
    """A preset or a file. A map's or a hazard's file that is not in the working folder is looked for beside it."""
    routes = load_preset("routes", source, RouteSet)

    def found(name: str) -> str:
        return find_beside(name, "routes", source) if Path(name).suffix else name

    return routes.model_copy(update={"routes": tuple(route.with_files(found) for route in routes.routes)})
