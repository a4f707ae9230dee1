"""One instant of a world. Pictures and labels are pure functions of it, so both can be made late."""

from dataclasses import dataclass
from enum import IntFlag

import numpy as np

# Object ids: scripted actors keep the client's, a map's sign has SIGN_IDS + its row in `props`, and traffic counts up
# from TRAFFIC_IDS. 0 is no object, and the ego car.
SIGN_IDS = 1_000_000
TRAFFIC_IDS = 2_000_000


class Lamp(IntFlag):
    BRAKE = 1
    LEFT = 2
    RIGHT = 4
    PARKED = 8  # all lamps off, even at night


BODY = np.dtype(
    [
        ("id", "i4"),
        ("model", "i4"),  # a row of catalogue.MODELS
        ("position", "f4", 3),  # of the model's origin
        ("rotation", "f4", 3),  # pitch, roll, yaw in degrees
        ("velocity", "f4", 3),
        ("colour", "i4"),  # 0xRRGGBB, or -1 to leave it to `look`
        ("look", "i4"),  # a random number, not negative, from which the renderer picks paint and clothes
        ("lamps", "i4"),
        ("travelled", "f4"),  # m, which moves legs
    ],
    align=True,
)


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Nothing in it changes when the world steps on."""

    bodies: np.ndarray  # BODY: the ego car, then all else that can be seen
    time: float  # seconds since the episode began
    signal_time: float  # the time that the map's signals go by
    clock: float  # seconds since midnight
    weather: str  # one of the game's 14 names
