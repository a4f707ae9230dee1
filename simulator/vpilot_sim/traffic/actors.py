"""Carries out the protocol's `actors` entries on a world's strays."""

import math

import numpy as np

from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import FAR, SHAPES, STRAY
from vpilot_sim.core.scene import Actor
from vpilot_sim.core.tables import Sim

_BLANK = np.zeros(1, STRAY)[0]


def actor_ids(sim: Sim) -> list[int]:
    strays = sim.strays[: sim.now[0]["strays"]]
    return strays["id"][~strays["wild"]].tolist()


def apply_actor(sim: Sim, actor: Actor) -> None:
    """The entry has passed `check_actors`."""
    now = sim.now[0]
    ids = sim.strays["id"][: now["strays"]].tolist()
    if actor.remove:
        if actor.id in ids:
            now["strays"] -= 1
            sim.strays[ids.index(actor.id)] = sim.strays[now["strays"]]
        return
    if actor.id not in ids:
        sim.strays[len(ids)] = _BLANK
        stray = sim.strays[len(ids)]
        stray["id"], stray["colour"], stray["visible"], stray["yaw"] = actor.id, -1, True, math.pi / 2
        stray["look"] = (int(now["seed"]) + actor.id) * 2654435761 % 2**30
        ids.append(actor.id)
        now["strays"] += 1
    stray = sim.strays[ids.index(actor.id)]
    if actor.model is not None:
        stray["model"] = MODEL_NUMBERS[actor.model]
    if actor.colour is not None:
        stray["colour"] = actor.colour[0] << 16 | actor.colour[1] << 8 | actor.colour[2]
    if actor.heading is not None:
        stray["yaw"] = math.radians(actor.heading + 90)
    if actor.visible is not None:
        stray["visible"] = actor.visible
    if actor.speed is not None:
        stray["speed"] = actor.speed
    if actor.path is not None:
        stray["at"], stray["count"] = 0, len(actor.path)
        stray["path"][: len(actor.path)] = np.reshape([point[:2] for point in actor.path], (-1, 2))
    if actor.position is not None:
        _put(sim, stray, actor.position)


def _put(sim: Sim, stray: np.void, position: tuple[float, ...]) -> None:
    """Traffic and parked cars that are in the way make room."""
    now, shape = sim.now[0], SHAPES[stray["model"]]
    stray["x"], stray["y"] = stray["home_x"], stray["home_y"] = position[:2]
    stray["placed"], stray["level"] = True, len(position) > 2
    stray["z"] = position[2] - shape["lift"] if len(position) > 2 else 0.0
    movers = sim.movers[1 : now["movers"]]
    dx, dy = position[0] - movers["x"], position[1] - movers["y"]
    along, across = dx * movers["ux"] + dy * movers["uy"], dx * movers["uy"] - dy * movers["ux"]
    touching = (np.abs(along) < (movers["length"] + shape["length"]) / 2) & (np.abs(across) < 1 + shape["width"] / 2)
    movers["gone"] |= touching & bool(stray["visible"])
    now["parked_x"] = FAR
