"""Applies the protocol's `actors` entries to a world's table of actors."""

import math

import numpy as np

from vpilot_sim.core.catalogue import MODEL_NUMBERS
from vpilot_sim.core.records import ACTOR, INF, SHAPES
from vpilot_sim.core.scene import Actor
from vpilot_sim.core.tables import Sim

_BLANK = np.zeros(1, ACTOR)[0]
_CORRECTION = 1.0  # m


def actor_ids(sim: Sim) -> list[int]:
    actors = sim.actors[: sim.world[0]["actors"]]
    return actors["id"][~actors["is_deer"]].tolist()


def apply_actor(sim: Sim, actor: Actor) -> None:
    """The entry has passed `check_actors`."""
    world = sim.world[0]
    ids = sim.actors["id"][: world["actors"]].tolist()
    if actor.remove:
        if actor.id in ids:
            world["actors"] -= 1
            sim.actors[ids.index(actor.id)] = sim.actors[world["actors"]]
        return
    if actor.id not in ids:
        sim.actors[len(ids)] = _BLANK
        row = sim.actors[len(ids)]
        row["id"], row["colour"], row["visible"], row["yaw"] = actor.id, -1, True, math.pi / 2
        row["appearance"] = (int(world["seed"]) + actor.id) * 2654435761 % 2**30
        row["spawn_x"], row["last_speed"], row["speed_since"] = INF, actor.speed or 0.0, -INF
        ids.append(actor.id)
        world["actors"] += 1
    row = sim.actors[ids.index(actor.id)]
    if actor.model is not None:
        row["model"] = MODEL_NUMBERS[actor.model]
    if actor.colour is not None:
        row["colour"] = actor.colour[0] << 16 | actor.colour[1] << 8 | actor.colour[2]
    if actor.heading is not None:
        row["yaw"] = math.radians(actor.heading + 90)
    if actor.visible is not None:
        row["visible"] = actor.visible
    if actor.speed is not None:
        row["speed"] = actor.speed
    if actor.path is not None:
        row["current"], row["count"] = 0, len(actor.path)
        row["path"][: len(actor.path)] = np.reshape([point[:2] for point in actor.path], (-1, 2))
    row["joins_traffic"] |= actor.autopilot
    if actor.position is not None:
        _teleport(sim, row, actor.position)


def _teleport(sim: Sim, row: np.void, position: tuple[float, ...]) -> None:
    """Traffic that would overlap it is removed. So are parked cars, unless this only corrects its course."""
    world, shape = sim.world[0], SHAPES[row["model"]]
    if row["spawn_x"] == INF or math.dist(position[:2], (row["x"], row["y"])) > _CORRECTION:
        row["spawn_x"], row["spawn_y"], sim.cars["parked_x"] = *position[:2], INF
    row["x"], row["y"] = position[:2]
    row["teleported"], row["fixed_z"] = True, len(position) > 2
    row["z"] = position[2] - shape["lift"] if len(position) > 2 else 0.0
    agents = sim.agents[len(sim.cars) : world["agents"]]
    dx, dy = position[0] - agents["x"], position[1] - agents["y"]
    along, across = dx * agents["ux"] + dy * agents["uy"], dx * agents["uy"] - dy * agents["ux"]
    touching = (np.abs(along) < (agents["length"] + shape["length"]) / 2) & (np.abs(across) < 1 + shape["width"] / 2)
    agents["removed"] |= touching & bool(row["visible"])
