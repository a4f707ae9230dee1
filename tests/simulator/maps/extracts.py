"""Made-up OpenStreetMap files, drawn in metres."""

import math

import numpy as np
from scipy.spatial import Delaunay

PARIS, LONDON = (2.35, 48.85), (-0.12, 51.5)


class Extract:
    def __init__(self, centre=PARIS):
        self.centre, self.nodes, self.node_tags, self.ways, self.extra = centre, {}, {}, [], ""

    def node(self, point, **tags):
        index = self.nodes.setdefault(tuple(map(float, point)), len(self.nodes) + 1)
        self.node_tags.setdefault(index, {}).update(tags)
        return index

    def way(self, *points, **tags):
        self.ways.append(([self.node(point) for point in points], tags))
        return len(self.ways)

    def road(self, *points, highway="residential", **tags):
        return self.way(*points, highway=highway, **tags)

    def building(self, x, y, side=12, **tags):
        self.way((x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y), **{"building": "yes", **tags})

    def xml(self, without=()):
        def tags(own):
            return "".join(f'<tag k="{key.replace("__", ":")}" v="{value}"/>' for key, value in own.items())

        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for (x, y), index in self.nodes.items():
            lon, lat = (
                self.centre[0] + x / 111_530 / math.cos(math.radians(self.centre[1])),
                self.centre[1] + y / 111_210,
            )
            if (x, y) not in without:
                lines.append(f'<node id="{index}" lon="{lon:.7f}" lat="{lat:.7f}">{tags(self.node_tags[index])}</node>')
        for index, (nodes, own) in enumerate(self.ways, 1):
            references = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{index}">{references}{tags(own)}</way>')
        return "\n".join([*lines, self.extra, "</osm>"])

    def save(self, path, without=()):
        path.write_text(self.xml(without), encoding="utf-8")
        return path


def crossroads(centre=PARIS, **tags):
    """A main road from west to east, and a side street from south to north."""
    extract = Extract(centre)
    extract.road((-100, 0), (0, 0), (100, 0), highway="secondary", **tags)
    extract.road((0, -100), (0, -12), (0, 0), (0, 12), (0, 100))
    return extract


def old_town(seed, width=260, count=26):
    """Crooked streets that meet at any angle, houses hard against them, a hairpin, a tunnel and a flyover."""
    rng, extract = np.random.default_rng(seed), Extract(LONDON if seed % 3 == 0 else PARIS)
    positions = rng.uniform(0, width, (count, 2))
    triangles = Delaunay(positions).simplices
    edges = sorted({tuple(sorted(pair)) for t in triangles for pair in (t[:2], t[1:], t[::2])})
    for a, b in edges:
        span = positions[b] - positions[a]
        thirds = [c for t in triangles if a in t and b in t for c in t if c not in (a, b)]
        if rng.random() < 0.85 and all(
            (positions[a] - positions[c]) @ (positions[b] - positions[c]) > 0 for c in thirds
        ):
            kinks = [positions[a] + span * t + rng.normal(0, 0.035, 2) * np.linalg.norm(span) for t in (0.3, 0.65)]
            kind = rng.choice(["residential", "residential", "living_street", "tertiary", "secondary"])
            points = [positions[a], *kinks, positions[b]][:: rng.choice([1, -1])]
            extract.road(*points, highway=kind, oneway="yes" if rng.random() < 0.35 else "no")
    for position in positions[rng.random(count) < 0.25]:
        extract.node(position, highway=rng.choice(["traffic_signals", "stop"]))
    for x, y in rng.uniform(0, width, (40, 2)):
        extract.building(x, y, rng.uniform(8, 30))
    west, east = positions[positions[:, 0].argmin()], positions[positions[:, 0].argmax()]
    portals = (-70, width / 2), (width + 70, width / 2 + 20)
    extract.road(west, (-60, west[1]), (-130, west[1] + 4), (-135, width / 2), portals[0], highway="tertiary")
    extract.road(*portals, highway="primary", **({"tunnel": "yes", "layer": -1} if seed % 2 else {"bridge": "yes"}))
    hairpin = (width + 120, width / 2 + 20), (width + 126, width / 2 + 26), (width + 120, width / 2 + 32)
    extract.road(portals[1], *hairpin, (width + 40, width / 2 + 45), east, highway="tertiary")
    return extract


def hillside(seed):
    """Switchbacks a few metres apart, a tunnel under them all, and a loop that crosses over itself."""
    rng, extract = np.random.default_rng(seed), Extract(LONDON if seed % 3 == 0 else PARIS)
    points, y = [(-150, -30), (-60, -30), (0, 0)], 0.0
    for leg in range(6):
        x, gap = rng.uniform(90, 150) if leg % 2 == 0 else rng.uniform(-10, 25), rng.uniform(7, 22)
        points += [(x, y + 3), (x + (gap / 2 if leg % 2 == 0 else -gap / 2), y + 3 + gap / 2), (x, y + 3 + gap)]
        y += 3 + gap
    top = (170, y + 25)
    extract.road(*points, top, highway="secondary")
    extract.road((-60, -30), (-30, -80), (60, -70), highway="primary")
    extract.road((60, -70), (65, y + 70), highway="primary", tunnel="yes", layer=-int(rng.integers(1, 4)))
    extract.road((65, y + 70), (90, y + 110), (160, y + 90), top, highway="primary")
    turn = [(260 + 30 * math.sin(a), y + 55 - 30 * math.cos(a)) for a in np.linspace(0, 1.5 * math.pi, 14)]
    extract.road(top, *turn, highway="tertiary")
    extract.road(turn[-1], (230, y), highway="tertiary", bridge="yes", layer=1)
    extract.road((230, y), (230, y - 90), highway="tertiary")
    for x, north in rng.uniform(0, 130, (12, 2)):
        extract.building(x, north)
    return extract


def circle(x, y, radius, clockwise=False):
    """A closed ring that starts in the east, with a point at each of the compass's."""
    angles = np.linspace(0, 2 * math.pi, 17)[:: -1 if clockwise else 1]
    return [(round(x + radius * math.cos(a), 3), round(y + radius * math.sin(a), 3)) for a in angles]


def roundabout(radius, centre=PARIS, clockwise=False):
    extract, ring = Extract(centre), circle(0, 0, radius, clockwise)
    extract.road(*ring, highway="tertiary", junction="roundabout")
    for x, y in ring[:-1:4]:
        extract.road((x, y), (x * 100 / radius, y * 100 / radius), highway="tertiary")
    return extract


def turning_loop(radius, **tags):
    """A cul-de-sac."""
    extract = Extract()
    extract.road((120, 0), (radius, 0))
    extract.road(*circle(0, 0, radius), **tags)
    return extract
