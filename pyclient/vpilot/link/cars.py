"""A link to a world of several driven cars, as one link for each, so that what serves one car serves them all."""

from collections.abc import Sequence

import numpy as np

from deepgtav.controls import Controls
from deepgtav.errors import MessageError
from deepgtav.sample import Sample
from vpilot.link.base import Keys, Link, LinkWrapper


class SharedWorld:
    """Set `journeys`, which are the entries of the scenario's `cars`, and start the first car's link before the rest.

    For each step, call `step` here and then on the links of the cars that are left.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.journeys: Sequence[Keys] = ()
        self.samples: dict[int, Sample] = {}

    def step(self, controls: Sequence[Controls | None]) -> None:
        present = [car for car, own in enumerate(controls) if own is not None]
        self.samples = dict(zip(present, self.link.step_cars(controls), strict=True))


class CarLink(LinkWrapper):
    def __init__(self, world: SharedWorld, car: int) -> None:
        super().__init__(world.link)
        self._world, self._car = world, car

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        if self._car == 0:
            samples = self.link.start_cars({**scenario, "cars": self._world.journeys}, dataset)
            self._world.samples = dict(enumerate(samples))
        return self._world.samples[self._car]

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        raise MessageError("config: one of several cars cannot change their world")

    def step(self, controls: Controls) -> Sample:
        return self._world.samples[self._car]

    def picture(self, car: int = 0) -> np.ndarray:
        return self.link.picture(self._car)
