"""What is laid over the shaded picture: reflections, the dark under bodies, glare, rain, snow and smoothed edges.

None of it touches depth, stencil or instances.
"""

import numpy as np

from deepgtav.buffers import Stencil
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.snapshot import BLINK_LEFT, BLINK_RIGHT
from vpilot_sim.render.colour import blend, packed, plus, scaled, triple, unit_range, unpacked
from vpilot_sim.render.frame import Frame, Target, along, apply
from vpilot_sim.render.simd import (
    bits,
    floats,
    gather_pairs,
    ints,
    least,
    load,
    magnitude,
    mean_bytes,
    most,
    ramp,
    select,
    store,
)
from vpilot_sim.render.visibility import item_at, light_state, screen_box
from vpilot_sim.scenery.records import LANES, SIGNAL_LENS_SPACING, Scenery

_VEHICLE = int(Stencil.VEHICLE)
_SIGNAL_COLOURS = ((255.0, 40.0, 25.0), (255.0, 160.0, 20.0), (30.0, 255.0, 150.0))
_BLINK_PERIOD = 0.8  # s


@device
def darken_beneath(pixels: np.ndarray, frame: Frame, scenery: Scenery, bodies: np.ndarray) -> None:
    """A body keeps the sky's light from the ground under it, in any weather."""
    view, target = frame.views[0], frame.target
    for number in range(view.draws):
        draw = frame.draws[number]
        if not -len(bodies) <= draw.item < 0:
            continue
        pose, figure = item_at(frame, scenery, draw.item).pose, scenery.figures[bodies[-1 - draw.item].model]
        size, soft, dark = (
            (0.93, 0.42, 0.72) if figure.stencil == _VEHICLE and figure.high[0] > 0.5 else (0.3, 0.3, 0.3)
        )
        wide, long, floor = size * figure.high[0], size * figure.high[1], figure.low[2]
        low, high = (-wide - soft, -long - soft, floor - 0.1), (wide + soft, long + soft, floor + 0.2)
        box, _ = screen_box(target, draw.matrix, low, high)
        eye = _in_body(pose, (view.eye[0] - pose[0, 3], view.eye[1] - pose[1, 3], view.eye[2] - pose[2, 3]))
        across, down = _in_body(pose, view.rays[:, 0]), _in_body(pose, view.rays[:, 1])
        corner = _in_body(pose, view.rays[:, 2])
        for row in range(box[1], box[3]):
            for column in range(box[0] & -LANES, box[2], LANES):
                at = row * target.stride + column
                ray = plus(plus(corner, down, row + 0.5), across, floats(ramp() + column) + 0.5)
                x, y, z = plus(eye, ray, 1.0 / most(load(target.nearness, at), 1e-5))
                under = unit_range((wide + soft - magnitude(x)) * (0.7 / soft))
                under *= unit_range((long + soft - magnitude(y)) * (0.7 / soft))
                under *= unit_range(3.0 - magnitude(z - floor) * 12.0)
                under = select((load(target.faces, at) >> 16) == number, 0.0, under)
                store(pixels, at, packed(scaled(unpacked(load(pixels, at)), 1.0 - dark * under)))


@device
def mirror_wet(pixels: np.ndarray, target: Target) -> None:
    """Wet ground mirrors what stands above it in the picture, about the row where that meets the ground.

    A pixel's high byte is how much it mirrors, and 0 for all that is not ground.
    """
    for column in range(0, target.width, LANES):
        x, foot, smear = ramp() + column, ints(0), unpacked(ints(0))
        for row in range(target.height):
            pixel = load(pixels, row * target.stride + column)
            share = floats(pixel >> 24) * (1 / 255)
            foot = select(share > 0.0, foot, row)
            if bits(share > 0.0):
                ripple = ints((pixel & 3) - 1.5) * ints((row - foot) * 0.03)
                mirrored = least(most(2 * foot + 1 - row, 0), target.height - 1)
                source = mirrored * target.stride + least(most(x + ripple, 0), target.width - 1)
                fresh = most(1.0 / floats(most(row - foot, 1)), 24.0 / target.height)
                smear = blend(smear, unpacked(gather_pairs(pixels, source)[0]), least(fresh, 1.0))
                store(pixels, row * target.stride + column, packed(blend(unpacked(pixel), smear, share)))


@inline
def _in_body(pose: np.ndarray, vector: tuple) -> tuple:
    return plus(plus(scaled(triple(pose[0]), vector[0]), triple(pose[1]), vector[1]), triple(pose[2]), vector[2])


