"""The styles of each kind of clutter, with the room that they take. Placing, drawing and collisions all go by these."""

from typing import NamedTuple

from vpilot_sim.maps.clutter_kinds import ClutterKind as Kind

PER_COLOUR = 16  # A row's `style` is its place in `STYLES`, plus this times any number, which chooses its colour.


class Style(NamedTuple):
    """Metres. What is laid in runs has a `length` of 0, and a row gives its own."""

    name: str
    length: float
    depth: float
    height: float
    solid: bool = True  # a car can hit it


# Map files count in these lists, so new styles go at their ends.
STYLES: dict[Kind, tuple[Style, ...]] = {
    Kind.FENCE: (
        Style("pickets", 0, 0.08, 1.05),
        Style("iron_bars", 0, 0.06, 1.4),
        Style("chain_link", 0, 0.06, 1.6),
        Style("boards", 0, 0.08, 1.7),
        Style("lattice", 0, 0.08, 0.95),
        Style("ranch", 0, 0.1, 1.2),
    ),
    Kind.HEDGE: (Style("clipped_hedge", 0, 0.8, 1.3), Style("wild_hedge", 0, 1.2, 2.0)),
    Kind.WALL: (
        Style("brick_wall", 0, 0.28, 1.2),
        Style("stone_wall", 0, 0.36, 1.0),
        Style("rendered_wall", 0, 0.24, 1.7),
    ),
    Kind.RAILING: (Style("railing", 0, 0.06, 1.0), Style("crash_barrier", 0, 0.2, 0.75)),
    Kind.WIRES: (Style("power_line", 0, 1.8, 8.0, False), Style("contact_wire", 0, 0.1, 5.8, False)),
    Kind.TRACK: (Style("ballasted", 0, 2.8, 0, False), Style("embedded", 0, 1.5, 0, False)),
    Kind.PATCH: (
        Style("repair", 0, 1.5, 0, False),
        Style("trench", 0, 0.55, 0, False),
        Style("sealed_cracks", 0, 2.2, 0, False),
        Style("manhole", 0, 0.7, 0, False),
        Style("drive", 0, 2.6, 0, False),
    ),
    Kind.BUSH: (Style("shrub", 1.5, 1.5, 1.3), Style("flowering_shrub", 1.5, 1.5, 1.3), Style("thuja", 0.9, 0.9, 2.0)),
    Kind.TREE: (Style("plane", 0.5, 0.5, 12.0), Style("birch", 0.3, 0.3, 10.0), Style("maple", 0.4, 0.4, 8.0)),
    Kind.BIN: (
        Style("litter_bin", 0.44, 0.44, 0.95),
        Style("wheelie_bin", 0.56, 0.6, 1.08),
        Style("skip", 1.4, 1.0, 1.3),
    ),
    Kind.BOLLARD: (
        Style("steel_bollard", 0.12, 0.12, 0.95),
        Style("banded_bollard", 0.1, 0.1, 1.05),
        Style("stone_bollard", 0.3, 0.3, 0.65),
        Style("marker_post", 0.12, 0.12, 1.0, False),
        Style("hydrant", 0.36, 0.28, 0.8),
        Style("parking_meter", 0.32, 0.26, 1.6),
    ),
    Kind.HOARDING: (
        Style("billboard", 4.0, 0.2, 4.0),
        Style("poster_case", 1.3, 0.18, 2.4),
        Style("poster_column", 1.2, 1.2, 3.1),
        Style("pavement_sign", 0.6, 0.45, 1.05),
    ),
    Kind.BICYCLE: (Style("parked_bicycle", 1.8, 0.56, 1.06),),
    Kind.BENCH: (Style("bench", 1.8, 0.9, 0.85),),  # with room for knees
    Kind.CABINET: (Style("cabinet", 1.1, 0.36, 1.3), Style("post_box", 0.5, 0.4, 1.45)),
    Kind.PLANTER: (Style("trough", 1.4, 0.5, 0.95), Style("flower_bed", 2.6, 1.3, 0.6, False)),
    Kind.SHELTER: (Style("bus_shelter", 3.6, 1.4, 2.4), Style("parasol", 2.2, 2.2, 2.5)),
    Kind.ROAD_WORKS: (Style("road_works", 5.0, 1.7, 1.3),),
    Kind.MAST: (Style("tram_mast", 0.26, 0.26, 7.0), Style("flagpole", 0.12, 0.12, 7.0)),
    Kind.PARKING_SPACE: (Style("parking_space", 5.6, 2.3, 0, False),),
    Kind.TRAM_STOP: (Style("tram_stop", 28.0, 2.6, 0, False),),
    Kind.STANDING_PLACE: (Style("standing_place", 0.5, 0.5, 0, False),),
}
BY_NAME = {style.name: (kind, number) for kind, styles in STYLES.items() for number, style in enumerate(styles)}


def style_of(kind: int, style: int) -> Style:
    styles = STYLES[Kind(kind)]
    return styles[style % PER_COLOUR % len(styles)]


def named(name: str) -> Style:
    return style_of(*BY_NAME[name])
