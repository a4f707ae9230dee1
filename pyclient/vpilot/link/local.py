"""The simulator in this process: the server's session, without the encoding."""

import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike

import numpy as np

from deepgtav.controls import Controls
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from deepgtav.schema import read_body
from vpilot.link.base import Keys, Link
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.session.library import Library
from vpilot_sim.session.session import SavedSession, Session
from vpilot_sim.world.world import World


class LocalLink(Link):
    """Its scenarios may name any map file. Labels and pictures are made when first read, and stay true."""

    draws_on_demand = True

    def __init__(
        self,
        assets: Sequence[str | PathLike[str]] = (),
        make_world: Callable[[RoadMap, int], World] = World,
        copies: Mapping[str, str] | None = None,
    ) -> None:
        self._library = Library((), assets, paths=copies or {})
        self.session = Session(self._library, make_world)

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        self.session.start(read_body("start", {"scenario": scenario, "dataset": dataset}))
        return self.session.sample()

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        body = {"scenario": scenario, "dataset": dataset, "respawn": respawn, "recentre": recentre}
        self.session.configure(read_body("config", body))
        return self.session.sample()

    def step(self, controls: Controls) -> Sample:
        session = self.session
        # The full check takes longer than a step, so it runs only to word the error. The world clamps.
        if not (session.running and math.isfinite(sum(controls))):
            session.require_running("commands")
            read_body("commands", controls.commands())
        session.step(session.dt, controls)
        return session.streams[0].sample(1)

    def start_cars(self, scenario: Keys, dataset: Keys) -> list[Sample]:
        self.session.start(read_body("start", {"scenario": scenario, "dataset": dataset}))
        return self.session.samples()

    def step_cars(self, controls: Sequence[Controls | None]) -> list[Sample]:
        session = self.session
        session.require_running("commands")
        session.step(session.dt, session.command_cars(controls))
        return session.samples(1)

    def road_map(self, name: str | None) -> RoadMap:
        return self._library.road_map(name)

    def picture(self, car: int = 0) -> np.ndarray:
        return self.session.streams[car].picture()

    def save(self) -> SavedSession:
        return self.session.save()

    def restore(self, saved: object) -> Sample:
        if not isinstance(saved, SavedSession):
            raise VpilotError(
                "restore: this state was saved in a scenario or on a route, and this environment has none"
            )
        self.session.restore(saved)
        return self.session.sample()

    def close(self) -> None:
        self.session.running = False
