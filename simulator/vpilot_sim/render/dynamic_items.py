"""A snapshot's bodies as items to draw: pose, gait, colours and lamps."""

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.snapshot import BRAKE, PARKED
from vpilot_sim.render.frame import Frame, set_rotation, transform_row
from vpilot_sim.scenery.records import EGO_STENCIL, POSES, Scenery, Slot

# Their lengths share no factor, so that every combination occurs.
_TROUSERS = np.array([
    0x2B3A55, 0x1E1F24, 0x46597A, 0x8C7F68, 0x3A3B40, 0x24304A, 0x5A5D63, 0x141416, 0x6882A6, 0xD4D0C4, 0x34486C,
    0x4A3A2E, 0x18191E, 0xB0A080, 0x4E5640, 0x222834, 0x6A2A30,
])  # fmt: skip
_SKIN = np.array([0xE0B094, 0xC99572, 0xEBC2A8, 0x9C6B48, 0x6B4630, 0xD8A484, 0x4E3426])
_HAIR = np.array([0x2A1E16, 0x4A3220, 0x161414, 0x9A7A48, 0x8A8784, 0x3A2618, 0xC0A470, 0x1C1612, 0xC4C2BC])
_PAINT_SLOT, _TROUSERS_SLOT = int(Slot.PAINT), int(Slot.TROUSERS)
_SKIN_SLOT, _HAIR_SLOT = int(Slot.SKIN), int(Slot.HAIR)
_EGO, _SIGN = int(Semantic.EGO_VEHICLE), int(Semantic.TRAFFIC_SIGN)


@inline
def body_mesh(body: np.record, blueprint: np.record) -> int:
    """The finest mesh of its place in the walk cycle."""
    moving = body.velocity[0] ** 2 + body.velocity[1] ** 2 > 0.01
    return blueprint.meshes[int(abs(body.travelled) / blueprint.stride * POSES) % POSES if moving else POSES]


@inline
def set_body_pose(pose: np.ndarray, body: np.record, blueprint: np.record, rise: float) -> None:
    """Of its mesh, or of a part that is `rise` above its origin."""
    set_rotation(pose, body.rotation[0], body.rotation[1], body.rotation[2])
    for k in range(3):
        pose[k, 3] = body.position[k] + rise * pose[k, 2]
        for axis in range(3):
            pose[k, axis] *= blueprint.stretch[axis]


@inline
def _set_item(item: np.record, body: np.record, scenery: Scenery, mesh: int, rise: float) -> None:
    blueprint, meshes = scenery.blueprints[body.model], scenery.meshes
    set_body_pose(item.pose, body, blueprint, rise)
    low, high = meshes[mesh].low, meshes[mesh].high
    for k in range(3):
        item.centre[k] = transform_row(
            item.pose, k, (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2
        )
    item.radius = 0.5 * np.sqrt((high[0] - low[0]) ** 2 + (high[1] - low[1]) ** 2 + (high[2] - low[2]) ** 2)
    item.radius *= max(blueprint.stretch[0], blueprint.stretch[1], blueprint.stretch[2])
    item.mesh, item.signal, item.id, item.cull_size = mesh, -1, body.id, 1e9


@device
def update_dynamic_items(frame: Frame, scenery: Scenery, bodies: np.ndarray, night: float) -> None:
    """Fill the frame's dynamic items: one for each body in order, then the faces of those that are signs."""
    count = min(len(bodies), len(frame.dynamic) // 2)
    signs = count
    for index in range(count):
        body, item = bodies[index], frame.dynamic[index]
        blueprint = scenery.blueprints[body.model]
        _set_item(item, body, scenery, body_mesh(body, blueprint), 0.0)
        item.stencil = blueprint.stencil if index else EGO_STENCIL
        item.semantic = blueprint.semantic if index else _EGO
        appearance = body.appearance
        item.palette[_PAINT_SLOT] = (
            body.colour if body.colour >= 0 else blueprint.colours[appearance % len(blueprint.colours)]
        )
        item.palette[_TROUSERS_SLOT] = _TROUSERS[appearance % len(_TROUSERS)]
        item.palette[_SKIN_SLOT] = _SKIN[appearance % len(_SKIN)]
        item.palette[_HAIR_SLOT] = _HAIR[appearance % len(_HAIR)]
        running = blueprint.headlamp[1] > 0 and not body.lights & PARKED
        item.headlamps = night if running else 0.0
        item.tail_lamps = 1.0 if running and body.lights & BRAKE else 0.35 * item.headlamps
        if blueprint.sign >= 0:
            face = frame.dynamic[signs]
            _set_item(face, body, scenery, blueprint.sign, blueprint.sign_height)
            face.stencil, face.headlamps, face.tail_lamps, item.id = item.stencil, 0.0, 0.0, 0
            face.semantic = _SIGN
            signs += 1
    frame.views[0].dynamic_count = signs
