"""Which families of vehicles and people are met how often in each region, and around which driven car."""

import numpy as np

from vpilot_sim.core.catalogue import FAMILIES, MODELS, SIZES
from vpilot_sim.core.jit import as_int64, device, inline
from vpilot_sim.core.records import INF
from vpilot_sim.core.tables import Sim

PRAM_AHEAD = 0.95  # m from the middle of whoever pushes it to its own
_FIRST = {model.family: number for number, model in reversed(list(enumerate(MODELS)))}


def _mix(**weights: tuple[int, int]) -> np.ndarray:
    """From each family's weight in the US and in Europe: (region, ticket, the family's first row and its count)."""
    rows = np.array([(_FIRST[name], FAMILIES[name].shapes * SIZES) for name in weights])
    return np.array([np.repeat(rows, counts, 0) for counts in np.transpose([*weights.values()])])


_CARS = {"supermini": (3, 22), "hatchback": (10, 19), "mpv": (5, 9), "coupe": (4, 2), "sedan": (23, 11)}
_CARS |= {"estate": (7, 12), "suv": (21, 5), "pickup": (10, 0), "small_van": (1, 4), "van": (6, 6)}
CARS = _mix(**_CARS)
VEHICLES = _mix(**_CARS, motorcycle=(4, 3), bicycle=(5, 8), lorry=(4, 4), packer=(2, 0), bus=(3, 3))
WALKERS = _mix(man=(18, 18), woman=(17, 17), child=(4, 4), parent=(1, 1))
BYSTANDERS = _mix(man=(9, 9), woman=(9, 9), child=(2, 2))
SITTERS, TRAMS, PRAMS, SEDANS = (_mix(**{name: (1, 1)}) for name in ("seated", "tram", "pram", "sedan"))
IS_BICYCLE = np.array([model.type == "bicycle" for model in MODELS])


@device
def nearest_car(sim: Sim, x: float, y: float) -> int:
    """Of the driven cars that are still in the world."""
    nearest, least = as_int64(0), INF * INF
    for car in sim.cars:
        squared = (car.x - x) ** 2 + (car.y - y) ** 2
        if squared < least and not sim.agents[car.index].removed:
            nearest, least = car.index, squared
    return nearest


@inline
def draw_model(sim: Sim, mix: np.ndarray, chance: float) -> int:
    """A row of the catalogue, for a random number from 0 up to 1."""
    region, place = sim.map_info[0].region, chance * mix.shape[1]
    ticket = int(place)
    return as_int64(mix[region, ticket, 0] + int((place - ticket) * mix[region, ticket, 1]))


@inline
def pram_of(sim: Sim, agent: np.record) -> tuple[int, tuple[float, float, float]]:
    """The model and the place of the pram that a walker pushes. Its id is the walker's plus 1."""
    place = agent.x + PRAM_AHEAD * agent.ux, agent.y + PRAM_AHEAD * agent.uy, agent.z + PRAM_AHEAD * agent.grade
    return draw_model(sim, PRAMS, (agent.appearance & 1023) / 1024), place
