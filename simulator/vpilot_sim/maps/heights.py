"""Gives the streets their heights.

One least-squares problem over all points: stay near the ground, bend gently, keep junctions level, keep streets that
touch at one height, and keep those that cross far enough apart. Bridges and tunnels are cheap to move, so they give way.
"""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.network import Network, Street
from vpilot_sim.maps.site import Level, Site

HEADROOM = 5.6  # m from a road's surface to that of the road above
_STIFFNESS = 20.0  # m; the length over which a change of slope is spread
_FIRM = 30.0  # the weight of what has to hold


def set_heights(network: Network, site: Site) -> None:
    streets = network.streets
    sizes = [len(street.line) for street in streets]
    first = dict(zip(streets, np.cumsum([0, *sizes[:-1]]), strict=True))
    owner = np.repeat(np.arange(len(streets)), sizes)
    points = np.vstack([street.line for street in streets])
    middles = np.vstack([geometry.offset(s.line[:, :2], (s.forward.kerb - s.backward.kerb) / 2) for s in streets])
    along = np.concatenate([geometry.stations(street.line) for street in streets])
    tangents = geometry.unit(np.vstack([np.gradient(street.line[:, :2], axis=0) for street in streets]))
    layer, bridge = _levels(middles, tangents, site.levels)
    wanted = site.ground(*points[:, :2].T) if site.ground else points[:, 2]

    # Rows of three points, with the steps between them, whose slope should not change.
    inner = np.flatnonzero(owner[:-2] == owner[2:]) + 1
    bends = [np.column_stack([inner - 1, inner, inner + 1, along[inner] - along[inner - 1], np.diff(along)[inner]])]
    same = []
    for junction in network.junctions:
        ends = [first[arm.street] + (len(arm.line) - 1) * arm.at_end for arm in junction.arms]
        befores = [end + (-1 if arm.at_end else 1) for end, arm in zip(ends, junction.arms, strict=True)]
        steps = np.abs(along[ends] - along[befores])
        same += [(ends[0], end) for end in ends]
        if junction.seamless:
            bends.append(np.array([[befores[0], ends[0], befores[1], *steps]]))
        else:
            bends.append(np.column_stack([befores, ends, ends, steps, steps]))
    count = len(points)
    joined = np.array(same, int).reshape(-1, 2).T
    _, unknown = connected_components(sparse.coo_array((np.ones(len(same)), tuple(joined)), (count, count)), False)
    spread = sparse.csr_array((np.ones(count), (np.arange(count), unknown)))

    triples = np.vstack(bends)
    before, after = triples[:, 3], triples[:, 4]
    weights = np.column_stack([1 / before, -1 / before - 1 / after, 1 / after])
    weights *= (_STIFFNESS**2 / np.sqrt((before + after) / 2))[:, None]
    spans = np.concatenate([np.gradient(geometry.stations(street.line)) for street in streets])
    holds = np.sqrt(spans) * np.where(layer == 0, 1.0, 0.15) * (0.25 if site.levels else 1.0)
    segments = np.flatnonzero(owner[:-1] == owner[1:])
    slopes = (25.0 if site.levels else 0.0) / np.sqrt(np.diff(along)[segments])
    reach = np.repeat([(s.forward.reach + s.backward.reach) / 2 for s in streets], sizes)
    touching, stacked = _neighbours(streets, middles, reach, owner, layer, wanted)
    fixed = sparse.vstack(
        [
            sparse.diags_array(holds),
            _rows(triples[:, :3].astype(int), weights, count),
            _rows(np.column_stack([segments, segments + 1]), slopes[:, None] * [1, -1], count),
            _rows(touching, np.full(touching.shape, [_FIRM, -_FIRM]) / 3, count),
        ]
    )
    normal, target = fixed.T @ fixed, holds**2 * wanted
    gaps = _rows(stacked, np.full(stacked.shape, [_FIRM, -_FIRM]), count)
    active = np.zeros(len(stacked), bool)
    for _ in range(12):
        pushed = gaps[np.flatnonzero(active)]
        matrix = spread.T @ (normal + pushed.T @ pushed) @ spread
        pull = target + pushed.T @ np.full(active.sum(), _FIRM * HEADROOM)
        z = spread @ np.atleast_1d(spsolve(matrix.tocsc(), spread.T @ pull))
        too_close = z[stacked[:, 0]] - z[stacked[:, 1]] < HEADROOM
        if (too_close == active).all():
            break
        active = too_close
    bridge[stacked[:, 0]] = True
    for street in streets:
        own = slice(first[street], first[street] + len(street.line))
        street.line = np.column_stack([street.line[:, :2], z[own]])
        street.bridge = bridge[own]


def _rows(columns: np.ndarray, weights: np.ndarray, count: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return sparse.csr_array((weights.ravel(), (rows, columns.ravel())), (len(columns), count))


def _levels(points: np.ndarray, tangents: np.ndarray, levels: list[Level]) -> tuple[np.ndarray, np.ndarray]:
    """Each point's layer, and whether it is on a bridge: those of the mapped stretch that it runs along."""
    layer, bridge = np.zeros(len(points), int), np.zeros(len(points), bool)
    nearest, tree = np.full(len(points), 3.0), KDTree(points)
    for level in levels:
        line = geometry.resample(shapely.get_coordinates(level.line), 1.0)
        near = np.unique(np.concatenate(tree.query_ball_point(line, 3.0))).astype(int)
        distance, index = KDTree(line).query(points[near])
        parallel = np.abs(np.sum(geometry.unit(np.gradient(line, axis=0))[index] * tangents[near], axis=1)) > 0.9
        better = parallel & (distance < nearest[near])
        nearest[near[better]], layer[near[better]], bridge[near[better]] = distance[better], level.layer, level.bridge
    return layer, bridge


def _neighbours(
    streets: list[Street], points: np.ndarray, reach: np.ndarray, owner: np.ndarray, layer: np.ndarray, z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of points whose paving meets: those at one level, and those stacked as (upper, lower)."""
    pairs = KDTree(points).query_pairs(2 * reach.max() + 2, output_type="ndarray")
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    apart = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    pairs = pairs[apart < reach[pairs].sum(axis=1) + 2]
    middles = np.array([shapely.LineString(line) for line in np.split(points, np.flatnonzero(np.diff(owner)) + 1)])
    order = np.zeros(len(pairs), int)  # 1 where the first is above
    meetings = owner[pairs[:, 0]] * len(streets) + owner[pairs[:, 1]]
    for a, b in shapely.STRtree(middles).query(middles, "crosses").T:
        own = np.flatnonzero(meetings == a * len(streets) + b)
        if not len(own):
            continue
        for crossing in shapely.get_coordinates(middles[a].intersection(middles[b])):
            distance = np.linalg.norm(points[pairs[own]] - crossing, axis=2).sum(axis=1)
            i, j = pairs[own[distance.argmin()]]
            above = np.sign(layer[i] - layer[j]) or np.sign(round(z[i] - z[j])) or 1
            order[own[distance < 120]] = above
    alike = (layer[pairs[:, 0]] == layer[pairs[:, 1]]) & (np.abs(z[pairs[:, 0]] - z[pairs[:, 1]]) < 2)
    return pairs[(order == 0) & alike], np.vstack([pairs[order > 0], pairs[order < 0, ::-1]])
