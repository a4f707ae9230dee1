"""Bodies seen from above, as moving rectangles."""

import math
from typing import NamedTuple

Vector = tuple[float, float]


class Box(NamedTuple):
    x: float
    y: float
    heading: float  # degrees, anticlockwise from north
    length: float
    width: float
    velocity: Vector = (0.0, 0.0)

    @property
    def forward(self) -> Vector:
        angle = math.radians(self.heading)
        return -math.sin(angle), math.cos(angle)

    def place(self, right: float, ahead: float) -> Vector:
        """Where a point in its axes is in the world."""
        east, north = self.forward
        return self.x + north * right + east * ahead, self.y - east * right + north * ahead

    def local(self, x: float, y: float) -> Vector:
        """The inverse of `place`."""
        east, north = self.forward
        return (x - self.x) * north - (y - self.y) * east, (x - self.x) * east + (y - self.y) * north

    def corners(self) -> list[Vector]:
        return [self.place(side * self.width / 2, end * self.length / 2) for side in (-1, 1) for end in (-1, 1)]

    def reach(self, axis: Vector) -> float:
        """Half its extent along a unit vector."""
        east, north = self.forward
        along, across = east * axis[0] + north * axis[1], north * axis[0] - east * axis[1]
        return (self.length * abs(along) + self.width * abs(across)) / 2


def heading_of(east: float, north: float) -> float:
    return math.degrees(math.atan2(-east, north))


def time_to_collision(a: Box, b: Box) -> float:
    """Seconds until they touch if both keep their velocities: 0 if they do already, and infinite if they never will.

    Two rectangles overlap exactly when they do along each of their four axes.
    """
    first, last = 0.0, math.inf
    for east, north in (a.forward, b.forward):
        for axis in ((east, north), (north, -east)):
            enter, leave = _overlap(a, b, axis)
            first, last = max(first, enter), min(last, leave)
    return first if first <= last else math.inf


def longitudinal_ttc(a: Box, b: Box) -> float:
    """As `time_to_collision`, were `b` moved sideways into the way of `a`."""
    enter, leave = _overlap(a, b, a.forward)
    return max(enter, 0.0) if leave >= 0 else math.inf


def gap(a: Box, b: Box) -> float:
    """The least distance between them."""
    if time_to_collision(a, b) == 0:
        return 0.0
    return min(_distance(one, corner) for one, other in ((a, b), (b, a)) for corner in other.corners())


def _overlap(a: Box, b: Box, axis: Vector) -> tuple[float, float]:
    """The times between which their shadows on an axis overlap."""
    apart = (b.x - a.x) * axis[0] + (b.y - a.y) * axis[1]
    closing = (a.velocity[0] - b.velocity[0]) * axis[0] + (a.velocity[1] - b.velocity[1]) * axis[1]
    reach = a.reach(axis) + b.reach(axis)
    if abs(closing) < 1e-9:
        return (-math.inf, math.inf) if abs(apart) <= reach else (math.inf, -math.inf)
    one, other = (apart - reach) / closing, (apart + reach) / closing
    return min(one, other), max(one, other)


def _distance(box: Box, point: Vector) -> float:
    right, ahead = box.local(*point)
    return math.hypot(max(abs(right) - box.width / 2, 0), max(abs(ahead) - box.length / 2, 0))
