"""How the roads lie on the land: the terrain under them, and which stretches are bridges or tunnels."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Network, Side, Street
from vpilot_sim.maps.opendrive.elements import number
from vpilot_sim.maps.opendrive.layout import Layout
from vpilot_sim.maps.opendrive.roads import ASPHALT, Road, Use, in_road
from vpilot_sim.maps.sources import check_lines
from vpilot_sim.maps.spec import RoadLayer, Roadside
from vpilot_sim.maps.streets import find_bridges
from vpilot_sim.maps.terrain import Terrain, make_terrain

_STEP = 2.0  # m
_STACKED = 3.0  # m of height between two roads, one of which passes over the other


class Ground:
    """Each road is also a street with no lanes, by which terrain, supports, buildings and lamps are placed.

    Those of `streets` are as wide as the road at its widest, and those of `frontages` as it mostly is.
    """

    def __init__(self, layout: Layout) -> None:
        roads = [road for road, sections in layout.sections.items() if any(section.strips for section in sections)]
        self.streets: dict[Road, Street] = {}
        self.frontages: list[Street] = []
        self.levels: list[RoadLayer] = []
        stations: dict[Road, np.ndarray] = {}
        for road in roads:
            with in_road(road.id):
                stations[road], line, extents = _cross_sections(road)
                self.streets[road] = _street(line, extents, np.max)
                self.streets[road].bridge = _within(road, "bridge", stations[road])
                tunnel = _within(road, "tunnel", stations[road])
            runs = [(line[a : b + 1, :2], bool(tunnel[a])) for a, b in geometry.runs(tunnel)]
            self.levels += [RoadLayer(run, 0, False, is_tunnel) for run, is_tunnel in runs if len(run) > 1]
            if not all(section.junction for section in layout.sections[road]):
                self.frontages.append(_street(line, extents, np.median))
        check_lines([street.line for street in self.streets.values()])
        _raise_upper_roads(list(self.streets.values()))
        self.terrain: Terrain = make_terrain(self.network(), [], None)
        for road, street in self.streets.items():
            find_bridges(street, self.terrain)
            s = np.concatenate([[0.0], (stations[road][1:] + stations[road][:-1]) / 2, [road.length]])
            for a, b in geometry.runs(street.bridge):
                for section in layout.between(road, s[a], s[b]) if street.bridge[a] else ():
                    section.bridge = True
        by_line = {id(street.line): street.bridge for street in self.streets.values()}
        for street in self.frontages:
            street.bridge = by_line[id(street.line)]

    def network(self) -> Network:
        return Network(list(self.streets.values()), [])


def _cross_sections(road: Road) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stations; the middle of the asphalt at each; and its half width and the pavements' on the left and right."""
    rows = []
    for section in road.sections:
        s = section.stations(step=_STEP)
        edges = {lane: pair for lane, pair in road.edges(section, s).items() if lane.use != Use.GROUND}
        if edges:
            asphalt = np.vstack([pair for lane, pair in edges.items() if lane.use in ASPHALT] or list(edges.values()))
            left, right, paved = asphalt.max(axis=0), asphalt.min(axis=0), np.vstack(list(edges.values()))
            extents = (left - right) / 2, paved.max(axis=0) - left, right - paved.min(axis=0)
            rows.append(np.column_stack([road.line(section, s, (left + right) / 2), s, *extents]))
    table = geometry.deduplicate(np.vstack(rows), 0.05)
    if geometry.length(table) < 0.05:
        table[-1, 0] = table[0, 0] + 0.05
    return table[:, 3], table[:, :3], table[:, 4:]


def _street(line: np.ndarray, extents: np.ndarray, choose: Callable[..., np.ndarray]) -> Street:
    half, left, right = choose(extents, axis=0).tolist()
    forward, backward = (Side(roadside=Roadside(0.0, half, width if width > 0.5 else 0.0)) for width in (right, left))
    return Street(line, forward, backward)


def _within(road: Road, tag: str, s: np.ndarray) -> np.ndarray:
    found = np.zeros(len(s), bool)
    for element in road.element.iterfind(f"objects/{tag}"):
        start = number(element, "s")
        found |= (s >= start) & (s <= start + number(element, "length"))
    return found


def _raise_upper_roads(streets: list[Street]) -> None:
    """Where one passes over another, it is a bridge whatever the file says."""
    points, sizes = np.vstack([street.line for street in streets]), [len(street.line) for street in streets]
    if np.ptp(points[:, 2]) < _STACKED:
        return
    reach = np.repeat([max(street.forward.reach, street.backward.reach) for street in streets], sizes)
    tree, raised = KDTree(points[:, :2]), np.zeros(len(points), bool)
    for rows in np.array_split(np.arange(len(points)), len(points) // 2000 + 1):
        pairs = KDTree(points[rows, :2]).sparse_distance_matrix(
            tree, reach[rows].max() + reach.max(), output_type="ndarray"
        )
        upper, lower, distance = rows[pairs["i"]], pairs["j"], pairs["v"]
        over = (distance < reach[upper] + reach[lower]) & (
            points[upper, 2] - points[lower, 2] > _STACKED + distance / 10
        )
        raised[upper[over]] = True
    for street, own in zip(streets, np.split(raised, np.cumsum(sizes)), strict=False):
        street.bridge |= own
