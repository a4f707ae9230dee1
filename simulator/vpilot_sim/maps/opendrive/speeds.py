"""Speed limits: the first there is of a sign's, the lane's, the road's, the lane's before, and one by road type."""

from xml.etree.ElementTree import Element

from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import number, speed, word
from vpilot_sim.maps.opendrive.layout import Layout, Section
from vpilot_sim.maps.opendrive.roads import Road, in_road
from vpilot_sim.maps.opendrive.signals import Signal, directions
from vpilot_sim.maps.roadmap import PropKind
from vpilot_sim.maps.spec import OUT_OF_RANGE, SPEEDS

_NAMED = {"no limit": 130 / 3.6, "undefined": 0.0, "": 0.0}
_BY_TYPE = {"motorway": 120, "rural": 80, "townexpressway": 80, "lowspeed": 30, "townprivate": 30, "townplaystreet": 10}
_USUAL = 50  # km/h, like those
_SAME_PLACE = 1.0  # m

Limits = list[tuple[float, float]]  # from each `s` on


def set_speeds(layout: Layout, signals: list[Signal], log: ImportLog) -> None:
    """A junction's lanes keep 0 where the file gives none."""
    for road in layout.roads.values():
        with in_road(road.id):
            _set_stated(layout, road)
    _set_signed(layout, signals)
    strips = [strip for strip in layout.driven() if not strip.junction]
    known = [strip for strip in strips if strip.speed]
    for strip in known:
        for other in strip.next:
            if not (other.speed or other.junction):
                other.speed = strip.speed
                known.append(other)
    unknown = [strip for strip in strips if not strip.speed]
    log.changed("roads with no speed limit, given one by their type", len({strip.section.road for strip in unknown}))
    for strip in unknown:
        types = strip.section.road.element.findall("type")
        kind = [one for one in types if number(one, "s", 0.0) <= strip.section.start + _SAME_PLACE][-1:] or types[:1]
        strip.speed = _BY_TYPE.get(word(kind[0], "type") if kind else "", _USUAL) / 3.6
    beyond = [strip for strip in layout.driven() if strip.speed and not SPEEDS[0] <= strip.speed <= SPEEDS[1]]
    log.changed(OUT_OF_RANGE, len({strip.section.road for strip in beyond}))
    for strip in beyond:
        strip.speed = min(max(strip.speed, SPEEDS[0]), SPEEDS[1])


def _limit(element: Element | None) -> float:
    if element is None:
        return 0.0
    return _NAMED[text] if (text := word(element, "max")) in _NAMED else max(speed(element, "max", "m/s"), 0.0)


def _set_stated(layout: Layout, road: Road) -> None:
    of_road = sorted((number(kind, "s", 0.0), _limit(kind.find("speed"))) for kind in road.element.iterfind("type"))
    of_lanes = {
        lane: sorted((lane.start + number(one, "sOffset", 0.0), _limit(one)) for one in lane.element.iterfind("speed"))
        for section in road.sections
        for lane in section.lanes
    }
    for s in sorted({s for limits in (of_road, *of_lanes.values()) for s, _ in limits}):
        section = layout.at(road, s)
        if section.start + _SAME_PLACE < s < section.end - _SAME_PLACE:
            layout.cut(road, s)
    for section in layout.sections[road]:
        for strip in section.driven():
            strip.speed = _in_force(of_lanes[strip.lane], section) or _in_force(of_road, section)


def _in_force(limits: Limits, section: Section) -> float:
    middle = (section.start + section.end) / 2
    return next((limit for s, limit in reversed(limits) if s <= middle), 0.0)


def _set_signed(layout: Layout, signals: list[Signal]) -> None:
    """Each holds to the end of its road, or to the next sign, or to where the file's own limit changes."""
    signs = [
        (post, forward, signal.limit)
        for signal in signals
        if signal.kind == PropKind.SPEED_SIGN
        for post in signal.posts
        for forward in directions(layout, post)[:1]
    ]
    for post, _, _ in signs:
        layout.cut(post.road, post.s)
    stated = {strip: strip.speed for strip in layout.driven()}
    for post, forward, limit in sorted(signs, key=lambda sign: sign[0].s if sign[1] else -sign[0].s):
        sections = layout.between(post.road, post.s, post.road.length * forward)[:: 1 if forward else -1]
        strips = [strip for section in sections for strip in section.driven(forward)]
        first = {stated[strip] for strip in strips if strip.section is sections[0]}
        for strip in post.applies_to(strips):
            if stated[strip] in first:
                strip.speed = limit
