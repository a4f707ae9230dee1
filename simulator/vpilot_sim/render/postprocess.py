"""Post-processing: wet reflections, contact shadows, glare, precipitation and anti-aliasing.

None of it touches depth, stencil or instances. It comes after the fog, so what belongs to a distant thing fades here.
"""

import math

import numpy as np

from deepgtav.buffers import Stencil
from vpilot_sim.core.jit import device, inline
from vpilot_sim.core.snapshot import BLINK_LEFT, BLINK_RIGHT
from vpilot_sim.maps.roadmap import RED
from vpilot_sim.render import simd
from vpilot_sim.render.frame import Frame, RenderTarget, transform, transform_row
from vpilot_sim.render.simd import fabs, floats, ints, load, maximum, minimum, select, store
from vpilot_sim.render.vec3 import lerp, madd, pack_rgb, saturate, scaled, tone_map, unpack_rgb, vec3
from vpilot_sim.render.visibility import distance_in_view, item_at, light_state, screen_box
from vpilot_sim.scenery.records import LANES, SIGNAL_LENS_RADIUS, SIGNAL_LENS_SPACING, Scenery

_VEHICLE = int(Stencil.VEHICLE)
_SIGNAL_COLOURS = ((255.0, 40.0, 25.0), (255.0, 160.0, 20.0), (30.0, 255.0, 150.0))
_BRAKE_LIGHT_RADIUS = 0.11  # m
_BLINK_PERIOD = 0.8  # s
_BEAM = 0.84, 0.92  # cosines off a traffic light's axis, between which its hoods cut the glare off
_BLOOM = 0.012, 2.0  # how far a lit lens spreads on the sensor: radians, and pixels at most


@device
def add_contact_shadows(pixels: np.ndarray, frame: Frame, scenery: Scenery, env: np.record, bodies: np.ndarray) -> None:
    """A body occludes the skylight on the ground under it, in any weather."""
    view, target = frame.views[0], frame.target
    for index in range(view.draws):
        draw = frame.draws[index]
        if not -len(bodies) <= draw.item < 0:
            continue
        item = item_at(frame, scenery, draw.item)
        pose, blueprint = item.pose, scenery.blueprints[bodies[-1 - draw.item].model]
        size, soft, dark = (
            (0.93, 0.42, 0.72) if blueprint.stencil == _VEHICLE and blueprint.high[0] > 0.5 else (0.3, 0.3, 0.3)
        )
        half_width, half_length, floor = size * blueprint.high[0], size * blueprint.high[1], blueprint.low[2]
        low = (-half_width - soft, -half_length - soft, floor - 0.1)
        high = (half_width + soft, half_length + soft, floor + 0.2)
        box, _ = screen_box(target, draw.matrix, low, high)
        eye = _to_body(pose, (view.eye[0] - pose[0, 3], view.eye[1] - pose[1, 3], view.eye[2] - pose[2, 3]))
        across, down = _to_body(pose, view.rays[:, 0]), _to_body(pose, view.rays[:, 1])
        haze = 1.0 - math.exp(-env.fog * distance_in_view(view, item))
        black = unpack_rgb(tone_map(scaled(vec3(env.horizon), haze)))  # as the fog shows it
        corner = _to_body(pose, view.rays[:, 2])
        for row in range(box[1], box[3]):
            for column in range(box[0] & -LANES, box[2], LANES):
                at = row * target.stride + column
                ray = madd(madd(corner, down, row + 0.5), across, floats(simd.iota() + column) + 0.5)
                x, y, z = madd(eye, ray, 1.0 / maximum(load(target.inv_depth, at), 1e-5))
                under = saturate((half_width + soft - fabs(x)) * (0.7 / soft))
                under *= saturate((half_length + soft - fabs(y)) * (0.7 / soft))
                under *= saturate(3.0 - fabs(z - floor) * 12.0)
                under = select((load(target.faces, at) >> 16) == index, 0.0, under)
                store(pixels, at, pack_rgb(lerp(unpack_rgb(load(pixels, at)), black, dark * under)))


@device
def add_wet_reflections(pixels: np.ndarray, target: RenderTarget) -> None:
    """Screen-space reflection: wet ground mirrors what stands above it, about the row where that meets the ground.

    A pixel's high byte is its reflectance, and 0 for all that is not ground.
    """
    for column in range(0, target.width, LANES):
        x, foot, blurred = simd.iota() + column, ints(0), unpack_rgb(ints(0))
        for row in range(target.height):
            pixel = load(pixels, row * target.stride + column)
            fraction = floats(pixel >> 24) * (1 / 255)
            foot = select(fraction > 0.0, foot, row)
            if simd.movemask(fraction > 0.0):
                ripple = ints((pixel & 3) - 1.5) * ints((row - foot) * 0.03)
                reflected = minimum(maximum(2 * foot + 1 - row, 0), target.height - 1)
                source = reflected * target.stride + minimum(maximum(x + ripple, 0), target.width - 1)
                weight = maximum(1.0 / floats(maximum(row - foot, 1)), 24.0 / target.height)
                blurred = lerp(blurred, unpack_rgb(simd.gather_pairs(pixels, source)[0]), minimum(weight, 1.0))
                store(pixels, row * target.stride + column, pack_rgb(lerp(unpack_rgb(pixel), blurred, fraction)))


