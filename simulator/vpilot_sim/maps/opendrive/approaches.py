"""Finds the lanes into a junction that each stop sign, give-way sign and light governs."""

import math

from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.layout import Junction, Layout, Strip
from vpilot_sim.maps.opendrive.signals import STOP_LINE, Post, Signal, directions
from vpilot_sim.maps.roadmap import Control, PropKind

CONTROLS: dict[object, Control] = {
    PropKind.PRIORITY_SIGN: Control.PRIORITY,
    PropKind.YIELD_SIGN: Control.YIELD,
    PropKind.STOP_SIGN: Control.STOP,
    PropKind.TRAFFIC_LIGHT: Control.LIGHT,
}
_RANGE = 30.0  # m from a signal to its junction
_FAR_SIDE = 10.0  # m past a junction, within which a light is that junction's
_OWN_LINE = 2.0  # m of road that a stop line between junctions takes


def move_stop_lines(layout: Layout, signals: list[Signal]) -> None:
    """A junction is made to begin at the stop line that the file paints, which may lie before a crossing."""
    for post in (post for signal in signals if signal.kind == STOP_LINE for post in signal.posts):
        if layout.at(post.road, post.s).junction:
            continue
        forward, distance, entries = _nearest_approach(layout, post)
        if entries and distance > 0.5:
            end = min(max(post.s + (distance if forward else -distance), 0), post.road.length)
            if abs(abs(end - post.s) - distance) < 0.5 and (post.s if forward else post.road.length - post.s) > 1:
                layout.claim(post.road, post.s, end, entries[0].junction)


def add_stop_lines(layout: Layout, signals: list[Signal]) -> None:
    """A light or a stop sign far from any junction gets a small one of its own."""
    for signal in signals:
        if signal.kind in (PropKind.STOP_SIGN, PropKind.TRAFFIC_LIGHT) and not _governed(layout, signal):
            for post in signal.posts[:1]:
                for forward in directions(layout, post)[:1]:
                    road = post.road
                    s = min(max(post.s - _OWN_LINE * (not forward), 1.0), road.length - _OWN_LINE - 1.0)
                    if s >= 1:
                        layout.claim(road, s, s + _OWN_LINE, Junction())


def find_governed(layout: Layout, signals: list[Signal], log: ImportLog) -> dict[Signal, list[Strip]]:
    """For each that bears on the right of way, the first strips in the junction of the ways that it governs."""
    governed = {signal: _governed(layout, signal) for signal in signals if signal.kind in CONTROLS}
    idle = [signal for signal, strips in governed.items() if not strips and signal.kind == PropKind.YIELD_SIGN]
    log.changed("give-way signs far from any junction, which nobody heeds", len(idle))
    return governed


def _governed(layout: Layout, signal: Signal) -> list[Strip]:
    found: list[Strip] = []
    for post in signal.posts:
        section = layout.at(post.road, post.s)
        ways = directions(layout, post)
        if section.junction and ways:
            # Where the junction has taken a stretch of a two-way road, the signal is for the side that enters there.
            forward = min(ways, key=lambda way: min(map(_metres_inside, section.driven(way))))
            found += [entry for strip in post.applies_to(section.driven(forward)) for entry in _entries(strip)]
        elif entries := _nearest_approach(layout, post)[2]:
            found += entries
        elif signal.kind == PropKind.TRAFFIC_LIGHT and ways:
            found += _behind(post, section.driven(ways[0]))
    return list(dict.fromkeys(found))


def _metres_inside(strip: Strip) -> float:
    """From the junction's edge to the strip's start."""
    metres, seen = 0.0, {strip}
    while before := next((one for one in strip.previous if one.junction is strip.junction and one not in seen), None):
        metres, strip = metres + before.length, before
        seen.add(strip)
    return metres


def _entries(strip: Strip) -> list[Strip]:
    waiting, found = [strip], []
    for one in waiting:
        before = [other for other in one.previous if other.junction is strip.junction]
        found += [one] * (len(before) < len(one.previous) or not before)
        waiting += [other for other in before if other not in waiting]
    return found


def _nearest_approach(layout: Layout, post: Post) -> tuple[bool, float, list[Strip]]:
    """Of the directions that it may be meant for: the first to reach a junction, how soon, and its ways in."""
    section, best = layout.at(post.road, post.s), (True, math.inf, list[Strip]())
    for forward in directions(layout, post):
        strips, rest = section.driven(forward), section.end - post.s if forward else post.s - section.start
        whole = not any(map(post.names, strips)) or all(map(post.names, strips))
        waiting, entries = dict.fromkeys(post.applies_to(strips), rest), dict[Strip, float]()
        for strip in (queue := list(waiting)):
            for other in strip.next if waiting[strip] < _RANGE else ():
                if other.junction and other.junction.numbered:
                    entries[other] = waiting[strip]
                    continue
                # Lanes that open on the way are governed too.
                for one in other.section.driven(other.forward) if whole else [other]:
                    if one not in waiting:
                        waiting[one] = waiting[strip] + one.length
                        queue.append(one)
        if entries and min(entries.values()) < best[1]:
            first = min(entries, key=entries.__getitem__)
            best = forward, entries[first], [entry for entry in entries if entry.junction is first.junction]
    return best


def _behind(post: Post, strips: list[Strip]) -> list[Strip]:
    """For a light just past a junction: the ways in that lead straight to it."""
    found = []
    for strip in strips:
        if (post.s - strip.section.start if strip.forward else strip.section.end - post.s) < _FAR_SIDE:
            entries = [entry for before in strip.previous if before.junction for entry in _entries(before)]
            found += [entry for entry in entries if (entry.direction(False) / strip.direction(False)).real > 0.8]
    return found
