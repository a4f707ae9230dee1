"""The rows of a map's `clutter`: what stands or lies along its streets, and plays no part in their rules."""

from enum import IntEnum

from vpilot_sim.core.dtypes import record

MAX_LENGTH = 80.0  # m of a row


class ClutterKind(IntEnum):
    """Stored in map files, so new ones go at the end."""

    FENCE = 0
    HEDGE = 1
    WALL = 2
    RAILING = 3  # a guard rail for pedestrians
    WIRES = 4  # a span overhead
    TRACK = 5  # a tramway's rails
    PATCH = 6  # of the road's surface
    BUSH = 7
    TREE = 8
    BIN = 9
    BOLLARD = 10
    HOARDING = 11
    BICYCLE = 12
    BENCH = 13
    CABINET = 14
    PLANTER = 15
    SHELTER = 16
    ROAD_WORKS = 17
    MAST = 18
    PARKING_SPACE = 19  # This and the next two are places that an episode may fill.
    TRAM_STOP = 20
    STANDING_PLACE = 21


# Centred at (x, y) with its foot at z, facing along `heading`. It reaches `length` / 2 to either side, and its right
# end is `rise` above its left. `style` is any number from 0, which chooses among the looks of its kind.
CLUTTER = record(kind="i4", style="i4", x="f4", y="f4", z="f4", heading="f4", length="f4", rise="f4", height="f4")
