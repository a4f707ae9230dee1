"""Makes the two halves of a scenery: the library that all maps share, and one map's own part."""

import json
from collections.abc import Mapping

import numpy as np

from vpilot_sim.core.catalogue import MODELS
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.scenery import creatures, facades, furniture, grounds, liveries, plants
from vpilot_sim.scenery.buildings import raise_buildings
from vpilot_sim.scenery.figures import figure
from vpilot_sim.scenery.packing import Layout, Meshes, pack_textures
from vpilot_sim.scenery.props import place_props
from vpilot_sim.scenery.roads import lay_roads
from vpilot_sim.scenery.terrain import lay_terrain


def make_library() -> dict[str, np.ndarray]:
    """`names` holds JSON: the number of each texture and of each prop's mesh."""
    pictures: dict[str, np.ndarray] = {}
    for painter in (grounds, liveries, creatures, plants, furniture, facades):
        pictures |= painter.textures()
    texels, textures = pack_textures(pictures)
    models = furniture.models()
    for grow in (plants.tree, plants.conifer, plants.bush):
        models |= {f"{grow.__name__}_{variant}": grow(variant) for variant in range(plants.VARIANTS)}
    meshes = Meshes(textures)
    numbers = {name: meshes.add(model) for name, model in models.items()}
    figures = np.concatenate([figure(entry, meshes, numbers["stop_face"]) for entry in MODELS])
    names = np.frombuffer(json.dumps({"textures": textures, "models": numbers}).encode(), np.uint8)
    return meshes.arrays() | {"texels": texels, "figures": figures, "names": names}


def furnish(road_map: RoadMap, library: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The map's items, and the library's meshes with the map's own after them."""
    names = json.loads(library["names"].tobytes())
    layout = Layout(Meshes(names["textures"], library))
    lay_terrain(layout, road_map)
    lay_roads(layout, road_map)
    raise_buildings(layout, road_map)
    lamps = place_props(layout, road_map, names["models"])
    return layout.meshes.arrays() | layout.arrays() | {"lamps": lamps}
