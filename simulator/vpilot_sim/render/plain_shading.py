"""The shading pass of the quality `fast`: each span of pixels on one triangle is filled directly, with no G-buffer."""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from vpilot_sim.core.jit import inline, kernel
from vpilot_sim.render import plain_surfaces as surfaces
from vpilot_sim.render import postprocess
from vpilot_sim.render.frame import Frame, RenderTarget, aligned
from vpilot_sim.render.gbuffer import ray
from vpilot_sim.render.lighting import headlights, sky_gradient
from vpilot_sim.render.plain_surfaces import FLAT, MARKINGS, STREET_LIGHT, SURFACE, WINDOWS
from vpilot_sim.render.simd import (
    Ints,
    floats,
    ints,
    iota,
    load,
    maximum,
    minimum,
    movemask,
    sqrt,
    store,
    trailing_zeros,
)
from vpilot_sim.render.texture import lerp_pixels
from vpilot_sim.render.vec3 import dot, madd, pack_rgb, scaled, tone_map, unpack_rgb, vec3
from vpilot_sim.scenery.records import LANES, Scenery

_SLOTS = 512
_DENSITY = 1.5  # on the fog, which looks thinner when it is blended after the tone curve
_CLEAR = 0.04  # of a pixel's colour that fog takes before it is shown, so that near pixels need no work


class PlainBuffers(NamedTuple):
    """Working memory for colour. Pixels are int32 with red in the low byte."""

    pixels: np.ndarray  # laid out like the target
    sky: np.ndarray  # a pixel for each row
    surfaces: np.ndarray  # a cache
    face_ids: np.ndarray  # of each surface


def new_plain_buffers(target: RenderTarget) -> PlainBuffers:
    pixels, sky = aligned(target.stride * target.height, np.int32), aligned(target.height, np.int32)
    return PlainBuffers(pixels, sky, np.zeros(_SLOTS, SURFACE), np.zeros(_SLOTS, np.int32))


@inline
def _fill_sky(sky: np.ndarray, view: np.record, env: np.record) -> None:
    """A row's sky is that of its middle."""
    top = madd(vec3(view.rays[:, 2]), vec3(view.rays[:, 0]), view.width / 2)
    for row in range(0, view.height, LANES):
        direction = madd(top, vec3(view.rays[:, 1]), floats(iota() + row) + 0.5)
        store(sky, row, tone_map(sky_gradient(env, maximum(direction[2], 0.0) / sqrt(dot(direction, direction)))))


@inline
def _fill_row(buffers: PlainBuffers, row: int, frame: Frame, scenery: Scenery, env: np.record) -> None:
    """Stores run past a span's last pixel; the next span writes over them."""
    target, y = frame.target, float32(row) + float32(0.5)
    start = at = row * target.stride
    end = start + target.width
    while at < end:
        face_id = int64(target.faces[np.uint64(at)])
        slot = np.uint64(((face_id >> 16) * 397 + face_id) & (_SLOTS - 1))
        surface, kind, colour, others = buffers.surfaces[slot], FLAT, buffers.sky[np.uint64(row)], 0
        if face_id >= 0:
            if buffers.face_ids[slot] != face_id:
                buffers.face_ids[slot] = face_id
                surfaces.set_up_surface(surface, face_id, frame, scenery, env)
            kind, colour = surface.kind, surface.colours[0]
        while not others and at < end:
            pixels = ints(colour)
            if kind != FLAT:
                x, inv_depth = floats(iota()) + (float32(at - start) + float32(0.5)), load(target.inv_depth, at)
                decal = scenery.decals[np.uint64(surface.decal)]
                if kind == MARKINGS:
                    pixels = surfaces.marking_pixels(surface, decal, x, y, inv_depth)
                elif kind == WINDOWS:
                    pixels = surfaces.window_pixels(surface, decal.rectangles[0], x, y, inv_depth)
                else:
                    pixels = surfaces.textured_pixels(surface, scenery.texels, x, y, inv_depth)
            store(buffers.pixels, at, pixels)
            others = movemask(load(target.faces, at) != face_id)
            at += trailing_zeros(others) if others else LANES


@inline
def _add_headlights(pixels: np.ndarray, row: int, frame: Frame, env: np.record) -> None:
    """As a gain on the light that falls on level ground."""
    target, up = frame.target, vec3((0.0, 0.0, 1.0))
    share = 1.0 / (env.skylight[1] + env.sunlight[1] * env.sun[2] + env.night * STREET_LIGHT[1])
    for column in range(0, target.width, LANES):
        at = row * target.stride + column
        point = scaled(ray(frame.views[0], row, column), 1.0 / maximum(load(target.inv_depth, at), 1e-5))
        gain = sqrt(1.0 + headlights(frame, point, up) * share)
        store(pixels, at, pack_rgb(scaled(unpack_rgb(load(pixels, at)), gain)))


@inline
def _add_fog(pixels: np.ndarray, row: int, target: RenderTarget, sky: Ints, extinction: float) -> None:
    for at in range(row * target.stride, row * target.stride + target.width, LANES):
        inv_depth = load(target.inv_depth, at)
        if movemask((inv_depth > 0.0) & (inv_depth < extinction * float32(1 / _CLEAR))):
            left = inv_depth / (inv_depth + extinction * float32(1 / 8))  # whose 8th power is near Beer–Lambert's
            left *= left
            left *= left
            store(pixels, at, lerp_pixels(sky, load(pixels, at), minimum(left * left * (1 + _CLEAR), 1.0)))


@kernel
def shade_plain(
    rgb: np.ndarray,
    buffers: PlainBuffers,
    frame: Frame,
    scenery: Scenery,
    atmosphere: np.ndarray,
    bodies: np.ndarray,
    signal_time: float,
) -> None:
    """Colour a frame that `rasterize` has filled, into the rows of `rgb`."""
    env, target, pixels = atmosphere[0], frame.target, buffers.pixels
    for slot in range(0, _SLOTS, LANES):
        store(buffers.face_ids, slot, -1)
    _fill_sky(buffers.sky, frame.views[0], env)
    for row in range(target.height):
        _fill_row(buffers, row, frame, scenery, env)
        if env.night > 0:
            _add_headlights(pixels, row, frame, env)
        _add_fog(pixels, row, target, ints(buffers.sky[row]), float32(_DENSITY) * env.fog)
    postprocess.add_contact_shadows(pixels, frame, scenery, env, bodies)
    postprocess.add_brake_lights(pixels, frame, scenery, env, bodies)
    postprocess.add_glare(pixels, frame, scenery, env, bodies, signal_time)
    postprocess.add_precipitation(pixels, target, env, signal_time)
    postprocess.unpack(rgb, pixels, target)
