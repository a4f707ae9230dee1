"""Turns an OpenStreetMap extract into a map spec. netconvert sees only a cleaned copy of the roads."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from deepgtav.geodesy import NOWHERE, project
from vpilot_sim.maps import geometry, tags
from vpilot_sim.maps.builder import polygons
from vpilot_sim.maps.extract import Extract, Tags, read_extract
from vpilot_sim.maps.left_hand import keeps_left
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.roadmap import Control
from vpilot_sim.maps.sources import EXTENT_LIMIT, check_size
from vpilot_sim.maps.spec import Building, MapSpec, RoadLayer, Roadside, Sign

CREDIT = "© OpenStreetMap contributors, ODbL (openstreetmap.org/copyright)"
_OPTIONS = [
    *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes", "--default.lanewidth", "3.3"),
    *("--tls.guess-signals", "--tls.discard-simple"),
]
_SIGNS = {"stop": Control.STOP, "give_way": Control.YIELD, "traffic_signals": Control.LIGHT}
_TURNS = re.compile(r"[a-z_;|]{1,200}")


@dataclass
class Road:
    """A drivable way, or a stretch of one between missing nodes."""

    way: int
    nodes: list[int]
    tags: Tags
    line: np.ndarray
    built_up: bool = False


def read_osm(path: Path, left_hand: bool | None = None) -> MapSpec:
    extract = read_extract(path)
    stretches = _stretches(extract)
    if not stretches:
        missing = any(tags.is_drivable(way.tags) for way in extract.ways.values())
        raise VpilotError(f"{NO_ROAD} (its roads' nodes are missing)" if missing else NO_ROAD)
    used = np.array([extract.coordinates[node] for _, nodes in stretches for node in nodes])
    centre = np.round(np.sort(used, axis=0)[len(used) // 2], 4)
    places = dict(zip(extract.coordinates, project(np.array(list(extract.coordinates.values())), centre), strict=True))
    roads = [Road(way, nodes, extract.ways[way].tags, np.array([places[n] for n in nodes])) for way, nodes in stretches]
    roads = [road for road in roads if not _is_turning_head(road)] or roads
    extent = float(np.ptp(np.vstack([road.line for road in roads]), axis=0).max())
    check_size(sum(geometry.length(road.line) for road in roads), extent)
    buildings = _buildings(extract, places)
    _mark_built_up(roads, buildings)
    left = _keeps_left(extract, roads, centre) if left_hand is None else left_hand

    def roadsides(edge: str) -> tuple[Roadside, Roadside]:
        road = roads[int(re.findall(r"\d+", edge)[0]) - 1]
        backward = edge.startswith("-") != (road.tags.get("oneway") == "-1")
        near, far = ("left", "right") if left != backward else ("right", "left")
        return tags.roadside(road.tags, near, road.built_up, True), tags.roadside(road.tags, far, road.built_up, False)

    return MapSpec(
        {"--osm-files": _clean_copy(extract, roads)},
        roadsides,
        [*_OPTIONS, "--proj", f"+proj=ortho +ellps=WGS84 +lon_0={centre[0]} +lat_0={centre[1]}"],
        credit=CREDIT,
        left_hand=left,
        ground=lambda x, y: np.zeros_like(x),
        buildings=buildings,
        woods=0.2,
        geo_reference={**NOWHERE, "latitude": float(centre[1]), "longitude": float(centre[0])},
        poles=True,
        trees=[places[node] for node, own in extract.node_tags.items() if own.get("natural") == "tree"],
        signs=_signs(extract, roads),
        levels=[
            RoadLayer(road.line, tags.layer(road.tags), tags.is_bridge(road.tags), tags.is_tunnel(road.tags))
            for road in roads
        ],
    )


def _stretches(extract: Extract) -> list[tuple[int, list[int]]]:
    """Drivable ways, broken where nodes are missing. Service roads count only where there is nothing else."""
    low, high = np.full(2, -np.inf), np.full(2, np.inf)
    if extract.bounds:  # a download has every way that touches its box, whole, and some run for miles
        low, high = np.min(extract.bounds, axis=0), np.max(extract.bounds, axis=0)
        spare = max(0.002, (0.9 * EXTENT_LIMIT / 111_000 - (high - low).max()) / 8)
        low, high = low - spare, high + spare

    def present(node: int) -> bool:
        place = extract.coordinates.get(node)
        return place is not None and low[0] <= place[0] <= high[0] and low[1] <= place[1] <= high[1]

    found = []
    for number, way in extract.ways.items():
        if tags.is_drivable(way.tags):
            whole = not any(map(present, way.nodes))  # drawn outside the box, in an editor
            for there, run in groupby(way.nodes, extract.coordinates.__contains__ if whole else present):
                nodes = [node for node, _ in groupby(run)]
                if there and len({extract.coordinates[node] for node in nodes}) > 1:
                    found.append((number, nodes))
    return [stretch for stretch in found if extract.ways[stretch[0]].tags["highway"] != "service"] or found


def _is_turning_head(road: Road) -> bool:
    """A loop too small to drive round."""
    return road.nodes[0] == road.nodes[-1] and geometry.length(road.line) < 50 and not tags.is_roundabout(road.tags)


def _buildings(extract: Extract, places: dict[int, np.ndarray]) -> list[Building]:
    outlines = [([way.nodes], way.tags) for way in extract.ways.values() if tags.is_building(way.tags)]
    for relation in extract.relations:
        if relation.tags.get("type") == "multipolygon" and tags.is_building(relation.tags):
            outer = dict.fromkeys(ref for kind, ref, role in relation.members if kind == "w" and role != "inner")
            ways = [extract.ways[ref] for ref in outer if ref in extract.ways]
            outlines.append(([way.nodes for way in ways if not tags.is_building(way.tags)], relation.tags))
    buildings = []
    for rings, own in outlines:
        whole = [ring for ring in rings if len(ring) > 1 and all(node in places for node in ring)]
        lines = [shapely.LineString(np.array([places[node] for node in ring])) for ring in whole]
        for footprint in polygons(shapely.polygonize(lines), 8.0):
            buildings.append(Building(footprint, tags.building_height(own, footprint.area)))
    return buildings


def _mark_built_up(roads: list[Road], buildings: list[Building]) -> None:
    tree = shapely.STRtree([building.footprint for building in buildings])
    for road in roads:
        probes = shapely.points(geometry.resample(road.line, 25.0))
        lined = len(set(tree.query(probes, "dwithin", 35.0)[0])) > len(probes) / 2
        residential = road.tags["highway"] in ("residential", "living_street")
        road.built_up = lined or residential or road.tags.get("lit") == "yes"


def _keeps_left(extract: Extract, roads: list[Road], centre: np.ndarray) -> bool:
    """Roundabouts are the best evidence, then a country's boundary, and last the place on the globe."""
    rings = [road.line for road in roads if road.tags.get("junction") == "roundabout" and len(road.line) > 2]
    steps = [np.diff(line, axis=0) for line in rings]
    turning = sum(float(geometry.turn_angle(step[:-1], step[1:]).sum()) for step in steps)
    if abs(turning) > 2:
        return turning < 0
    sides = {relation.tags.get("driving_side") for relation in extract.relations} & {"left", "right"}
    return sides == {"left"} if len(sides) == 1 else keeps_left(*centre)