@inline
def _to_body(pose: np.ndarray, vector: tuple) -> tuple:
    return madd(madd(scaled(vec3(pose[0]), vector[0]), vec3(pose[1]), vector[1]), vec3(pose[2]), vector[2])


@device
def _draw_glow(pixels: np.ndarray, frame: Frame, centre: tuple, radii: tuple, colour: tuple, below: float) -> None:
    """Add an ellipse of light. With a finite height `below`, only to level surfaces under it."""
    view, target = frame.views[0], frame.target
    x, y = centre
    for row in range(max(int(y - radii[1]), 0), min(int(y + radii[1]) + 1, target.height)):
        for column in range(max(int(x - radii[0]), 0) & -LANES, min(int(x + radii[0]) + 1, target.width), LANES):
            at, across = row * target.stride + column, floats(simd.iota() + column) + 0.5
            aside = (across - x) / radii[0]
            squared = aside * aside + ((row + 0.5 - y) / radii[1]) ** 2
            level = maximum(1.0 - squared, 0.0) / (1.0 + 22.0 * squared)
            if below < np.inf:
                rise = across * view.rays[2, 0] + (view.rays[2, 1] * (row + 0.5) + view.rays[2, 2])
                inv_depth, over = load(target.inv_depth, at), load(target.inv_depth, at - target.stride * (row > 0))
                flat = (inv_depth - over) * view.focal > 0.1
                level = select(flat & (rise < (below - view.eye[2]) * inv_depth), level, 0.0)
            store(pixels, at, pack_rgb(madd(unpack_rgb(load(pixels, at)), vec3(colour), level)))


@inline
def _locate_lamp(frame: Frame, lamp: tuple) -> tuple[float, float, float]:
    """Its column, row and depth. The depth is 0 if it is out of the picture or hidden."""
    target = frame.target
    x, y, depth = transform(frame.views[0].matrix, lamp[0], lamp[1], lamp[2])
    if depth < 1.0 or not (0 <= x < target.width * depth and 0 <= y < target.height * depth):
        return 0.0, 0.0, 0.0
    x, y = x / depth, y / depth
    at = min(int(y), target.height - 1) * target.stride + min(int(x), target.width - 1)  # a quotient may round up
    return x, y, 0.0 if target.inv_depth[at] * (0.985 * depth - 0.5) > 1.0 else depth


@inline
def _through_fog(env: np.record, depth: float) -> float:
    """What is left of a lamp. It is brighter than the picture can show, so it fades later than what it is fixed to."""
    return min((2.0 + 3.0 * env.night) * math.exp(-depth * env.fog), 1.0)


@device
def _glare(pixels: np.ndarray, frame: Frame, env: np.record, lamp: tuple, colour: tuple, radius: float) -> None:
    """The halo of a lamp at (x, y, z, height above the ground), if it is in sight, and its streak on a wet road."""
    view = frame.views[0]
    x, y, depth = _locate_lamp(frame, lamp)
    if depth == 0:
        return
    size = radius * view.focal * (1 / depth + 0.012)
    # A halo smaller than a pixel would twinkle, so it is spread and dimmed.
    spread = max(size, 2.5)
    colour = scaled(colour, size / spread * _through_fog(env, depth))
    _draw_glow(pixels, frame, (x, y), (spread, spread), colour, np.inf)
    if env.wet * env.night > 0:
        drop = 2 * lamp[3] * view.focal / depth
        streak = (1.3 * spread, 3.0 * spread + 0.9 * drop)
        _draw_glow(
            pixels, frame, (x, y + drop + spread), streak, scaled(colour, 0.4 * env.wet), lamp[2] - lamp[3] + 0.14
        )


@inline
def _lamp_position(pose: np.ndarray, x: float, y: float, z: float, floor: float) -> tuple:
    x, y, z = np.float64(x), np.float64(y), np.float64(z)
    return transform_row(pose, 0, x, y, z), transform_row(pose, 1, x, y, z), transform_row(pose, 2, x, y, z), z - floor


@inline
def _faces_camera(view: np.record, pose: np.ndarray) -> float:
    """The cosine between an item's forward axis and the way to the camera."""
    dx, dy = view.eye[0] - pose[0, 3], view.eye[1] - pose[1, 3]
    return (dx * pose[0, 1] + dy * pose[1, 1]) / np.sqrt(dx * dx + dy * dy + 1e-6)


