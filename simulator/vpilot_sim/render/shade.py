"""The second pass, last step: light each pixel once."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render.colour import Triple, blend, developed, dot, plus, scaled, times, triple, unit_range
from vpilot_sim.render.frame import Frame
from vpilot_sim.render.shadows import Shadows, lamplit
from vpilot_sim.render.simd import (
    ALL,
    Floats,
    Ints,
    Mask,
    bits,
    floats,
    ints,
    load,
    magnitude,
    most,
    select,
    store,
)
from vpilot_sim.render.surface import (
    DEPTH,
    FINISH,
    GRAIN,
    GREEN_ALPHA,
    LENGTH,
    MIRRORING,
    NX,
    OPENNESS,
    RED,
    RED_BLUE,
    SUN,
    TINT,
    field,
    put,
    put_triple,
    ray,
    triple_at,
)
from vpilot_sim.scenery.records import LANES

_LAMPLIGHT = (1.0, 0.74, 0.44)
_HEADLIGHT = (1.0, 0.95, 0.82)
_SNOW = (0.74, 0.77, 0.82)


@inline
def _sky(air: np.record, direction: Triple, texel: Ints) -> Triple:
    """`texel` is the clouds'."""
    rise = most(direction[2], 0.0)
    far = 1.0 / (rise + 0.14)
    colour = blend(triple(air.horizon), triple(air.zenith), rise * far * (0.55 + 0.6 * rise))
    if air.shadows:
        towards = most(dot(direction, triple(air.sun)), 0.0)
        halo = towards * towards
        halo *= halo
        halo *= halo
        inner = halo * halo
        inner *= inner
        inner *= inner
        colour = plus(colour, triple(air.sunlight), 0.1 * halo + 0.3 * inner + 4.0 * unit_range(90.0 * inner - 88.0))
    if air.clouds > 0:
        cover = unit_range((floats(texel & 255) * (1 / 255) + (1.2 * air.clouds - 1.0)) * 4.0) * unit_range(rise * 9.0)
        cloud = blend(triple(air.cloud_dark), triple(air.cloud_lit), floats(texel >> 16) * (1 / 255))
        colour = blend(colour, cloud, cover)
    return colour


@inline
def _albedo(surfaces: tuple, column: int) -> tuple[Triple, Floats]:
    """Linear reflectance, and how far the surface is tinted."""
    real, whole = surfaces[:2]
    red_blue, green_alpha = field(whole, RED_BLUE, column), field(whole, GREEN_ALPHA, column)
    tint, tinted = field(whole, TINT, column), floats(green_alpha >> 16) * (1 / 255)
    grain = field(real, GRAIN, column)
    bare, share = (1.0 - tinted) * (grain * (1 / 255)), tinted * (grain * (1 / 255**2))
    colour = (
        floats(red_blue & 255) * (bare + floats(tint >> 16) * share),
        floats(green_alpha & 255) * (bare + floats((tint >> 8) & 255) * share),
        floats(red_blue >> 16) * (bare + floats(tint & 255) * share),
    )
    return times(colour, colour), tinted


@inline
def _headlights(frame: Frame, point: Triple, normal: Triple) -> Floats:
    """The ego car's dipped beam."""
    car, eye = frame.movers[0], frame.views[0].eye
    offset = plus(point, (eye[0] - car.centre[0], eye[1] - car.centre[1], eye[2] - car.centre[2]), 1.0)
    forward = triple(car.pose[:, 1])
    ahead = most(dot(offset, forward) - 0.6 * car.radius, 0.01)
    closeness = 1.0 / (ahead + 1.0)
    aside, above = dot(offset, triple(car.pose[:, 0])) * closeness, dot(offset, triple(car.pose[:, 2])) * closeness
    beam = most(1.0 - 2.2 * aside * aside, 0.0) * unit_range(ahead * 0.3) * (unit_range(0.75 - 9.0 * above) + 0.1)
    facing = 0.55 + 0.5 * magnitude(dot(normal, forward))
    return beam * beam * facing * car.headlamps * 1.7 / (1.0 + ahead * ahead * (1 / 260))


