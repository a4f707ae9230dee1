"""The bodywork of each vehicle, as a few measurements and the stack of rounded rings that they describe."""

from typing import NamedTuple

import numpy as np

from vpilot_sim.core.catalogue import Model


class Shell(NamedTuple):
    """Metres. Lengthwise places count back from the nose, and heights up from the road."""

    length: float
    half_width: float
    clearance: float
    nose: float  # heights: the bonnet's front edge,
    belt: float  # the foot of the windscreen,
    tail: float  # the foot of the rear window,
    roof: float
    cowl: float  # places: the foot of the windscreen,
    header: float  # its top,
    roof_end: float  # the top of the rear window,
    deck: float  # and its foot
    pillars: tuple[float, ...]  # between the side windows; the last one ends them
    wheel: float  # radius
    axles: tuple[float, ...]
    rounding: float = 0.42  # of the corners, in plan
    tumblehome: float = 0.75  # the roof's fraction of the width
    rear_window: bool = True
    upright_lamps: bool = False  # tail lamps stand in the corners
    cladding: bool = False  # bumpers and sills are black plastic
    heavy: bool = False


SHELLS = {
    "blista": Shell(4.1, 0.86, 0.19, 0.76, 0.95, 1.02, 1.46, 0.95, 1.72, 3.5, 3.95, (2.35, 3.35), 0.31, (0.82, 3.38)),
    "supermini": Shell(
        3.65, 0.8, 0.18, 0.74, 0.93, 1.0, 1.48, 0.72, 1.45, 3.22, 3.55, (2.15, 3.1), 0.29, (0.72, 3.08), 0.44, 0.76
    ),
    "mpv": Shell(
        4.3, 0.88, 0.2, 0.8, 1.02, 1.1, 1.66, 0.72, 1.7, 3.92, 4.2, (2.3, 3.25, 3.9), 0.32, (0.85, 3.55), 0.42, 0.78
    ),
    "small_van": Shell(
        4.25, 0.86, 0.2, 0.86, 1.06, 1.12, 1.82, 0.9, 1.55, 4.1, 4.17, (2.2,), 0.31, (0.8, 3.5), 0.32, 0.84,
        upright_lamps=True, cladding=True,
    ),
    "tram": Shell(
        27.0, 1.17, 0.16, 1.0, 1.15, 1.15, 3.15, 0.08, 0.55, 26.45, 26.92, tuple(np.linspace(2, 26.2, 15)), 0.3, (),
        0.6, 0.94, heavy=True,
    ),
    "voltic": Shell(4.2, 0.92, 0.13, 0.6, 0.8, 0.9, 1.2, 1.15, 1.95, 2.75, 3.7, (3.0,), 0.32, (0.88, 3.36), 0.55, 0.66),
    "sedan": Shell(4.7, 0.89, 0.19, 0.76, 0.96, 1.03, 1.45, 1.25, 2.02, 3.38, 4.1, (2.62, 3.7), 0.33, (0.9, 3.68)),
    "estate": Shell(4.75, 0.89, 0.19, 0.76, 0.96, 1.02, 1.5, 1.25, 2.0, 4.2, 4.6, (2.6, 3.5, 4.3), 0.33, (0.9, 3.7)),
    "suv": Shell(
        4.7, 0.93, 0.27, 0.98, 1.14, 1.2, 1.76, 1.2, 1.85, 4.2, 4.55, (2.5, 3.45, 4.2), 0.38, (0.92, 3.72), 0.36, 0.8,
        cladding=True,
    ),
    "pickup": Shell(
        5.4, 0.96, 0.32, 1.08, 1.22, 1.27, 1.85, 1.35, 1.95, 3.5, 3.65, (2.6, 3.35), 0.41, (0.98, 4.25), 0.24, 0.82,
        upright_lamps=True, cladding=True,
    ),
    "van": Shell(
        5.3, 0.98, 0.26, 1.0, 1.26, 1.3, 2.3, 0.72, 1.6, 5.18, 5.22, (2.15,), 0.35, (0.95, 4.2), 0.26, 0.87,
        upright_lamps=True, cladding=True,
    ),
    "bus": Shell(
        11.0, 1.22, 0.3, 1.0, 1.12, 1.3, 3.0, 0.08, 0.3, 10.85, 10.92, (1.5, 3.0, 4.5, 6.0, 7.5, 9.0, 10.3), 0.49,
        (2.4, 8.0), 0.18, 0.96, upright_lamps=True, heavy=True,
    ),
    "lorry": Shell(
        1.95, 1.1, 0.42, 1.4, 1.6, 1.6, 2.65, 0.1, 0.36, 1.88, 1.9, (1.45,), 0.46, (1.2, 5.7), 0.2, 0.92,
        rear_window=False, cladding=True, heavy=True,
    ),
    "packer": Shell(
        4.2, 1.17, 0.42, 1.65, 1.95, 1.95, 3.4, 1.55, 2.25, 4.1, 4.15, (2.9,), 0.52, (1.0, 4.9, 6.2), 0.28, 0.9,
        rear_window=False, heavy=True,
    ),
}  # fmt: skip

LOWER_RINGS = 7  # the last of them is the belt line, from which the glass rises
# Half a ring from its middle to its side: x over the half width, and the set-back over the rounding.
_CORNER = np.array([(0.0, 0.0), (0.45, 0.07), (0.75, 0.24), (0.93, 0.58), (1.0, 1.25)])
CORNER_POINTS = len(_CORNER)