@device
def _vehicle_glare(
    pixels: np.ndarray, frame: Frame, env: np.record, item: np.record, blueprint: np.record, blinking: int
) -> None:
    facing = _faces_camera(frame.views[0], item.pose)
    position = blueprint.headlamp if facing > 0 else blueprint.tail_lamp
    colour = scaled((420.0, 400.0, 330.0), item.headlamps * facing)
    if facing <= 0:
        colour = scaled((420.0, 50.0, 30.0), -facing * np.sqrt(item.tail_lamps) * (0.3 + 0.7 * env.night))
    for side, indicator in ((-1.0, BLINK_LEFT), (1.0, BLINK_RIGHT)):
        lamp = _lamp_position(item.pose, side * position[0], position[1], position[2], blueprint.low[2])
        if colour[0] > 1:
            _glare(pixels, frame, env, lamp, colour, 0.7 if facing > 0 else 0.25 + 0.2 * env.night)
        if blinking & indicator:
            _glare(pixels, frame, env, lamp, (500.0, 260.0, 10.0), 0.22 + 0.2 * env.night)


@inline
def _draw_spot(
    pixels: np.ndarray, target: RenderTarget, x: float, y: float, radius: float, colour: tuple, opacity: float
) -> None:
    for row in range(max(int(y - radius - 1), 0), min(int(y + radius) + 2, target.height)):
        for column in range(max(int(x - radius - 1), 0) & -LANES, min(int(x + radius) + 2, target.width), LANES):
            at, aside = row * target.stride + column, floats(simd.iota() + column) + (0.5 - x)
            cover = saturate(radius + 0.6 - simd.sqrt(aside * aside + (row + 0.5 - y) ** 2))
            store(pixels, at, pack_rgb(lerp(unpack_rgb(load(pixels, at)), vec3(colour), cover * opacity)))


@device
def _signal_glare(pixels: np.ndarray, frame: Frame, env: np.record, item: np.record, state: int) -> None:
    """A lens of a pixel or two would fall between the samples. A camera shows it as a spot of its full colour."""
    view, colour = frame.views[0], _SIGNAL_COLOURS[state]
    beam = min((_faces_camera(view, item.pose) - _BEAM[0]) / (_BEAM[1] - _BEAM[0]), 1.0)
    lens = _lamp_position(item.pose, 0.0, 0.15, (1 - state) * SIGNAL_LENS_SPACING, -3.0)
    x, y, depth = _locate_lamp(frame, lens)
    if depth == 0:
        return
    size, bloom = SIGNAL_LENS_RADIUS * view.focal / depth, min(_BLOOM[0] * view.focal, _BLOOM[1])
    radius = math.hypot(size, bloom / (1.0 + (depth / 60.0) ** 2))
    opacity = beam * _through_fog(env, depth) * min(4.0 - size, 1.0) * min(1.3 * radius, 1.0)
    if opacity > 0:
        _draw_spot(pixels, frame.target, x, y, radius, colour, opacity)
    _glare(pixels, frame, env, lens, scaled(colour, beam), 0.22 + 0.5 * env.night)


@device
def add_glare(
    pixels: np.ndarray, frame: Frame, scenery: Scenery, env: np.record, bodies: np.ndarray, signal_time: float
) -> None:
    view = frame.views[0]
    for draw in frame.draws[: view.draws]:
        item = item_at(frame, scenery, draw.item)
        if -len(bodies) <= draw.item < 0:
            body = bodies[-1 - draw.item]
            blinking = body.lights if signal_time % _BLINK_PERIOD < _BLINK_PERIOD / 2 else 0
            if scenery.blueprints[body.model].headlamp[1] > 0:
                _vehicle_glare(pixels, frame, env, item, scenery.blueprints[body.model], blinking)
        elif item.signal >= 0 and _faces_camera(view, item.pose) > _BEAM[0]:
            _signal_glare(pixels, frame, env, item, light_state(scenery.signals[item.signal], signal_time))
    if env.night > 0:
        for lamp in scenery.lamps:
            if max(abs(lamp[0] - view.eye[0]), abs(lamp[1] - view.eye[1])) < 300.0:
                bulb = (np.float64(lamp[0]), np.float64(lamp[1]), np.float64(lamp[2]), 7.0)
                _glare(pixels, frame, env, bulb, scaled((420.0, 330.0, 190.0), env.night), 1.1)


