"""The scenery of the quality `fast`: the same store of triangles, with other tables to choose from it."""

import numpy as np

from vpilot_sim.scenery.records import Scenery

_LOD_FACTOR = 0.35  # on the distance at which a coarser level of detail takes over


def coarsened(scenery: Scenery) -> Scenery:
    meshes, items, clusters = scenery.meshes.copy(), scenery.items.copy(), scenery.clusters.copy()
    meshes["lod_limit"] *= _LOD_FACTOR
    stand_ins = meshes["coarse"][items["mesh"]]
    items["mesh"] = np.where(stand_ins >= 0, stand_ins, items["mesh"])
    items["cull_size"] = items["coarse_cull_size"]
    clusters["cull_size"] = np.maximum.reduceat(items["cull_size"], clusters["first"])
    return scenery._replace(meshes=meshes, items=items, clusters=clusters)
