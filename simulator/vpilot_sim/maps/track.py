"""The `track`: flat, straight roads that stay where they are, so that corner cases can be written in its coordinates.

A divided highway runs north along x = 0, and a town street along x = 600. A road along y = 0 crosses both: the highway
at stop signs, and the street at lights. It has no clutter, which would stand in the way of their actors.
"""

import numpy as np

from vpilot_sim.maps.plan import CrossSection, RoadPlan
from vpilot_sim.maps.spec import MapSpec, Roadside

_CARRIAGEWAY = CrossSection(2, 3.6, 105, 9, Roadside(shoulder=2.4), Roadside(shoulder=0.9))
_COUNTRY = CrossSection(1, 3.6, 70, 3, Roadside(shoulder=0.6))
_STREET = CrossSection(1, 3.6, 50, 6, Roadside(parking=2.4, pavement=3.0))
_SIDE_STREET = CrossSection(1, 3.6, 50, 4, Roadside(pavement=3.0))
_HALF_MEDIAN = 6.0  # m
_NODES = {
    "south": (0, -900),
    "north": (0, 400),
    "west": (-250, 0),
    "outskirts": (450, 0),
    "east": (750, 0),
    "street_south": (600, -500),
    "street_north": (600, 250),
    "crossing": (0, 0),
    "lights": (600, 0),
}
_KINDS = {"crossing": "priority_stop", "lights": "traffic_light"}


def track() -> MapSpec:
    plan, positions = RoadPlan(), {name: np.array(position, float) for name, position in _NODES.items()}
    for name, position in positions.items():
        plan.node(name, position, _KINDS.get(name, "priority"), 10.0 if name in _KINDS else 1.0)
    for start, end in (("south", "crossing"), ("crossing", "north")):
        line = np.array([positions[start], positions[end]])
        plan.one_way(start, end, line + (_HALF_MEDIAN, 0), _CARRIAGEWAY)
        plan.one_way(end, start, line[::-1] - (_HALF_MEDIAN, 0), _CARRIAGEWAY)
    for section, *names in (
        (_COUNTRY, "west", "crossing", "outskirts"),
        (_SIDE_STREET, "outskirts", "lights", "east"),
        (_STREET, "street_south", "lights", "street_north"),
    ):
        for start, end in (names[:2], names[1:]):
            plan.two_way(start, end, np.array([positions[start], positions[end]]), section)
    return MapSpec(
        plan.files(), plan.roadsides, ground=lambda x, y: np.zeros_like(x), frontage="town", woods=0.25, clutter=False
    )
