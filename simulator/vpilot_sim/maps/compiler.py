"""The one pipeline from a site, generated or imported, to a map."""

from dataclasses import replace

import numpy as np
import shapely

from vpilot_sim.maps import geometry, rules, walkways
from vpilot_sim.maps.buildings import place_buildings
from vpilot_sim.maps.draft import Draft
from vpilot_sim.maps.heights import set_heights
from vpilot_sim.maps.junctions import junction_asphalt, lay_connectors, lay_rails
from vpilot_sim.maps.mapfile import assemble
from vpilot_sim.maps.netconvert import convert
from vpilot_sim.maps.network import Arm, Junction, Network, band, read_network
from vpilot_sim.maps.props import Furnisher
from vpilot_sim.maps.roadmap import AreaKind, RoadMap
from vpilot_sim.maps.shaping import shape_network
from vpilot_sim.maps.site import Site
from vpilot_sim.maps.streets import lay_streets
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import DROP, make_terrain

_RUN_OFF = 8.0  # m
_MIRROR = np.array([-1.0, 1.0])


def compile_map(site: Site, name: str) -> RoadMap:
    network = read_network(convert(site), site)
    if site.left_hand:
        site = _mirrored(site)
    network.remove_scraps()
    shape_network(network, site.levels)
    areas = _raise_roads(network, site)
    rules.set_controls(network.junctions, site.signs)

    level = [(area, junction.height) for junction, area in areas.items() if not area.is_empty]
    run_offs = _run_offs(network)
    asphalt = Surfaces([*((street.asphalt(), street) for street in network.streets), *level, *run_offs])
    pavements = {junction: walkways.corner_pavements(junction, asphalt) for junction in areas}
    level += [(area, junction.height) for junction in areas for area in pavements[junction]]
    paving = Surfaces([*((street.paving(), street) for street in network.streets), *level, *run_offs])
    terrain = make_terrain(network, level, site.ground)

    draft, rng = Draft(), np.random.default_rng(site.seed)
    lay_streets(draft, network, terrain, asphalt)
    for street in network.streets:
        walkways.lay_pavements(draft, street, asphalt)
    for number, (junction, area) in enumerate(areas.items()):
        draft.add_area(AreaKind.JUNCTION, area, junction.height)
        bridge = bool((junction.height - terrain.at(geometry.scatter(area, 1.0, 2.0)) > DROP).any())
        lay_rails(draft, junction, area, bridge)
        walkways.lay_corners(draft, junction, pavements[junction], asphalt)
        if junction.movements:
            phases = rules.set_lights(draft, junction, rng) if junction.lights else []
            connectors = lay_connectors(draft, junction, number, bridge)
            crossings = walkways.lay_crossings(draft, junction, number, area, pavements[junction], phases)
            rules.find_conflicts(draft, junction, connectors, crossings)
    walkways.link_walkways(draft)
    footprints = place_buildings(draft, network, site, paving, terrain, rng)
    Furnisher(draft, asphalt, paving, footprints, terrain, rng).furnish(network, site)

    heights, (west, south) = terrain.heights, terrain.origin
    if site.left_hand:
        heights, west = heights[:, ::-1], -west - (heights.shape[1] - 1) * terrain.cell
    arrays = {**draft.pack(site.left_hand), "terrain": heights.astype(np.float32)}
    return assemble(name, arrays, site.credit, site.left_hand, (float(west), float(south)), terrain.cell)


def _raise_roads(network: Network, site: Site) -> dict[Junction, shapely.Geometry]:
    """Give the streets their heights, less those that would be too steep. Returns the junctions' asphalt."""
    while True:
        areas = {junction: junction_asphalt(junction) for junction in network.junctions if not junction.seamless}
        if not (too_steep := set_heights(network, site, areas)):
            return areas
        network.remove(too_steep)
        network.remove_scraps()


def _run_offs(network: Network) -> list[tuple[shapely.Geometry, float]]:
    """The ground past each dead end, which is kept as clear as asphalt."""
    joined = {(arm.street, arm.at_end) for junction in network.junctions for arm in junction.arms}
    ends = [Arm(street, end) for street in network.streets for end in (False, True) if (street, end) not in joined]
    lines = (np.array([arm.point(), arm.point(ahead=_RUN_OFF)]) for arm in ends)
    return [
        (band(line, -arm.outgoing.kerb, arm.incoming.kerb), float(arm.line[-1, 2]))
        for arm, line in zip(ends, lines, strict=True)
    ]


def _mirrored(site: Site) -> Site:
    def flip(shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: points * _MIRROR)

    ground = site.ground
    return replace(
        site,
        ground=None if ground is None else lambda x, y: ground(-x, y),
        buildings=[replace(building, footprint=flip(building.footprint)) for building in site.buildings],
        levels=[replace(level, line=flip(level.line)) for level in site.levels],
        trees=[tree * _MIRROR for tree in site.trees],
        signs=[
            replace(
                sign,
                position=sign.position * _MIRROR,
                direction=None if sign.direction is None else sign.direction * _MIRROR,
            )
            for sign in site.signs
        ],
    )
