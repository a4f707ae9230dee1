"""Many driven cars, in one world or in many, stepped by one call that releases the GIL."""

from collections.abc import Callable

import numpy as np

from deepgtav.controls import COAST
from deepgtav.settings import BevGrid
from vpilot_sim.core.tables import DESCRIPTOR_WORDS
from vpilot_sim.ego.bev import draw_bevs
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.directions import READING_SIZE, read_satnavs
from vpilot_sim.world.outputs import OUTPUT, Instant, copy_instant, used_bytes
from vpilot_sim.world.stepping import step_worlds
from vpilot_sim.world.world import World

Conditions = tuple[str, np.ndarray | None]  # a world's weather and its held signals


class WorldBatch:
    """Numbered slots for driven cars, on any maps. Each world gives just what it would give alone.

    A world's cars take slots in a row. Threads may work on ranges that do not overlap.

    Attributes:
        active: Which slots are advanced and sensed. A world goes by its first. Assign a world to every one before.
        controls: Each one's `Controls`, and `descriptors` its block for `open_sim`.
        ego: Each one's EGO labels, and `states` its `state` observation. Both change with every step.
        positions: Each car's `location` label, as a (count, 3) float32 view that changes likewise.
        satnavs: Each one's `navigation` label in a row, as of `read_satnavs`.
    """

    def __init__(self, count: int) -> None:
        self._outputs = np.zeros(count, OUTPUT)
        self._conditions: list[Conditions] = [("", None)] * count
        self._worlds: dict[int, World] = {}  # whose memory the descriptors point to
        self.descriptors = np.zeros((count, DESCRIPTOR_WORDS), np.int64)
        self.active, self.controls = np.ones(count, bool), np.zeros((count, len(COAST)))
        self.ego, self.states = self._outputs["ego"], self._outputs["state"]
        self.positions = self._outputs["bodies"]["position"][:, 0]
        self.satnavs = np.zeros((count, READING_SIZE))
        self._rows = self._outputs.view(np.uint8).reshape(count, -1)
        self._heads = self._rows[:, : used_bytes(1)]

    def new_world(self, index: int, road_map: RoadMap, cars: int = 1) -> World:
        """A world for the slots from there on. Those of one slot share its memory: reset one before it is assigned."""
        return World(road_map, cars, self._outputs[index : index + cars])

    def assign(self, index: int, world: World) -> None:
        """Again whenever its weather, its held lights or what it is prepared for have changed."""
        slots = slice(index, index + len(world.descriptors))
        self._worlds[index], self.descriptors[slots] = world, world.descriptors
        self._conditions[slots] = [(world.weather, world.held_signals)] * len(world.descriptors)

    def step(self, dt: float, first: int = 0, stop: int | None = None) -> None:
        first, stop, _ = slice(first, stop).indices(len(self.active))
        step_worlds(self.descriptors, self.active, self.controls, float(dt), first, stop)

    def read_satnavs(self, wanted: np.ndarray, first: int, stop: int) -> None:
        """Of the wanted cars of a range, whose worlds have done `prepare_satnav`."""
        read_satnavs(self.descriptors, wanted, self.satnavs, first, stop)

    def draw_bevs(self, pictures: np.ndarray, grid: BevGrid, wanted: np.ndarray, first: int, stop: int) -> None:
        """Likewise after `prepare_bev`, into an array with a picture for every slot."""
        rows = pictures.reshape(*pictures.shape[:2], -1)
        draw_bevs(self.descriptors, wanted, rows, float(grid.resolution), float(grid.ahead), first, stop)

    def instants(self, whole: bool = True) -> Callable[[int], Instant]:
        """All cars' at the price of one copy, each made when it is asked for. Unless `whole`, each has one body."""
        rows = self._rows[:, : used_bytes(self.ego["bodies"].max())] if whole else self._heads
        data, size, conditions = rows.copy().ravel().data, rows.shape[1], self._conditions.copy()
        return lambda index: copy_instant(data[index * size : (index + 1) * size], *conditions[index])
