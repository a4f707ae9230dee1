"""A road plan drawn by a generator, written out as netconvert's plain XML."""

from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from vpilot_sim.maps.spec import Roadside


@dataclass(frozen=True)
class CrossSection:
    """A street's cross-section in one direction."""

    lanes: int
    width: float  # m, of each lane
    limit: float  # km/h
    priority: int
    kerb_side: Roadside
    far_side: Roadside = field(default_factory=Roadside)  # of a one-way street
    other_kerb_side: Roadside | None = None  # of a two-way street whose sides differ


class RoadPlan:
    def __init__(self) -> None:
        self._nodes, self._edges, self._connections = Element("nodes"), Element("edges"), Element("connections")
        self._sections: dict[str, CrossSection] = {}

    def node(self, name: str, position: np.ndarray, kind: str = "priority", radius: float = 6.0) -> None:
        """`kind` is one of SUMO's junction types."""
        x, y = position[:2]
        SubElement(self._nodes, "node", id=name, x=f"{x:.4f}", y=f"{y:.4f}", type=kind, radius=f"{radius}")

    def one_way(self, start: str, end: str, line: np.ndarray, section: CrossSection) -> str:
        """The lanes lie to the right of `line`. Returns the edge's name."""
        name = f"e{len(self._sections)}"
        self._sections[name] = section
        attributes = {
            "id": name,
            "from": start,
            "to": end,
            "numLanes": section.lanes,
            "width": section.width,
            "speed": section.limit / 3.6,
            "priority": section.priority,
            "shape": " ".join(f"{x:.4f},{y:.4f}" for x, y in line),
        }
        SubElement(self._edges, "edge", {key: str(value) for key, value in attributes.items()})
        return name

    def two_way(self, start: str, end: str, line: np.ndarray, section: CrossSection) -> None:
        self.one_way(start, end, line, section)
        self.one_way(end, start, line[::-1], replace(section, kerb_side=section.other_kerb_side or section.kerb_side))

    def connect(self, source: str, target: str, lanes: list[tuple[int, int]]) -> None:
        """Say which lanes, counted from the right, lead to which, where netconvert should not guess."""
        for a, b in lanes:
            SubElement(self._connections, "connection", {"from": source, "to": target}, fromLane=f"{a}", toLane=f"{b}")

    def roundabout(self, nodes: list[str], edges: list[str]) -> None:
        SubElement(self._edges, "roundabout", nodes=" ".join(nodes), edges=" ".join(edges))

    def files(self) -> dict[str, bytes]:
        parts = {"--node-files": self._nodes, "--edge-files": self._edges, "--connection-files": self._connections}
        return {option: tostring(part) for option, part in parts.items()}

    def roadsides(self, edge: str) -> tuple[Roadside, Roadside]:
        return self._sections[edge].kerb_side, self._sections[edge].far_side
