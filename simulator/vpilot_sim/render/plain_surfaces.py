"""How a triangle looks at the quality `fast`. It is lit once, and most are of one colour.

Markings and windows are their decals' rectangles. Only what must be read, such as signs and vehicles, is textured.
"""

import numpy as np
from numba import float32, int64

from deepgtav.buffers import Semantic
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import inline
from vpilot_sim.render import simd
from vpilot_sim.render.frame import Frame
from vpilot_sim.render.gbuffer import corner_weights, face_of, fit_plane, triangle_corners
from vpilot_sim.render.lighting import SNOW
from vpilot_sim.render.simd import Floats, Ints, fabs, floats, ints, load, maximum, minimum, movemask, select, store
from vpilot_sim.render.texture import lerp_pixels, locate, mean_texel, sample
from vpilot_sim.render.vec3 import Vec3, lerp, multiply, saturate, scaled, tone_map, unpack_rgb, vec3
from vpilot_sim.render.visibility import item_at
from vpilot_sim.scenery.records import LANES, Scenery

FLAT, WINDOWS, MARKINGS, TEXTURED = range(4)
STREET_LIGHT = (0.22, 0.18, 0.12)  # what lamps add to level ground at night, everywhere alike
_TEXTURED_CLASSES = sum(
    1 << semantic
    for semantic in (
        *(Semantic.CAR, Semantic.TRUCK, Semantic.BUS, Semantic.TRAIN, Semantic.TRAILER, Semantic.EGO_VEHICLE),
        *(Semantic.TRAFFIC_LIGHT, Semantic.TRAFFIC_SIGN, Semantic.PROP, Semantic.ROAD_WORKS, Semantic.HOARDING),
    )
)
_SIGN = int(Semantic.TRAFFIC_SIGN)
_SIGN_SATURATION = 1.5  # A sign of a few pixels is blended with its white lettering, and would be pale.
_PLAIN_ORDER = 2  # a texture of 4 × 4 texels is of one colour
_DRY, _WET = 0.8, 0.45  # factors on the ground's albedo
_PAINT_GAIN = 1.4  # on a marking's share of a pixel, so that a line thinner than a pixel still shows
_LIT_WINDOW = 0x4E6670  # a pixel, too dull to be taken for an amber light
_LEAST_BAY = 3.0  # pixels; narrower windows would shimmer, and are blended into their wall

SURFACE = record(
    colours=("i4", LANES),  # as pixels: its own, then each of its decal's rectangles'
    kind="i4",
    decal="i4",
    texture="i4",
    saturation="f4",  # a factor on its texture's
    tint=("f4", 3),
    light=("f4", 3),
    emission="f4",
    darkening="f4",  # a factor on its albedo
    snow="f4",  # the fraction of it that is covered
    planes=("f4", (3, 3)),  # u, v and the constant 1 over the depth, as a x + b y + c
    window_limit="f4",  # the least inverse depth at which windows are drawn
    edges=("f4", (3, LANES)),  # laid out like a decal's rectangles: the pixels past each edge in u, as a x + b y + c
)


@inline
def _lit(surface: np.record, levels: Vec3, alpha: Ints) -> Ints:
    """Texels as pixels."""
    tinted = floats(alpha) * (1 / 255)
    colour = multiply(levels, lerp(vec3((1 / 255, 1 / 255, 1 / 255)), vec3(surface.tint), tinted))
    albedo, light = multiply(colour, colour), surface.light
    glow = surface.emission * (1.0 - tinted) * albedo[0]
    albedo = lerp(scaled(albedo, surface.darkening), vec3(SNOW), surface.snow)
    return tone_map(multiply(albedo, (glow + light[0], glow + light[1], glow + light[2])))