@device
def _spot(pixels: np.ndarray, frame: Frame, centre: tuple, radii: tuple, colour: tuple, below: float) -> None:
    """Add an ellipse of light. With a finite height `below`, only to level surfaces under it."""
    view, target = frame.views[0], frame.target
    x, y = centre
    for row in range(max(int(y - radii[1]), 0), min(int(y + radii[1]) + 1, target.height)):
        for column in range(max(int(x - radii[0]), 0) & -LANES, min(int(x + radii[0]) + 1, target.width), LANES):
            at, across = row * target.stride + column, floats(ramp() + column) + 0.5
            aside = (across - x) / radii[0]
            squared = aside * aside + ((row + 0.5 - y) / radii[1]) ** 2
            level = most(1.0 - squared, 0.0) / (1.0 + 22.0 * squared)
            if below < np.inf:
                rise = across * view.rays[2, 0] + (view.rays[2, 1] * (row + 0.5) + view.rays[2, 2])
                nearness, over = load(target.nearness, at), load(target.nearness, at - target.stride * (row > 0))
                flat = (nearness - over) * view.focal > 0.1
                level = select(flat & (rise < (below - view.eye[2]) * nearness), level, 0.0)
            store(pixels, at, packed(plus(unpacked(load(pixels, at)), triple(colour), level)))


@device
def _glare(pixels: np.ndarray, frame: Frame, air: np.record, lamp: tuple, colour: tuple, radius: float) -> None:
    """The halo of a lamp at (x, y, z, height above the ground), if it is in sight, and its streak on a wet road."""
    view, target = frame.views[0], frame.target
    x, y, depth = apply(view.matrix, lamp[0], lamp[1], lamp[2])
    if depth < 1.0 or not (0 <= x < target.width * depth and 0 <= y < target.height * depth):
        return
    x, y = x / depth, y / depth
    at = min(int(y), target.height - 1) * target.stride + min(int(x), target.width - 1)  # a quotient may round up
    if target.nearness[at] * (0.985 * depth - 0.4) > 1.0:
        return
    size = radius * view.focal * (1 / depth + 0.012)
    # A halo smaller than a pixel would twinkle, so it is spread and dimmed.
    spread = max(size, 2.5)
    colour = scaled(colour, size / spread / (1.0 + (0.5 * depth * air.fog) ** 2))
    _spot(pixels, frame, (x, y), (spread, spread), colour, np.inf)
    if air.wet * air.night > 0:
        drop = 2 * lamp[3] * view.focal / depth
        streak = (1.3 * spread, 3.0 * spread + 0.9 * drop)
        _spot(pixels, frame, (x, y + drop + spread), streak, scaled(colour, 0.4 * air.wet), lamp[2] - lamp[3] + 0.14)


@inline
def _lamp_on(pose: np.ndarray, x: float, y: float, z: float, floor: float) -> tuple:
    x, y, z = np.float64(x), np.float64(y), np.float64(z)
    return along(pose, 0, x, y, z), along(pose, 1, x, y, z), along(pose, 2, x, y, z), z - floor


@inline
def _faces_camera(view: np.record, pose: np.ndarray) -> float:
    """The cosine between an item's forward axis and the way to the camera."""
    dx, dy = view.eye[0] - pose[0, 3], view.eye[1] - pose[1, 3]
    return (dx * pose[0, 1] + dy * pose[1, 1]) / np.sqrt(dx * dx + dy * dy + 1e-6)


@device
def _vehicle_glare(
    pixels: np.ndarray, frame: Frame, air: np.record, item: np.record, figure: np.record, blinking: int
) -> None:
    facing = _faces_camera(frame.views[0], item.pose)
    place = figure.headlamp if facing > 0 else figure.tail_lamp
    colour = scaled((420.0, 400.0, 330.0), item.headlamps * facing)
    if facing <= 0:
        colour = scaled((420.0, 50.0, 30.0), -facing * np.sqrt(item.tail_lamps) * (0.3 + 0.7 * air.night))
    for side, indicator in ((-1.0, BLINK_LEFT), (1.0, BLINK_RIGHT)):
        lamp = _lamp_on(item.pose, side * place[0], place[1], place[2], figure.low[2])
        if colour[0] > 1:
            _glare(pixels, frame, air, lamp, colour, 0.7 if facing > 0 else 0.25 + 0.2 * air.night)
        if blinking & indicator:
            _glare(pixels, frame, air, lamp, (500.0, 260.0, 10.0), 0.22 + 0.2 * air.night)


