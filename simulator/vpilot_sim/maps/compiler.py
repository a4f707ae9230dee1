"""The one pipeline from a map spec, generated or from OpenStreetMap, to a map."""

from dataclasses import replace

import numpy as np
import shapely

from vpilot_sim.maps import geometry, right_of_way, walkways
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.buildings import place_buildings
from vpilot_sim.maps.cleanup import clean_network
from vpilot_sim.maps.clutter import place_clutter
from vpilot_sim.maps.heights import set_heights
from vpilot_sim.maps.junctions import add_connectors, add_rails, junction_asphalt
from vpilot_sim.maps.mapfile import assemble
from vpilot_sim.maps.netconvert import convert
from vpilot_sim.maps.network import Arm, Junction, Network, Street, band, read_network
from vpilot_sim.maps.props import PropPlacer
from vpilot_sim.maps.roadmap import BRIDGE_HEIGHT, AreaKind, RoadMap
from vpilot_sim.maps.signs import place_junction_signs, place_other_signs
from vpilot_sim.maps.spec import MapSpec, Sign, Surroundings
from vpilot_sim.maps.streets import add_streets
from vpilot_sim.maps.structures import Structures
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import Terrain, make_terrain

_RUN_OFF = 8.0  # m
_MIRROR = np.array([-1.0, 1.0])


def compile_map(spec: MapSpec, name: str) -> RoadMap:
    network = read_network(convert(spec), spec)
    if spec.left_hand:
        spec = _mirrored(spec)
    network.remove_small_components()
    clean_network(network, spec.levels)
    areas = _solve_heights(network, spec)
    right_of_way.set_controls(network.junctions, spec.signs, spec.log)

    level = [(area, junction.height) for junction, area in areas.items() if not area.is_empty]
    run_offs = _run_offs(network)
    asphalt = Surfaces([*((street.asphalt(), street) for street in network.streets), *level, *run_offs])
    pavements = {junction: walkways.corner_pavements(junction, asphalt) for junction in areas}
    level += [(area, junction.height) for junction in areas for area in pavements[junction]]
    paved: list[tuple[shapely.Geometry, Street | float]] = [(street.paving(), street) for street in network.streets]
    paved += [*level, *run_offs]
    paving = Surfaces(paved)
    terrain = make_terrain(network, level, spec.ground)

    builder, rng = MapBuilder(), np.random.default_rng(spec.seed)
    add_streets(builder, network, terrain, asphalt, spec.region)
    for street in network.streets:
        walkways.add_pavements(builder, street, asphalt)
    for index, (junction, area) in enumerate(areas.items()):
        builder.add_area(AreaKind.JUNCTION, area, junction.height)
        bridge = bool((junction.height - terrain.at(geometry.scatter(area, 1.0, 2.0)) > BRIDGE_HEIGHT).any())
        add_rails(builder, junction, area, bridge)
        walkways.add_corners(builder, junction, pavements[junction], asphalt)
        if junction.movements:
            if junction.lights:
                right_of_way.set_lights(builder, junction, rng)
            connectors = add_connectors(builder, junction, index, bridge, spec.region)
            crossings = walkways.add_crossings(builder, junction, index, area, pavements[junction])
            right_of_way.find_conflicts(builder, junction, connectors, crossings)
    walkways.link_walkways(builder)
    structures = Structures(builder, paving, terrain)
    with_corners = {junction: shapely.union_all([area, *pavements[junction]]) for junction, area in areas.items()}
    structures.add_supports(network, with_corners)
    structures.add_tunnels(network, with_corners, spec.levels)
    footprints = place_buildings(builder, network, spec, Surfaces([*paved, *structures.cover]), terrain, rng)
    placer = PropPlacer(builder, asphalt, paving, footprints, Surfaces(structures.cover), terrain, rng)
    place_junction_signs(placer, network, spec.region)
    placer.place_furniture_and_plants(network, spec)
    place_other_signs(placer, network, rng)
    return finish_map(name, builder, terrain, spec, mirror=spec.left_hand)


def finish_map(name: str, builder: MapBuilder, terrain: Terrain, spec: Surroundings, mirror: bool) -> RoadMap:
    """Pack it, and add the clutter."""
    heights, (west, south) = terrain.heights, terrain.origin
    if mirror:
        heights, west = heights[:, ::-1], -west - (heights.shape[1] - 1) * terrain.cell
    arrays = {**builder.pack(mirror), "terrain": heights.astype(np.float32)}
    header = spec.credit, spec.left_hand, (float(west), float(south)), terrain.cell, spec.region
    if spec.clutter:
        arrays["clutter"] = place_clutter(assemble(name, arrays, *header), spec.seed)
    return replace(assemble(name, arrays, *header), geo_reference=spec.geo_reference, import_notes=spec.log.notes())


def _solve_heights(network: Network, spec: MapSpec) -> dict[Junction, shapely.Geometry]:
    """Give the streets their heights, less those that would be too steep. Returns the junctions' asphalt."""
    while True:
        areas = {junction: junction_asphalt(junction) for junction in network.junctions if not junction.seamless}
        if not (too_steep := set_heights(network, spec, areas)):
            return areas
        network.remove(too_steep, "ramps too steep for the layers that they join")
        network.remove_small_components()


def _run_offs(network: Network) -> list[tuple[shapely.Geometry, float]]:
    """The ground past each dead end, which is kept as clear as asphalt."""
    joined = {(arm.street, arm.at_end) for junction in network.junctions for arm in junction.arms}
    ends = [Arm(street, end) for street in network.streets for end in (False, True) if (street, end) not in joined]
    lines = {arm: np.array([arm.point(), arm.point(ahead=_RUN_OFF)]) for arm in ends}
    return [(band(lines[arm], -arm.outgoing.kerb, arm.incoming.kerb), float(arm.line[-1, 2])) for arm in ends]


def _mirrored(spec: MapSpec) -> MapSpec:

    def flip(shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, lambda points: points * _MIRROR)

    def flip_sign(sign: Sign) -> Sign:
        direction = None if sign.direction is None else sign.direction * _MIRROR
        return replace(sign, position=sign.position * _MIRROR, direction=direction)

    ground = spec.ground
    return replace(
        spec,
        ground=None if ground is None else lambda x, y: ground(-x, y),
        buildings=[replace(building, footprint=flip(building.footprint)) for building in spec.buildings],
        levels=[replace(level, line=level.line * _MIRROR) for level in spec.levels],
        trees=[tree * _MIRROR for tree in spec.trees],
        signs=[flip_sign(sign) for sign in spec.signs],
    )
