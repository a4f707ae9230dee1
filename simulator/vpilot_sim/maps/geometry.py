"""Polylines in plan: arrays of shape (n, 2), in metres."""

import numpy as np


def stations(line: np.ndarray) -> np.ndarray:
    """The distance along the line, in plan, of each point."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))])


def length(line: np.ndarray) -> float:
    return float(stations(line)[-1])


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def right_of(directions: np.ndarray) -> np.ndarray:
    return np.stack([directions[..., 1], -directions[..., 0]], axis=-1)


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
    return np.stack([np.interp(distances, s, column) for column in line.T], axis=-1)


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


def without_repeats(line: np.ndarray, gap: float = 0.02) -> np.ndarray:
    """The line with the same ends, less the points that all but repeat another."""
    s = stations(line)
    keep = np.concatenate([[True], (np.diff(s) > gap) & (s[1:] < s[-1] - gap)])
    keep[-1] = True
    return line[keep]


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur along the first axis, `sigma` samples wide, that keeps both ends where they are."""
    reach = int(3 * sigma) + 1
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    return np.stack([np.convolve(column, weights / weights.sum(), "valid") for column in padded.T], axis=-1)


def thin(line: np.ndarray, longest: float = 4.0, degrees: float = 2.0) -> np.ndarray:
    """Respace a dense line so that it turns about `degrees` at each point, in steps from 0.7 m to `longest`."""
    s = stations(line)
    density = np.clip(np.abs(curvature(line)) / np.radians(degrees), 1 / longest, 1 / 0.7)
    count = np.concatenate([[0.0], np.cumsum(np.diff(s) * (density[1:] + density[:-1]) / 2)])
    return at(line, np.interp(np.linspace(0, count[-1], max(2, round(count[-1]) + 1)), count, s))


def bend(start: np.ndarray, leaving: np.ndarray, end: np.ndarray, arriving: np.ndarray) -> np.ndarray:
    """A dense, smooth line between two points with given directions.

    Where the directions meet at a corner it is the widest arc that fits, with a straight on the longer leg;
    otherwise it is an S.
    """
    chord, angle = end - start, float(turn_angle(leaving, arriving))
    first, last, handle = start, end, float(np.linalg.norm(chord)) / 3 / np.cos(angle / 4) ** 2
    if 0.3 < abs(angle) < 2.6:
        legs = np.array([cross(chord, arriving), cross(leaving, chord)]) / np.sin(angle)
        if legs.min() > 0.25 * legs.max() > 0:
            first, last = start + leaving * (legs[0] - legs.min()), end - arriving * (legs[1] - legs.min())
            handle = legs.min() * 4 / 3 * np.tan(abs(angle) / 4) / np.tan(abs(angle) / 2)
    t = np.linspace(0, 1, 41)[:, None]
    curve = (1 - t) ** 3 * first + 3 * t * (1 - t) ** 2 * (first + leaving * handle)
    curve += 3 * t**2 * (1 - t) * (last - arriving * handle) + t**3 * last
    return resample(without_repeats(np.vstack([start, curve, end]), 1e-4), 0.35)


def outline(line: np.ndarray, left: float, right: float) -> np.ndarray:
    """The corners, anticlockwise, of the band between two offsets."""
    return np.vstack([offset(line, right), offset(line, left)[::-1]])
