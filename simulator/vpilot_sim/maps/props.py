"""Finds room for props, and places speed signs, lamps, poles and plants."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.network import Network, Side, Street
from vpilot_sim.maps.noise import wave_noise
from vpilot_sim.maps.roadmap import KERB_HEIGHT, PropKind
from vpilot_sim.maps.spec import Surroundings
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import Terrain

FROM_KERB = 0.55  # m
_GOVERNING = PropKind.STOP_SIGN, PropKind.YIELD_SIGN, PropKind.TRAFFIC_LIGHT, PropKind.SIGNAL_MAST
# Metres from its foot within which a prop would reach through a deck or a tunnel's wall.
_SPREADS = {PropKind.STREET_LAMP: 2.6, PropKind.UTILITY_POLE: 3.0, PropKind.SIGNAL_MAST: 0.8}
_SPREADS |= {PropKind.TREE: 5.5, PropKind.CONIFER: 4.5, PropKind.BUSH: 2.0}
_WOODS_RANGE = 130.0  # m from a street
_MAX_PLANTS = 40_000


@dataclass
class PropPlacer:
    """Puts props where they stand clear of the asphalt, of buildings and of each other."""

    builder: MapBuilder
    asphalt: Surfaces
    paving: Surfaces
    buildings: Surfaces
    cover: Surfaces  # decks and roofs
    terrain: Terrain
    rng: np.random.Generator
    taken: dict[tuple[int, int], list[complex]] = field(default_factory=lambda: defaultdict(list))

    def place_furniture_and_plants(self, network: Network, spec: Surroundings) -> None:
        for street in network.streets:
            for side, line in street.views():
                self._add_street_furniture(street, side, line, spec.poles)
        self._add_plants(np.reshape(spec.trees, (-1, 2)), PropKind.TREE, 1.5)
        self._scatter_woods(network, spec.woods)

    def _is_clear(self, position: np.ndarray, room: float) -> bool:
        x, y, here = int(position[0] // 8), int(position[1] // 8), complex(*position[:2])
        neighbours = (other for i in (-1, 0, 1) for j in (-1, 0, 1) for other in self.taken[x + i, y + j])
        return all(abs(here - other) > room for other in neighbours)

    def add(self, kind: PropKind, position: np.ndarray, heading: float, **fields: float) -> None:
        rest = {"scale": 1.0, "lane": -1, "signal": -1} | fields
        self.builder.props.append((kind, *position, heading, *rest.values()))
        self.taken[int(position[0] // 8), int(position[1] // 8)].append(complex(*position[:2]))

    def is_open_above(self, positions: np.ndarray, reach: float = 1.0) -> np.ndarray:
        """Whether no deck or roof is over each, or within `reach` of that."""
        return ~self.cover.between(positions, reach, 1.5, np.inf)

    def find(self, kind: PropKind, positions: np.ndarray, room: float) -> np.ndarray | None:
        """The foot of a prop at the first of the places that will do. Their heights are the road's."""
        governs = kind in _GOVERNING
        for batch in np.split(positions, range(40, len(positions), 40)):
            blocked = self.asphalt.covers(batch, margin=0.5) if governs else self.asphalt.near(batch, 0.35)
            blocked |= self.buildings.near(batch, 1.5 if kind == PropKind.TREE else 0.2)
            if kind in _SPREADS or not governs:
                blocked |= ~self.is_open_above(batch, _SPREADS.get(kind, 1.0))
            for position in batch[~blocked]:
                if not self._is_clear(position, room):
                    continue
                if self.paving.covers(position[None])[0]:
                    return position + (0, 0, KERB_HEIGHT)
                if abs((ground := float(self.terrain.at(position)[0])) - position[2]) <= 1.5:
                    return np.append(position[:2], ground)
                if governs:
                    return position
        return None

    def place(
        self, kind: PropKind, positions: np.ndarray, facing: np.ndarray, room: float, **fields: float
    ) -> np.ndarray | None:
        if (foot := self.find(kind, positions, room)) is not None:
            self.add(kind, foot, geometry.heading(facing), **fields)
        return foot

    def _add_street_furniture(self, street: Street, side: Side, line: np.ndarray, poles: bool) -> None:
        total, pavement, forward = geometry.length(line), side.roadside.pavement, side is street.forward

        def beside(kind: PropKind, distance: float, out: float, room: float, **fields: float) -> None:
            along = geometry.direction_at(line, distance)
            position = geometry.at(line, [distance]) + np.append(geometry.right_of(along) * (side.kerb + out), 0)
            facing = -along if kind == PropKind.SPEED_SIGN else -geometry.right_of(along)
            self.place(kind, position, facing, room, **fields)

        if side.widths and total > 60 and self.rng.random() < (0.3 if pavement else 0.7):
            beside(PropKind.SPEED_SIGN, 18.0, FROM_KERB if pavement else 1.2, 2.0, lane=side.first_lanes[-1])
        if pavement:
            count = max(1, round(total / 36))
            for distance in (np.arange(count) + 0.3) * total / count:
                beside(PropKind.STREET_LAMP, distance, FROM_KERB, 3.0)
            if pavement >= 2.8 and not street.bridge.any() and self.rng.random() < 0.7:
                for distance in np.arange(9, total - 20, self.rng.uniform(11, 16)):  # none to hide the signs at the end
                    beside(PropKind.TREE, distance, 0.7, 4.0, scale=self.rng.uniform(0.6, 0.85))
        elif side.roadside.rail and side.widths:
            for distance in np.arange(25, total, 55.0):
                beside(PropKind.STREET_LAMP, distance, 0.9, 3.0)
        elif poles and forward:
            for distance in np.arange(30, total, 48.0):
                beside(PropKind.UTILITY_POLE, distance, 3.0, 3.0)

    def _scatter_woods(self, network: Network, woods: float) -> None:
        """Woods in patches and lone trees between them, thinning out away from the road, with bushes by the verge."""
        rng = self.rng
        road = np.vstack([geometry.resample(street.line[:, :2], 5.0) for street in network.streets])
        count = min(len(road) * 9, _MAX_PLANTS)
        points = road[rng.integers(len(road), size=count)] + rng.normal(0, _WOODS_RANGE / 3, (count, 2))
        patches = wave_noise(rng, 220.0)(*points.T)
        wooded = patches > np.quantile(patches, 1 - woods)
        points = points[wooded | (rng.random(count) < 0.1)]
        firs = wave_noise(rng, 400.0)(*points.T) + rng.normal(0, 0.5, len(points)) > 0.6
        self._add_plants(points[firs], PropKind.CONIFER, 4.5)
        self._add_plants(points[~firs], PropKind.TREE, 4.5)
        verges = road[rng.integers(len(road), size=count // 12)] + rng.normal(0, 11, (count // 12, 2))
        self._add_plants(verges, PropKind.BUSH, 2.5)

    def _add_plants(self, points: np.ndarray, kind: PropKind, clearance: float) -> None:
        far = self.terrain.origin + (np.array(self.terrain.heights.shape[::-1]) - 1) * self.terrain.cell
        points = points[((points > self.terrain.origin) & (points < far)).all(axis=1)]
        points = points[~self.paving.near(points, clearance) & ~self.buildings.near(points, min(clearance, 3.0))]
        points = points[~self.cover.near(points, _SPREADS[kind])]
        for point, z in zip(points, self.terrain.at(points), strict=True):
            if self._is_clear(point, clearance):
                heading, scale = int(self.rng.integers(-180, 180)), self.rng.integers(12, 22) / 16
                self.add(kind, np.append(point, z), heading, scale=scale)
