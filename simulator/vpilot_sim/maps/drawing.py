"""Draws a map's plan, north up."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vpilot_sim.maps import geometry
from vpilot_sim.maps.paint import DASH, dash_period, is_zebra, line_points, painted_stretches, paints
from vpilot_sim.maps.roadmap import AreaKind, Border, LaneKind, LineColour, Marking, PropKind, RoadMap

Colour = tuple[int, int, int]

_ASPHALT, _PAVEMENT, _WHITE, _BLACK = (84, 86, 92), (205, 203, 197), (245, 245, 245), (35, 35, 40)
_SURFACES = {
    LaneKind.ROAD: _ASPHALT,
    LaneKind.SHOULDER: (104, 105, 110),
    LaneKind.PARKING: (100, 112, 138),
    LaneKind.PAVEMENT: _PAVEMENT,
}
_MARKING_COLOURS = {Marking.DASHED: _WHITE, Marking.SOLID: _WHITE, Marking.CENTRE: (240, 200, 70)}
_LINE_COLOURS = {LineColour.WHITE: _WHITE, LineColour.YELLOW: _MARKING_COLOURS[Marking.CENTRE]}
_PLANTS = {
    PropKind.TREE: ((104, 152, 88), 2.8),
    PropKind.CONIFER: ((66, 118, 84), 2.2),
    PropKind.BUSH: ((132, 168, 96), 1.1),
}
_POSTS = {PropKind.STREET_LAMP: (255, 240, 170), PropKind.UTILITY_POLE: (110, 80, 50), PropKind.SPEED_SIGN: _WHITE}
_LEGEND = {
    PropKind.TRAFFIC_LIGHT: ((0, 205, 110), "lights"),
    PropKind.STOP_SIGN: ((225, 35, 35), "stop"),
    PropKind.YIELD_SIGN: ((255, 160, 0), "give way"),
}
_ROUTE_COLOURS = ((0, 114, 228), (226, 56, 128), (240, 128, 0), (136, 72, 220), (0, 168, 176), (210, 40, 40))
_ABOVE_A_ROAD = 1.0  # m from the ground, beyond which paint is on a bridge
_SHIFT = 4  # OpenCV's fractional bits


class DrawnRoute(NamedTuple):
    name: str
    points: np.ndarray  # (n, 2)
    hazards: Sequence[tuple[str, np.ndarray]] = ()  # each one's name and place


class _Canvas:
    def __init__(self, image: np.ndarray, north_west: np.ndarray, scale: float) -> None:
        self.image, self.north_west, self.scale = image, north_west, scale

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return np.round((points[:, :2] - self.north_west) * [1, -1] * self.scale * 2**_SHIFT).astype(np.int32)

    def fill(self, ring: np.ndarray, colour: Colour) -> None:
        cv2.fillPoly(self.image, [self.pixels(ring)], colour, cv2.LINE_AA, _SHIFT)

    def stroke(self, lines: list[np.ndarray], colour: Colour, width: float, closed: bool = False) -> None:
        thickness = max(1, round(width * self.scale))
        cv2.polylines(self.image, [self.pixels(line) for line in lines], closed, colour, thickness, cv2.LINE_AA, _SHIFT)

    def dot(self, prop: np.void, colour: Colour, radius: float) -> None:
        centre = self.pixels(np.array([[prop["x"], prop["y"]]]))[0].tolist()
        cv2.circle(self.image, centre, round(radius * self.scale * 2**_SHIFT), colour, -1, cv2.LINE_AA, _SHIFT)


def draw_map(
    road_map: RoadMap,
    size: int = 1600,
    window: tuple[float, float, float] | None = None,
    routes: Sequence[DrawnRoute] = (),
) -> np.ndarray:
    """An RGB picture, `size` pixels on its longer side, of the whole map or of a square `window`: x, y and width."""
    points = np.column_stack([road_map.points[axis] for axis in "xyz"]).astype(float)
    low, high = points[:, :2].min(axis=0) - 50, points[:, :2].max(axis=0) + 50
    if window is not None:
        low, high = np.array(window[:2]) - window[2] / 2, np.array(window[:2]) + window[2] / 2
    sides = np.maximum(high - low, (high - low).max() * min(max(0.5, 450 / size), 1))
    low, high = (low + high) / 2 + np.outer([-0.5, 0.5], sides)
    scale = size / float((high - low).max())
    north_west = np.array([low[0], high[1]])
    ground = _hillshade(road_map, north_west, scale, np.round((high - low) * scale).astype(int))
    canvas = _Canvas(ground, north_west, scale)
    for area in road_map.areas:
        ring = road_map.corners[area["first"] : area["first"] + area["count"]]
        if area["kind"] == AreaKind.BUILDING:
            shade = 1 - 0.45 * min(float(area["height"]) / 40, 1)
            canvas.fill(ring, (round(222 * shade), round(190 * shade), round(168 * shade)))
            canvas.stroke([ring], (130, 108, 96), 0.1, closed=True)
        elif area["kind"] == AreaKind.TUNNEL_ROOF:
            canvas.stroke([ring], _BLACK, 0.1, closed=True)
        elif area["kind"] in (AreaKind.JUNCTION, AreaKind.PAVEMENT):
            canvas.fill(ring, _ASPHALT if area["kind"] == AreaKind.JUNCTION else _PAVEMENT)
    lines = [points[lane["first"] : lane["first"] + lane["count"]] for lane in road_map.lanes]
    for bridge in (0, 1):
        level = np.flatnonzero(road_map.lanes["bridge"] == bridge).tolist()
        for index in level:
            lane, line = road_map.lanes[index], lines[index]
            if lane["kind"] in _SURFACES or (lane["kind"] == LaneKind.CONNECTOR and road_map.lane_level):
                half = road_map.widths_along(lane) / 2
                canvas.fill(geometry.outline(line, -half, half), _SURFACES.get(lane["kind"], _ASPHALT))
        for index in level:
            _draw_markings(canvas, road_map, index, lines[index])
        _draw_lines(canvas, road_map, bridge)
    for prop in road_map.props:
        if prop["kind"] in _PLANTS:
            colour, radius = _PLANTS[prop["kind"]]
            canvas.dot(prop, colour, radius * prop["scale"])
    for prop in road_map.props:
        if prop["kind"] in _LEGEND:
            canvas.dot(prop, _LEGEND[prop["kind"]][0], max(0.6, 2.5 / scale))
        elif prop["kind"] == PropKind.OVERHEAD_LIGHT:
            canvas.dot(prop, _LEGEND[PropKind.TRAFFIC_LIGHT][0], 0.4)
        elif prop["kind"] in _POSTS:
            canvas.dot(prop, _POSTS[prop["kind"]], 0.35)
    _draw_routes(canvas, routes)
    _draw_axes(canvas)
    return np.vstack([canvas.image, _legend(road_map, canvas.image.shape[1], scale)])


def _hillshade(road_map: RoadMap, north_west: np.ndarray, scale: float, size: np.ndarray) -> np.ndarray:
    """Grass, lit from the north-west."""
    north, east = np.gradient(cv2.GaussianBlur(road_map.terrain, (0, 0), 1.0), road_map.terrain_cell)
    light = np.clip(1 + 0.9 * (east - north), 0.7, 1.12).astype(np.float32)
    step = 1 / scale / road_map.terrain_cell
    (column, row) = (north_west - road_map.terrain_origin) / road_map.terrain_cell
    to_cells = np.array([[step, 0, column], [0, -step, row]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    light = cv2.warpAffine(light, to_cells, size.tolist(), flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.merge([cv2.convertScaleAbs(light, alpha=value) for value in (200, 218, 176)])


def _draw_markings(canvas: _Canvas, road_map: RoadMap, index: int, line: np.ndarray) -> None:
    lane = road_map.lanes[index]
    centre = None if lane["opposite"] < 0 else "right" if road_map.left_hand else "left"
    half, total = lane["width"] / 2, float(lane["length"])
    if lane["kind"] == LaneKind.CROSSING and not is_zebra(road_map, index):
        for edge in (geometry.offset(line, 0.3 - half), geometry.offset(line, half - 0.3)):
            canvas.stroke([geometry.cut(edge, s, s + 0.5) for s in np.arange(0.25, total - 0.5, 1.0)], _WHITE, 0.12)
    elif lane["kind"] == LaneKind.CROSSING:
        for start in np.arange(0.4, total - 0.5, 1.2):
            canvas.fill(geometry.outline(geometry.cut(line, start, start + 0.5), -half, half), _WHITE)
    if lane["kind"] == LaneKind.CONNECTOR and canvas.scale > 3:
        canvas.stroke([line], (125, 150, 175), 0.05)
    for side, way in (("left", -1), ("right", 1)):
        edge = geometry.offset(line, way * road_map.widths_along(lane) / 2)
        mark = lane[f"mark_{side}"]
        if lane[f"border_{side}"] == Border.RAIL:
            canvas.stroke([edge], _BLACK, 0.3)
        elif mark == Marking.DASHED and paints(road_map, index, side) and canvas.scale > 1.5:
            period = dash_period(road_map, index)
            starts = np.arange(DASH[0] * period, total - (DASH[1] - DASH[0]) * period, period)
            canvas.stroke([geometry.cut(edge, s, s + (DASH[1] - DASH[0]) * period) for s in starts], _WHITE, 0.12)
        elif mark in (Marking.SOLID, Marking.CENTRE) and canvas.scale > (1 if side == centre else 3):
            canvas.stroke([edge], _MARKING_COLOURS[mark], 0.12)


def _draw_lines(canvas: _Canvas, road_map: RoadMap, bridge: int) -> None:
    """Those on the ground, or those on bridges."""
    for line in road_map.lines if canvas.scale > 1.5 else ():
        points = line_points(road_map, line)
        column, row = np.rint((points[:, :2] - road_map.terrain_origin) / road_map.terrain_cell).astype(int).T
        if ((points[:, 2] - road_map.terrain[row, column]).max() > _ABOVE_A_ROAD) == bridge:
            canvas.stroke(painted_stretches(road_map, line), _LINE_COLOURS[line["colour"]], 0.12)


def _draw_routes(canvas: _Canvas, routes: Sequence[DrawnRoute]) -> None:
    """Each runs from a dot with its name to an arrow. A diamond is a hazard."""
    coloured = [(route, _ROUTE_COLOURS[number % len(_ROUTE_COLOURS)]) for number, route in enumerate(routes)]
    unit = max(1 / canvas.scale, 0.25)
    for route, colour in coloured:
        canvas.stroke([route.points], colour, 3 * unit)
    corners = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    for route, colour in coloured:
        start, end, way = route.points[0], route.points[-1], geometry.unit(route.points[-1] - route.points[-3])
        arrow = end + unit * np.array([[12, 0], [-6, 8], [-6, -8]]) @ np.array([way, [-way[1], way[0]]])
        angles = np.linspace(0, 2 * math.pi, 20)
        dot = start + 6 * unit * np.column_stack([np.cos(angles), np.sin(angles)])
        for shape in (dot, arrow, *(place + 9 * unit * corners for _, place in route.hazards)):
            canvas.fill(shape, colour)
            canvas.stroke([shape], _WHITE, unit, closed=True)
        for text, place in ((route.name, start), *route.hazards):
            x, y = (canvas.pixels(place[None])[0] >> _SHIFT).tolist()
            width = cv2.getTextSize(_ascii(text), cv2.FONT_HERSHEY_SIMPLEX, 0.42, 1)[0][0]
            x -= (width + 24) * (x < canvas.image.shape[1] < x + width + 18)
            cv2.rectangle(canvas.image, (x + 9, y - 24), (x + 15 + width, y - 8), colour, -1)
            _draw_text(canvas.image, _ascii(text), x + 12, y - 12, 0.42, _WHITE)


def _ascii(text: str) -> str:
    """OpenCV's font has nothing else."""
    return unicodedata.normalize("NFKD", text.replace("©", "(c)")).encode("ascii", "ignore").decode()


