"""Reads an OpenDRIVE file's roads and junctions, and checks them against a map's limits."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import GeoReference
from vpilot_sim.maps.geo_reference import read_geo_reference
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.netconvert import NO_ROAD
from vpilot_sim.maps.opendrive.elements import name, number, parse, word
from vpilot_sim.maps.opendrive.layout import Junction
from vpilot_sim.maps.opendrive.roads import Road, in_road
from vpilot_sim.maps.sources import check_junctions, check_size, read_xml

_NEWEST = 1, 8
_NEAR = 20_000.0  # m from the origin, within which coordinates are kept


@dataclass
class Document:
    root: Element
    roads: dict[str, Road]
    junctions: list[Junction]
    junction_of: dict[Road, Junction]
    origin: complex  # what is taken off the file's coordinates
    left_hand: bool
    geo_reference: GeoReference | None


def read_document(path: Path, left_hand: bool | None, log: ImportLog) -> Document:
    """A `left_hand` that differs from the file's turns all its traffic round, unless every road is one-way."""
    root = parse(read_xml(path), log)
    for header in root.iterfind("header"):
        is_newer = (number(header, "revMajor", 1.0), number(header, "revMinor", 0.0)) > _NEWEST
        log.changed("headers of a version after 1.8, read as that", is_newer)
    elements = root.findall("road")
    for road_id, count in Counter(map(name, elements)).most_common(1):
        if count > 1:
            raise VpilotError(f"{count} roads have the id {road_id!r:.40}")
    starts = _checked_starts(elements)
    # Single precision cannot hold a national grid's coordinates, so whole kilometres are taken off.
    middle = np.median(starts, axis=0)
    moved = np.round(middle, -3) * (np.abs(starts).max() > _NEAR)
    if moved.any():
        log.changed(f"roads moved by {-moved[0] + 0:,.0f} m in x and {-moved[1] + 0:,.0f} m in y", len(elements))
    rules = Counter(word(element, "rule") for element in elements)
    keeps_left = rules["lht"] > rules["rht"] if rules["lht"] or rules["rht"] else _connections_keep_left(root)
    left_hand = keeps_left if left_hand is None else left_hand
    turned = left_hand != keeps_left and any(map(_is_two_way, root.iter("laneSection")))
    roads = {}
    for element in elements:
        with in_road(name(element)):
            own = {"lht": True, "rht": False}.get(word(element, "rule"), keeps_left)
            road = Road(element, complex(*moved), own != turned, log)
        if road.sections:
            roads[road.id] = road
    log.left_out("roads with no length or no lanes", len(elements) - len(roads))
    junctions, junction_of = _junctions(root, roads)
    place = read_geo_reference(root, middle, moved)
    return Document(root, roads, junctions, junction_of, complex(*moved), left_hand, place)


def _connections_keep_left(root: Element) -> bool:
    """Before version 1.5 there is no `rule`, but a junction's connections say by which lanes it is entered."""
    votes = Counter(
        (number(link, "to") > 0) == (word(connection, "contactPoint") == "start")
        for connection in root.iterfind("junction/connection[@contactPoint]")
        for link in connection.iterfind("laneLink")
    )
    return votes[True] > 3 * votes[False]


def _is_two_way(section: Element) -> bool:
    return all(
        any(word(lane, "type") == "driving" for lane in section.iterfind(f"{side}/lane")) for side in ("left", "right")
    )


def _checked_starts(roads: list[Element]) -> np.ndarray:
    """(n, 2), where each piece of a reference line starts."""
    rows = []
    for road in roads:
        with in_road(name(road)):
            rows += [[number(one, key) for key in ("x", "y", "length")] for one in road.iterfind("planView/geometry")]
    if not rows:
        raise VpilotError(NO_ROAD)
    pieces = np.array(rows)
    check_size(np.abs(pieces[:, 2]).sum(), max(*np.ptp(pieces[:, :2], axis=0), pieces[:, 2].max()))
    return pieces[:, :2]


def _junctions(root: Element, roads: dict[str, Road]) -> tuple[list[Junction], dict[Road, Junction]]:
    """A road is a junction's if either says so."""
    listed = [Junction(element) for element in root.iterfind("junction")]
    by_id, junction_of = {name(junction.element): junction for junction in listed}, {}
    for junction in listed:
        for connection in junction.element.iterfind("connection"):
            if (road := roads.get(name(connection, "connectingRoad"))) and word(connection, "type") != "virtual":
                junction_of[road] = junction
    for road in roads.values():
        if (key := name(road.element, "junction")) not in ("", "-1"):
            junction_of[road] = by_id.setdefault(key, Junction(Element("junction", id=key)))
    check_junctions(max(len(by_id), len(listed)))
    return listed, junction_of
