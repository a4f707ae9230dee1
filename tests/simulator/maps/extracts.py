"""Made-up OpenStreetMap files, drawn in metres."""

import math

import numpy as np
from scipy.spatial import Delaunay

PARIS, LONDON = (2.35, 48.85), (-0.12, 51.5)


class Extract:
    def __init__(self, centre=PARIS):
        self.centre, self.nodes, self.node_tags, self.ways, self.extra = centre, {}, {}, [], ""

    def node(self, point, **tags):
        number = self.nodes.setdefault(tuple(map(float, point)), len(self.nodes) + 1)
        self.node_tags.setdefault(number, {}).update(tags)
        return number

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
        for (x, y), number in self.nodes.items():
            lon, lat = (
                self.centre[0] + x / 111_530 / math.cos(math.radians(self.centre[1])),
                self.centre[1] + y / 111_210,
            )
            if (x, y) not in without:
                lines.append(
                    f'<node id="{number}" lon="{lon:.7f}" lat="{lat:.7f}">{tags(self.node_tags[number])}</node>'
                )
        for number, (nodes, own) in enumerate(self.ways, 1):
            references = "".join(f'<nd ref="{node}"/>' for node in nodes)
            lines.append(f'<way id="{number}">{references}{tags(own)}</way>')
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
    places = rng.uniform(0, width, (count, 2))
    triangles = Delaunay(places).simplices
    edges = sorted({tuple(sorted(pair)) for t in triangles for pair in (t[:2], t[1:], t[::2])})
    for a, b in edges:
        span = places[b] - places[a]
        thirds = [c for t in triangles if a in t and b in t for c in t if c not in (a, b)]
        if rng.random() < 0.85 and all((places[a] - places[c]) @ (places[b] - places[c]) > 0 for c in thirds):
            kinks = [places[a] + span * t + rng.normal(0, 0.035, 2) * np.linalg.norm(span) for t in (0.3, 0.65)]
            kind = rng.choice(["residential", "residential", "living_street", "tertiary", "secondary"])
            points = [places[a], *kinks, places[b]][:: rng.choice([1, -1])]
            extract.road(*points, highway=kind, oneway="yes" if rng.random() < 0.35 else "no")
    for place in places[rng.random(count) < 0.25]:
        extract.node(place, highway=rng.choice(["traffic_signals", "stop"]))
    for x, y in rng.uniform(0, width, (40, 2)):
        extract.building(x, y, rng.uniform(8, 30))
    west, east = places[places[:, 0].argmin()], places[places[:, 0].argmax()]
    portals = (-70, width / 2), (width + 70, width / 2 + 20)
    extract.road(west, (-60, west[1]), (-130, west[1] + 4), (-135, width / 2), portals[0], highway="tertiary")
    extract.road(*portals, highway="primary", **({"tunnel": "yes", "layer": -1} if seed % 2 else {"bridge": "yes"}))
    hairpin = (width + 120, width / 2 + 20), (width + 126, width / 2 + 26), (width + 120, width / 2 + 32)
    extract.road(portals[1], *hairpin, (width + 40, width / 2 + 45), east, highway="tertiary")
    return extract