@inline
def _reflection(air: np.record, direction: Triple, normal: Triple, gloss: Floats, sun: Floats) -> tuple[Triple, Floats]:
    """What a clear coat mirrors, and Schlick's share of it."""
    facing = unit_range(0.0 - dot(direction, normal))
    mirrored = plus(direction, normal, 2.0 * facing)
    sky = blend(triple(air.horizon), triple(air.zenith), unit_range(mirrored[2] * 0.9))
    # The lowest degrees are taken to hold houses and trees.
    seen = blend(scaled(triple(air.bounce), 0.3), scaled(sky, 1.25), unit_range(mirrored[2] * 5.0 + 0.05))
    glint = most(1.0 - 9.0 * (1.0 - dot(mirrored, triple(air.sun))), 0.0)
    glint *= glint
    glint *= glint
    grazing = (1.0 - facing) * (1.0 - facing)
    return plus(seen, triple(air.sunlight), glint * glint * sun * 9.0), gloss * (0.055 + 0.7 * grazing * grazing)


@inline
def _surface(
    air: np.record, frame: Frame, shadows: Shadows, surfaces: tuple, column: int, towards: Triple, solid: Mask
) -> tuple[Triple, Floats]:
    """The light that reaches the camera, and the share of it that `mirror_wet` is to take from the picture."""
    real, whole = surfaces[:2]
    length = field(real, LENGTH, column)
    depth, finish = field(real, DEPTH, column), select(solid, field(whole, FINISH, column), 0)
    ground = finish < 0
    albedo, tinted = _albedo(surfaces, column)
    normal = triple_at(real, NX, column)
    openness, sun = field(real, OPENNESS, column), field(real, SUN, column)
    point = scaled(towards, depth)
    gloss = (floats(finish & 255) * tinted + floats((finish >> 8) & 255) * (1.0 - tinted)) * (1 / 255)
    glow = floats((finish >> 16) & 255) * (1.0 - tinted) * albedo[0] * (1 / 24)

    mirroring = floats(0.0)
    if air.wet > 0 or air.snow > 0:
        cover = floats((finish >> 24) & 127) * (1 / 127)
        soaked = select(ground, air.wet * unit_range(2.0 - 2.0 * cover), 0.0)
        grazing = unit_range(1.0 + 2.0 * towards[2] / length)
        mirroring = soaked * most(unit_range(2.1 - 14.0 * albedo[1]), 0.15) * (0.12 + 0.45 * grazing * grazing)
        settled = unit_range((cover * air.snow * normal[2] + albedo[1] * 2.5 * cover - 0.45) * 2.4)
        albedo = blend(scaled(albedo, 1.0 - 0.55 * soaked), triple(_SNOW), settled if air.snow > 0 else floats(0.0))

    light = blend(triple(air.bounce), triple(air.skylight), 0.5 + 0.5 * normal[2])
    light = plus(light, triple(air.sunlight), dot(normal, triple(air.sun)) * sun)
    if air.night > 0:
        reaches = unit_range(1.0 - point[2] * (1 / 8)) * (0.7 + 0.3 * normal[2])
        light = plus(light, triple(_LAMPLIGHT), lamplit(shadows, point) * reaches)
        light = plus(light, triple(_HEADLIGHT), _headlights(frame, point, normal))
    colour = times(albedo, plus((glow, glow, glow), light, openness))
    if bits(gloss > 0.0):
        mirrored, share = _reflection(air, scaled(towards, 1.0 / length), normal, gloss, sun)
        colour = blend(colour, mirrored, share)
    thickness = depth * length * air.fog
    clear = 1.0 / (1.0 + thickness * (1.0 + thickness * (0.5 + 0.3 * thickness)))
    return blend(triple(air.horizon), colour, clear), select(ground, most(mirroring, 0.01), 0.0)


@inline
def shade_row(pixels: np.ndarray, row: int, frame: Frame, air: np.record, shadows: Shadows, surfaces: tuple) -> None:
    """In short loops, whose turns the processor overlaps."""
    view, target = frame.views[0], frame.target
    start, (real, whole) = row * target.stride, surfaces[:2]
    for column in range(0, target.width, LANES):
        if bits(load(target.faces, start + column) >= 0) != ALL:
            direction = scaled(ray(view, row, column), 1.0 / field(real, LENGTH, column))
            put_triple(real, RED, column, _sky(air, direction, field(whole, RED_BLUE, column)))
    for column in range(0, target.width, LANES):
        solid, mirroring = load(target.faces, start + column) >= 0, floats(0.0)
        if bits(solid):
            colour, mirroring = _surface(air, frame, shadows, surfaces, column, ray(view, row, column), solid)
            for k in range(3):
                put(real, RED + k, column, select(solid, colour[k], field(real, RED + k, column)))
        put(real, MIRRORING, column, mirroring)
    for column in range(0, target.width, LANES):
        share = ints(field(real, MIRRORING, column) * 255.0)
        store(pixels, start + column, developed(triple_at(real, RED, column)) | share << 24)
