"""Polylines in plan: arrays of shape (n, 2), in metres."""

from itertools import pairwise

import numpy as np
import shapely


def stations(line: np.ndarray) -> np.ndarray:
    """The distance along the line, in plan, of each point."""
    s = np.zeros(len(line))
    np.hypot(line[1:, 0] - line[:-1, 0], line[1:, 1] - line[:-1, 1]).cumsum(out=s[1:])
    return s


def length(line: np.ndarray) -> float:
    return float(stations(line)[-1])


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True)), 1e-12)


def right_of(directions: np.ndarray) -> np.ndarray:
    return directions[..., 1::-1] * (1, -1)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turn_angle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Radians from direction `a` to direction `b`, positive to the left."""
    return np.arctan2(cross(a, b), np.sum(a * b, axis=-1))


def heading(direction: np.ndarray) -> float:
    """Degrees anticlockwise from north."""
    return float(np.degrees(np.arctan2(-direction[0], direction[1])))


def curvature(line: np.ndarray) -> np.ndarray:
    """At each point, in 1/m, positive to the left; 0 at the ends."""
    steps, s = np.diff(line[:, :2], axis=0), stations(line)
    return np.pad(2 * turn_angle(steps[:-1], steps[1:]) / np.maximum(s[2:] - s[:-2], 1e-9), 1)


def at(line: np.ndarray, distances: np.ndarray | list[float]) -> np.ndarray:
    """The points at these distances along the line. Further columns, such as height, are interpolated too."""
    s = stations(line)
    return np.array([np.interp(distances, s, column) for column in line.T]).T


def direction_at(line: np.ndarray, distance: float) -> np.ndarray:
    behind, ahead = at(line[:, :2], [distance - 0.25, distance + 0.25])
    return unit(ahead - behind)


def resample(line: np.ndarray, step: float) -> np.ndarray:
    """Evenly spaced points, at most `step` apart."""
    total = length(line)
    return at(line, np.linspace(0, total, max(2, int(np.ceil(total / step)) + 1)))


def cut(line: np.ndarray, start: float, end: float) -> np.ndarray:
    """The stretch between two distances."""
    s = stations(line)
    return at(line, np.concatenate([[start], s[(s > start + 0.05) & (s < end - 0.05)], [end]]))


def offset(line: np.ndarray, distance: float | np.ndarray) -> np.ndarray:
    """The parallel line `distance` to the right, with mitred corners. Further columns are kept.

    Its segments are parallel to the original's, so offsets add up, and lanes side by side share their edges.
    """
    normals = right_of(unit(np.diff(line[:, :2], axis=0)))
    before, after = np.vstack([normals[:1], normals]), np.vstack([normals, normals[-1:]])
    mitres = (before + after) / np.maximum(1 + np.sum(before * after, axis=1, keepdims=True), 0.5)
    moved = line.astype(float)
    moved[:, :2] += mitres * np.reshape(distance, (-1, 1))
    return moved


def deduplicate(line: np.ndarray, gap: float = 0.02) -> np.ndarray:
    """The line with the same ends, less the points that all but repeat another."""
    s = stations(line)
    keep = np.concatenate([[True], (np.diff(s) > gap) & (s[1:] < s[-1] - gap)])
    keep[-1] = True
    return line[keep]


def smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur along the first axis, `sigma` samples wide, that keeps both ends where they are."""
    reach = int(3 * sigma) + 1
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    return np.stack([np.convolve(column, weights / weights.sum(), "valid") for column in padded.T], axis=-1)


def decimate(line: np.ndarray, longest: float = 4.0, degrees: float = 2.0) -> np.ndarray:
    """Respace a dense line so that it turns about `degrees` at each point, in steps from 0.7 m to `longest`."""
    s = stations(line)
    density = np.clip(np.abs(curvature(line)) / np.radians(degrees), 1 / longest, 1 / 0.7)
    count = np.concatenate([[0.0], np.cumsum(np.diff(s) * (density[1:] + density[:-1]) / 2)])
    return at(line, np.interp(np.linspace(0, count[-1], max(2, round(count[-1]) + 1)), count, s))


