"""The keys of a scenario file, once its parameters have their values."""

import re
from collections.abc import Callable, Iterable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from deepgtav import limits
from vpilot.config.fields import Settings, Time, lower
from vpilot.config.presets import suggestion
from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.scene import SiteKind

MAX_SECONDS = 3600
CAR = "car"  # the name of the car under test, as a viewpoint
Ability = Literal["merging", "overtaking", "emergency_braking", "giving_way", "traffic_signs"]  # Bench2Drive's
COLOURS = {
    "white": (245, 245, 245),
    "silver": (190, 192, 196),
    "grey": (120, 122, 126),
    "gray": (120, 122, 126),
    "black": (20, 20, 22),
    "red": (185, 30, 30),
    "orange": (235, 120, 25),
    "yellow": (240, 205, 40),
    "green": (40, 120, 60),
    "blue": (35, 70, 165),
    "brown": (105, 70, 45),
    "sky": (150, 190, 230),
}


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, got yes or no")
    return value


def _one_of(choices: Iterable[str], spell: Callable[[str], str | None] = str.lower) -> AfterValidator:
    def check(word: str) -> str:
        known = spell(word)
        if known is None or known not in choices:
            raise ValueError(f"{word!r} is unknown{suggestion(word, choices)}")
        return known

    return AfterValidator(check)


def _colour(value: object) -> object:
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"#[0-9A-Fa-f]{6}", value):
        return tuple(bytes.fromhex(value[1:]))
    if value.lower() not in COLOURS:
        raise ValueError(f"{value!r} is not [red, green, blue], '#rrggbb' or a name{suggestion(value, COLOURS)}")
    return COLOURS[value.lower()]


def _point(value: object) -> object:
    if not (isinstance(value, list | tuple) and len(value) == 2):
        raise ValueError(f"expected a point, which is two numbers in [brackets], got {str(value)[:60]}")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_COORDINATE)]
Speed = Annotated[Number, Field(ge=0, le=limits.MAX_SPEED)]
Coordinate = Annotated[Number, Field(ge=-limits.MAX_COORDINATE // 2, le=limits.MAX_COORDINATE // 2)]
Point = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_point)]
Points = Annotated[tuple[Point, ...], Field(max_length=limits.MAX_PATH)]
Level = Annotated[Whole, Field(ge=0, le=255)]
Colour = Annotated[tuple[Level, Level, Level], BeforeValidator(_colour)]
Name = Annotated[str, AfterValidator(str.lower)]


class Trigger(Settings):
    """Fires when any condition holds. Two are measured from the car to the actor, or from the actor `to` another."""

    time: Amount | None = None
    after: Amount | None = None  # s since the change before
    distance: Amount | None = None
    time_to_collision: Amount | None = None
    to: Name | None = None

    @model_validator(mode="after")
    def _has_a_condition(self) -> Self:
        if self.time is self.after is self.distance is self.time_to_collision is None:
            raise ValueError("expected one of time, after, distance and time_to_collision")
        return self


class Change(Settings):
    when: Trigger
    speed: Speed | None = None
    acceleration: Annotated[Number, Field(gt=0)] | None = None  # towards `speed`, up or down; None is at once
    path: Points | None = None  # [right, ahead] from where the actor then is
    visible: bool | None = None


class Trailer(Settings):
    colour: Colour | None = None


class Actor(Settings):
    model: Annotated[str, _one_of(MODEL_NUMBERS)]
    position: Point
    heading: Annotated[Number, Field(ge=-720, le=720)] | None = None  # None: along its path, else along the axes
    colour: Colour | None = None
    visible: bool = True
    trailer: Annotated[Trailer | None, BeforeValidator(lambda value: {} if value is True else value or None)] = None
    path: Points = ()  # none: straight on
    rounding: Amount | None = None  # m before a corner at which it begins to turn; None goes by the model
    speed: Speed = 0.0
    acceleration: Annotated[Number, Field(gt=0)] | None = None
    when: Trigger | None = None  # it stands until then
    then: tuple[Change, ...] = Field((), max_length=64)
    joins_traffic: bool = False  # at the end of its last path
    way: Annotated[Literal["route", "other"], BeforeValidator(lower)] = "route"  # that a hazard's points lie along


class LightChange(Settings):
    position: Point  # near the stop line
    state: Annotated[str, _one_of(limits.LIGHT_STATES)]
    when: Trigger = Trigger(after=0)


class Site(Settings):
    """What a hazard needs of a place on a route."""

    kind: Annotated[SiteKind, BeforeValidator(lower)]
    before: Amount = 0.0
    after: Amount = 0.0


class Car(Settings):
    vehicle: Annotated[str, _one_of(limits.VEHICLES)] | None = None
    location: Point | None = None  # in the map's axes, as is the destination
    destination: Point | None = None
    speed: Annotated[Speed, Field(gt=0)] = limits.DEFAULT_SPEED  # at the start, and to hold


class Criteria(Settings):
    impact_speed: Speed | None = None  # the most that is allowed; None allows no collision
    gap: Amount = 0.0
    time_to_collision: Amount = 0.0
    reach: Point | None = None


class Case(Settings):
    """Where the weather, time, vehicle or seed is None, it is the caller's."""

    description: str | None = None
    parameters: object = None  # read by vpilot.rollout.scenarios.parameters
    map: Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,1024}$")] = "track"
    seed: Annotated[Whole, Field(ge=0, le=limits.MAX_SEED)] | None = None
    weather: Annotated[str, _one_of(limits.WEATHERS, limits.weather_name)] | None = None
    time: Time | None = None
    traffic: Annotated[Number, Field(ge=0, le=limits.MAX_TRAFFIC)] = 0.0
    aggression: Annotated[Number, Field(ge=0, le=1)] = 0.0
    seconds: Annotated[Number, Field(gt=0, le=MAX_SECONDS)] = 15.0
    rate: Annotated[Whole, Field(ge=1, le=limits.MAX_RATE)] = limits.DEFAULT_RATE
    car: Car = Car()
    axes: Annotated[Literal["car", "map"], BeforeValidator(lower)] = "car"
    actors: dict[Name, Actor]
    lights: tuple[LightChange, ...] = Field((), max_length=limits.MAX_LIGHTS)  # in order
    site: Site | None = None  # with it, the case is a hazard to be placed on routes
    ability: Annotated[Ability, BeforeValidator(lower)] | None = None  # that it tests
    hazard: Name | None = None  # None: the first actor
    viewpoints: Annotated[
        tuple[Name, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
    ] = Field((), max_length=4)
    criteria: Criteria = Field(Criteria(), alias="pass")

    @property
    def hazard_name(self) -> str:
        return self.hazard or next(iter(self.actors), "")
