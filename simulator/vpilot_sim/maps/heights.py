"""Gives the streets their heights.

One least-squares problem over all points: stay near the ground, bend gently, keep junctions level, keep streets that
touch at one height, and keep those that cross far enough apart. Bridges and tunnels move most easily.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Junction, Network, Street
from vpilot_sim.maps.spec import MapSpec
from vpilot_sim.maps.stations import Stations, sample_stations

HEADROOM = 5.6  # m from a road's surface to that of the road above
_MAX_GRADE = 0.11
_GRADE_TOLERANCE = 1.5  # times what is allowed
_VERTICAL_CURVE = 20.0, 2.0  # a change of slope is spread over this many metres, or seconds at the speed limit
_HEADROOM_WEIGHT = 60.0  # the weight of headroom
_MIN_RAMP = 35.0  # m by road; places closer than this cannot lie one above the other
_MEDIAN = 7.0  # m; streets with less ground than this between them keep to one height


def set_heights(network: Network, spec: MapSpec, areas: dict[Junction, shapely.Geometry]) -> set[Street]:
    """Where the mapped layers cannot be met on a slope that a car can climb, returns the steepest streets instead."""
    stations = sample_stations(network, spec.levels, areas)
    points = np.vstack([street.line for street in network.streets])
    count = len(points)
    wanted = spec.ground(*points[:, :2].T) if spec.ground else points[:, 2]
    touching, stacked = _neighbours(network, stations, wanted[stations.anchor])
    expand = _unknowns(network, stations, count)

    spans = np.concatenate([np.gradient(geometry.stations(street.line)) for street in network.streets])
    weights = np.sqrt(spans) * np.where(stations.layer[:count] == 0, 1.0, 0.15)
    weights *= 0.25 if stations.layer.any() else 1.0
    bending, side_by_side = _bending(network, stations, count), _differences(touching, count)
    fixed = sparse.vstack([sparse.diags_array(weights), bending, 25 * side_by_side])
    normal, target = fixed.T @ fixed, weights**2 * wanted
    segments = np.flatnonzero(stations.owner[: count - 1] == stations.owner[1:count])
    steps = np.diff(stations.along)[segments]
    rises, gaps = _differences(np.column_stack([segments + 1, segments]), count), _differences(stacked, count)
    allowed = np.maximum(_MAX_GRADE, 1.2 * np.abs(rises @ wanted) / steps)
    flatness = np.full(len(segments), 600.0 if len(stacked) else 0.0) / steps
    active = np.zeros(len(stacked), bool)
    for attempt in range(20):
        penalties = _HEADROOM_WEIGHT * gaps[np.flatnonzero(active)]
        matrix = normal + penalties.T @ penalties + rises.T @ sparse.diags_array(flatness) @ rises
        rhs = target + penalties.T @ np.full(active.sum(), _HEADROOM_WEIGHT * HEADROOM)
        z = expand @ np.atleast_1d(spsolve((expand.T @ matrix @ expand).tocsc(), expand.T @ rhs))
        too_close, steepness = gaps @ z < HEADROOM, np.abs(rises @ z) / steps / allowed
        if (too_close == active).all() and steepness.max() < 1.1:
            break
        active = too_close if attempt < 12 else too_close | active
        flatness *= np.clip(steepness, 1, 2) ** 2
    if steepness.max() > _GRADE_TOLERANCE:
        worst = segments[steepness >= max(_GRADE_TOLERANCE, 0.8 * steepness.max())]
        return {network.streets[index] for index in stations.owner[worst]}
    stations.bridge[stacked[:, 0]] = True
    for street, first in stations.first.items():
        own = slice(first, first + len(street.line))
        street.line = np.column_stack([street.line[:, :2], z[own]])
        street.bridge = stations.bridge[own]
    return set()


def _unknowns(network: Network, stations: Stations, count: int) -> sparse.csr_array:
    """The matrix that spreads the unknown heights over the points: all the ends at one junction share one."""
    same = [(stations.end(j.arms[0]), stations.end(arm)) for j in network.junctions for arm in j.arms]
    joined = sparse.coo_array((np.ones(len(same)), tuple(np.array(same, int).reshape(-1, 2).T)), (count, count))
    return sparse.csr_array((np.ones(count), (np.arange(count), connected_components(joined, directed=False)[1])))


def _bending(network: Network, stations: Stations, count: int) -> sparse.csr_array:
    """The change of slope at each point: along streets, across seams, and onto level junctions."""
    along = stations.along
    inner = np.flatnonzero(stations.owner[: count - 2] == stations.owner[2:count]) + 1
    rows = [np.column_stack([inner - 1, inner, inner + 1, np.diff(along)[inner - 1], np.diff(along)[inner]])]
    for junction in network.junctions:
        ends = [stations.end(arm) for arm in junction.arms]
        befores = [end + (-1 if arm.at_end else 1) for end, arm in zip(ends, junction.arms, strict=True)]
        steps = np.abs(along[ends] - along[befores])
        if junction.seamless:
            rows.append(np.array([[befores[0], ends[0], befores[1], *steps]]))
        else:
            rows.append(np.column_stack([befores, ends, ends, steps, steps]))
    triples = np.vstack(rows)
    before, after = np.maximum(triples[:, 3:], 0.05).T
    weights = np.column_stack([1 / before, -1 / before - 1 / after, 1 / after])
    speeds = np.array([street.forward.speed for street in network.streets])[stations.owner[triples[:, 0].astype(int)]]
    curve_lengths = np.maximum(_VERTICAL_CURVE[0], _VERTICAL_CURVE[1] * speeds * (speeds > 20))
    stiffness = curve_lengths**2 / np.sqrt((before + after) / 2)
    return _rows(triples[:, :3].astype(int), weights * stiffness[:, None], count)


def _differences(pairs: np.ndarray, count: int) -> sparse.csr_array:
    """The first height of each pair less the second."""
    return _rows(pairs, np.full(pairs.shape, [1.0, -1.0]), count)


def _rows(columns: np.ndarray, weights: np.ndarray, count: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(columns), count))


def _neighbours(network: Network, stations: Stations, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of street points: those side by side at one level, and those stacked as (upper, lower)."""
    pairs = stations.pairs(stations.reach + _MEDIAN / 2)
    a, b = pairs.T
    distance = np.linalg.norm(stations.middle[a] - stations.middle[b], axis=1)
    above = np.where(np.abs(z[a] - z[b]) > 2.5, np.sign(z[a] - z[b]), np.sign(stations.layer[a] - stations.layer[b]))
    askew = np.abs(geometry.cross(stations.tangent[a], stations.tangent[b])) > 0.4
    # Where the lanes themselves overlap, and not by a junction that they share, one road passes over the other.
    core = (distance < stations.half[a] + stations.half[b] - 1) & ((above != 0) | (askew & (distance < 3)))
    core[core] = np.isinf(stations.by_road(network, pairs[core], _MIN_RAMP))
    order = np.zeros(len(pairs))
    if core.any():
        upper_first = np.where((above[core] >= 0)[:, None], pairs[core], pairs[core, ::-1])
        owners, positions = stations.owner[:, None] * 1000.0, stations.middle
        tree = KDTree(np.hstack([owners[upper_first, 0], positions[upper_first].reshape(-1, 4)]))
        for sign, ordered in ((-1, pairs[:, ::-1]), (1, pairs)):
            keys = np.hstack([owners[ordered, 0], positions[ordered].reshape(-1, 4)])
            order[np.isfinite(tree.query(keys, distance_upper_bound=16.0)[0])] = sign
    covered = distance < stations.reach[a] + stations.reach[b] + 1
    stacked = np.vstack([pairs[covered & (order > 0)], pairs[covered & (order < 0), ::-1]])
    free = ~np.isin(pairs, stacked).any(axis=1) | (distance < stations.half[a] + stations.half[b])
    level = np.flatnonzero((order == 0) & (above == 0) & free)
    level = level[np.argsort(distance[level], kind="stable")]
    nearest = np.unique(a[level] * (stations.owner[-1] + 1) + stations.owner[b[level]], return_index=True)[1]
    return stations.anchor[pairs[level[nearest]]], np.unique(stations.anchor[stacked], axis=0)
