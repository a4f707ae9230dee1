"""The second pass as a whole: from the triangle at each pixel to colour."""

from typing import NamedTuple

import numpy as np

from vpilot_sim.jit import kernel
from vpilot_sim.render.frame import Frame, Target, aligned
from vpilot_sim.render.overlays import add_glare, darken_beneath, mirror_wet, precipitate, smooth_edges
from vpilot_sim.render.shade import shade_row
from vpilot_sim.render.shadows import Shadows, cast_shadows, new_shadows, pour_light
from vpilot_sim.render.surface import find_surfaces, forget_setups, new_surfaces
from vpilot_sim.scenery.records import Scenery


class Canvas(NamedTuple):
    """Working memory for colour. Pixels are int32 with red in the low byte, laid out like the target."""

    raw: np.ndarray
    finished: np.ndarray
    shadows: Shadows
    surfaces: tuple


def new_canvas(target: Target) -> Canvas:
    # To spare the cache, a finished row takes the place of the raw row above it, which has just been read.
    pixels = aligned(target.stride * (target.height + 1), np.int32)
    shadows = new_shadows(target.width, target.height)
    return Canvas(pixels[target.stride :], pixels[: -target.stride], shadows, new_surfaces(target.stride))


@kernel
def paint(
    canvas: Canvas, frame: Frame, scenery: Scenery, atmosphere: np.ndarray, bodies: np.ndarray, signal_time: float
) -> None:
    """Colour a frame that `see` has filled."""
    air = atmosphere[0]
    if air.shadows:
        cast_shadows(canvas.shadows, frame, scenery, air.sun)
    if air.night > 0:
        pour_light(canvas.shadows, frame, scenery, air.night)
    forget_setups(canvas.surfaces)
    for row in range(frame.target.height):
        find_surfaces(canvas.surfaces, frame, scenery, row, air.night)
        shade_row(canvas.raw, row, frame, scenery, air, canvas.shadows, canvas.surfaces, signal_time)
    if air.wet > 0:
        mirror_wet(canvas.raw, frame.target)
    darken_beneath(canvas.raw, frame, scenery, bodies)
    smooth_edges(canvas.finished, canvas.raw, frame.target)
    add_glare(canvas.finished, frame, scenery, air, bodies, signal_time)
    precipitate(canvas.finished, frame.target, air, signal_time)