@inline
def _set_light(surface: np.record, env: np.record, item: np.record, face: np.record) -> None:
    """By its mean normal. That is made a unit vector, as the shade baked into its length would show the triangles."""
    pose, normals = item.pose, face.normal
    x, y = normals[0, 0] + normals[1, 0] + normals[2, 0], normals[0, 1] + normals[1, 1] + normals[2, 1]
    z = normals[0, 2] + normals[1, 2] + normals[2, 2]
    east, north = pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z, pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z
    up = pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z
    scale = float32(1) / np.sqrt(east * east + north * north + up * up + float32(1e-12))
    sun = max(east * env.sun[0] + north * env.sun[1] + up * env.sun[2], float32(0)) * scale
    skyward = float32(0.5) + float32(0.5) * up * scale
    tint = item.palette[face.slot] if face.slot >= 0 else face.colour
    for k in range(3):
        above = env.skylight[k] + env.night * float32(STREET_LIGHT[k])
        surface.light[k] = env.bounce[k] + (above - env.bounce[k]) * skyward + env.sunlight[k] * sun
        surface.tint[k] = float32(tint >> 16 - 8 * k & 255) * float32(1 / 255**2)
    intensity = (float32(1), env.night, item.headlamps, item.tail_lamps)[face.trigger]
    surface.emission = float32(face.material >> 16 & 255) * intensity * float32(1 / 24)
    cover = float32(face.material >> 24 & 127) * float32(1 / 127)
    wetness = env.wet * min(float32(2) - float32(2) * cover, float32(1))
    surface.darkening = float32(_DRY) + float32(_WET - _DRY) * wetness if face.material < 0 else float32(1)
    surface.snow = min(max((cover * env.snow * up * scale - float32(0.45)) * float32(2.4), float32(0)), float32(1))


@inline
def _set_edges(surface: np.record, decal: np.record) -> None:
    """A line of constant u is straight in the picture too, so that its distance needs no division by the depth."""
    planes, edges = surface.planes, load(decal.rectangles, 0)
    across, down = planes[0, 0] - edges * planes[2, 0], planes[0, 1] - edges * planes[2, 1]
    scale = 1.0 / maximum(fabs(across), fabs(down))
    store(surface.edges[0], 0, across * scale)
    store(surface.edges[1], 0, down * scale)
    store(surface.edges[2], 0, (planes[0, 2] - edges * planes[2, 2]) * scale + 0.5)


@inline
def _set_windows(surface: np.record, window: np.ndarray, night: float) -> None:
    """On an upright wall, a pixel spans a share of a bay that grows with the depth squared, and of a storey with it."""
    planes, share = surface.planes, (window[1] - window[0]) * (window[3] - window[2])
    across = abs(planes[0, 0] * planes[2, 2] - planes[0, 2] * planes[2, 0])
    surface.window_limit = max(np.sqrt(across * float32(_LEAST_BAY)), abs(planes[1, 1]) * float32(_LEAST_BAY))
    glass = lerp_pixels(ints(surface.colours[1]), ints(_LIT_WINDOW), floats(night))
    surface.colours[1] = simd.extract(glass, 0)
    surface.colours[2] = simd.extract(lerp_pixels(ints(surface.colours[0]), glass, floats(share)), 0)


@inline
def set_up_surface(surface: np.record, face_id: int, frame: Frame, scenery: Scenery, env: np.record) -> None:
    draw = frame.draws[face_id >> 16]
    face = face_of(scenery, draw.mesh, face_id)
    decal, kind = scenery.decals[face.decal], FLAT
    _set_light(surface, env, item_at(frame, scenery, draw.item), face)
    is_asset = draw.item < 0 and not scenery.meshes[draw.mesh].shared
    if face.decal:
        kind = MARKINGS if face.material < 0 else WINDOWS
    elif face.texture & 15 > _PLAIN_ORDER and (_TEXTURED_CLASSES >> int64(draw.semantic) & 1 or is_asset):
        kind = TEXTURED
    surface.kind, surface.texture, surface.decal = kind, face.texture, face.decal
    surface.saturation = _SIGN_SATURATION if draw.semantic == _SIGN else 1.0
    if kind != TEXTURED:
        texels = load(decal.texels, 0) if face.decal else ints(mean_texel(scenery.texels, face.texture))
        store(surface.colours, 0, _lit(surface, unpack_rgb(texels), texels >> 24))
    if kind != FLAT:
        weights = corner_weights(triangle_corners(draw.matrix, scenery, draw.mesh, face_id))
        for k in range(2):
            n = decal.repeats[k]
            fit_plane(surface.planes[k], weights, n * face.uv[0, k], n * face.uv[1, k], n * face.uv[2, k])
        fit_plane(surface.planes[2], weights, 1.0, 1.0, 1.0)
    if kind == MARKINGS:
        _set_edges(surface, decal)
    elif kind == WINDOWS:
        _set_windows(surface, decal.rectangles[0], env.night)


