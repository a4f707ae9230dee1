"""A set of routes: the keys of a file in configs/routes/."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from deepgtav import limits
from deepgtav.errors import VpilotError
from vpilot.config.fields import Settings, Time, Weather
from vpilot.config.presets import suggestion

Coordinate = Annotated[float, Field(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE)]


class Route(Settings):
    model_config = ConfigDict(coerce_numbers_to_str=True)  # A route may be called 1.

    name: str
    map: str | None = None  # None: the server's own, or else town
    start: tuple[Coordinate, Coordinate]
    destination: tuple[Coordinate, Coordinate]
    # m/s, for the cruise control and the autopilot
    speed: float = Field(limits.DEFAULT_SPEED, gt=0, le=limits.MAX_SPEED)
    traffic: float = Field(1.0, ge=0, le=limits.MAX_TRAFFIC)


class Conditions(Settings):
    weather: Weather = "CLEAR"
    time: Time = (12, 0)


class RouteSet(Settings):
    """Every route is driven once in each of the conditions."""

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
        changes = {} if traffic is None else {"traffic": traffic}
        return RouteSet(
            routes=tuple(route.model_copy(update=changes) for route in routes),
            conditions=tuple(dict.fromkeys(entry.model_copy(update=conditions) for entry in self.conditions)),
        )
