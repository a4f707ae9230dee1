"""Writes small OpenDRIVE files, and asks what became of them."""

import cmath
import math

import numpy as np

from tests.simulator.maps import checks
from vpilot_sim.maps.roadmap import Control, LaneKind


def tag(name, inside="", /, **attributes):
    return (
        f"<{name}"
        + "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
        + f">{inside}</{name}>"
    )


def document(*parts):
    return f'<?xml version="1.0"?><OpenDRIVE><header revMajor="1" revMinor="8"/>{"".join(parts)}</OpenDRIVE>'


def width(a, b=0, c=0, d=0, start=0, name="width"):
    return tag(name, sOffset=start, a=a, b=b, c=c, d=d)


def lane(index, kind="driving", inside="", before=None, after=None, **attributes):
    """3.5 m wide, unless `inside` gives a width or a border."""
    ends = (("predecessor", before), ("successor", after))
    links = tag("link", "".join(tag(end, id=other) for end, other in ends if other is not None))
    shape = "" if index == 0 or "<width" in inside or "<border" in inside else width(3.5)
    return tag("lane", links + shape + inside, id=index, type=kind, **attributes)


def section(left=(), right=(), centre="", s=0, **attributes):
    sides = tag("left", "".join(left)) + tag("center", lane(0, "none", centre)) + tag("right", "".join(right))
    return tag("laneSection", sides, s=s, **attributes)


TWO_WAY, ONE_WAY = section([lane(1)], [lane(-1)]), section(right=[lane(-1)])
WITH_PAVEMENTS = section([lane(2, "sidewalk", width(2)), lane(1)], [lane(-1), lane(-2, "sidewalk", width(2))])


def road(
    index, x, y, heading, length, shape="<line/>", lanes=TWO_WAY, link="", extra="", limit=60, z=0, rise=0, **rest
):
    plan = tag("planView", tag("geometry", shape, s=0, x=x, y=y, hdg=heading, length=length))
    kind = tag("type", tag("speed", max=limit, unit="km/h") if limit else "", s=0, type="rural")
    heights = tag("elevationProfile", tag("elevation", s=0, a=z, b=rise, c=0, d=0))
    inside = tag("link", link) + kind + plan + heights + tag("lanes", lanes) + extra
    return tag("road", inside, id=index, length=length, **{"junction": -1} | rest)


def arc(radius):
    return tag("arc", curvature=1 / radius)


def follows(other, contact="end", **attributes):
    return tag("predecessor", elementType="road", elementId=other, contactPoint=contact, **attributes)


def leads_to(other, contact="start", **attributes):
    return tag("successor", elementType="road", elementId=other, contactPoint=contact, **attributes)


def signal(kind, s, t, orientation="+", inside="", id=1, dynamic="no", **attributes):
    return tag("signal", inside, id=id, type=kind, s=s, t=t, orientation=orientation, dynamic=dynamic, **attributes)


def light(s, t, orientation="+", inside="", **attributes):
    return signal(1000001, s, t, orientation, inside, dynamic="yes", **attributes)


def signals(*parts):
    return tag("signals", "".join(parts))


def objects(*parts):
    return tag("objects", "".join(parts))


SIDES = {"east": 1, "north": 1j, "west": -1, "south": -1j}


def crossroads(
    extras=None, arms=tuple(SIDES), lanes=TWO_WAY, centre=0j, name="", inside="", left=False, lengths=None, **rest
):
    """Roads named for their sides end 10 m from the centre. `extras` adds to any road, such as `south-east`."""
    extras, parts, connections, side = extras or {}, [], "", 1 if left else -1
    for arm in arms:
        length = (lengths or {}).get(arm, 100)
        start, link = (
            centre + (10 + length) * SIDES[arm],
            tag("successor", elementType="junction", elementId=f"J{name}"),
        )
        own = {"lanes": lanes, "link": link, "extra": extras.get(arm, "")} | rest
        parts += [road(arm + name, start.real, start.imag, cmath.phase(-SIDES[arm]), length, **own)] * bool(length)
        for other in (other for other in arms if other != arm):
            bend, start, key = (SIDES[other] / -SIDES[arm]).imag, centre + 10 * SIDES[arm], f"{arm}-{other}{name}"
            shape = (5 * math.pi, arc(10 * bend)) if bend else (20, "<line/>")
            only = [lane(side, before=side, after=-side)]
            own = {"lanes": section(only) if left else section(right=only), "extra": extras.get(key, "")} | rest
            link = follows(arm + name) + leads_to(other + name, "end")
            parts.append(
                road(
                    key, start.real, start.imag, cmath.phase(-SIDES[arm]), *shape, link=link, junction=f"J{name}", **own
                )
            )
            pair = tag("laneLink", from_=side, to=side)
            connections += tag(
                "connection", pair, id=key, incomingRoad=arm + name, connectingRoad=key, contactPoint="start"
            )
    return "".join(parts) + tag("junction", connections + inside, id=f"J{name}")


def across(road_map, kind, x=None):
    """For a road along the x axis: where such lanes lie, and whether they run east."""
    lines = [checks.line(road_map, index) for index in checks.numbers(road_map, kind)]
    lines = [line for line in lines if x is None or line[:, 0].min() < x < line[:, 0].max()]
    return sorted((round(line[len(line) // 2, 1], 2), line[-1, 0] > line[0, 0]) for line in lines)


def by_side(road_map, field="control"):
    """That field of the connectors from each side of a junction at the origin, which must agree."""
    found = {}
    for index in checks.numbers(road_map, LaneKind.CONNECTOR):
        start = complex(*checks.line(road_map, index)[0, :2])
        side, value = max(SIDES, key=lambda side: (start / SIDES[side]).real), road_map.lanes[field][index]
        assert found.setdefault(side, value) == value
    return {side: Control(value).name.lower() for side, value in found.items()} if field == "control" else found


def notes(road_map, words):
    """How many the import's notes with these words count."""
    return sum(note.number for note in road_map.import_notes if words in f"{note.action} {note.what}")


def junction_count(road_map):
    return len(np.setdiff1d(road_map.lanes["junction"][checks.numbers(road_map, LaneKind.CONNECTOR)], [-1]))