@inline
def _coordinate(planes: np.ndarray, axis: int, x: Floats, y: float, depth: Floats) -> Floats:
    return (planes[axis, 0] * x + (planes[axis, 1] * y + planes[axis, 2])) * depth


@inline
def _footprint(planes: np.ndarray, axis: int, at: Floats, depth: Floats) -> Floats:
    """How much of u or v a pixel spans."""
    return maximum(fabs(planes[axis, 0] - at * planes[2, 0]), fabs(planes[axis, 1] - at * planes[2, 1])) * depth


@inline
def _distance_outside(at: Floats, low: float, high: float) -> Floats:
    """From an interval that repeats in each unit. It is negative inside."""
    offset = at - float32(0.5) * (low + high)
    return fabs(offset - simd.floor(offset + 0.5)) - float32(0.5) * (high - low)


@inline
def window_pixels(surface: np.record, window: np.ndarray, x: Floats, y: float, inv_depth: Floats) -> Ints:
    depth, planes, colours = 1.0 / inv_depth, surface.planes, surface.colours
    beside = _distance_outside(_coordinate(planes, 0, x, y, depth), window[0], window[1])
    above = _distance_outside(_coordinate(planes, 1, x, y, depth), window[2], window[3])
    near = select(maximum(beside, above) < 0.0, colours[1], colours[0])
    return select(inv_depth > surface.window_limit, near, colours[2])


@inline
def marking_pixels(surface: np.record, decal: np.record, x: Floats, y: float, inv_depth: Floats) -> Ints:
    """Box-filtered, so that distant lines neither break up nor shimmer."""
    pixels, edges, planes = ints(surface.colours[0]), surface.edges, surface.planes
    for k in range(decal.count):
        low, high = np.uint64(4 * k), np.uint64(4 * k + 1)
        entered = edges[0, low] * x + (edges[1, low] * y + edges[2, low])
        left = edges[0, high] * x + (edges[1, high] * y + edges[2, high])
        if movemask((entered > 0.0) & (left < 1.0)):
            cover, shape = minimum(entered, 1.0) - maximum(left, 0.0), decal.rectangles[k]
            length = shape[3] - shape[2]
            if length < 1:
                depth = 1.0 / inv_depth
                v = _coordinate(planes, 1, x, y, depth)
                sharpness = 1.0 / minimum(_footprint(planes, 1, v, depth), 1.0)
                along = 0.5 - _distance_outside(v, shape[2], shape[3]) * sharpness
                cover *= saturate(minimum(maximum(along, 1.0 - (float32(1) - length) * sharpness), length * sharpness))
            pixels = lerp_pixels(pixels, ints(surface.colours[k + 1]), saturate(cover * _PAINT_GAIN))
    return pixels


@inline
def textured_pixels(surface: np.record, texels: np.ndarray, x: Floats, y: float, inv_depth: Floats) -> Ints:
    depth, planes = 1.0 / maximum(inv_depth, 1e-5), surface.planes
    u, v = _coordinate(planes, 0, x, y, depth), _coordinate(planes, 1, x, y, depth)
    position = locate(ints(surface.texture), u, v, _footprint(planes, 0, u, depth), _footprint(planes, 1, v, depth))
    red_blue, green_alpha = sample(texels, position)
    levels = floats(red_blue & 255), floats(green_alpha & 255), floats(red_blue >> 16)
    brightest = maximum(maximum(levels[0], levels[1]), levels[2])
    red, green, blue = lerp((brightest, brightest, brightest), levels, surface.saturation)
    return _lit(surface, (maximum(red, 0.0), maximum(green, 0.0), maximum(blue, 0.0)), green_alpha >> 16)
