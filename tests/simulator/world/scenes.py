"""Places on the `track`, whose roads are flat and straight with lanes 3.6 m wide, and ways to drive them."""

from deepgtav.controls import Controls
from vpilot_sim.core.scene import Scene
from vpilot_sim.maps.store import load_map
from vpilot_sim.world.world import World

LEFT_LANE, RIGHT_LANE = 7.8, 11.4  # x of the highway's lanes, which run north
STREET, LIGHT_LINE = 601.8, -13.6  # x of the street's lane north, and y of its stop line
SIDE_ROAD, SIGN_LINE = -1.8, -23.2  # y of the side road's lane east, and x of its stop line
NOSE = 2.05  # m from a blista's origin


def make_world(name="track", **scene):
    world = World(load_map(name))
    world.reset(Scene(**{"traffic": 0.0, "location": (RIGHT_LANE, -800.0), **scene}))
    return world


def run(world, seconds, dt=0.1, **commands):
    snapshots = []
    for _ in range(round(seconds / dt)):
        world.step(dt, Controls(**commands))
        snapshots.append(world.snapshot())
    return snapshots


def body(snapshot, index=0):
    (found,) = snapshot.bodies[snapshot.bodies["id"] == index]
    return found


def place(snapshot, index=0):
    return body(snapshot, index)["position"][:2].astype(float)
