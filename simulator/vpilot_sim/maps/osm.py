"""Turns an OpenStreetMap extract into a map spec. netconvert sees only a cleaned copy of the roads."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from deepgtav.errors import VpilotError
from deepgtav.geodesy import NOWHERE, project
from vpilot_sim.maps import geometry, tags
from vpilot_sim.maps.extract import Extract, Tags, read_extract
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.left_hand import keeps_left
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.osm_buildings import read_buildings
from vpilot_sim.maps.osm_lanes import BACKWARD, FORWARD, OPPOSITE, Carriageway, read_lanes
from vpilot_sim.maps.osm_speeds import speed_limits
from vpilot_sim.maps.roadmap import Control
from vpilot_sim.maps.sources import EXTENT_LIMIT, check_size
from vpilot_sim.maps.spec import Building, MapSpec, RoadLayer, Roadside, Sign

CREDIT = "© OpenStreetMap contributors, ODbL (openstreetmap.org/copyright)"
_LANE_WIDTH = 3.3  # m
_OPTIONS = [
    *("--geometry.remove", "--ramps.guess", "--junctions.join", "--osm.turn-lanes"),
    *("--default.lanewidth", str(_LANE_WIDTH)),
    *("--tls.guess-signals", "--tls.discard-simple"),
]
_SIGNS = {"stop": Control.STOP, "give_way": Control.YIELD, "traffic_signals": Control.LIGHT}
_CONDITIONAL = re.compile(r"(maxspeed|oneway|lanes|access|vehicle|motor_vehicle|motorcar)(:\w+)*:conditional")


@dataclass
class Road:
    """A drivable way, or a stretch of one between missing nodes."""

    way: int
    nodes: list[int]
    tags: Tags
    line: np.ndarray
    built_up: bool = False
    carriageways: dict[str, Carriageway] = field(default_factory=dict)  # by direction along the way

    @property
    def directions(self) -> list[str]:
        """Those that cars go in. netconvert is given the road in the first."""
        return [direction for direction in (FORWARD, BACKWARD) if self.carriageways[direction].lanes]


def read_osm(path: Path, left_hand: bool | None = None) -> MapSpec:
    extract, log = read_extract(path), ImportLog()
    stretches = _stretches(extract, log)
    if not stretches:
        missing = any(tags.is_drivable(way.tags) for way in extract.ways.values())
        raise VpilotError(f"{NO_ROAD} (its roads' nodes are missing)" if missing else NO_ROAD)
    used = np.array([extract.coordinates[node] for _, nodes in stretches for node in nodes])
    centre = np.round(np.sort(used, axis=0)[len(used) // 2], 4)
    places = dict(zip(extract.coordinates, project(np.array(list(extract.coordinates.values())), centre), strict=True))
    roads = [Road(way, nodes, extract.ways[way].tags, np.array([places[n] for n in nodes])) for way, nodes in stretches]
    roads = [road for road in roads if not _is_turning_head(road)] or roads
    log.left_out("turning loops under 50 m round", len(stretches) - len(roads))
    extent = float(np.ptp(np.vstack([road.line for road in roads]), axis=0).max())
    check_size(sum(geometry.length(road.line) for road in roads), extent)
    buildings = read_buildings(extract, places, log)
    _mark_built_up(roads, buildings)
    left = _keeps_left(extract, roads, centre) if left_hand is None else left_hand
    for road in roads:
        road.carriageways = read_lanes(road.tags, left, log)
        _log_unread_tags(road.tags, log)

    def roadsides(edge: str) -> tuple[Roadside, Roadside]:
        road = roads[int(re.findall(r"\d+", edge)[0]) - 1]
        return _roadsides(road, road.directions[-1 if edge.startswith("-") else 0], left)

    return MapSpec(
        {"--osm-files": _clean_copy(extract, roads, left, log)},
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
        log=log,
    )


def _stretches(extract: Extract, log: ImportLog) -> list[tuple[int, list[int]]]:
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
    ways = {number: way for number, way in extract.ways.items() if "highway" in way.tags}
    for number, way in ways.items():
        if tags.is_drivable(way.tags):
            whole = not any(map(present, way.nodes))  # drawn outside the box, in an editor
            for there, run in groupby(way.nodes, extract.coordinates.__contains__ if whole else present):
                nodes = [node for node, _ in groupby(run)]
                if there and len({extract.coordinates[node] for node in nodes}) > 1:
                    found.append((number, nodes))
    streets = [stretch for stretch in found if ways[stretch[0]].tags["highway"] != "service"]
    kept: dict[int, set[int]] = {}
    for number, nodes in streets or found:
        kept.setdefault(number, set()).update(nodes)
    for number, way in ways.items():
        lost = set(way.nodes) - kept.get(number, set())
        if reason := tags.why_not_drivable(way.tags):
            log.left_out(reason)
        elif streets and way.tags["highway"] == "service":
            log.left_out("service roads, such as driveways and parking aisles")
        elif number not in kept:
            log.left_out("roads whose nodes are missing, or which have no length")
        elif lost - extract.coordinates.keys():
            log.changed("roads cut where a node is missing")
        elif lost:
            log.changed("roads cut where they run far beyond the file's bounds")
    return streets or found


def _log_unread_tags(own: Tags, log: ImportLog) -> None:
    if any(map(_CONDITIONAL.fullmatch, own)):
        log.changed("roads with conditional rules, which are not applied")
    if "layer" in own and tags.stated_layer(own) is None:
        log.changed(f"layers that are not understood ({tags.quoted('layer', own['layer'])})")
    if tags.is_covered(own):
        log.changed("covered roads and passages through buildings, left open to the sky")


def _roadsides(road: Road, direction: str, left_hand: bool) -> tuple[Roadside, Roadside]:
    """A lane that is closed to cars is a shoulder, and takes the place of any parking beside it."""
    own, other = road.carriageways[direction], road.carriageways[OPPOSITE[direction]]
    near, far = ("left", "right") if left_hand != (direction == BACKWARD) else ("right", "left")
    inner = (own.closed_far, 0) if other.lanes else (0, own.closed_far + other.closed_near)

    def beside(side: str, closed: int) -> Roadside:
        usual = tags.roadside(road.tags, side, road.built_up, side == near or bool(other.closed_near))
        return replace(usual, parking=0.0, shoulder=usual.shoulder + closed * _LANE_WIDTH) if closed else usual

    return beside(near, own.closed_near + inner[0]), beside(far, inner[1])


def _is_turning_head(road: Road) -> bool:
    """A loop too small to drive round."""
    return road.nodes[0] == road.nodes[-1] and geometry.length(road.line) < 50 and not tags.is_roundabout(road.tags)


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
                one_way = (FORWARD in road.directions) - (BACKWARD in road.directions)
                stated = own.get("traffic_signals:direction", own.get("direction", ""))
                sense = {"forward": 1, "backward": -1}.get(stated, one_way if uses[node] == 1 else 0)
                control = _SIGNS[own["highway"]]
                minor = control == Control.YIELD or own.get("stop") == "minor"
                signs[node] = Sign(road.line[index], along * sense if sense else None, control, minor)
    return list(signs.values())


def _clean_copy(extract: Extract, roads: list[Road], left_hand: bool, log: ImportLog) -> bytes:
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
        for node in road.nodes[:: 1 if FORWARD in road.directions else -1]:
            SubElement(element, "nd", ref=numbers[node])
        for key, value in _clean_tags(road, left_hand, log).items():
            SubElement(element, "tag", k=key, v=value)
    through = {(road.way, node): str(index) for index, road in enumerate(roads, 1) for node in road.nodes}
    for index, relation in enumerate(extract.relations, 1):
        roles = {role: (kind, ref) for kind, ref, role in relation.members}
        rule = relation.tags.get("restriction:motorcar", relation.tags.get("restriction", ""))
        via_kind, via = roles.get("via", ("", 0))
        ways = {role: through.get((roles.get(role, ("", 0))[1], via)) for role in ("from", "to")}
        if "motorcar" in relation.tags.get("except", ""):
            continue
        if not (re.fullmatch(r"(no|only)_[a-z_]+", rule) and via_kind == "n" and all(ways.values())):
            if rule or "restriction:conditional" in relation.tags:
                log.left_out("turn restrictions that are conditional, lead via a way, or concern a road left out")
        else:
            element = SubElement(root, "relation", id=str(index))
            SubElement(element, "member", type="node", ref=numbers[via], role="via")
            for role, way in ways.items():
                SubElement(element, "member", type="way", ref=str(way), role=role)
            SubElement(element, "tag", k="type", v="restriction")
            SubElement(element, "tag", k="restriction", v=rule)
    return tostring(root)


def _clean_tags(road: Road, left_hand: bool, log: ImportLog) -> Tags:
    own, driven = road.tags, [road.carriageways[direction] for direction in road.directions]
    kind = "unclassified" if own["highway"] in ("service", "road") else own["highway"]
    clean = {"highway": kind, "oneway": "yes" if len(driven) == 1 else "no"}
    for key, limit in zip(
        ("maxspeed", "maxspeed:backward"), speed_limits(own, road.directions, road.built_up, log), strict=False
    ):
        clean[key] = f"{limit:.2f}"
    if tags.is_roundabout(own):
        clean["junction"] = "roundabout"
    clean["lanes"] = str(sum(carriageway.lanes for carriageway in driven))
    for key, carriageway in zip(
        ["lanes"] if len(driven) == 1 else ["lanes:forward", "lanes:backward"], driven, strict=True
    ):
        clean[key] = str(carriageway.lanes)
        if carriageway.turns:
            clean[f"turn:{key}"] = _mirrored(carriageway.turns) if left_hand else carriageway.turns
    return clean


def _mirrored(turns: str) -> str:
    """netconvert works on a left-hand network's mirror image, but does not mirror `turn:lanes`."""
    swapped = re.sub("left|right", lambda side: "right" if side[0] == "left" else "left", turns)
    return "|".join(reversed(swapped.split("|")))
