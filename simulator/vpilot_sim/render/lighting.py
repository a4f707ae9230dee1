"""The shading pass, last step: deferred lighting, once for each pixel."""

import numpy as np

from vpilot_sim.core.jit import inline
from vpilot_sim.render import gbuffer as gb
from vpilot_sim.render.frame import Frame
from vpilot_sim.render.gbuffer import ray, read, read3, write, write3
from vpilot_sim.render.shadows import Shadows, sample_light_map
from vpilot_sim.render.simd import (
    ALL,
    Floats,
    Ints,
    Mask,
    fabs,
    floats,
    floor,
    ints,
    load,
    maximum,
    movemask,
    select,
    store,
)
from vpilot_sim.render.vec3 import Vec3, dot, lerp, madd, multiply, saturate, scaled, tone_map, vec3
from vpilot_sim.scenery.records import LANES

_LAMPLIGHT = (1.0, 0.74, 0.44)
_HEADLIGHT = (1.0, 0.95, 0.82)
SNOW = (0.74, 0.77, 0.82)


@inline
def sky_gradient(env: np.record, rise: Floats) -> Vec3:
    """The cloudless sky, by the sine of the elevation."""
    far = 1.0 / (rise + 0.14)
    return lerp(vec3(env.horizon), vec3(env.zenith), rise * far * (0.55 + 0.6 * rise))


@inline
def _sky(env: np.record, direction: Vec3, texel: Ints) -> Vec3:
    """`texel` is the clouds'."""
    rise = maximum(direction[2], 0.0)
    colour = sky_gradient(env, rise)
    if env.shadows:
        view_ray = maximum(dot(direction, vec3(env.sun)), 0.0)
        halo = view_ray * view_ray
        halo *= halo
        halo *= halo
        inner = halo * halo
        inner *= inner
        inner *= inner
        colour = madd(colour, vec3(env.sunlight), 0.1 * halo + 0.3 * inner + 4.0 * saturate(90.0 * inner - 88.0))
    if env.clouds > 0:
        cover = saturate((floats(texel & 255) * (1 / 255) + (1.2 * env.clouds - 1.0)) * 4.0) * saturate(rise * 9.0)
        cloud = lerp(vec3(env.cloud_dark), vec3(env.cloud_lit), floats(texel >> 16) * (1 / 255))
        colour = lerp(colour, cloud, cover)
    return colour


@inline
def _albedo(gbuffer: tuple, column: int) -> tuple[Vec3, Floats]:
    """Linear reflectance, and how far the surface is tinted."""
    fbuf, ibuf = gbuffer[:2]
    red_blue, green_alpha = read(ibuf, gb.RED_BLUE, column), read(ibuf, gb.GREEN_ALPHA, column)
    tint, tint_weight = read(ibuf, gb.TINT, column), floats(green_alpha >> 16) * (1 / 255)
    detail = read(fbuf, gb.DETAIL, column)
    bare, fraction = (1.0 - tint_weight) * (detail * (1 / 255)), tint_weight * (detail * (1 / 255**2))
    colour = (
        floats(red_blue & 255) * (bare + floats(tint >> 16) * fraction),
        floats(green_alpha & 255) * (bare + floats((tint >> 8) & 255) * fraction),
        floats(red_blue >> 16) * (bare + floats(tint & 255) * fraction),
    )
    return multiply(colour, colour), tint_weight


@inline
def headlights(frame: Frame, point: Vec3, normal: Vec3) -> Floats:
    """The ego car's dipped beam."""
    car, eye = frame.dynamic[0], frame.views[0].eye
    offset = madd(point, (eye[0] - car.centre[0], eye[1] - car.centre[1], eye[2] - car.centre[2]), 1.0)
    forward = vec3(car.pose[:, 1])
    ahead = maximum(dot(offset, forward) - 0.6 * car.radius, 0.01)
    closeness = 1.0 / (ahead + 1.0)
    aside, above = dot(offset, vec3(car.pose[:, 0])) * closeness, dot(offset, vec3(car.pose[:, 2])) * closeness
    beam = maximum(1.0 - 2.2 * aside * aside, 0.0) * saturate(ahead * 0.3) * (saturate(0.75 - 9.0 * above) + 0.1)
    facing = 0.55 + 0.5 * fabs(dot(normal, forward))
    return beam * beam * facing * car.headlamps * 1.7 / (1.0 + ahead * ahead * (1 / 260))


@inline
def _zigzag(x: Floats) -> Floats:
    """From 0 to 1 and back in each unit."""
    return fabs(x - floor(x) - 0.5) * 2.0


