"""Makes the two halves of a scenery: the library that all maps share, and one map's own part."""

import json
from collections.abc import Mapping

import numpy as np

from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery import (
    clutter_models,
    clutter_textures,
    facades,
    furniture,
    ground_textures,
    people,
    plants,
    vehicle_textures,
)
from vpilot_sim.scenery.blueprints import blueprints
from vpilot_sim.scenery.buildings import add_buildings
from vpilot_sim.scenery.clutter import add_clutter
from vpilot_sim.scenery.packing import DECALS, MeshPacker, SceneBuilder, pack_textures
from vpilot_sim.scenery.props import add_props
from vpilot_sim.scenery.roads import add_roads
from vpilot_sim.scenery.structures import Cover
from vpilot_sim.scenery.terrain import add_terrain


def make_library() -> dict[str, np.ndarray]:
    """`names` holds JSON: the number of each texture and of each prop's mesh."""
    images: dict[str, np.ndarray] = {}
    for module in (ground_textures, vehicle_textures, people, plants, furniture, facades, clutter_textures):
        images |= module.textures()
    texels, textures = pack_textures(images)
    models = furniture.models() | clutter_models.models() | plants.garden_plants()
    for make in (plants.tree, plants.conifer, plants.bush):
        models |= {f"{make.__name__}_{variant}": make(variant) for variant in range(plants.VARIANTS)}
    meshes = MeshPacker(textures)
    indices = {name: meshes.add(model) for name, model in models.items()}
    bodies = blueprints(meshes, indices["stop_face"])
    names = np.frombuffer(json.dumps({"textures": textures, "models": indices}).encode(), np.uint8)
    return meshes.arrays() | {
        "texels": texels,
        "blueprints": bodies,
        "decals": DECALS,
        "names": names,
    }


def build_map_scenery(road_map: RoadMap, library: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The map's items and triangles, and the table of the library's meshes with the map's own after them."""
    names = json.loads(library["names"].tobytes())
    builder = SceneBuilder(MeshPacker(names["textures"], library))
    cover = Cover(road_map)
    add_terrain(builder, road_map, cover)
    add_roads(builder, road_map, cover)
    add_buildings(builder, road_map)
    add_clutter(builder, road_map, names["models"])
    lamps = add_props(builder, road_map, names["models"])
    return builder.meshes.arrays() | builder.arrays() | {"lamps": lamps}