def shell_of(entry: Model) -> Shell:
    """A named model's own, or its family's fitted to its size, with proportions of its own."""
    if not entry.family:
        return SHELLS[entry.name]
    base, rng = SHELLS.get(entry.family) or SHELLS[entry.name], np.random.default_rng(entry.shape)
    if base.heavy:
        return _heavy_shell(base, entry)
    along, up, spread = entry.length / base.length, entry.height / base.roof, lambda most: rng.uniform(-most, most)
    boxy = base.length - base.roof_end < 0.2
    waist = 1 + (up - 1) * (0.3 if boxy else 0.8)
    belt, cowl = base.belt * waist + spread(0.04), base.cowl * along + spread(0.12)
    deck = min(base.deck * along + spread(0.5 * min(base.length - base.deck, 0.3)), entry.length - 0.07)
    rake = (base.deck - base.roof_end) * rng.uniform(0.7, 1.45)
    pillars = tuple(min(pillar * along + spread(0.07), deck - 0.55 * rake - 0.06) for pillar in base.pillars)
    if entry.family == "van" and entry.height < 2.25:  # a minibus
        pillars = (pillars[0], 0.68 * entry.length, entry.length - 0.45)
    return base._replace(
        length=entry.length,
        half_width=entry.width / 2 - 0.075,
        clearance=base.clearance + spread(0.025),
        nose=min(base.nose * waist + spread(0.07), belt - 0.1),
        belt=belt,
        tail=belt + (base.tail - base.belt) * rng.uniform(0.2, 1.8),
        roof=entry.height,
        cowl=cowl,
        header=cowl + (base.header - base.cowl) * rng.uniform(0.82, 1.15),
        roof_end=deck - rake,
        deck=deck,
        pillars=pillars,
        wheel=base.wheel * rng.uniform(0.94, 1.05),
        axles=tuple(axle * along + spread(0.04) for axle in base.axles),
        rounding=base.rounding * rng.uniform(0.65, 1.3),
        tumblehome=base.tumblehome + spread(0.04),
        upright_lamps=base.upright_lamps or (entry.length - deck < 0.25 and rng.random() < 0.45),
        cladding=rng.random() < (0.7 if base.cladding else 0.2),
    )


def _heavy_shell(base: Shell, entry: Model) -> Shell:
    """A cab keeps its length, and what is behind it gives."""
    half_width = entry.width / 2 - (0.05 if base.rear_window else 0.14)
    if not base.rear_window:
        more = entry.length - (base.axles[-1] + (1.9 if entry.name == "lorry" else 0.8))
        axles = (base.axles[0], *(axle + more for axle in base.axles[1:]))
        return base._replace(half_width=half_width, roof=min(base.roof, entry.height - 0.3), axles=axles)
    along, more = entry.length / base.length, entry.length - base.length
    return base._replace(
        length=entry.length,
        half_width=half_width,
        roof=entry.height - (0.25 if entry.name == "tram" else 0.1),
        roof_end=base.roof_end + more,
        deck=base.deck + more,
        pillars=tuple(pillar * along for pillar in base.pillars),
        axles=tuple(axle * along for axle in base.axles),
    )


def _rings(shell: Shell) -> list[tuple[float, ...]]:
    """From the sills up: the height at the front and the rear, the place of both, the width and the rounding."""
    low, nose, belt, tail, roof, end = shell.clearance, shell.nose, shell.belt, shell.tail, shell.roof, shell.length
    lip, boot = min(0.2, 0.5 * shell.cowl), min(0.2, 0.8 * (end - shell.deck))
    waist = max(0.92, (1 + shell.tumblehome) / 2)
    glass = (shell.cowl + shell.header) / 2 - 0.03, (shell.deck + shell.roof_end) / 2 + 0.02
    dome = min(0.3, 0.15 * (shell.roof_end - shell.header))
    return [
        (low, low + 0.07, 0.14, end - 0.18, 0.93, 1),
        (low + 0.07, low + 0.16, 0.03, end - 0.03, 0.985, 1),
        (0.45 * low + 0.55 * nose, 0.45 * low + 0.55 * tail, 0.0, end, 1.0, 1),
        (nose - 0.1, tail - 0.2, 0.25 * lip, end - 0.25 * boot, 0.995, 1),
        (nose, tail - 0.06, lip, end - 0.45 * boot, 0.4 * waist + 0.6, 1),
        (0.3 * nose + 0.7 * belt, tail - 0.015, 0.55 * shell.cowl + 0.2 * lip, end - boot, 0.7 * waist + 0.3, 1),
        (belt, tail, shell.cowl, shell.deck, waist, 0.8),
        ((belt + roof) / 2 - 0.02, (tail + roof) / 2 - 0.02, *glass, (waist + shell.tumblehome) / 2 + 0.01, 0.7),
        (roof - 0.08, roof - 0.08, shell.header, shell.roof_end, shell.tumblehome, 0.6),
        (roof - 0.02, roof - 0.025, shell.header + dome, shell.roof_end - dome, shell.tumblehome - 0.12, 0.5),
        (roof, roof, shell.header + 2.2 * dome, shell.roof_end - 2.2 * dome, 0.0, 0),
    ]  # fmt: skip


def right_half(shell: Shell) -> np.ndarray:
    """Points (ring, from the rear's middle round to the front's) as x, the place behind the nose, and height."""
    points = []
    for high_front, high_rear, front, rear, width, rounding in _rings(shell):
        x, setback = (_CORNER * (width * shell.half_width, rounding * shell.rounding)).T
        behind = np.column_stack([x, rear - 0.75 * setback, np.full_like(x, high_rear)])
        points.append(np.vstack([behind, np.column_stack([x, front + setback, np.full_like(x, high_front)])[::-1]]))
    return np.array(points)


def lamp_heights(shell: Shell) -> tuple[float, float]:
    """Of the headlamps and the tail lamps."""
    if shell.heavy:
        return shell.clearance + 0.42, shell.clearance + 0.7
    return shell.nose - 0.085, shell.tail - (0.24 if shell.upright_lamps else 0.19)
