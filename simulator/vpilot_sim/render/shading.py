"""The shading pass: from the visibility buffer, which holds the triangle at each pixel, to colour."""

from typing import NamedTuple

import numpy as np

from vpilot_sim.core.jit import kernel
from vpilot_sim.render import postprocess
from vpilot_sim.render.frame import Frame, RenderTarget, aligned
from vpilot_sim.render.gbuffer import clear_setup_cache, fill_gbuffer, new_gbuffer
from vpilot_sim.render.lighting import shade_row
from vpilot_sim.render.sampling import sample_row
from vpilot_sim.render.shadows import Shadows, cast_shadows, draw_light_map
from vpilot_sim.scenery.records import Scenery


class ColourBuffers(NamedTuple):
    """Working memory for colour. Pixels are int32 with red in the low byte, laid out like the target."""

    raw: np.ndarray
    finished: np.ndarray
    gbuffer: tuple


def new_colour_buffers(target: RenderTarget) -> ColourBuffers:
    # To spare the cache, a finished row takes the place of the raw row above it, which has just been read.
    pixels = aligned(target.stride * (target.height + 1), np.int32)
    return ColourBuffers(pixels[target.stride :], pixels[: -target.stride], new_gbuffer(target.stride))


@kernel
def shade(
    rgb: np.ndarray,
    colour_buffers: ColourBuffers,
    shadows: Shadows,
    frame: Frame,
    scenery: Scenery,
    atmosphere: np.ndarray,
    bodies: np.ndarray,
    signal_time: float,
) -> None:
    """Colour a frame that `rasterize` has filled, into the rows of `rgb`."""
    env = atmosphere[0]
    if env.shadows:
        cast_shadows(shadows, frame, scenery, env.sun)
    if env.night > 0:
        draw_light_map(shadows, frame, scenery, env.night)
    clear_setup_cache(colour_buffers.gbuffer)
    for row in range(frame.target.height):
        fill_gbuffer(colour_buffers.gbuffer, frame, scenery, row, env.night)
        sample_row(colour_buffers.gbuffer, row, frame, scenery, env, shadows, signal_time)
        shade_row(colour_buffers.raw, row, frame, env, shadows, colour_buffers.gbuffer)
    if env.wet > 0:
        postprocess.add_wet_reflections(colour_buffers.raw, frame.target)
    postprocess.add_contact_shadows(colour_buffers.raw, frame, scenery, env, bodies)
    postprocess.antialias(colour_buffers.finished, colour_buffers.raw, frame.target)
    postprocess.add_glare(colour_buffers.finished, frame, scenery, env, bodies, signal_time)
    postprocess.add_precipitation(colour_buffers.finished, frame.target, env, signal_time)
    postprocess.unpack(rgb, colour_buffers.finished, frame.target)
