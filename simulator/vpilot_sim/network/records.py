"""The tables of a network. Lanes keep the map's numbers; the way back along each walker's lane is added after them."""

from typing import Any

import numpy as np

SPACING = 1.0  # m, the most between a lane's samples
SPOT_SPACING = 8.0  # m between the places where traffic may appear
FAR = 1e9  # m; stands for "no limit"
ENDLESS = 3000.0  # m; a way ahead of this length counts as never ending
SMALL, LARGE = 0, 1  # sizes of vehicle: up to a van, and up to a bus

wide: Any = np.int64  # In a kernel, `wide(n)` spares a callee a second compilation for a narrow or literal integer.


def record(**fields: str | tuple) -> np.dtype:
    """Fields are wide, so that a kernel is compiled for one type of integer and one of float."""
    return np.dtype(list(fields.items()), align=True)


# A point of a lane's centre line, with the unit tangent and the speed at which the bends ahead can be taken.
SAMPLE = record(x="f4", y="f4", z="f4", ux="f4", uy="f4", speed="f4", s="f4", lane="i4")

LANE = record(
    first="i8",  # samples, evenly spaced
    count="i8",
    per_metre="f8",
    length="f8",
    clear="f8",  # From `clear` to `hold` the lane is a refuge: whoever stands there is in nobody else's way.
    hold="f8",
    speed="f8",  # the limit
    entry_speed="f8",  # what its bends allow at its start
    control="i8",
    signal="i8",
    zone_first="i8",  # zones; the first `follow_count` are those that are shared by following
    zone_count="i8",
    follow_count="i8",
    kind="i8",
    width="f8",
    turn="i8",
    left="i8",
    right="i8",
    opposite="i8",
    index="i8",  # from the left, among the `abreast` that run the same way
    abreast="i8",
    next_first="i8",  # links
    next_count="i8",
    onward="i8",  # the straightest of those, or -1
    edge="?",  # neither this lane nor one beside it goes on
    walked="?",
    rural="?",  # a fast road of two lanes with open verges
    open=("u1", 2),  # by size: whether it can be driven without touching anything
    reach=("f8", 2),  # by size: how far one can drive from its start, up to ENDLESS
    better=("i8", 2),  # by size: the neighbour to change to for a longer way ahead, or -1
)

# Where bodies on two lanes could touch. Both lanes list it.
ZONE = record(
    lane="i8",  # the other one
    enter="f8",
    leave="f8",
    other_enter="f8",
    other_leave="f8",
    shift="f8",  # added to a distance along the other lane, it gives the place level with that on this one
    follow="?",  # both run much the same way, as at a merge or a fork, so one vehicle can follow another through
    small="?",  # even two small vehicles could touch
    yields="?",
    owner="i8",
)

# An upright box that does not move: a wall, a stretch of rail, a trunk or a pole.
SOLID = record(x="f8", y="f8", ux="f8", uy="f8", half_length="f8", half_width="f8", low="f8", high="f8")

# A place in a refuge where traffic may appear, or one in a parking strip. `source` marks the way into the map.
SPOT = record(x="f4", y="f4", ux="f4", uy="f4", s="f4", lane="i4", weight="f4", walked="?", source="?")

OUTLINE = record(first="i8", count="i8")  # a junction's corners
CORNER = record(x="f8", y="f8")
LAND = record(x="f8", y="f8", cell="f8", rows="i8", columns="i8", left_hand="?")
SIGNAL = record(cycle="f8", offset="f8", green="f8", amber="f8")
