"""Draws with pictures, shadow maps and scenery beside forbidden memory, so that a stray access ends the process.

python -m tests.simulator.render.guard_pages before|after [FRAMES]
"""

import ctypes
import mmap
import random
import sys

import numpy as np

from deepgtav.limits import QUALITIES, WEATHERS
from tests.simulator.render.scenes import body, camera, make_snapshot, town_renderer
from vpilot_sim.core.snapshot import BRAKE
from vpilot_sim.render import frame, gbuffer, plain_shading, semantics, shading, shadows
from vpilot_sim.scenery.records import LANES

GUARD = 1 << 24  # bytes
NO_ACCESS = 0


def guarded(count, dtype, side):
    size = count * np.dtype(dtype).itemsize
    inside = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, inside + 2 * GUARD), np.uint8)
    for start in (0, GUARD + inside):
        address = ctypes.c_void_p(memory.ctypes.data + start)
        assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(GUARD), NO_ACCESS) == 0
    return np.frombuffer(memory, dtype, count, GUARD if side == "before" else GUARD + inside - size)


def guarded_copy(array, side):
    copy = guarded(array.size, array.dtype, side).reshape(array.shape)
    copy[:] = array
    copy.flags.writeable = False
    return copy


def guarded_scenery(scenery, side):
    arrays = {name: part for name, part in scenery._asdict().items() if isinstance(part, np.ndarray)}
    return scenery._replace(**{name: guarded_copy(part, side) for name, part in arrays.items()})


def main(side, frames="450"):
    for module in (
        frame,
        shading,
        plain_shading,
        shadows,
        gbuffer,
        semantics,
    ):  # with no more slack than `aligned` promises
        module.aligned = lambda count, dtype: guarded(count + 2 * LANES, dtype, side)[LANES:-LANES]
    renderer, rng = town_renderer(), random.Random(0)
    renderer._scenery = guarded_scenery(renderer._scenery, side)
    renderer._coarse_scenery = guarded_scenery(renderer._coarse_scenery, side)
    for _ in range(int(frames)):
        models = rng.choices(("sedan", "bus", "woman", "deer", "stop_sign"), k=4)
        bodies = [body(k, name, rng.uniform(0, 30), rng.uniform(-5, 5)) for k, name in enumerate(models, 1)]
        sky = {"weather": rng.choice(WEATHERS), "hour": rng.uniform(0, 24), "time": rng.uniform(0, 1e4)}
        size = rng.choice([(320, 160), (rng.randint(16, 400), rng.randint(16, 200))])
        tilt = rng.choice([(0, 0), (rng.uniform(-90, 90), rng.uniform(-180, 180))])
        height = rng.choice([0.05, 1.2, 1.2, 80])
        view = camera(size, rng.uniform(0, 40), rng.uniform(-180, 180), rng.uniform(5, 150), height, tilt)
        snapshot = make_snapshot(*bodies, **sky)
        moved = [body(k, name, 10, travelled=rng.random()) for k, name in enumerate(models[:3], 1)]
        earlier = make_snapshot(*moved), camera(size)
        snapshot.bodies["lights"] = rng.choice((0, BRAKE))
        quality = rng.choice(QUALITIES)
        renderer.render(snapshot, view, quality=quality, earlier=earlier)
        renderer.annotations(snapshot, view, quality)


if __name__ == "__main__":
    main(*sys.argv[1:])
