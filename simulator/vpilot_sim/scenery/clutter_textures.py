"""Textures of fences, walls, hedges, posters, rails and mended road. Most are pale, to be tinted."""

import numpy as np

from vpilot_sim.scenery.canvas import Canvas, circle, polygon, rectangle, stroke

POSTERS = 6
_INKS = (0xC82820, 0xF0C828, 0x1C4C9C, 0x181818, 0xF0F0EC, 0x2C8C4C, 0xE87818, 0x78B4DC, 0x8C2868)
_WORDS = ("SALE", "OPEN", "Circus", "NEW", "Jazz 21", "fresh", "2 for 1", "EXPO", "To let")


def _panel() -> Canvas:
    """A cut-out of 3 m by 1, with a post at each end."""
    canvas = Canvas((128, 128), (0, 0, 3, 1), 0xE0E0E0, 0)
    return _bars(canvas, [rectangle(-1, 0, 0.05, 1), rectangle(2.95, 0, 4, 1)])


def _bars(canvas: Canvas, shapes: list, colour: int = 0xE8E8E8) -> Canvas:
    for shape in shapes:
        canvas.fill(shape, colour, 255)
    return canvas


def _rails(heights: tuple[float, ...], thickness: float) -> list:
    return [rectangle(0, y, 3, y + thickness) for y in heights]


def _fences() -> dict[str, Canvas]:
    pickets = [
        polygon([(x, 0.05), (x + 0.1, 0.05), (x + 0.1, 0.88), (x + 0.05, 0.96), (x, 0.88)])
        for x in np.arange(0.1, 2.9, 0.17)
    ]
    bars = [rectangle(x, 0.04, x + 0.04, 0.98) for x in np.arange(0.14, 2.9, 0.14)]
    mesh = [stroke([(x, 0), (x + way, 0.96)], 0.014) for x in np.arange(-1, 4, 0.13) for way in (-1.2, 1.2)]
    laths = [stroke([(x, 0.06), (x + way, 0.92)], 0.045) for x in np.arange(-1, 4, 0.3) for way in (-0.7, 0.7)]
    fences = {
        "pickets": _bars(_bars(_panel(), _rails((0.22, 0.66), 0.07), 0xA0A0A0), pickets),
        "iron_bars": _bars(_panel(), [*bars, *_rails((0.1, 0.82), 0.035)]),
        "chain_link": _bars(_panel(), [*mesh, *_rails((0.02, 0.95), 0.03)]),
        "boards": _bars(_panel(), [rectangle(x, 0.02, x + 0.172, 0.97) for x in np.arange(0.05, 2.9, 0.182)]),
        "lattice": _bars(_panel(), laths),
        "ranch": _bars(_panel(), _rails((0.22, 0.5, 0.78), 0.1)),
        "railing": _bars(_panel(), [*_rails((0.5, 0.94), 0.06), rectangle(1.47, 0, 1.53, 1)]),
        "crash_barrier": _bars(_panel(), _rails((0.56,), 0.42)),
    }
    for height in (0.64, 0.84):
        fences["crash_barrier"].darken(rectangle(0, height, 3, height + 0.07), 0.4)
    fences["boards"].shade(np.where((fences["boards"].x - 0.04) % 0.182 < 0.03, 0.5, 1.0))
    for seed, canvas in enumerate(fences.values()):
        canvas.shade(0.9 + 0.07 * canvas.noise(seed, 1, 20, 8))
    return fences


def _masonry(courses: int, blocks: int, spread: float, joint: float) -> Canvas:
    canvas, rng = Canvas((128, 128)), np.random.default_rng(courses)
    row = (canvas.y * courses).astype(int)
    along = canvas.x * blocks + rng.uniform(size=courses)[row]
    tones = rng.normal(0.82, spread, (courses, blocks))[row, along.astype(int) % blocks]
    canvas.shade(np.where((canvas.y * courses % 1 < 0.14) | (along % 1 < blocks / 110), joint, tones))
    return canvas.shade(1 + 0.07 * canvas.noise(courses, 1, 50) - 0.25 * np.clip(1 - 4 * canvas.y, 0, 1))


