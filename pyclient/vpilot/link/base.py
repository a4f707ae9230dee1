"""What every link can do. Tools ask a link what it supports, and never which world or protocol lies behind it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from deepgtav.controls import Controls
from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.sample import Sample
from vpilot_sim.maps.roadmap import RoadMap

Keys = Mapping[str, Json]  # JSON: a `scenario`, a `dataset` or a part of one, as in docs/protocol.md


class Link(ABC):
    """Each call sends one message and returns the sample that follows from it.

    A refused message raises `MessageError` and changes nothing. A lost server raises `WireError`, and the next `start`
    connects again. An episode that the game has ended by itself raises `InterruptionError`.
    """

    repeatable: bool = True  # whether the same messages give the same samples; known after the first `start`
    draws_on_demand: bool = False  # whether a picture costs nothing until it is read, and `picture` works

    @abstractmethod
    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        """Begin an episode from the defaults."""

    @abstractmethod
    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        """Change the given keys, and keep the others."""

    @abstractmethod
    def step(self, controls: Controls) -> Sample:
        """Drive for 1/rate seconds."""

    @abstractmethod
    def close(self) -> None: ...

    def start_cars(self, scenario: Keys, dataset: Keys) -> list[Sample]:
        """As `start`, for a scenario with `cars`. Each has a sample."""
        raise NotImplementedError

    def step_cars(self, controls: Sequence[Controls | None]) -> list[Sample]:
        """A car without controls leaves the world, and has no sample."""
        raise NotImplementedError

    def supports(self, key: str) -> bool:
        """Whether the world honours a key of the messages, or sends a label. Known after the first `start`."""
        return True

    def require(self, *keys: str) -> None:  # noqa: B027
        """Raise an error that names those of the keys that the world does not support."""

    def vehicle(self, scenario: Keys) -> str | None:
        """The one that `start` would drive, if that can be told."""
        return vehicle if isinstance(vehicle := scenario.get("vehicle"), str) else None

    def road_map(self, name: str | None) -> RoadMap | None:
        """The map that the world means by that name, if it can be had here. Known after the first `start`."""
        return None

    def picture(self, car: int = 0) -> np.ndarray:
        """What a car's first camera sees now, even if the dataset has no frame."""
        raise _not_in_process("picture")

    def save(self) -> object:
        raise _not_in_process("save")

    def restore(self, saved: object) -> Sample:
        raise _not_in_process("restore")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class LinkWrapper(Link):
    """Adds to another link, to which it leaves all that a subclass does not change."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.draws_on_demand = link.draws_on_demand

    @property
    def repeatable(self) -> bool:  # type: ignore[override]
        return self.link.repeatable

    def close(self) -> None:
        self.link.close()

    def supports(self, key: str) -> bool:
        return self.link.supports(key)

    def require(self, *keys: str) -> None:
        self.link.require(*keys)

    def road_map(self, name: str | None) -> RoadMap | None:
        return self.link.road_map(name)

    def picture(self, car: int = 0) -> np.ndarray:
        return self.link.picture(car)


def _not_in_process(method: str) -> VpilotError:
    return VpilotError(f"{method}() needs the simulator in this process, not a host")