@device
def add_brake_lights(pixels: np.ndarray, frame: Frame, scenery: Scenery, env: np.record, bodies: np.ndarray) -> None:
    """Spots of full red where the lamps are too small to show it."""
    view = frame.views[0]
    for draw in frame.draws[: view.draws]:
        if not -len(bodies) <= draw.item < 0:
            continue
        item, blueprint = frame.dynamic[-1 - draw.item], scenery.blueprints[bodies[-1 - draw.item].model]
        facing, (right, ahead, up) = -_faces_camera(view, item.pose), blueprint.tail_lamp
        if item.tail_lamps < 1 or facing <= 0:
            continue
        for side in (-1.0, 1.0):
            x, y, depth = _locate_lamp(frame, _lamp_position(item.pose, side * right, ahead, up, blueprint.low[2]))
            if depth > 0:
                size = _BRAKE_LIGHT_RADIUS * view.focal / depth
                opacity = min(2.0 * facing, 1.0) * _through_fog(env, depth) * min(4.0 - size, 3.0 * size, 1.0)
                if opacity > 0:
                    _draw_spot(pixels, frame.target, x, y, max(size, 0.9), _SIGNAL_COLOURS[RED], opacity)


@inline
def _hash(seed: int) -> float:
    """A repeatable number in [0, 1)."""
    seed = (seed * 0x9E3779B1) & 0xFFFFFFFF
    seed = ((seed ^ seed >> 15) * 0x2C1B3C6D) & 0xFFFFFFFF
    seed = ((seed ^ seed >> 13) * 0x297A2D39) & 0xFFFFFFFF
    return (seed >> 8) / 16777216.0


@inline
def _blend_pixel(pixels: np.ndarray, at: int, level: float, fraction: float) -> None:
    result = 0
    for shift in (0, 8, 16):
        old = pixels[at] >> shift & 255
        result |= int(old + (level - old) * fraction) << shift
    pixels[at] = result


@device
def add_precipitation(pixels: np.ndarray, target: RenderTarget, env: np.record, time: float) -> None:
    """Streaks of rain or flakes of snow, falling down the image."""
    snowing, grain = env.snowfall > 0, target.height / 160
    level = min(70.0 + 230.0 * np.sqrt(env.horizon[1]), 250.0)
    for drop in range(int(260 * (env.rainfall + 2 * env.snowfall) * target.width / target.height)):
        near, wind = _hash(3 * drop) ** 2, 0.9 * env.snowfall + 0.2 * env.rainfall
        fallen = time * (0.25 + 0.5 * near) * (1.0 if snowing else 7.3)
        x = (_hash(3 * drop + 1) + 0.5 * wind * fallen) % 1.0 * target.width
        y = (_hash(3 * drop + 2) + fallen) % 1.0 * target.height
        half_width = grain * (0.3 + 0.9 * near) if snowing else 0.25 * grain
        half_length = half_width * (1.0 + env.snowfall) if snowing else grain * (3.0 + 9.0 * near)
        fraction = (0.7 if snowing else 0.12 + 0.14 * near) * min(half_width * 1.5, 1.0)
        for row in range(int(y), min(int(y + half_length) + 1, target.height)):
            left = x + wind * (row - y)
            for column in range(max(int(left), 0), min(int(left) + int(half_width) + 1, target.width)):
                _blend_pixel(pixels, row * target.stride + column, level, fraction)


@device
def antialias(out: np.ndarray, pixels: np.ndarray, target: RenderTarget) -> None:
    """Copy the image, blending each silhouette pixel with its neighbours. Over a plane, inverse depth is linear."""
    for row in range(target.height):
        up, down = -target.stride if row else 0, target.stride if row < target.height - 1 else 0
        for column in range(0, target.width, LANES):
            at, x, w = row * target.stride + column, simd.iota() + column, target.inv_depth
            middle, colour = load(w, at), load(pixels, at)
            beside = fabs(load(w, at - 1) + load(w, at + 1) - 2.0 * middle) > 0.04 * middle
            above = fabs(load(w, at + up) + load(w, at + down) - 2.0 * middle) > 0.04 * middle
            around = simd.mean_bytes(
                simd.mean_bytes(load(pixels, at - 1), load(pixels, at + 1)),
                simd.mean_bytes(load(pixels, at + up), load(pixels, at + down)),
            )
            edge = (beside | above) & (x > 0) & (x < target.width - 1)
            store(out, at, select(edge, simd.mean_bytes(colour, around), colour))


@device
def unpack(rgb: np.ndarray, pixels: np.ndarray, target: RenderTarget) -> None:
    """Into rows of three bytes a pixel."""
    whole = target.width & -LANES
    for row in range(target.height):
        out, start = rgb[row], row * target.stride
        for column in range(0, whole, LANES):
            simd.store_rgb(out, 3 * column, load(pixels, start + column))
        for column in range(whole, target.width):
            pixel = pixels[start + column]
            out[3 * column], out[3 * column + 1], out[3 * column + 2] = pixel, pixel >> 8, pixel >> 16
