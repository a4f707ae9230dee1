"""A set of routes: the keys of a file in configs/routes/."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, model_validator

from deepgtav import limits


def _weather(text: str) -> str:
    name = limits.weather_name(text)
    if name is None:
        raise ValueError(f"expected one of {', '.join(limits.WEATHERS)}, got {text!r}")
    return name


def _time(value: Any) -> tuple[int, int]:
    match = re.fullmatch(r"([01]?[0-9]|2[0-3])(?::([0-5][0-9]))?", str(value))
    if not match:
        raise ValueError(f"expected HH:MM from 00:00 to 23:59, got {value!r}")
    return int(match[1]), int(match[2] or 0)


Coordinate = Annotated[float, Field(ge=-100_000, le=100_000)]


class _Settings(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True):
    pass


class Route(_Settings, frozen=True):
    name: str
    map: str | None = None  # None: the server's own, or else town
    start: tuple[Coordinate, Coordinate]
    destination: tuple[Coordinate, Coordinate]
    speed: float = Field(15.0, gt=0, le=limits.MAX_SPEED)  # m/s, for the cruise control and the autopilot
    traffic: float = Field(1.0, ge=0, le=limits.MAX_TRAFFIC)


class Conditions(_Settings, frozen=True):
    weather: Annotated[str, AfterValidator(_weather)] = "CLEAR"
    time: Annotated[tuple[int, int], BeforeValidator(_time)] = (12, 0)


class RouteSet(_Settings, frozen=True):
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