@inline
def _reflection(
    env: np.record, eye: np.ndarray, point: Vec3, direction: Vec3, normal: Vec3, gloss: Floats, sun: Floats
) -> tuple[Vec3, Floats]:
    """What a clear coat reflects, and its Fresnel weight by Schlick's approximation."""
    facing = saturate(0.0 - dot(direction, normal))
    reflected = madd(direction, normal, 2.0 * facing)
    sky = lerp(vec3(env.horizon), vec3(env.zenith), saturate(reflected[2] * 0.9))
    # What stands around is not traced: a skyline that changes with the direction and the place stands in for it.
    across = reflected[0] * 1.3 + reflected[1] * 0.9 + (point[0] + eye[0]) * 0.05 - (point[1] + eye[1]) * 0.04
    broad, fine = _zigzag(across), _zigzag(across * 5.3 + reflected[2] * 2.0)
    skyline = saturate(broad * 2.2 - 0.6) * 0.42 + fine * 0.07
    below = madd(scaled(vec3(env.bounce), 0.1), vec3(env.bounce), saturate(1.4 * fine - 3.0 * reflected[2]) * 0.4)
    seen = lerp(below, scaled(sky, 1.9), saturate((reflected[2] - skyline) * 22.0))
    specular = maximum(1.0 - 9.0 * (1.0 - dot(reflected, vec3(env.sun))), 0.0)
    specular *= specular
    specular *= specular
    grazing = (1.0 - facing) * (1.0 - facing)
    return madd(seen, vec3(env.sunlight), specular * specular * sun * 9.0), gloss * (0.07 + 0.7 * grazing * grazing)


@inline
def _shade_surface(
    env: np.record, frame: Frame, shadows: Shadows, gbuffer: tuple, column: int, view_ray: Vec3, covered: Mask
) -> tuple[Vec3, Floats]:
    """The light that reaches the camera, and the fraction of it that `add_wet_reflections` takes from the image."""
    fbuf, ibuf = gbuffer[:2]
    length = read(fbuf, gb.LENGTH, column)
    depth, material = read(fbuf, gb.DEPTH, column), select(covered, read(ibuf, gb.MATERIAL, column), 0)
    ground = material < 0
    albedo, tint_weight = _albedo(gbuffer, column)
    normal = read3(fbuf, gb.NX, column)
    ambient, sun = read(fbuf, gb.AMBIENT, column), read(fbuf, gb.SUN, column)
    point = scaled(view_ray, depth)
    gloss = (floats(material & 255) * tint_weight + floats((material >> 8) & 255) * (1.0 - tint_weight)) * (1 / 255)
    emission = floats((material >> 16) & 255) * (1.0 - tint_weight) * albedo[0] * (1 / 24)

    reflection = floats(0.0)
    if env.wet > 0 or env.snow > 0:
        cover = floats((material >> 24) & 127) * (1 / 127)
        wetness = select(ground, env.wet * saturate(2.0 - 2.0 * cover), 0.0)
        grazing = saturate(1.0 + 2.0 * view_ray[2] / length)
        reflection = wetness * maximum(saturate(2.1 - 14.0 * albedo[1]), 0.15) * (0.12 + 0.45 * grazing * grazing)
        settled = saturate((cover * env.snow * normal[2] + albedo[1] * 2.5 * cover - 0.45) * 2.4)
        albedo = lerp(scaled(albedo, 1.0 - 0.55 * wetness), vec3(SNOW), settled if env.snow > 0 else floats(0.0))

    light = lerp(vec3(env.bounce), vec3(env.skylight), 0.5 + 0.5 * normal[2])
    light = madd(light, vec3(env.sunlight), dot(normal, vec3(env.sun)) * sun)
    if env.night > 0:
        reaches = saturate(1.0 - point[2] * (1 / 8)) * (0.7 + 0.3 * normal[2])
        light = madd(light, vec3(_LAMPLIGHT), sample_light_map(shadows, point) * reaches)
        light = madd(light, vec3(_HEADLIGHT), headlights(frame, point, normal))
    colour = multiply(albedo, madd((emission, emission, emission), light, ambient))
    if movemask(gloss > 0.0):
        direction = scaled(view_ray, 1.0 / length)
        reflected, fraction = _reflection(env, frame.views[0].eye, point, direction, normal, gloss, sun)
        colour = lerp(colour, reflected, fraction)
    optical_depth = depth * length * env.fog
    transmittance = 1.0 / (1.0 + optical_depth * (1.0 + optical_depth * (0.5 + 0.3 * optical_depth)))
    return lerp(vec3(env.horizon), colour, transmittance), select(ground, maximum(reflection, 0.01), 0.0)


@inline
def shade_row(pixels: np.ndarray, row: int, frame: Frame, env: np.record, shadows: Shadows, gbuffer: tuple) -> None:
    """In short loops, whose iterations the processor overlaps."""
    view, target = frame.views[0], frame.target
    start, (fbuf, ibuf) = row * target.stride, gbuffer[:2]
    for column in range(0, target.width, LANES):
        if movemask(load(target.faces, start + column) >= 0) != ALL:
            direction = scaled(ray(view, row, column), 1.0 / read(fbuf, gb.LENGTH, column))
            write3(fbuf, gb.RED, column, _sky(env, direction, read(ibuf, gb.RED_BLUE, column)))
    for column in range(0, target.width, LANES):
        covered, reflection = load(target.faces, start + column) >= 0, floats(0.0)
        if movemask(covered):
            colour, reflection = _shade_surface(env, frame, shadows, gbuffer, column, ray(view, row, column), covered)
            for k in range(3):
                write(fbuf, gb.RED + k, column, select(covered, colour[k], read(fbuf, gb.RED + k, column)))
        write(fbuf, gb.REFLECTION, column, reflection)
    for column in range(0, target.width, LANES):
        fraction = ints(read(fbuf, gb.REFLECTION, column) * 255.0)
        store(pixels, start + column, tone_map(read3(fbuf, gb.RED, column)) | fraction << 24)
