"""The file's road marks, as painted lines."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from vpilot_sim.maps import geometry
from vpilot_sim.maps.builder import LineStyle, MapBuilder
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import number, word
from vpilot_sim.maps.opendrive.layout import Layout
from vpilot_sim.maps.opendrive.roads import Lane, LaneSection, Road, Use, in_road
from vpilot_sim.maps.roadmap import LineColour, LineKind, Region

_COLOURS = {"standard": LineColour.WHITE, "white": LineColour.WHITE, "yellow": LineColour.YELLOW}
_UNPAINTED = ("none", "curb", "edge", "grass")
_WIDTH, _BOLD = 0.14, 0.25  # m
_DASH, _GAP = 3.5, 8.5  # m, where the file gives no pattern
_SAME_LINE = 0.1  # m between two lines that are one


class _Stripe(NamedTuple):
    style: LineStyle
    offset: float = 0.0  # m to the left of the lane's outer edge
    start: float = 0.0  # m after the mark's start
    length: float = np.inf


def add_marks(builder: MapBuilder, layout: Layout, region: Region, log: ImportLog) -> None:
    is_marked = any(road.element.find("lanes//roadMark") is not None for road in layout.roads.values())
    lines: list[tuple[LineStyle, np.ndarray]] = []
    for road, sections in layout.sections.items():
        if not is_marked and all(section.junction for section in sections):
            continue
        log.changed("roads given the region's usual lines, as the file has no road marks", not is_marked)
        own: list[tuple[LineStyle, np.ndarray]] = []
        with in_road(road.id):
            for section in road.sections:
                for lane in section.lanes:
                    marks = lane.element.findall("roadMark") if is_marked else _usual_marks(section, lane, region)
                    for style, line in _lines(road, section, lane, marks, log):
                        _extend(own, style, line)
        lines += [(style, geometry.deduplicate(line)) for style, line in own if geometry.length(line) > 0.1]
    builder.lines += [(style, geometry.simplify(line)) for style, line in _distinct(lines)]


def _usual_marks(section: LaneSection, lane: Lane, region: Region) -> list[Element]:
    """For the lane's outer edge."""
    by_id = {other.id: other for other in section.lanes if other.use == Use.DRIVING}
    sides = (1, -1) if lane.id == 0 else (lane.id, lane.id + (1 if lane.id > 0 else -1))
    ways = [by_id[index].directions[0] for index in sides if index in by_id]
    if len(set(ways)) == 2 and region == "us":
        return [Element("roadMark", type="solid solid", color="yellow")]
    return [Element("roadMark", type="broken" if len(ways) == 2 else "solid")] * bool(ways)


def _lines(
    road: Road, section: LaneSection, lane: Lane, marks: list[Element], log: ImportLog
) -> Iterator[tuple[LineStyle, np.ndarray]]:
    stated = sorted(((lane.start + number(mark, "sOffset", 0.0), mark) for mark in marks), key=lambda pair: pair[0])
    for (start, mark), end in zip(stated, [*(s for s, _ in stated[1:]), section.end], strict=False):
        for stripe in _stripes(mark, lane, log):
            first = max(start + stripe.start, section.start)
            last = min(start + stripe.start + stripe.length, end, section.end)
            if last > first:
                s = section.stations(first, last)
                yield stripe.style, road.line(section, s, road.edges(section, s)[lane][lane.id < 0] + stripe.offset)


