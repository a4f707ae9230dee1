"""The packed form of everything that is drawn, as the renderer's kernels read it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vpilot_sim.core.dtypes import record

LANES = 16  # pixels or triangles that a kernel takes at once
# A block of triangles is rows of LANES floats: x, y and z of three corners, then the sum of these two flags.
TWO_SIDED, CUTOUT = 1, 2  # a cut-out has holes where its texture's alpha is low
BLOCK_ROWS = 10
BLOCK = LANES * BLOCK_ROWS
MAX_TRIANGLES = 1 << 16  # of one mesh: a pixel's face id has 16 bits for it
RIP_MARGIN = 16  # a rip-map of a texture S wide takes (2 S + RIP_MARGIN)² texels
POSES = 8  # of a walk cycle
EGO_STENCIL = 130  # the game's value for the player's vehicle
OF_ITEM, MIXED = 255, -1  # in place of a semantic class
SIGNAL_LENS_SPACING, SIGNAL_LENS_RADIUS = 0.45, 0.19  # m, of a traffic light's lenses


class Emission(IntEnum):
    """What switches a surface's emission on."""

    ALWAYS = 0
    NIGHT = 1
    HEADLAMPS = 2
    TAIL_LAMPS = 3


class Slot(IntEnum):
    """Which of an item's colours tints a surface."""

    FIXED = -1
    PAINT = 0  # and a person's top
    TROUSERS = 1
    SKIN = 2
    HAIR = 3


# How one triangle looks.
FACE = record(
    uv=("f4", (3, 2)),
    normal=("f4", (3, 3)),  # one shorter than 1 darkens its corner
    texture="i4",  # the offset of its rip-map in `texels`, plus log2 of its size in the low four bits
    colour="i4",  # 0xRRGGBB; it tints the texture as far as the texture's alpha says
    material="i4",  # from the low byte up: gloss where tinted, gloss elsewhere, emission, snow cover
    slot="i1",
    trigger="i1",
    semantic="u1",  # or OF_ITEM
    decal="u1",  # a row of the scenery's `decals`
)

# A texture as up to four rectangles on one colour. On the ground they are of another class than their face.
DECAL = record(
    semantic="i4",
    count="i4",
    repeats=("f4", 2),  # along u and v; the ground's do not repeat along u
    rectangles=("f4", (4, 4)),  # the least and most of u * repeats mod 1, then of v
    texels=("i4", LANES),  # the background, then each rectangle
)

MESH = record(
    first="i4",  # blocks, among the library's if it is `shared` and else among the map's own
    count="i4",
    low=("f4", 3),
    high=("f4", 3),
    lod_limit="f4",  # used while a pixel spans fewer metres than this
    next_lod="i4",  # the next coarser mesh, or -1
    shadow="i4",  # the mesh that casts its shadow, or -1
    coarse="i4",  # the mesh that stands in for it at the quality `fast`, or -1
    semantic="i4",  # that of all its faces, or MIXED
    shared="?",
)

# A mesh at a position in the world.
ITEM = record(
    centre=("f4", 3),  # a bounding sphere
    radius="f4",
    cull_size="f4",  # drawn while a pixel spans fewer metres than this
    coarse_cull_size="f4",  # the same at the quality `fast`; at -inf it is never drawn
    mesh="i4",
    signal="i4",  # a traffic light's, whose red, amber and green meshes follow one another; or -1
    id="i4",
    stencil="i4",
    semantic="i4",
    pose=("f4", (3, 4)),  # its axes are square to each other, and as long as the mesh is stretched
    palette=("i4", 4),
    headlamps="f4",
    tail_lamps="f4",
)

# Items that stand near each other, culled together.
CLUSTER = np.dtype([("centre", "f4", 3), ("radius", "f4"), ("cull_size", "f4"), ("first", "i4"), ("count", "i4")])

# How a row of the catalogue is drawn.
BLUEPRINT = record(
    meshes=("i4", POSES + 1),  # a walk cycle, then standing
    stride="f4",  # m a cycle
    stencil="i4",
    semantic="i4",
    low=("f4", 3),  # the extent of the catalogue's row that the meshes were made for
    high=("f4", 3),
    stretch=("f4", 3),  # from that to its own
    colours=("i4", 32),
    headlamp=("f4", 3),  # the right one; all zero for a model without lamps
    tail_lamp=("f4", 3),
    sign="i4",  # the mesh of a face that is labelled in place of the whole, or -1
    sign_height="f4",
)


class Scenery(NamedTuple):
    """All that a map looks like. Read-only, and shared by its renderers."""

    texels: np.ndarray  # int32: R, G, B, A from the low byte up
    blocks: np.ndarray  # float32. This and the next are the library's, which all maps share.
    faces: np.ndarray
    own_blocks: np.ndarray
    own_faces: np.ndarray
    meshes: np.ndarray
    blueprints: np.ndarray
    decals: np.ndarray  # the first paints nothing
    items: np.ndarray
    clusters: np.ndarray
    signs: np.ndarray  # int32: the items that are labelled
    lamps: np.ndarray  # float32 (n, 3): street lamps' bulbs
    signals: np.ndarray  # the map's
    clouds: int  # a texture