def _draw_text(image: np.ndarray, text: str, x: int, y: int, size: float = 0.5, colour: Colour = _BLACK) -> int:
    """Returns where the text ends."""
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
    return x + cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)[0][0]


def _round_length(scale: float) -> int:
    """The longest round number of metres that takes at most 130 pixels."""
    return max((m * 10**k for k in range(4) for m in (1, 2, 5) if m * 10**k * scale <= 130), default=1)


def _draw_axes(canvas: _Canvas) -> None:
    """Mark x along the top and y down the left, to read a `location` or a `destination` from."""
    step, (height, width) = 2 * _round_length(canvas.scale), canvas.image.shape[:2]
    west, north = canvas.north_west
    for x in range(math.ceil((west + 70 / canvas.scale) / step) * step, int(west + width / canvas.scale), step):
        column = round((x - west) * canvas.scale)
        cv2.line(canvas.image, (column, 0), (column, 16), _BLACK)
        _draw_text(canvas.image, f"x {x}", column + 4, 15, 0.42)
    for y in range(math.floor((north - 40 / canvas.scale) / step) * step, int(north - height / canvas.scale), -step):
        row = round((north - y) * canvas.scale)
        cv2.line(canvas.image, (0, row), (16, row), _BLACK)
        _draw_text(canvas.image, f"y {y}", 3, row - 5, 0.42)


def _legend(road_map: RoadMap, width: int, scale: float) -> np.ndarray:
    """A scale bar, what the dots mean, and below them the name and the credit."""
    caption = _ascii(f"{road_map.name}    {road_map.credit}")
    lines = textwrap.wrap(caption, max((width - 24) // 9, 10), max_lines=8)
    foot = np.full((34 + 20 * len(lines), width, 3), 255, np.uint8)
    metres = _round_length(scale)
    cv2.line(foot, (12, 16), (12 + round(metres * scale), 16), _BLACK, 2)
    x = _draw_text(foot, f"{metres} m", 20 + round(metres * scale), 21)
    for kind, (colour, meaning) in _LEGEND.items():
        if (road_map.props["kind"] == kind).any():
            cv2.circle(foot, (x + 22, 16), 5, colour, -1, cv2.LINE_AA)
            x = _draw_text(foot, meaning, x + 32, 21)
    for index, line in enumerate(lines):
        _draw_text(foot, line, 12, 44 + 20 * index)
    return foot
