"""Leads cars into lanes that open beside another, and out of those that close.

The file leaves that to a lane change, for which a short turning lane has no room. So each gets a connector.
"""

from dataclasses import dataclass

import numpy as np

from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.layout import Junction, Layout, Section, Strip
from vpilot_sim.maps.opendrive.roads import Lane, Road
from vpilot_sim.maps.roadmap import MIN_LANE_WIDTH

_USABLE = MIN_LANE_WIDTH + 0.05  # m
_LENGTHS = 8.0, 18.0, 80.0  # m of a connector: the least, the usual for one lane's shift, and the most
_SECONDS = 2.0  # that it takes at the speed limit, if there is room
_MARGIN = 0.5  # m that it keeps from the end of the lane and of the road


@dataclass
class _Taper:
    road: Road
    forward: bool
    opens: bool
    tip: float  # the `s` at which the connector is on the neighbour
    full: float  # and on the lane itself
    lanes: set[Lane]
    neighbours: set[Lane]


def join_tapers(layout: Layout, log: ImportLog) -> None:
    for section in list(layout):
        for s in sorted({s for strip in section.driven() for s in _where_it_narrows(strip)}):
            layout.cut(section.road, s)
    tapers = [taper for strip in layout.driven() for opens in (True, False) if (taper := _taper(strip, opens))]
    added = sum(_add_connector(layout, taper) for taper in tapers)
    log.changed("lanes that open or close, given a way from or to their neighbour", added)
    log.left_out(
        f"driving lanes under {MIN_LANE_WIDTH:g} m wide from end to end, which are only drawn",
        sum(all(one.is_narrow for one in _chain(strip, True)) for strip in layout.driven() if not _on(strip, False)),
    )


def _where_it_narrows(strip: Strip) -> list[float]:
    """On the wide side of each crossing, so that a cut a little off still leaves the wide part usable."""
    wide, s = strip.line[:, 3] > _USABLE, strip.section.s
    if strip.line[:, 3].min() >= MIN_LANE_WIDTH:
        return []
    return [float(s[row + wide[row + 1]]) for row in np.flatnonzero(wide[1:] != wide[:-1])[:8]]


def _on(strip: Strip, ahead: bool) -> Strip | None:
    """The same lane's strip in the next section of its road, ahead or behind."""
    links = strip.next if ahead else strip.previous
    joint = strip.section.end if ahead == strip.forward else strip.section.start
    for other in links:
        own = other.section.start if ahead == strip.forward else other.section.end
        if other.section.road is strip.section.road and other.forward == strip.forward and abs(own - joint) < 0.5:
            return other if other.section is not strip.section else None
    return None


def _chain(strip: Strip, ahead: bool) -> list[Strip]:
    found = [strip]
    while (other := _on(found[-1], ahead)) and other not in found:
        found.append(other)
    return found


def _taper(strip: Strip, opens: bool) -> _Taper | None:
    """If the strip is the first one wide enough of a lane that opens, or the last of one that closes."""

    def goes_on(one: Strip) -> bool:
        return any(not other.is_narrow for other in (one.previous if opens else one.next))

    if strip.is_narrow or goes_on(strip):
        return None
    end = 0 if opens else -1
    others = [one for one in strip.section.driven(strip.forward) if not one.is_narrow and goes_on(one)]
    if not others:
        return None
    shifts = [float(np.linalg.norm(other.way[end, :2] - strip.way[end, :2])) for other in others]
    neighbour, narrow = others[int(np.argmin(shifts))], _chain(strip, not opens)[1:]
    beyond = neighbour.previous if opens else neighbour.next
    if not narrow and any(other.junction is not strip.junction for other in beyond):
        return None  # It starts or ends with its road, at a junction.
    own, beside = ([*_chain(one, not opens), *_chain(one, opens)] for one in (strip, neighbour))
    sign = 1 if opens == strip.forward else -1  # of `s`, towards the lane's full width
    spans = [sign * np.concatenate([one.section.s for one in chain]) for chain in (own, beside)]
    low, high = max(span.min() for span in spans) + _MARGIN, min(span.max() for span in spans) - _MARGIN
    usable = (sign * strip.section.s).min()
    wanted = min(max(_LENGTHS[1] * max(min(shifts) / 3.5, 1), _SECONDS * strip.speed), _LENGTHS[2])
    tip = max(low, usable - wanted)
    full = min(max(usable, tip + wanted), high)
    if full - tip < _LENGTHS[0] or full < usable:
        return None
    lanes, neighbours = ({one.lane for one in chain} for chain in (own, beside))
    return _Taper(strip.section.road, strip.forward, opens, sign * tip, sign * full, lanes, neighbours)


def _add_connector(layout: Layout, taper: _Taper) -> bool:
    sections = layout.between(taper.road, taper.tip, taper.full)[:: 1 if taper.forward else -1]
    chains = [
        [strip for section in sections for strip in section.driven(taper.forward) if strip.lane in lanes]
        for lanes in (taper.neighbours, taper.lanes)
    ]
    source, target = chains if taper.opens else chains[::-1]
    if not (len(source) == len(target) == len(sections) > 0) or len({section.junction for section in sections}) > 1:
        return False
    before, after = _on(source[0], False), _on(target[-1], True)
    if not (before and after):
        return False
    s = np.concatenate([section.s[:: 1 if taper.forward else -1] for section in sections])
    start, end = (np.vstack([strip.way for strip in chain]) for chain in (source, target))
    done = ((s - s[0]) / (s[-1] - s[0]))[:, None]
    way = start + (end - start) * done * done * (3 - 2 * done)
    way[:, 3] = np.maximum(way[:, 3], _USABLE)
    order = 1 if taper.forward else -1
    junction = sections[0].junction or Junction(numbered=False)
    section = Section(taper.road, s[::order], junction, bridge=any(section.bridge for section in sections))
    connector = Strip(target[-1].lane, section, way[::order], taper.forward, source[0].speed)
    section.strips.append(connector)
    before.link(connector)
    connector.link(after)
    layout.added.append(connector)
    return True
