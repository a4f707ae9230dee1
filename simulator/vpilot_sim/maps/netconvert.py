"""Runs SUMO's netconvert, which finds the junctions, which lane leads to which, and who has priority."""

import os
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import shapely

from deepgtav.errors import VpilotError, require_extra
from vpilot_sim.maps.spec import MapSpec

TIME_LIMIT = 300  # s
NO_ROAD = "it has no road that a car may drive on"
MIN_STREET_LENGTH = 7.0  # m; a car must be able to wait between two junctions
_MAX_CLUSTER_WIDTH = 45.0  # m between the nodes that are joined into one
_MIN_ROUNDABOUT_AREA = 130.0  # m², a radius of 6.5 m
_OPTIONS = [
    *("--xml-validation", "never", "--xml-validation.net", "never", "--precision", "4"),
    *("--offset.disable-normalization", "--no-turnarounds", "--no-warnings"),
    *("--junctions.corner-detail", "0", "--default.junctions.radius", "6"),
]


def convert(spec: MapSpec) -> ElementTree.Element:
    """The spec's network, in SUMO's format."""
    side = ["--lefthand"] if spec.left_hand and not spec.mirrored else []
    net = _run(spec.files, [*spec.options, *side])
    # A mapped roundabout's junctions are too close together for wide corners.
    ring = sorted(_roundabout_nodes(net)) if spec.levels else []
    nodes = "".join(f'<node id={quoteattr(name)} radius="1.5"/>' for name in ring)
    for _ in range(3):
        groups = _junction_clusters(net)
        nodes += "".join(f"<join nodes={quoteattr(' '.join(sorted(group)))}/>" for group in groups)
        if not nodes:
            break
        files = {"--sumo-net-file": _for_joining(net, groups), "--node-files": f"<nodes>{nodes}</nodes>".encode()}
        try:
            net, nodes = _run(files, side), ""
        except VpilotError:  # netconvert cannot join every group; the network is still usable as it is
            break
    joined = sum(node.attrib["id"].startswith("cluster") for node in net.iter("junction"))
    spec.log.changed("groups of junctions too close to wait between, made one", joined)
    return net


def _roundabout_nodes(net: ElementTree.Element) -> set[str]:
    """The junctions of the roundabouts that a car can drive round. A smaller one works as a single junction."""
    shapes = {edge.attrib["id"]: edge.get("shape", "").split() for edge in net.iter("edge")}
    positions = {node.attrib["id"]: f"{node.attrib['x']},{node.attrib['y']}" for node in net.iter("junction")}
    found: set[str] = set()
    for roundabout in net.iter("roundabout"):
        nodes, edges = (roundabout.attrib[key].split() for key in ("nodes", "edges"))
        points = [positions[name] for name in nodes] + [point for name in edges for point in shapes[name]]
        outline = shapely.MultiPoint([tuple(map(float, point.split(",")[:2])) for point in points]).convex_hull
        if outline.area > _MIN_ROUNDABOUT_AREA:
            found.update(nodes)
    return found


def _junction_clusters(net: ElementTree.Element) -> list[set[str]]:
    """Groups of junctions so close together that they work as one."""
    nodes = [node.attrib for node in net.iter("junction")]
    positions = {node["id"]: complex(float(node["x"]), float(node["y"])) for node in nodes}
    edges = [edge for edge in net.iter("edge") if "from" in edge.attrib]
    neighbours: dict[str, set[str]] = {name: set() for name in positions}
    for edge in edges:
        neighbours[edge.attrib["from"]].add(edge.attrib["to"])
        neighbours[edge.attrib["to"]].add(edge.attrib["from"])
    groups = {name: {name} for name in positions}
    ring = _roundabout_nodes(net)
    lengths = [float(next(edge.iter("lane")).attrib["length"]) for edge in edges]
    for length, edge in sorted(zip(lengths, edges, strict=True), key=lambda pair: pair[0]):
        ends = edge.attrib["from"], edge.attrib["to"]
        if length < MIN_STREET_LENGTH and all(len(neighbours[end]) > 1 and end not in ring for end in ends):
            group = groups[ends[0]] | groups[ends[1]]
            if max(abs(positions[a] - positions[b]) for a in group for b in group) < _MAX_CLUSTER_WIDTH:
                groups.update(dict.fromkeys(group, group))
    return [group for name, group in groups.items() if len(group) > 1 and name == min(group)]


def _for_joining(net: ElementTree.Element, groups: list[set[str]]) -> bytes:
    """Without the roundabouts that lose junctions, on which netconvert's Windows build crashes."""
    joined = set().union(*groups)
    kept = ElementTree.Element(net.tag, net.attrib)
    kept.extend(part for part in net if part.tag != "roundabout" or joined.isdisjoint(part.attrib["nodes"].split()))
    return ElementTree.tostring(kept)


def _run(files: dict[str, bytes], options: list[str]) -> ElementTree.Element:
    require_extra("maps", "Building a map", "sumo")
    import sumo

    home = Path(sumo.SUMO_HOME)
    with tempfile.TemporaryDirectory(prefix="vpilot-map-") as folder:
        command = [str(home / "bin" / "netconvert"), *_OPTIONS, *options, "--output-file", "net.xml"]
        for index, (option, content) in enumerate(files.items()):
            Path(folder, f"{index}.xml").write_bytes(content)
            command += [option, f"{index}.xml"]
        environment = {**os.environ, "SUMO_HOME": str(home), "PROJ_DATA": str(home / "data" / "proj")}
        try:
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise VpilotError(f"netconvert took over {TIME_LIMIT} s; try a smaller area") from None
        if done.returncode:
            lines = done.stderr.decode(errors="replace").splitlines()
            reason = next((line[6:].strip() for line in lines if line.startswith("Error:")), f"exit {done.returncode}")
            raise VpilotError(NO_ROAD if reason.startswith("No ") else f"netconvert failed: {reason}")
        return ElementTree.parse(Path(folder, "net.xml")).getroot()
