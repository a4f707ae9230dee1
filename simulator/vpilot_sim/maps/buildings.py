"""Buildings: mapped ones cut clear of the roads, and procedural ones along the streets."""

from collections.abc import Iterator

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder, polygons
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.network import Network, Side
from vpilot_sim.maps.roadmap import AreaKind
from vpilot_sim.maps.spec import STOREY, Building, Surroundings
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import Terrain

_FRONTING = 4.0  # m from a street, within which a wall fronts it
_LEVEL = 0.3  # m by which the ground may rise along a wall, and stay below its windows
_PLINTH = 2.5  # m; a building's own foundation goes no deeper


def place_buildings(
    builder: MapBuilder,
    network: Network,
    spec: Surroundings,
    paving: Surfaces,
    terrain: Terrain,
    rng: np.random.Generator,
) -> Surfaces:
    """Returns the footprints."""
    buildings = spec.buildings
    if spec.frontage:
        town = _european_town if spec.region == "europe" else _town
        buildings = (town if spec.frontage == "town" else _farms)(network, paving, rng)
    land = shapely.box(*terrain.origin, *(terrain.origin + (np.array(terrain.heights.shape[::-1]) - 1) * terrain.cell))
    footprints: list[shapely.Polygon] = []
    for building in buildings:
        log, before = ImportLog() if spec.frontage else spec.log, len(footprints)
        if not land.contains(building.footprint):
            log.left_out("buildings far from any road")
            continue
        clear = building.footprint.difference(paving.around(building.footprint, 0.02 if spec.frontage else 0.6))
        for part in polygons(clear, 8.0):
            footprint = shapely.Polygon(part.exterior).simplify(0.0 if spec.frontage else 0.15)
            thick = not footprint.buffer(-0.8).is_empty
            if thick and not (part.interiors and paving.around(footprint).intersects(footprint)):
                _add_building(builder, footprint, building.height, paving, terrain)
                footprints.append(footprint)
        log.left_out("buildings that are tiny, or stand on a road", len(footprints) == before)
        log.changed(
            "buildings cut clear of a road", len(footprints) > before and building.footprint.area - clear.area > 1
        )
    return Surfaces([(footprint, 0.0) for footprint in footprints])


def _add_building(
    builder: MapBuilder, footprint: shapely.Polygon, height: float, paving: Surfaces, terrain: Terrain
) -> None:
    """Beside a sloping street, its ground floor is at the upper end, so that the pavement cuts no window."""
    rim = shapely.get_coordinates(footprint.segmentize(3.0))
    ground = terrain.at(rim)
    floor = ground[paving.near(rim, _FRONTING)].max(initial=-np.inf) if np.ptp(ground) > _LEVEL else -np.inf
    if floor - ground.min() <= _LEVEL:
        builder.add_area(AreaKind.BUILDING, footprint, ground.min(), height + np.ptp(ground) / 2)
        return
    builder.add_area(AreaKind.BUILDING, footprint, floor, height)
    if floor - ground.min() > _PLINTH:
        builder.add_area(
            AreaKind.WALL, footprint.buffer(0.05, join_style="mitre"), ground.min() - 1, floor - ground.min() + 1
        )


def _plot(line: np.ndarray, start: float, width: float, front: float, depth: float) -> shapely.Polygon:
    """A rectangle to the right of the line. It may start before the line does, or end after it."""
    middle = float(np.clip(start + width / 2, 0, geometry.length(line)))
    behind, here, ahead = geometry.at(line[:, :2], [middle - 0.25, middle, middle + 0.25])
    along = geometry.unit(ahead - behind)
    across = geometry.right_of(along)
    corner = here + along * (start - middle) + across * front
    return shapely.Polygon(corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ [along * width, across * depth])


