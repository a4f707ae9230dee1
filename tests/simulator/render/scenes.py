"""Snapshots put together by hand, on the longest lane of the shipped town."""

import functools
import math

import numpy as np

from deepgtav.camera import Camera
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS
from vpilot_sim.core.snapshot import BODY, Snapshot
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.renderer import Renderer


@functools.cache
def town_renderer():
    return Renderer(load_map("town"))


def on_lane(ahead, right=0.0):
    """A point on the road, and the lane's heading there."""
    town = load_map("town")
    lane = town.lanes[np.argmax(town.lanes["length"] * (town.lanes["kind"] == LaneKind.ROAD))]
    points = town.points[lane["first"] : lane["first"] + lane["count"]]
    here, beyond = (np.array([np.interp(s, points["s"], points[k]) for k in "xyz"]) for s in (ahead + 4, ahead + 5))
    dx, dy, _ = beyond - here
    return here + right * np.array([dy, -dx, 0]), math.degrees(math.atan2(-dx, dy))


def body(id, model, ahead, right=0.0, turn=0.0, tilt=(0.0, 0.0), travelled=None, colour=-1):
    place, heading = on_lane(ahead, right)
    index = MODEL_NUMBERS[model]
    velocity = (0, 0 if travelled is None else 1, 0)
    position = place + (0, 0, MODELS[index].lift)
    return id, index, position, (*tilt, heading + turn), velocity, colour, 7 * id, 0, travelled or 0


def make_snapshot(*bodies, weather="CLEAR", hour=12.0, time=0.0):
    return Snapshot(np.array([body(0, "blista", 0), *bodies], BODY), time, time, 3600 * hour, weather)


def camera(size=(320, 160), ahead=0.0, turn=0.0, fov=50.0, height=1.2, tilt=(0.0, 0.0)):
    position, heading = on_lane(ahead)
    return Camera(tuple(position + (0, 0, height)), (*tilt, heading + turn), fov, size)