def _signs(extract: Extract, roads: list[Road]) -> list[Sign]:
    uses = Counter(node for road in roads for node in road.nodes)
    signs = {}
    for road in roads:
        for index, node in enumerate(road.nodes):
            own = extract.node_tags.get(node, {})
            if own.get("highway") in _SIGNS:
                along = geometry.unit(np.gradient(road.line, axis=0)[index])
                one_way = tags.is_one_way(road.tags) * (-1 if road.tags.get("oneway") == "-1" else 1)
                stated = own.get("traffic_signals:direction", own.get("direction", ""))
                sense = {"forward": 1, "backward": -1}.get(stated, one_way if uses[node] == 1 else 0)
                control = _SIGNS[own["highway"]]
                minor = control == Control.YIELD or own.get("stop") == "minor"
                signs[node] = Sign(road.line[index], along * sense if sense else None, control, minor)
    return list(signs.values())


def _clean_copy(extract: Extract, roads: list[Road]) -> bytes:
    """The roads alone, numbered from 1, with only such tags and values as netconvert is known to read well."""
    root = Element("osm", version="0.6")
    numbers = {node: str(i) for i, node in enumerate(dict.fromkeys(n for road in roads for n in road.nodes), 1)}
    for node, number in numbers.items():
        longitude, latitude = extract.coordinates[node]
        element = SubElement(root, "node", id=number, lon=f"{longitude:.8f}", lat=f"{latitude:.8f}")
        if extract.node_tags.get(node, {}).get("highway") == "traffic_signals":
            SubElement(element, "tag", k="highway", v="traffic_signals")
    for index, road in enumerate(roads, 1):
        element = SubElement(root, "way", id=str(index))
        for node in road.nodes[:: -1 if road.tags.get("oneway") == "-1" else 1]:
            SubElement(element, "nd", ref=numbers[node])
        for key, value in _clean_tags(road).items():
            SubElement(element, "tag", k=key, v=value)
    through = {(road.way, node): str(index) for index, road in enumerate(roads, 1) for node in road.nodes}
    for index, relation in enumerate(extract.relations, 1):
        roles = {role: (kind, ref) for kind, ref, role in relation.members}
        rule, (via_kind, via) = relation.tags.get("restriction", ""), roles.get("via", ("", 0))
        ways = {role: through.get((roles.get(role, ("", 0))[1], via)) for role in ("from", "to")}
        if re.fullmatch(r"(no|only)_[a-z_]+", rule) and via_kind == "n" and all(ways.values()):
            element = SubElement(root, "relation", id=str(index))
            SubElement(element, "member", type="node", ref=numbers[via], role="via")
            for role, way in ways.items():
                SubElement(element, "member", type="way", ref=str(way), role=role)
            SubElement(element, "tag", k="type", v="restriction")
            SubElement(element, "tag", k="restriction", v=rule)
    return tostring(root)


