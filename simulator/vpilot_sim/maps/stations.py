"""The whole network as one cloud of points, to find where its parts come close to each other."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Arm, Junction, Network, Street
from vpilot_sim.maps.spec import RoadLayer


@dataclass
class Stations:
    """Every point of every street's line, in order, and then points over the junctions."""

    first: dict[Street, int]
    owner: np.ndarray  # the street's number, or after the streets the junction's
    anchor: np.ndarray  # itself; for a junction's point, the end of its nearest arm
    middle: np.ndarray  # (n, 2), in the middle of the asphalt
    tangent: np.ndarray  # (n, 2); zero in a junction
    along: np.ndarray
    half: np.ndarray  # half the width of the driven lanes
    reach: np.ndarray  # from the middle to the paving's farther edge
    layer: np.ndarray
    bridge: np.ndarray

    def end(self, arm: Arm) -> int:
        return self.first[arm.street] + (len(arm.line) - 1) * arm.at_end

    def pairs(self, reach: np.ndarray) -> np.ndarray:
        """The pairs whose reaches overlap, less the neighbours along one street and those within one junction."""
        a, b = KDTree(self.middle).query_pairs(2 * reach.max(), output_type="ndarray").T
        distance = np.linalg.norm(self.middle[a] - self.middle[b], axis=1)
        distinct = (self.owner[a] != self.owner[b]) | (np.abs(self.along[a] - self.along[b]) > 3 * distance + 25)
        return np.column_stack([a, b])[distinct & (distance < reach[a] + reach[b])]

    def by_road(self, network: Network, pairs: np.ndarray, limit: float) -> np.ndarray:
        """How far apart each pair is along the streets, with junctions as points; infinite past the limit."""
        own = np.flatnonzero(self.anchor == np.arange(len(self.anchor)))
        steps = own[:-1][self.owner[own[:-1]] == self.owner[own[1:]]]
        links = [(i, i + 1, gap) for i, gap in zip(steps, np.diff(self.along)[steps], strict=True)]
        links += [(self.end(j.arms[0]), self.end(arm), 1e-3) for j in network.junctions for arm in j.arms[1:]]
        rows, columns, lengths = zip(*links, strict=True)
        graph = sparse.csr_array((lengths, (rows, columns)), (len(own), len(own)))
        a, b = self.anchor[pairs].T
        found, sources = np.empty(len(pairs)), np.unique(a)
        for batch in np.array_split(sources, len(sources) // 64 + 1):
            asked = np.isin(a, batch)
            found[asked] = dijkstra(graph, False, batch, limit=limit)[np.searchsorted(batch, a[asked]), b[asked]]
        return found


def sample_stations(network: Network, levels: list[RoadLayer], areas: dict[Junction, shapely.Geometry]) -> Stations:
    streets = network.streets
    sizes = [len(street.line) for street in streets]
    driven = np.array([[sum(street.forward.widths), sum(street.backward.widths)] for street in streets])
    shifts = (driven[:, 0] - driven[:, 1]) / 2
    reach = [max(s.forward.reach - shift, s.backward.reach + shift) for s, shift in zip(streets, shifts, strict=True)]
    middle = np.vstack([geometry.offset(s.line[:, :2], shift) for s, shift in zip(streets, shifts, strict=True)])
    tangent = geometry.unit(np.vstack([np.gradient(street.line[:, :2], axis=0) for street in streets]))
    stations = Stations(
        dict(zip(streets, np.cumsum([0, *sizes[:-1]]).tolist(), strict=True)),
        np.repeat(np.arange(len(streets)), sizes),
        np.arange(len(middle)),
        middle,
        tangent,
        np.concatenate([geometry.stations(street.line) for street in streets]),
        np.repeat(driven.sum(axis=1) / 2, sizes),
        np.repeat(reach, sizes),
        *_levels(middle, tangent, levels),
    )
    scattered = [geometry.scatter(area, 4.0, 4.0) for area in areas.values()]
    if scattered:
        counts = [len(points) for points in scattered]
        ends = [np.array([stations.end(arm) for arm in junction.arms]) for junction in areas]
        nearest_ends = [own[KDTree(middle[own]).query(xy)[1]] for own, xy in zip(ends, scattered, strict=True)]
        anchors = np.concatenate(nearest_ends)
        # A junction's points lie as the nearest arm does. A long merge or taper can hold a whole bridge, though.
        merging = np.repeat([np.abs(geometry.cross(tangent[own], tangent[own[0]])).max() < 0.4 for own in ends], counts)
        layer, bridge = _levels(np.vstack(scattered), tangent[anchors], levels)
        ones = np.ones(len(anchors))
        added = {
            "owner": np.repeat(len(streets) + np.arange(len(scattered)), counts),
            "anchor": anchors,
            "middle": np.vstack(scattered),
            "tangent": np.zeros((len(anchors), 2)),
            "along": 0 * ones,
            "half": 1.5 * ones,
            "reach": 3.0 * ones,
            "layer": np.where(merging, layer, stations.layer[anchors]),
            "bridge": np.where(merging, bridge, stations.bridge[anchors]),
        }
        for name, values in added.items():
            setattr(stations, name, np.concatenate([getattr(stations, name), values]))
    return stations


def _levels(points: np.ndarray, tangents: np.ndarray, levels: list[RoadLayer]) -> tuple[np.ndarray, np.ndarray]:
    """Each point's layer, and whether it is on a bridge: those of the mapped road that it runs along."""
    if not (levels and len(points)):
        return np.zeros(len(points), int), np.zeros(len(points), bool)
    nearest = nearest_levels(points, tangents, levels)
    return np.array([level.layer for level in levels])[nearest], np.array([level.bridge for level in levels])[nearest]


def nearest_levels(points: np.ndarray, tangents: np.ndarray, levels: list[RoadLayer]) -> np.ndarray:
    """The number of the mapped road that each point runs along."""
    lines = [geometry.resample(level.line, 1.5) for level in levels]
    source = np.repeat(np.arange(len(levels)), [len(line) for line in lines])
    directions = geometry.unit(np.vstack([np.gradient(line, axis=0) for line in lines]))

    def signature(positions: np.ndarray, ways: np.ndarray) -> np.ndarray:
        """Place and direction, the latter alike for a road and its reverse."""
        return np.column_stack([positions, 4 * (ways[:, 0] ** 2 - ways[:, 1] ** 2), 8 * ways[:, 0] * ways[:, 1]])

    return source[KDTree(signature(np.vstack(lines), directions)).query(signature(points, tangents))[1]]
