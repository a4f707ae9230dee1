"""The nodes, ways and relations of an OpenStreetMap file, XML or PBF."""

from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from deepgtav.errors import VpilotError
from vpilot_sim.maps.sources import CROP_HINT, read_xml

PBF_LIMIT = 16 << 20  # bytes
OBJECT_LIMIT = 1_000_000
_REFERENCE_LIMIT = 5 * OBJECT_LIMIT  # ways' nodes, members and tags in a PBF, which packs them very tightly

Tags = dict[str, str]


@dataclass
class Way:
    nodes: list[int]
    tags: Tags


@dataclass
class Relation:
    members: list[tuple[str, int, str]]  # "n", "w" or "r"; id; role
    tags: Tags


@dataclass
class Extract:
    coordinates: dict[int, tuple[float, float]] = field(default_factory=dict)  # longitude and latitude
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: dict[int, Way] = field(default_factory=dict)
    relations: list[Relation] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)  # corners of what was asked for

    def add_node(self, number: int, longitude: float, latitude: float, tags: Tags) -> None:
        if abs(longitude) <= 180 and abs(latitude) <= 90:
            self.coordinates[number] = longitude, latitude
            if tags:
                self.node_tags[number] = tags


def read_extract(path: Path) -> Extract:
    return _read_pbf(path) if path.name.lower().endswith(".pbf") else _XmlReader().read(read_xml(path))


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise VpilotError(f"it holds over the limit of {limit:,} {what}; {CROP_HINT}")


def _read_pbf(path: Path) -> Extract:
    import osmium

    if path.stat().st_size > PBF_LIMIT:
        raise VpilotError(f"it is over the limit of {PBF_LIMIT >> 20} MiB for a PBF; {CROP_HINT}")
    extract, references = Extract(), 0
    try:
        objects = osmium.FileProcessor(osmium.io.FileBuffer(path.read_bytes(), "pbf"))
        if (box := objects.header.box()).valid():
            extract.bounds = [(corner.lon, corner.lat) for corner in (box.bottom_left, box.top_right)]
        for count, item in enumerate(objects, 1):
            references += len(item.tags) + len(getattr(item, "nodes", ())) + len(getattr(item, "members", ()))
            _check_count(count, OBJECT_LIMIT, "objects")
            _check_count(references, _REFERENCE_LIMIT, "tags and references")
            tags = {tag.k: tag.v for tag in item.tags} if len(item.tags) else {}
            if isinstance(item, osmium.osm.Node) and item.visible and item.location.valid():
                extract.add_node(item.id, item.lon, item.lat, tags)
            elif isinstance(item, osmium.osm.Way) and item.visible:
                extract.ways[item.id] = Way([node.ref for node in item.nodes], tags)
            elif isinstance(item, osmium.osm.Relation) and item.visible:
                extract.relations.append(Relation([(m.type, m.ref, m.role) for m in item.members], tags))
    except (RuntimeError, ValueError, IndexError) as error:
        raise VpilotError(f"it is not a readable PBF file ({error})") from None
    return extract


class _XmlReader:
    def __init__(self) -> None:
        self.extract = Extract()
        self.depth = self.count = 0
        self.attributes: Tags = {}
        self.tags: Tags = {}
        self.nodes: list[int] = []
        self.members: list[tuple[str, int, str]] = []

    def read(self, text: str) -> Extract:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise VpilotError(f"it is not well-formed XML ({error})") from None
        except (KeyError, ValueError) as error:
            raise VpilotError(f"line {parser.CurrentLineNumber} has a missing or bad value ({error!s:.60})") from None
        return self.extract

    def _start(self, name: str, attributes: Tags) -> None:
        self.depth += 1
        if self.depth == 1 and name != "osm":
            raise VpilotError(f"it is not OpenStreetMap XML: it starts with <{name:.30}>")
        if self.depth > 16:
            raise VpilotError("it is not OpenStreetMap XML: it is nested too deeply")
        if self.depth == 2:
            self.attributes, self.tags, self.nodes, self.members = attributes, {}, [], []
            self.count += 1
            _check_count(self.count, OBJECT_LIMIT, "objects")
        elif name == "tag":
            self.tags[attributes["k"]] = attributes.get("v", "")
        elif name == "nd" and "ref" in attributes:
            self.nodes.append(int(attributes["ref"]))
            if "lat" in attributes:  # Overpass's `out geom`
                self.extract.add_node(self.nodes[-1], *_lon_lat(attributes), {})
        elif name == "member":
            self.members.append((attributes["type"][:1], int(attributes["ref"]), attributes.get("role", "")))

    def _end(self, name: str) -> None:
        self.depth -= 1
        attributes = self.attributes
        if self.depth != 1 or attributes.get("action") == "delete" or attributes.get("visible") == "false":
            return
        if name == "node" and "lat" in attributes:
            self.extract.add_node(int(attributes["id"]), *_lon_lat(attributes), self.tags)
        elif name == "way":
            self.extract.ways[int(attributes["id"])] = Way(self.nodes, self.tags)
        elif name == "relation":
            self.extract.relations.append(Relation(self.members, self.tags))
        elif name == "bounds" and "minlat" in attributes:
            self.extract.bounds += [_lon_lat(attributes, "min"), _lon_lat(attributes, "max")]


def _lon_lat(attributes: Tags, prefix: str = "") -> tuple[float, float]:
    return float(attributes[f"{prefix}lon"].replace(",", ".")), float(attributes[f"{prefix}lat"].replace(",", "."))
