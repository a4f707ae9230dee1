"""From an OpenDRIVE file to a map. Its roads are laid here; what stands beside them is placed as on any other map."""

from pathlib import Path

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.buildings import place_buildings
from vpilot_sim.maps.compiler import finish_map
from vpilot_sim.maps.geo_reference import region_at
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.network import Network
from vpilot_sim.maps.opendrive import approaches
from vpilot_sim.maps.opendrive.corners import TOUCHING
from vpilot_sim.maps.opendrive.crossings import add_crossings
from vpilot_sim.maps.opendrive.document import read_document
from vpilot_sim.maps.opendrive.ground import Ground
from vpilot_sim.maps.opendrive.lanes import add_driving_lanes
from vpilot_sim.maps.opendrive.layout import Layout
from vpilot_sim.maps.opendrive.links import link_lanes
from vpilot_sim.maps.opendrive.marks import add_marks
from vpilot_sim.maps.opendrive.objects import read_objects, take_cross_paths
from vpilot_sim.maps.opendrive.paving import Paving
from vpilot_sim.maps.opendrive.posts import Posts
from vpilot_sim.maps.opendrive.priorities import Priorities
from vpilot_sim.maps.opendrive.signals import read_signals
from vpilot_sim.maps.opendrive.speeds import set_speeds
from vpilot_sim.maps.opendrive.tapers import join_tapers
from vpilot_sim.maps.props import PropPlacer
from vpilot_sim.maps.roadmap import Region, RoadMap
from vpilot_sim.maps.spec import Surroundings
from vpilot_sim.maps.structures import Structures
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.walkways import link_walkways


def compile_opendrive(path: Path, name: str, left_hand: bool | None = None, region: Region | None = None) -> RoadMap:
    log, builder, rng = ImportLog(), MapBuilder(), np.random.default_rng(0)
    document = read_document(path, left_hand, log)
    region = region or region_at(document.geo_reference)
    crosswalks = take_cross_paths(document.root, document.roads)
    layout = Layout(document.roads.values(), document.junction_of, log)
    link_lanes(layout, document.junctions, log)
    if not layout.driven():
        raise VpilotError(NO_ROAD)
    signals = read_signals(document.root, layout, document.origin, log)
    objects = read_objects(layout, signals, log)

    # These cut the layout's sections, so they come before all that holds on to a strip.
    approaches.move_stop_lines(layout, signals)
    approaches.add_stop_lines(layout, signals)
    set_speeds(layout, signals, log)
    ground = Ground(layout)
    join_tapers(layout, log)

    lanes = add_driving_lanes(builder, layout, log)
    empty = [junction for junction in document.junctions if not lanes.connectors.get(junction)]
    log.left_out("junctions that no car can cross", len(empty))
    governed = approaches.find_governed(layout, signals, log)
    priorities = Priorities(builder, lanes, document.left_hand, log)
    priorities.set_controls(governed, rng)
    paving = Paving(builder, layout, lanes, ground, log)
    asphalt = Surfaces(paving.asphalt)
    add_crossings(builder, crosswalks + objects.crosswalks, asphalt, priorities.phases, log)
    link_walkways(builder, TOUCHING)
    priorities.find_conflicts()
    add_marks(builder, layout, region, log)

    surroundings = Surroundings(
        left_hand=document.left_hand,
        region=region,
        buildings=objects.buildings,
        frontage="" if objects.buildings else "town",
        woods=0.25,
        trees=objects.trees,
        geo_reference=document.geo_reference,
        log=log,
    )
    structures = Structures(builder, paving.surfaces, ground.terrain)
    structures.add_supports(ground.network(), {})
    structures.add_tunnels(ground.network(), {}, ground.levels)
    streets = Network(ground.frontages, [])
    posts = [(shapely.Point(one.position[:2]).buffer(1.0, 2), 0.0) for one in signals if one.position is not None]
    taken = Surfaces([*paving.paved, *structures.cover, *posts])
    footprints = place_buildings(builder, streets, surroundings, taken, ground.terrain, rng)
    placer = PropPlacer(builder, asphalt, paving.surfaces, footprints, Surfaces(structures.cover), ground.terrain, rng)
    Posts(placer, layout, lanes, document.left_hand, log).place(signals, governed)
    placer.place_furniture_and_plants(streets, surroundings)
    return finish_map(name, builder, ground.terrain, surroundings, mirror=False)
