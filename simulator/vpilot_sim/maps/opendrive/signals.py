"""What the file's signals are, and which traffic each is meant for."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.opendrive.elements import name, number, speed, word
from vpilot_sim.maps.opendrive.layout import Layout, Strip
from vpilot_sim.maps.opendrive.roads import Road, in_road
from vpilot_sim.maps.roadmap import PropKind

STOP_LINE, CROSSWALK = "stop line", "crosswalk"  # paint that files list among their signals
Kind = PropKind | str

# By the numbers of Germany, which OpenDRIVE's own catalogue shares, and of the US.
_TYPES: dict[str, Kind] = {
    **dict.fromkeys(("206", "r1-1"), PropKind.STOP_SIGN),
    **dict.fromkeys(("205", "r1-2"), PropKind.YIELD_SIGN),
    **dict.fromkeys(("274", "274.1", "r2-1"), PropKind.SPEED_SIGN),
    **dict.fromkeys(("301", "306"), PropKind.PRIORITY_SIGN),
    **dict.fromkeys(("267", "r5-1"), PropKind.NO_ENTRY_SIGN),
    **dict.fromkeys(("283", "286"), PropKind.NO_PARKING_SIGN),
    **dict.fromkeys(("350", "w11-2"), PropKind.CROSSING_SIGN),
    **dict.fromkeys(("293", "1000003"), CROSSWALK),
    "294": STOP_LINE,
}
# By what version 1.8 says that it means
_MEANINGS: dict[str, Kind] = {"stop": PropKind.STOP_SIGN, "4way": PropKind.STOP_SIGN, "yield": PropKind.YIELD_SIGN}
_MEANINGS |= {"trafficlight": PropKind.TRAFFIC_LIGHT, "priorityroad": PropKind.PRIORITY_SIGN, "stopline": STOP_LINE}
# By the words of its name, for other countries' numbers and for exporters that give none
_FILLERS = {"sign", "signal", "sg", "traffic", "stencil", "post", "us", "flt", "all", "way"}
_NAMES: dict[str, Kind] = {"stop": PropKind.STOP_SIGN, "stopsign": PropKind.STOP_SIGN, "stop line": STOP_LINE}
_NAMES |= {"stopline": STOP_LINE, **dict.fromkeys(("yield", "give", "giveway"), PropKind.YIELD_SIGN)}
_SPEED_OBJECT = re.compile(r"speed_(?:static_)?([1-9][0-9]{0,2})(?![0-9])")  # in km/h
_NOT_FOR_CARS = {"1000002", "1000005", "1000006", "1000007", "1000013", "1000014", "1000015", "f", "w", "a", "st"}


@dataclass(frozen=True)
class Post:
    """Where along a road a signal applies: at its own record, or at a reference to it."""

    road: Road
    s: float
    t: float
    orientation: str
    validity: list[tuple[float, float]]

    def names(self, strip: Strip) -> bool:
        return any(low <= strip.lane.id <= high for low, high in self.validity)

    def applies_to(self, strips: list[Strip]) -> list[Strip]:
        """Those that it names, or all if it names none of them."""
        return [strip for strip in strips if self.names(strip)] or strips


@dataclass(eq=False)
class Signal:
    kind: Kind
    element: Element
    own: Post
    position: np.ndarray | None  # (3,), on the ground where it stands. None for one that is only painted.
    posts: list[Post] = field(default_factory=list)
    limit: float = 0.0  # m/s, of a speed sign
    controller: str = ""


def read_signals(root: Element, layout: Layout, origin: complex, log: ImportLog) -> list[Signal]:
    references: defaultdict[str, list[Post]] = defaultdict(list)
    signals = []
    for road in layout.roads.values():
        with in_road(road.id):
            for element in road.element.iterfind("signals/signalReference"):
                references[name(element)].append(_post(road, element))
            for element in road.element.iterfind("signals/signal"):
                if signal := _read_signal(layout, road, element, origin, log):
                    signals.append(signal)
            for element in road.element.iterfind("objects/object"):
                if kind := object_signal(element):
                    post, limit = _post(road, element), _SPEED_OBJECT.match(word(element, "name"))
                    position = road.place(post.s, post.t)[0] if limit else None
                    signals.append(Signal(kind, element, post, position, limit=int(limit[1]) / 3.6 if limit else 0.0))
    controllers = {name(one, "signalId"): name(group) for group in root.findall("controller")[::-1] for one in group}
    for signal in signals:
        is_signal = signal.element.tag == "signal"
        own, others = signal.own, references[name(signal.element)] if is_signal else []
        # One that is referred to may stand anywhere, such as across the junction, on a road that it does not govern.
        applies = not others or any(map(own.names, layout.at(own.road, own.s).driven()))
        applies = applies or not (own.validity or any(layout.at(one.road, one.s).junction for one in others))
        signal.posts = [own] * applies + others
        signal.controller = controllers.get(name(signal.element), "") if is_signal else ""
    return signals


def object_signal(element: Element) -> Kind | None:
    """What CARLA takes an object for, by its name: `Speed_30`, or `Stencil_STOP`, which is the word on the road."""
    if _SPEED_OBJECT.match(word(element, "name")):
        return PropKind.SPEED_SIGN
    kind = _by_name(element)
    return kind if kind == STOP_LINE or word(element, "name").startswith("stencil") else None


def directions(layout: Layout, post: Post) -> list[bool]:
    """Those that it may be meant for, the likelier first. True is along the reference line.

    Exporters disagree on `orientation`, so the side of the road that it stands on comes before that.
    """
    section = layout.at(post.road, post.s)
    strips = post.applies_to(section.driven())
    present = {strip.forward for strip in strips}
    if len(present) < 2:
        return list(present)
    stated = {"+": [True], "-": [False]}.get(post.orientation, [])
    point, tangent = post.road.place(post.s, post.t)
    row = int(np.abs(section.s - post.s).argmin())
    lefts = [(complex(*(point - strip.line[row, :3])[:2]) / tangent).imag for strip in (strips[0], strips[-1])]
    side = [strips[0].forward] if lefts[0] > 0 else [strips[-1].forward] if lefts[1] < 0 else []
    half = [strips[0 if sum(lefts) > 0 else -1].forward] if abs(sum(lefts)) > 1 else []  # of one over the road
    return list(dict.fromkeys(side + stated + half)) or [True, False]


def _post(road: Road, element: Element) -> Post:
    ranges = [(number(one, "fromLane"), number(one, "toLane")) for one in element.iterfind("validity")]
    s = min(max(number(element, "s", 0.0), 0.0), road.length)
    return Post(road, s, number(element, "t", 0.0), word(element, "orientation"), [(min(r), max(r)) for r in ranges])


def _read_signal(layout: Layout, road: Road, element: Element, origin: complex, log: ImportLog) -> Signal | None:
    kind = _kind(element)
    limit = _signed_limit(element) if kind == PropKind.SPEED_SIGN else 0.0
    if kind is None or (kind == PropKind.SPEED_SIGN and not limit):
        is_light = word(element, "type") in _NOT_FOR_CARS
        log.left_out(
            "lights for walkers, cyclists or trams" if is_light else f"signals of type {name(element, 'type')!r:.20}"
        )
        return None
    own = _post(road, element)
    position = road.place(own.s, own.t)[0]
    for moved in element.iterfind("positionRoad"):
        if other := layout.roads.get(name(moved, "roadId")):
            position = other.place(number(moved, "s"), number(moved, "t"))[0]
    for moved in element.iterfind("positionInertial"):
        position[:2] = number(moved, "x") - origin.real, number(moved, "y") - origin.imag
    return Signal(kind, element, own, position, limit=limit)


def _kind(element: Element) -> Kind | None:
    meanings = [_MEANINGS.get(word(one, "type")) for one in element.iterfind("semantics/priority")]
    code = word(element, "type")
    code = code.replace(".", "") if code.startswith("1.000.") else code
    if meaning := next((kind for kind in meanings if kind is not None), None):
        return meaning
    if element.find("semantics/speed[@type='maximum']") is not None:
        return PropKind.SPEED_SIGN
    if code in _TYPES:
        return _TYPES[code]
    is_light = word(element, "dynamic") in ("yes", "true") or code == "1000001"
    if is_light and element.find("vmsBoard") is None:
        return None if code in _NOT_FOR_CARS or "ped" in word(element, "name") else PropKind.TRAFFIC_LIGHT
    return _by_name(element) or _NAMES.get(code)


def _by_name(element: Element) -> Kind | None:
    words = [one.lower() for one in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name(element, "name")[:200])]
    return _NAMES.get(" ".join(one for one in words if one not in _FILLERS))


def _signed_limit(element: Element) -> float:
    in_miles = word(element, "type") == "r2-1" or word(element, "country") in ("us", "usa", "gb")
    for record in (*element.iterfind("semantics/speed[@type='maximum']"), element):
        if number(record, "value", 0.0) > 0:
            return speed(record, "value", "mph" if in_miles else "km/h")
    # Germany's subtypes were 51 to 63 for 10 to 130 km/h until 2017, and are now the speed itself.
    subtype = int(text) if re.fullmatch(r"[0-9]{1,3}", text := word(element, "subtype")) else 0
    kilometres = 10 * (subtype - 50) if 50 < subtype < 64 and subtype != 60 else subtype
    return kilometres / 3.6 if word(element, "type") == "274" else 0.0
