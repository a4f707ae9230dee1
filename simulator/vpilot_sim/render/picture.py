"""The second pass as a whole: from the triangle at each pixel to colour."""

from typing import NamedTuple

import numpy as np

from vpilot_sim.core.jit import device, kernel
from vpilot_sim.render.frame import Frame, Target, aligned
from vpilot_sim.render.lookups import look_up_row
from vpilot_sim.render.overlays import add_glare, darken_beneath, mirror_wet, precipitate, smooth_edges
from vpilot_sim.render.shade import shade_row
from vpilot_sim.render.shadows import Shadows, cast_shadows, pour_light
from vpilot_sim.render.surface import find_surfaces, forget_setups, new_surfaces
from vpilot_sim.scenery.records import Scenery


class Canvas(NamedTuple):
    """Working memory for colour. Pixels are int32 with red in the low byte, laid out like the target."""

    raw: np.ndarray
    finished: np.ndarray
    surfaces: tuple


def new_canvas(target: Target) -> Canvas:
    # To spare the cache, a finished row takes the place of the raw row above it, which has just been read.
    pixels = aligned(target.stride * (target.height + 1), np.int32)
    return Canvas(pixels[target.stride :], pixels[: -target.stride], new_surfaces(target.stride))


@device
def _unpack(rgb: np.ndarray, pixels: np.ndarray, target: Target) -> None:
    for row in range(target.height):
        out, source = rgb[row], pixels[row * target.stride :]
        for column in range(target.width):
            pixel = source[column]
            out[3 * column], out[3 * column + 1], out[3 * column + 2] = pixel, pixel >> 8, pixel >> 16


@kernel
def paint(
    rgb: np.ndarray,
    canvas: Canvas,
    shadows: Shadows,
    frame: Frame,
    scenery: Scenery,
    atmosphere: np.ndarray,
    bodies: np.ndarray,
    signal_time: float,
) -> None:
    """Colour a frame that `see` has filled, into the rows of `rgb`."""
    air = atmosphere[0]
    if air.shadows:
        cast_shadows(shadows, frame, scenery, air.sun)
    if air.night > 0:
        pour_light(shadows, frame, scenery, air.night)
    forget_setups(canvas.surfaces)
    for row in range(frame.target.height):
        find_surfaces(canvas.surfaces, frame, scenery, row, air.night)
        look_up_row(canvas.surfaces, row, frame, scenery, air, shadows, signal_time)
        shade_row(canvas.raw, row, frame, air, shadows, canvas.surfaces)
    if air.wet > 0:
        mirror_wet(canvas.raw, frame.target)
    darken_beneath(canvas.raw, frame, scenery, bodies)
    smooth_edges(canvas.finished, canvas.raw, frame.target)
    add_glare(canvas.finished, frame, scenery, air, bodies, signal_time)
    precipitate(canvas.finished, frame.target, air, signal_time)
    _unpack(rgb, canvas.finished, frame.target)