def _rendered() -> Canvas:
    """Render, with streaks of rain."""
    canvas = Canvas((128, 128))
    canvas.shade(0.86 + 0.05 * canvas.noise(5, 1, 40, 6) - 0.22 * np.clip(1 - 5 * canvas.y, 0, 1))
    return canvas.darken(rectangle(-1, 0.94, 2, 2), 0.3)


def _hedge() -> Canvas:
    canvas = Canvas((128, 128), colour=0x4A6430)
    leaves = canvas.noise(1, 0.8, 3) + 0.5 * canvas.noise(2, 4, 24)
    canvas.mix(0.25 * canvas.noise(3, 3, 30), 0x7C8438)
    return canvas.shade(np.clip(0.9 + 0.33 * leaves, 0.25, 1.7))


def _poster(seed: int) -> Canvas:
    rng = np.random.default_rng(seed)
    ground, *inks = rng.permutation(_INKS).tolist()
    canvas = Canvas((128, 128), colour=ground, alpha=0)
    canvas.mix(0.3 + 0.3 * canvas.noise(seed, 14, 80), inks[0])
    for ink in inks[1:4]:
        x, y, size = rng.uniform((0.15, 0.1, 0.1), (0.85, 0.55, 0.25))
        canvas.fill(
            circle(x, y, size) if rng.random() < 0.5 else rectangle(x - size, y - size, x + size, y + size), ink
        )
    canvas.fill(rectangle(0.06, 0.68, 0.94, 0.94), ground)
    canvas.text(_WORDS[seed], (0.12, 0.72, 0.88, 0.9), 0x181818 if ground & 0x8000 else 0xF0F0EC, bold=6)
    return canvas.fill(rectangle(-1, -1, 2, 2).difference(rectangle(0.025, 0.025, 0.975, 0.975)), 0x8C8E90)


def _ground() -> dict[str, Canvas]:
    repair, manhole = Canvas((64, 64)), Canvas((32, 32), (-1, -1, 1, 1), 0x4A4644)
    repair.shade(0.9 + 0.04 * repair.noise(1, 0.5, 20))
    repair.darken(rectangle(-1, -1, 2, 2).difference(rectangle(0.012, 0.025, 0.988, 0.975)), 0.35)
    manhole.fill(circle(0, 0, 1).difference(circle(0, 0, 0.8)), 0x7C7A74, 255).shade(
        1 + 0.15 * manhole.noise(2, 0.5, 2)
    )
    cracks, rng = Canvas((128, 128), colour=0x303032, alpha=0), np.random.default_rng(3)
    for drift in ((0.07, 0.0), (0.06, 0.02), (0.0, 0.06), (0.01, 0.05)):
        path = rng.uniform(0.05, 0.7, 2) * np.equal(drift, min(drift)) + (rng.normal(0, 0.02, (14, 2)) + drift).cumsum(
            0
        )
        cracks.fill(stroke(path, 0.018), 0x303032, 255)
    track = Canvas((128, 128), (0, -1.4, 5, 1.4), 0x7A6C5C)
    track.shade(1 + 0.2 * track.noise(4, 0.5, 3))
    for x in np.arange(0.2, 5, 0.625):
        track.fill(rectangle(x, -1.1, x + 0.24, 1.1), 0x4C4036, 255)
    return {"repair": repair, "manhole": manhole, "sealed_cracks": cracks, "ballasted": track}


def _bands(colour: int, heights: tuple[float, ...]) -> Canvas:
    canvas = Canvas((32, 32), colour=0xECECE8, alpha=0)
    for y in heights:
        canvas.fill(rectangle(-1, y, 2, y + 0.17), colour)
    return canvas


def textures() -> dict[str, np.ndarray]:
    canvases = _fences() | _ground() | {f"poster_{number}": _poster(number) for number in range(POSTERS)}
    canvases |= {"brick_wall": _masonry(14, 12, 0.09, 1.0), "stone_wall": _masonry(5, 7, 0.14, 0.45)}
    canvases |= {"rendered_wall": _rendered(), "hedge": _hedge()}
    canvases |= {"red_bands": _bands(0xC01C1C, (0.15, 0.49, 0.83)), "black_band": _bands(0x18181A, (0.66,))}
    return {name: canvas.pixels for name, canvas in canvases.items()}