def simplify(line: np.ndarray, tolerance: float = 0.003) -> np.ndarray:
    """Drop the points that say nothing. The first and last segments stay, as the ends' edges are square to them."""
    s = stations(line)
    keep = {0, 1, len(line) - 2, len(line) - 1}
    for view in (line[:, :2], *(np.column_stack([s, column]) for column in line.T[2:])):
        indexed = shapely.LineString(np.column_stack([view, np.arange(len(line))]))
        simplified = indexed.simplify(tolerance, preserve_topology=False)
        keep.update(shapely.get_coordinates(simplified, include_z=True)[:, 2].astype(int))
    return line[sorted(keep)]


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first index, and one past the last, of each stretch of equal values."""
    return list(pairwise([0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]))


def connecting_curve(start: np.ndarray, leaving: np.ndarray, end: np.ndarray, arriving: np.ndarray) -> np.ndarray:
    """A dense, smooth line between two points with given directions.

    Where the directions meet at a corner it is the widest arc that fits, with a straight on the longer leg;
    otherwise it is an S.
    """
    chord, angle = end - start, float(turn_angle(leaving, arriving))
    first, last = start, end
    if abs(angle) > 0.3:
        # The straight that leaves both ends equally far from the corner, even a corner at infinity.
        spare = float(chord @ (leaving - arriving) / (1 - np.cos(angle)))
        inside = cross(leaving, chord) * angle > 0 and cross(chord, arriving) * angle > 0
        if abs(angle) > 2.6 or (inside and (abs(angle) > 1.2 or abs(spare) < 0.6 * np.linalg.norm(chord))):
            first, last = start + leaving * max(spare, 0), end + arriving * min(spare, 0)
    handle = np.linalg.norm(last - first) / 3 / np.cos(angle / 4) ** 2
    t = np.linspace(0, 1, 41)[:, None]
    curve = (1 - t) ** 3 * first + 3 * t * (1 - t) ** 2 * (first + leaving * handle)
    curve += 3 * t**2 * (1 - t) * (last - arriving * handle) + t**3 * last
    return resample(deduplicate(np.vstack([start, curve, end]), 1e-4), 0.35)


def fillet(line: np.ndarray, radius: float) -> np.ndarray:
    """Replace each tight bend of an evenly spaced line with an arc of this radius, if one fits close by."""
    spacing, done = length(line) / (len(line) - 1), 0.0
    while True:
        s = stations(line)
        tight = s[(np.abs(curvature(line)) * radius > 1.05) & (s > done)]
        if not len(tight):
            return resample(line, spacing)
        first, last = tight[0], tight[np.append(np.diff(tight) > radius, True)][0]
        done = last
        for spare in np.arange(1.0, 2 * radius):
            start, end = max(first - spare, 0), min(last + spare, s[-1])
            a, b = at(line, [start, end])
            arc = connecting_curve(a[:2], direction_at(line, start), b[:2], direction_at(line, end))
            if np.abs(curvature(resample(arc, 1.0))).max() * radius < 1:
                arc = np.column_stack([arc, np.linspace(a[2:], b[2:], len(arc))])
                line = np.vstack([line[s < start - 0.1], arc, line[s > end + 0.1]])
                done = start + length(arc)
                break


def widen_bends(line: np.ndarray, radius: float) -> np.ndarray:
    """Push an evenly spaced line's tight bends open, towards this radius. Its ends stay."""
    line, spacing = line.copy(), length(line) / (len(line) - 1)
    spans = sorted({min(round(fraction * radius / spacing), len(line) - 1) for fraction in (0.5, 1, 2, 3)} - {0, 1})
    for _ in range(150):
        moves = np.zeros_like(line)
        for span in spans:
            chords = line[span:, :2] - line[:-span, :2]
            arcs = stations(line)[span:] - stations(line)[:-span]
            deficit = np.maximum(2 * radius * np.sin(arcs / (2 * radius)) - np.linalg.norm(chords, axis=1), 0)
            moves[span:, :2] += unit(chords) * deficit[:, None]
            moves[:-span, :2] -= unit(chords) * deficit[:, None]
        if np.abs(moves).max() < 0.02:
            break
        moves[[0, -1]] = 0
        line = smooth(line + 0.2 * smooth(moves, 1.5), 0.45)
        line = at(line, np.linspace(0, length(line), len(line)))
    return line


def scatter(area: shapely.Geometry, rim: float, inside: float) -> np.ndarray:
    """Points round an area's rim and on a grid inside it, at these spacings."""
    if area.is_empty:
        return np.zeros((0, 2))
    west, south, east, north = area.bounds
    grid = np.stack(np.meshgrid(np.arange(west, east, inside), np.arange(south, north, inside)), -1).reshape(-1, 2)
    edge = shapely.get_coordinates(area.simplify(rim / 20).segmentize(rim))
    return np.vstack([edge, grid[shapely.contains_xy(area, *grid.T)]])


def outline(line: np.ndarray, left: float | np.ndarray, right: float | np.ndarray) -> np.ndarray:
    """The corners, anticlockwise, of the band between two offsets."""
    return np.vstack([offset(line, right), offset(line, left)[::-1]])