class _Plots:
    """The buildings so far, in squares, so that a new one is checked against its neighbours only."""

    def __init__(self, paving: Surfaces) -> None:
        self.paving = paving
        self.buildings: list[Building] = []
        self.squares: dict[tuple[int, int], list[shapely.Polygon]] = {}

    def build(self, plot: shapely.Polygon, height: float, clearance: float) -> bool:
        if self.paving.reaches(plot, clearance):
            return False
        x, y = (int(value // 60) for value in plot.centroid.coords[0])
        others = [other for i in (-1, 0, 1) for j in (-1, 0, 1) for other in self.squares.get((x + i, y + j), [])]
        if shapely.intersects(plot.buffer(-0.05), others).any():
            return False
        self.squares.setdefault((x, y), []).append(plot)
        self.buildings.append(Building(plot, height))
        return True


def _frontages(network: Network) -> Iterator[tuple[Side, np.ndarray, float]]:
    """The sides with pavements, widest street first, and how urban each is: 1 in the middle, about 0 at the edge."""
    if not network.streets:
        return
    middles = np.array([street.line[:, :2].mean(axis=0) for street in network.streets])
    centre, radius = middles.mean(axis=0), max(np.ptp(middles, axis=0).max() / 2, 1.0)
    for street, middle in sorted(zip(network.streets, middles, strict=True), key=lambda pair: -pair[0].forward.kerb):
        urban = 1 - np.linalg.norm(middle - centre) / radius + 0.3 * (len(street.forward.widths) > 1)
        for side, line in street.views():
            if side.roadside.pavement and not street.roundabout:
                yield side, line, urban


def _town(network: Network, paving: Surfaces, rng: np.random.Generator) -> list[Building]:
    """Tall terraces in the middle and on main streets, houses with gardens towards the edge."""
    plots = _Plots(paving)
    for side, line, urban in _frontages(network):
        terraced = urban + rng.normal(0, 0.12) > 0.1
        start, end = -14.0, geometry.length(line) + 14
        while start < end - 8:
            width, depth = rng.uniform(10, 22) if terraced else rng.uniform(9, 14), rng.uniform(10, 17)
            storeys = rng.integers(2, 5) if terraced else rng.integers(1, 3)
            storeys += int(rng.exponential(3.5) * max(urban, 0)) if terraced else 0
            front = side.reach + (0.1 + rng.choice([0, 0, 0, 0.6, 1.5]) if terraced else rng.uniform(4, 6))
            sizes, height = ((width, depth), (8.0, 9.0)), min(int(storeys), 14) * STOREY + 0.8
            built = next((w for w, d in sizes if plots.build(_plot(line, start, w, front, d), height, 0.05)), None)
            gap = rng.uniform(3, 8) if not terraced or rng.random() < 0.15 else 0.0
            start += built + gap if built else 1.5
    return plots.buildings


def _european_town(network: Network, paving: Surfaces, rng: np.random.Generator) -> list[Building]:
    """Closed blocks of even height in the middle, then low terraces, then houses behind front gardens."""
    plots = _Plots(paving)
    for side, line, urban in _frontages(network):
        urban += rng.normal(0, 0.12)
        terraced, usual = urban > 0.25, int(np.clip(1 + 4.5 * urban, 2, 5))
        front = side.reach + (0.1 if terraced else rng.uniform(3, 6))
        start, end = -10.0, geometry.length(line) + 10
        while start < end - 6:
            width, depth = rng.uniform(9, 10 + 2 * usual), rng.uniform(9, 13)
            storeys = usual + int(rng.choice([0, 0, 1] if terraced else [-1, 0, 0, 0, 0, 1]))
            sizes, height = ((width, depth), (6.5, 8.0)), storeys * STOREY + 0.8
            built = next((w for w, d in sizes if plots.build(_plot(line, start, w, front, d), height, 0.05)), None)
            gap = rng.uniform(3, 7) if not terraced or rng.random() < (0.25 if usual < 3 else 0.03) else 0.0
            start += built + gap if built else 1.5
    return plots.buildings


def _farms(network: Network, paving: Surfaces, rng: np.random.Generator) -> list[Building]:
    plots = _Plots(paving)
    for street in network.streets:
        for side, line in street.views():
            total = geometry.length(line)
            for position in rng.uniform(0, total, rng.poisson(total / 600)):
                for neighbour in range(rng.integers(1, 4)):
                    front = side.reach + rng.uniform(9, 22) + 15 * side.roadside.rail
                    plot = _plot(line, position + 24 * neighbour, rng.uniform(9, 16), front, rng.uniform(7, 10))
                    plots.build(plot, rng.integers(1, 3) * STOREY + 0.4, 7.0)
    return plots.buildings