def _stripes(mark: Element, lane: Lane, log: ImportLog) -> list[_Stripe]:
    kind, patterns = word(mark, "type", "none").replace("_", " "), mark.findall("type/line")
    if explicit := mark.findall("explicit/line"):
        return [_drawn(mark, line, log)._replace(length=number(line, "length")) for line in explicit]
    if kind in _UNPAINTED:
        return []
    if kind == "custom" and patterns:
        return [_drawn(mark, line, log) for line in patterns]
    words = kind.split()
    if not 0 < len(words) < 3 or set(words) - {"solid", "broken"}:
        log.changed(f"road marks of type {kind!r:.24}, painted as broken lines")
        words = ["broken"]
    solid = _style(mark, patterns[0] if patterns else mark, log)._replace(dash=_DASH, gap=0.0)
    dashed = [line for line in patterns if number(line, "space", 0.0) > 0 and number(line, "length", 0.0) > 0]
    broken = _style(mark, dashed[0], ImportLog()) if dashed else solid._replace(gap=_GAP)
    if words == ["solid", "solid"]:
        return [_Stripe(solid._replace(kind=LineKind.DOUBLE, width=min(solid.width, _WIDTH)))]
    stripes = [_Stripe(solid) if one == "solid" else _Stripe(broken) for one in words]
    if len(stripes) == 1:
        return stripes
    # The first is the inner one; on the centre lane, the left one.
    width = min(solid.width, _WIDTH)
    first = 0.9 * width * (-1 if lane.id > 0 else 1)
    styles = [stripe.style._replace(kind=LineKind.PAIRED, width=width) for stripe in stripes]
    return [_Stripe(styles[0], first), _Stripe(styles[1], -first)]


def _drawn(mark: Element, line: Element, log: ImportLog) -> _Stripe:
    offset = min(max(number(line, "tOffset", 0.0), -20.0), 20.0)
    return _Stripe(_style(mark, line, log), offset, number(line, "sOffset", 0.0))


def _style(mark: Element, line: Element, log: ImportLog) -> LineStyle:
    colour = word(line, "color") or word(mark, "color") or "standard"
    if colour not in _COLOURS:
        log.changed(f"road marks of colour {colour!r:.16}, painted {'yellow' if colour == 'orange' else 'white'}")
    usual = _BOLD if word(mark, "weight") == "bold" else _WIDTH
    width = min(max(number(line, "width", 0.0) or number(mark, "width", 0.0) or usual, 0.05), 0.6)
    dash, gap = (min(max(number(line, key, 0.0), 0.0), 100.0) for key in ("length", "space"))
    paint = _COLOURS.get(colour, LineColour(colour == "orange"))
    return LineStyle(LineKind.SINGLE, paint, width, max(dash, 0.2), max(gap, 0.2) if gap and dash else 0.0)


def _extend(lines: list[tuple[LineStyle, np.ndarray]], style: LineStyle, line: np.ndarray) -> None:
    """A line goes on from one section to the next, so that its dashes keep their rhythm."""
    for index in range(len(lines) - 1, max(len(lines) - 100, -1), -1):
        if lines[index][0] == style and np.abs(lines[index][1][-1] - line[0]).max() < _SAME_LINE:
            lines[index] = style, np.vstack([lines[index][1], line[1:]])
            return
    lines.append((style, line))


def _distinct(lines: list[tuple[LineStyle, np.ndarray]]) -> Iterator[tuple[LineStyle, np.ndarray]]:
    """Roads that overlap in a junction may each have the same line. The longest keeps it."""
    lines = sorted(lines, key=lambda pair: -geometry.length(pair[1]))
    shapes = np.array([shapely.LineString(line).simplify(0.01) for _, line in lines], object)
    tree = shapely.STRtree(shapes)
    for index, (style, line) in enumerate(lines):
        near = [other for other in tree.query(shapes[index], "dwithin", _SAME_LINE) if other < index]
        level = [
            other
            for other in near
            if lines[other][1][:, 2].min() - 1 < line[:, 2].mean() < lines[other][1][:, 2].max() + 1
        ]
        taken = (
            shapely.dwithin(shapely.points(line[:, :2]), shapely.multilinestrings(shapes[level]), _SAME_LINE)
            if level
            else np.zeros(len(line), bool)
        )
        for a, b in geometry.runs(taken):
            taken[a:b] &= b - a > 6 or b - a == len(line)  # Lines that only cross or touch both stay.
        yield from ((style, line[a:b]) for a, b in geometry.runs(taken) if not taken[a] and b - a > 1)
