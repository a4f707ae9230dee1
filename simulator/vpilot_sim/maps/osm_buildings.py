"""The buildings of an OpenStreetMap extract."""

import numpy as np
import shapely

from vpilot_sim.maps import tags
from vpilot_sim.maps.builder import polygons
from vpilot_sim.maps.extract import Extract
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.spec import Building

_MIN_AREA = 8.0  # m²


def read_buildings(extract: Extract, places: dict[int, np.ndarray], log: ImportLog) -> list[Building]:
    """`places` has the nodes' positions in metres."""
    outlines = [([way.nodes], way.tags, False) for way in extract.ways.values() if tags.is_building(way.tags)]
    for relation in extract.relations:
        if relation.tags.get("type") == "multipolygon" and tags.is_building(relation.tags):
            outer = dict.fromkeys(ref for kind, ref, role in relation.members if kind == "w" and role != "inner")
            ways = [extract.ways[ref] for ref in outer if ref in extract.ways]
            rings = [way.nodes for way in ways if not tags.is_building(way.tags)]
            if rings or not ways:  # Otherwise its outlines are buildings of their own.
                outlines.append((rings, relation.tags, any(role == "inner" for *_, role in relation.members)))
    buildings = []
    for rings, own, has_courtyard in outlines:
        if reason := tags.why_not_built(own):
            log.left_out(reason)
            continue
        whole = [ring for ring in rings if len(ring) > 1 and all(node in places for node in ring)]
        lines = [shapely.LineString(np.array([places[node] for node in ring])) for ring in whole]
        footprints = polygons(shapely.polygonize(lines), _MIN_AREA)
        buildings += [Building(footprint, tags.building_height(own, footprint.area)) for footprint in footprints]
        if not footprints:
            is_cut = len(whole) < len(rings) or not rings
            reason = (
                "whose nodes are missing" if is_cut else f"under {_MIN_AREA:g} square metres, or with a broken outline"
            )
            log.left_out(f"buildings {reason}")
            continue
        log.changed("buildings whose courtyards are filled in", has_courtyard)
        is_raised = any(tags.parse_number(own.get(key, "")) for key in ("min_height", "building:min_level"))
        log.changed("raised buildings, drawn from the ground up", is_raised)
        is_measured = any(tags.parse_number(own.get(key, "")) for key in ("height", "building:levels"))
        log.changed("buildings with no mapped height, given a likely one", not is_measured)
    return buildings