def _clean_tags(road: Road) -> Tags:
    own, one_way = road.tags, tags.is_one_way(road.tags)
    kind = "unclassified" if own["highway"] in ("service", "road") else own["highway"]
    clean = {"highway": kind, "oneway": "yes" if one_way else "no"}
    driven = "backward" if own.get("oneway") == "-1" else "forward"
    clean["maxspeed"] = f"{tags.speed_limit(own, driven, road.built_up):.2f}"
    if tags.is_roundabout(own):
        clean["junction"] = "roundabout"
    usual = 2 if kind == "motorway" or (kind in ("trunk", "primary") and not tags.is_roundabout(own)) else 1
    total = int(tags.parse_number(own.get("lanes", "")) or (usual if one_way else 2))
    if one_way:
        clean["lanes"] = str(min(max(total, 1), 8))
    else:
        clean["maxspeed:backward"] = f"{tags.speed_limit(own, 'backward', road.built_up):.2f}"
        stated = [tags.parse_number(own.get(f"lanes:{way}", "")) for way in ("forward", "backward")]
        counts = [min(max(int(a or (total - b if b else total // 2)), 1), 6) for a, b in (stated, stated[::-1])]
        clean |= {"lanes": str(sum(counts)), "lanes:forward": str(counts[0]), "lanes:backward": str(counts[1])}
    for lanes in ("lanes", "lanes:forward", "lanes:backward"):
        turns = own.get(f"turn:{lanes}", "")
        if _TURNS.fullmatch(turns) and str(turns.count("|") + 1) == clean.get(lanes):
            clean[f"turn:{lanes}"] = turns
    return clean
