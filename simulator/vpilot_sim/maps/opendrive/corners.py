"""Finds the curves that join pavements round a junction's corners, where the file has none."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.surfaces import Surfaces

TOUCHING = 0.4  # m between the ends of pavements that meet
_LONGEST = 45.0  # m between the ends
_LEAST_WIDTH = 0.8  # m


def corner_lines(builder: MapBuilder, pavements: dict[int, int], driven: Surfaces) -> Iterator[tuple[np.ndarray, int]]:
    """Each line with its widths, and its side away from the road. `pavements` has that side of each: 1 is the right."""
    # Each end's last two points, and that side on leaving by it
    ends = [(builder.lanes[n].line[::way][-2:], side * way) for n, side in pavements.items() for way in (1, -1)]
    if not ends:
        return
    tree = KDTree([tail[1, :3] for tail, _ in ends])
    alone = tree.query_ball_point(tree.data, TOUCHING, return_length=True) == 1
    loose = {row for row, (tail, _) in enumerate(ends) if alone[row] and tail[1, 3] > _LEAST_WIDTH}
    pairs = [(a, b) for a, b in sorted(tree.query_pairs(_LONGEST)) if {a, b} <= loose and ends[a][1] != ends[b][1]]
    for a, b in sorted(pairs, key=lambda pair: np.linalg.norm(tree.data[pair[0]] - tree.data[pair[1]])):
        (start, leaving), (end, arriving) = (
            (tail[1], geometry.unit((tail[1] - tail[0])[:2])) for tail, _ in (ends[a], ends[b])
        )
        chord = geometry.unit((end - start)[:2])
        if not {a, b} <= loose or min(chord @ leaving, -chord @ arriving) < 0.1 or abs(end[2] - start[2]) > 1.5:
            continue
        curve = geometry.connecting_curve(start[:2], leaving, end[:2], -arriving)
        line = np.column_stack([curve, np.linspace(start[2:], end[2:], len(curve))])
        if not driven.covers(line, margin=max(min(start[3], end[3]) / 2 - 0.3, 0.0)).any():
            loose -= {a, b}
            yield line, ends[a][1]