@device
def add_glare(
    pixels: np.ndarray, frame: Frame, scenery: Scenery, air: np.record, bodies: np.ndarray, signal_time: float
) -> None:
    view = frame.views[0]
    for draw in frame.draws[: view.draws]:
        item = item_at(frame, scenery, draw.item)
        if -len(bodies) <= draw.item < 0:
            body = bodies[-1 - draw.item]
            blinking = body.lamps if signal_time % _BLINK_PERIOD < _BLINK_PERIOD / 2 else 0
            if scenery.figures[body.model].headlamp[1] > 0:
                _vehicle_glare(pixels, frame, air, item, scenery.figures[body.model], blinking)
        elif item.signal >= 0 and _faces_camera(view, item.pose) > 0.5:
            state = light_state(scenery.signals[item.signal], signal_time)
            lens = _lamp_on(item.pose, 0.0, 0.15, (1 - state) * SIGNAL_LENS_SPACING, -3.0)
            _glare(pixels, frame, air, lens, _SIGNAL_COLOURS[state], 0.22 + 0.5 * air.night)
    if air.night > 0:
        for lamp in scenery.lamps:
            if max(abs(lamp[0] - view.eye[0]), abs(lamp[1] - view.eye[1])) < 300.0:
                bulb = (np.float64(lamp[0]), np.float64(lamp[1]), np.float64(lamp[2]), 7.0)
                _glare(pixels, frame, air, bulb, scaled((420.0, 330.0, 190.0), air.night), 1.1)


@inline
def _noise(seed: int) -> float:
    """A repeatable number in [0, 1)."""
    seed = (seed * 0x9E3779B1) & 0xFFFFFFFF
    seed = ((seed ^ seed >> 15) * 0x2C1B3C6D) & 0xFFFFFFFF
    seed = ((seed ^ seed >> 13) * 0x297A2D39) & 0xFFFFFFFF
    return (seed >> 8) / 16777216.0


@inline
def _lighten(pixels: np.ndarray, at: int, level: float, share: float) -> None:
    result = 0
    for shift in (0, 8, 16):
        old = pixels[at] >> shift & 255
        result |= int(old + (level - old) * share) << shift
    pixels[at] = result


@device
def precipitate(pixels: np.ndarray, target: Target, air: np.record, time: float) -> None:
    """Streaks of rain or flakes of snow, falling down the picture."""
    snowing, grain = air.snowfall > 0, target.height / 160
    level = min(70.0 + 230.0 * np.sqrt(air.horizon[1]), 250.0)
    for drop in range(int(260 * (air.rainfall + 2 * air.snowfall) * target.width / target.height)):
        near, wind = _noise(3 * drop) ** 2, 0.9 * air.snowfall + 0.2 * air.rainfall
        fallen = time * (0.25 + 0.5 * near) * (1.0 if snowing else 7.3)
        x = (_noise(3 * drop + 1) + 0.5 * wind * fallen) % 1.0 * target.width
        y = (_noise(3 * drop + 2) + fallen) % 1.0 * target.height
        wide = grain * (0.3 + 0.9 * near) if snowing else 0.25 * grain
        long = wide * (1.0 + air.snowfall) if snowing else grain * (3.0 + 9.0 * near)
        share = (0.7 if snowing else 0.12 + 0.14 * near) * min(wide * 1.5, 1.0)
        for row in range(int(y), min(int(y + long) + 1, target.height)):
            left = x + wind * (row - y)
            for column in range(max(int(left), 0), min(int(left) + int(wide) + 1, target.width)):
                _lighten(pixels, row * target.stride + column, level, share)


@device
def smooth_edges(out: np.ndarray, pixels: np.ndarray, target: Target) -> None:
    """Copy the picture, blending each pixel on a silhouette with its neighbours. Over a plane, nearness is linear."""
    for row in range(target.height):
        up, down = -target.stride if row else 0, target.stride if row < target.height - 1 else 0
        for column in range(0, target.width, LANES):
            at, x, w = row * target.stride + column, ramp() + column, target.nearness
            middle, colour = load(w, at), load(pixels, at)
            beside = magnitude(load(w, at - 1) + load(w, at + 1) - 2.0 * middle) > 0.04 * middle
            above = magnitude(load(w, at + up) + load(w, at + down) - 2.0 * middle) > 0.04 * middle
            around = mean_bytes(
                mean_bytes(load(pixels, at - 1), load(pixels, at + 1)),
                mean_bytes(load(pixels, at + up), load(pixels, at + down)),
            )
            edge = (beside | above) & (x > 0) & (x < target.width - 1)
            store(out, at, select(edge, mean_bytes(colour, around), colour))
