"""Lays out a world's arrays, as each of its driven cars sees them."""

import numpy as np

from vpilot_sim.core import records
from vpilot_sim.core.tables import Sim
from vpilot_sim.network.network import Network


def allocate(network: Network, outputs: np.ndarray) -> list[Sim]:
    """For as many cars as there are rows of OUTPUT."""
    count = len(outputs)
    cars, experts = np.zeros(count, records.CAR), np.zeros(count, records.EXPERT)
    agents = np.zeros(records.MAX_AGENTS + (count - 1) * records.AGENTS_PER_CAR, records.AGENT)
    routes = np.zeros((count, len(network.lanes)), records.ROUTE)
    shared = {name: getattr(network, name) for name in Sim._fields[: Sim._fields.index("guidance")]} | {
        "guidance": np.zeros(0, records.GUIDANCE),
        "choices": np.zeros(0, np.int64),
        "quads": np.zeros(0, records.QUAD),
        "quad_grid": np.zeros(0, np.int32),
        "lane_quads": np.zeros(0, np.int32),
        "shapes": records.SHAPES,
        "signals": network.signals.copy(),
        "world": np.zeros(1, records.GLOBALS),
        "cars": cars,
        "stations": np.zeros(records.MAX_STATIONS, records.STATION),
        "neighbours": np.zeros(records.MAX_NEIGHBOURS, records.NEIGHBOUR),
        "agents": agents,
        "actors": np.zeros(records.MAX_ACTOR_ROWS, records.ACTOR),
        "occupants": np.empty(len(agents) * records.OCCUPANTS_PER_AGENT, records.OCCUPANT),
        "first_occupant": np.full(len(network.lanes), -1, np.int32),
    }
    return [
        Sim(
            **shared,
            car=cars[index : index + 1],
            ego=agents[index : index + 1],
            route=routes[index],
            expert=experts[index : index + 1],
            bodies=outputs["bodies"][index],
            labels=outputs["ego"][index : index + 1],
            state=outputs["state"][index],
        )
        for index in range(count)
    ]
