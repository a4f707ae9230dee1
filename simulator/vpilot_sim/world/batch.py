"""Many worlds, stepped by one call that releases the GIL."""

from collections.abc import Sequence

import numpy as np

from deepgtav.controls import COAST
from vpilot_sim.core.snapshot import Snapshot
from vpilot_sim.core.tables import DESCRIPTOR_WORDS
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.world.outputs import OUTPUT, copy_snapshot, used_bytes
from vpilot_sim.world.stepping import step_worlds
from vpilot_sim.world.world import World


class WorldBatch:
    """Numbered slots for worlds, on any maps. Each world gives just what it would give alone.

    Threads may step ranges that do not overlap.

    Attributes:
        active: Which slots `step` advances. Assign a world to every one first.
        controls: Each one's `Controls`.
        ego: Each one's EGO labels, and `states` its `state` observation. Both change with every step.
        positions: Each ego car's `location` label, as a (count, 3) float32 view that changes likewise.
    """

    def __init__(self, count: int) -> None:
        self._outputs = np.zeros(count, OUTPUT)
        self._worlds: dict[int, World] = {}
        self._descriptors = np.zeros((count, DESCRIPTOR_WORDS), np.int64)
        self.active, self.controls = np.ones(count, bool), np.zeros((count, len(COAST)))
        self.ego, self.states = self._outputs["ego"], self._outputs["state"]
        self.positions = self._outputs["bodies"]["position"][:, 0]
        self._rows, self._bodies = self._outputs.view(np.uint8).reshape(count, -1), self._outputs["world"]["bodies"]

    def new_world(self, index: int, road_map: RoadMap) -> World:
        """A world for that slot. Those of one slot share its memory: reset one before it is assigned."""
        return World(road_map, self._outputs[index : index + 1])

    def assign(self, index: int, world: World) -> None:
        self._worlds[index], self._descriptors[index] = world, world.descriptors

    def step(self, dt: float, first: int = 0, stop: int | None = None) -> None:
        first, stop, _ = slice(first, stop).indices(len(self.active))
        step_worlds(self._descriptors, self.active, self.controls, float(dt), first, stop)

    def snapshots(self) -> Sequence[Snapshot]:
        """All worlds' snapshots at the price of one copy. Each is made when it is indexed."""
        rows = self._rows[:, : used_bytes(self._bodies.max())].copy()
        return _Snapshots(
            rows, [(world.weather, world.held_signals) for world in map(self._worlds.__getitem__, range(len(rows)))]
        )


class _Snapshots(Sequence[Snapshot]):
    def __init__(self, rows: np.ndarray, conditions: list[tuple[str, np.ndarray | None]]) -> None:
        self._rows, self._conditions = rows, conditions

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: int) -> Snapshot:  # type: ignore[override]
        return copy_snapshot(self._rows[index].data, *self._conditions[index])
