"""Adds the lanes, parking strips and shoulders along each street."""

from itertools import pairwise

import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import MapBuilder
from vpilot_sim.maps.network import Network, Side, Street
from vpilot_sim.maps.roadmap import BRIDGE_HEIGHT, Border, LaneKind, Marking, Region
from vpilot_sim.maps.surfaces import Surfaces
from vpilot_sim.maps.terrain import Terrain

_NO_PARKING = 8.0  # m from a junction
_UNMARKED_SPEED = 9.0  # m/s; a European street of two lanes with a lower limit has no lines


def add_streets(builder: MapBuilder, network: Network, terrain: Terrain, asphalt: Surfaces, region: Region) -> None:
    for street in network.streets:
        find_bridges(street, terrain)
        for line, bridge in pieces(street):
            ahead = _add_side(builder, street, street.forward, line, bridge, asphalt, region)
            back = _add_side(builder, street, street.backward, line[::-1], bridge, asphalt, region)
            if back:
                builder.lanes[ahead[0]].fields["opposite"] = back[0]
                builder.lanes[back[0]].fields["opposite"] = ahead[0]
            _link(builder, street.forward.last_lanes, ahead)
            _link(builder, back, street.backward.first_lanes)
            street.forward.first_lanes, street.forward.last_lanes = street.forward.first_lanes or ahead, ahead
            street.backward.first_lanes, street.backward.last_lanes = back, street.backward.last_lanes or back
    for junction in network.junctions:
        if junction.seamless:
            for a, b in (junction.arms, junction.arms[::-1]):
                _link(builder, a.incoming.last_lanes, b.outgoing.first_lanes)


def pieces(street: Street) -> list[tuple[np.ndarray, bool]]:
    """The street's line, split where a bridge starts or ends, and whether each piece is one."""
    line, changes = street.line, np.flatnonzero(np.diff(street.bridge)) + 1
    seams = (line[changes - 1] + line[changes]) / 2  # in mid-segment, where both pieces' edges agree
    bounds = geometry.runs(street.bridge)
    return [
        (geometry.simplify(np.vstack([seams[max(i - 1, 0) : i], line[a:b], seams[i : i + 1]])), bool(street.bridge[a]))
        for i, (a, b) in enumerate(bounds)
    ]


def centre_line(street: Street, region: Region) -> Marking:
    """Of a two-way street."""
    if region == "us":
        return Marking.CENTRE
    if max(len(street.forward.widths), len(street.backward.widths)) > 1:
        return Marking.SOLID
    return Marking.NONE if _is_unmarked(street) else Marking.DASHED


def edge_line(street: Street, side: Side, region: Region) -> Marking:
    """On the outer side of the outermost lane."""
    if side.roadside.pavement and side.kerb - sum(side.widths) < 0.01:
        return Marking.NONE
    if region == "us":
        return Marking.SOLID
    return Marking.NONE if _is_unmarked(street) else Marking.DASHED if side.roadside.parking else Marking.SOLID


def _is_unmarked(street: Street) -> bool:
    return all(len(side.widths) < 2 and side.speed < _UNMARKED_SPEED for side, _ in street.views())


def find_bridges(street: Street, terrain: Terrain) -> None:
    """Add to the mapped bridges whatever the ground has left hanging, and leave no piece too short to drive."""
    bridge, s = street.bridge.copy(), geometry.stations(street.line)
    for across in np.linspace(-street.backward.kerb, street.forward.kerb, 4):
        bridge |= street.line[:, 2] - terrain.at(geometry.offset(street.line, across)) > BRIDGE_HEIGHT
    bridge = np.array([bridge[np.abs(s - here) <= 5].any() for here in s]) if bridge.any() else bridge
    for a, b in geometry.runs(bridge):
        if bridge.any() and s[b - 1] - s[a] < 15:
            bridge[a:b] = True
    street.bridge = bridge


def _link(builder: MapBuilder, sources: list[int], targets: list[int]) -> None:
    for source, target in zip(sources, targets, strict=False):
        builder.lanes[source].following.append(target)


def _border(street: Street, side: Side, line: np.ndarray, bridge: bool, asphalt: Surfaces) -> Border:
    if side.roadside.pavement:
        return Border.PAVED
    if not (bridge or side.roadside.rail):
        return Border.VERGE
    rail = geometry.resample(geometry.offset(line, side.kerb), 2.0)[1:-1]
    return Border.VERGE if asphalt.covers(rail, exclude=street, margin=-0.3).any() else Border.RAIL


def _add_side(
    builder: MapBuilder, street: Street, side: Side, line: np.ndarray, bridge: bool, asphalt: Surfaces, region: Region
) -> list[int]:
    other = street.backward if side is street.forward else street.forward
    driven = sum(side.widths)
    strip, border = side.kerb - driven, _border(street, side, line, bridge, asphalt)
    edge_mark = edge_line(street, side, region)
    if other.widths:
        inner_mark, inner_border = centre_line(street, region), Border.PAVED
    elif other.kerb:
        inner_mark, inner_border = Marking.SOLID, Border.PAVED
    else:
        inner_mark = Marking.NONE if other.roadside.pavement else Marking.SOLID
        inner_border = _border(street, other, line[::-1], bridge, asphalt)
    indices = list(range(len(builder.lanes), len(builder.lanes) + len(side.widths)))
    for position, index in enumerate(indices):
        innermost, outermost = index == indices[0], index == indices[-1]
        builder.add_lane(
            LaneKind.ROAD,
            geometry.offset(line, side.centre(position)),
            side.widths[position],
            speed=side.speed,
            road=indices[0],
            bridge=bridge,
            left=-1 if innermost else index - 1,
            right=-1 if outermost else index + 1,
            mark_left=inner_mark if innermost else Marking.DASHED,
            mark_right=edge_mark if outermost else Marking.DASHED,
            border_left=inner_border if innermost else Border.PAVED,
            border_right=border if outermost and strip < 0.01 else Border.PAVED,
        )
    if strip >= 0.01:
        total = geometry.length(line)
        parts = [(LaneKind.SHOULDER, line)]
        if side.roadside.parking and total > 2 * _NO_PARKING + 7:
            cuts = pairwise([0, _NO_PARKING, total - _NO_PARKING, total])
            kinds = LaneKind.SHOULDER, LaneKind.PARKING, LaneKind.SHOULDER
            parts = [(kind, geometry.cut(line, *ends)) for kind, ends in zip(kinds, cuts, strict=True)]
        for kind, part in parts:
            centre = geometry.offset(part, driven + strip / 2)
            builder.add_lane(kind, centre, strip, bridge=bridge, mark_left=edge_mark, border_right=border)
    return indices
