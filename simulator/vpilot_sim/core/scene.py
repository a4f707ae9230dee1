"""An episode's settings. Values are taken as valid: the protocol's checks come first. No Numba is loaded here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal, NamedTuple

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_SPEED, DEFAULT_VEHICLE, MANUAL, MAX_ACTORS
from vpilot_sim.core.catalogue import MODEL_NUMBERS

Point = tuple[float, float]
SiteKind = Literal["road", "kerb", "two_way", "two_lanes", "lights", "crossroads", "turn", "merge"]  # of a hazard
JUNCTION_SITES = ("crossroads", "turn", "merge")  # where the route meets another way


class DrivingStyle(IntFlag):
    """The game's driving-style flags that the autopilot reads."""

    STOP_FOR_VEHICLES = 1
    STOP_FOR_PEDESTRIANS = 2
    AVOID_VEHICLES = 4
    AVOID_PEDESTRIANS = 16
    OBEY_LIGHTS = 128
    CHANGE_LANES = 524288


@dataclass(frozen=True, slots=True)
class Actor:
    """One entry of the protocol's `actors`. None keeps a known actor's value, and is the default for a new one."""

    id: int
    model: str | None = None  # a name in catalogue.MODELS
    colour: tuple[int, int, int] | None = None
    position: tuple[float, ...] | None = None  # (x, y) on the ground, or (x, y, z)
    heading: float | None = None
    visible: bool | None = None
    path: tuple[Point, ...] | None = None
    speed: float | None = None
    remove: bool = False
    autopilot: bool = False  # it becomes ordinary traffic


class Journey(NamedTuple):
    """What a driven car has of its own. They mean what they do in a `Scene`."""

    location: Point | None = None
    destination: Point | None = None
    speed: float = DEFAULT_SPEED


@dataclass(frozen=True, slots=True)
class Scene:
    """Everything that an episode depends on, besides its map and the commands."""

    seed: int = 0
    location: Point | None = None  # None leaves it to the seed
    clock: float = 12 * 3600.0  # seconds since midnight
    weather: str = "CLEAR"
    vehicle: str = DEFAULT_VEHICLE
    style: int = MANUAL  # the autopilot's flags; negative in manual driving
    speed: float = DEFAULT_SPEED  # the most that the autopilot drives at, m/s
    destination: Point | None = None
    traffic: float = 1.0
    start_speed: float = 0.0
    aggression: float = 0.0
    actors: tuple[Actor, ...] = ()
    further_cars: tuple[Journey, ...] = ()  # driven too, and in all else like the first

    @property
    def journeys(self) -> tuple[Journey, ...]:
        return Journey(self.location, self.destination, self.speed), *self.further_cars


def check_actors(actors: Sequence[Actor], known_ids: Iterable[int] = ()) -> None:
    """Raise `VpilotError` unless all these entries can be carried out in a world that holds those actors."""
    known = set(known_ids)
    for index, actor in enumerate(actors):
        field = f"scenario.actors[{index}]"
        if actor.remove:
            known.discard(actor.id)
            continue
        if actor.model is not None and actor.model not in MODEL_NUMBERS:
            raise VpilotError(f"{field}.model: expected one of {', '.join(MODEL_NUMBERS)}, got {actor.model!r}")
        for key in ("model", "position"):
            if actor.id not in known and getattr(actor, key) is None:
                raise VpilotError(f"{field}.{key}: expected a value, since actor {actor.id} is new, got none")
        known.add(actor.id)
        if len(known) > MAX_ACTORS:
            raise VpilotError(f"{field}: expected at most {MAX_ACTORS} actors in a world, got {len(known)}")
