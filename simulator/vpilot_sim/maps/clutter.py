"""Places a finished map's clutter, where it leaves the roads, the walkers' ways and the view of the signs free."""

import itertools

import numpy as np

from vpilot_sim.maps.clutter_site import Edge, Site
from vpilot_sim.maps.clutter_styles import named
from vpilot_sim.maps.roadmap import Border, LaneKind, PropKind, RoadMap

# How often each is chosen, in the US and in Europe. "" is nothing.
Weights = dict[str, tuple[float, float]]
_BOUNDARIES: Weights = {
    "": (7, 1.5),
    "pickets": (3, 1.5),
    "iron_bars": (1, 2.5),
    "chain_link": (2, 1),
    "boards": (2, 1),
}
_BOUNDARIES |= {"lattice": (0, 1.5), "clipped_hedge": (2.5, 4), "wild_hedge": (1, 2), "brick_wall": (1, 1.5)}
_BOUNDARIES |= {"stone_wall": (0.5, 1.5), "rendered_wall": (0.5, 1.5)}
_GARDENS: Weights = {
    "shrub": (5, 5),
    "flowering_shrub": (2, 3),
    "thuja": (1, 3),
    "flower_bed": (1.5, 2),
    "maple": (1, 2),
}
_GARDENS |= {
    "birch": (0.5, 1.5),
    "plane": (0.7, 1.5),
    "skip": (0.3, 0.4),
    "flagpole": (0.3, 0.2),
    "parasol": (0.2, 0.4),
}
_YARDS: Weights = {"billboard": (2, 2), "poster_column": (0, 1), "poster_case": (1, 1), "bus_shelter": (1, 1.5)}
_KERBS: Weights = {"litter_bin": (3, 3), "hydrant": (2.5, 0), "parking_meter": (2, 1), "steel_bollard": (1, 2.5)}
_KERBS |= {"banded_bollard": (0.3, 2), "stone_bollard": (0.3, 1), "railing": (0.3, 1.2), "standing_place": (3, 4)}
_FRONTS: Weights = {"parked_bicycle": (1, 4), "wheelie_bin": (2, 2.5), "cabinet": (1, 1.5), "post_box": (1, 0.7)}
_FRONTS |= {"trough": (1.5, 1.5), "pavement_sign": (1, 1.2), "bench": (2, 2.5), "standing_place": (4, 5)}
_FIELDS: Weights = {"": (8, 5), "ranch": (3, 1), "chain_link": (1, 1), "wild_hedge": (0.5, 2), "stone_wall": (0.3, 1)}
_FIELDS |= {"crash_barrier": (0.7, 1.5), "plane": (0.3, 2), "birch": (0.2, 1), "shrub": (1, 2.5), "billboard": (1, 0.5)}
_PATCHES: Weights = {"repair": (3, 3), "trench": (1, 2), "sealed_cracks": (3, 2), "manhole": (2, 3)}
# What stands in rows: the most in one, and the metres between them.
_ROWS = {"steel_bollard": (7, 1.8), "banded_bollard": (5, 2.0), "stone_bollard": (5, 2.0), "wheelie_bin": (3, 0.66)}
_ROWS |= {"parked_bicycle": (3, 1.95), "standing_place": (4, 0.85), "trough": (2, 2.2)}
_CORNER = 5.0  # m from the ends of a kerb, over which long vehicles swing
_TRACK_OUT = 3.6  # m from the road to the middle of a tramway
_MAX_SPAN = 60.0  # m between utility poles


class _Placer:
    def __init__(self, road_map: RoadMap, seed: int) -> None:
        self.map, self.site, self.rng = road_map, Site(road_map), np.random.default_rng([seed, 7])
        self.europe = road_map.region == "europe"
        poles = road_map.props[road_map.props["kind"] == PropKind.UTILITY_POLE]
        self.poles = list(zip((poles["x"] + 1j * poles["y"]).tolist(), poles["z"].tolist(), strict=True))

    def choose(self, weights: Weights) -> str:
        shares = np.cumsum([pair[self.europe] for pair in weights.values()])
        return list(weights)[int(np.searchsorted(shares, self.rng.random() * shares[-1], "right"))]

    def colour(self) -> int:
        return int(self.rng.integers(1 << 20))

    def stations(self, start: float, end: float, spacing: float) -> list[float]:
        return sorted(self.rng.uniform(start, end, self.rng.poisson((end - start) / spacing))) if end > start else []

    def plots(self, length: float, least: float, most: float) -> list[tuple[float, float]]:
        ends = np.cumsum(self.rng.uniform(least, most, int(length / least) + 1))
        return list(itertools.pairwise([0.0, *ends[ends < length], length]))

    def pavement(self, edge: Edge) -> None:
        """`edge` is its back."""
        site, rng = self.site, self.rng
        for s in self.stations(0, edge.length, 90):
            name, across = self.choose(_YARDS), rng.random() < 0.4
            reach = named(name).length if across and name != "bus_shelter" else named(name).depth
            site.put(name, edge, s, reach / 2 + 0.15, self.colour(), 1j if reach > named(name).depth else 1)
        for s in self.stations(0, edge.length, 13 if self.europe else 19):
            name = self.choose(_FRONTS)
            inside = 0.02 + named(name).depth / 2
            any(self.row(name, edge, s, out) for out in (-inside, inside - edge.width / 2 + 0.84))
        for s in self.stations(_CORNER, edge.length - _CORNER - 12, 20 if self.europe else 28):
            if (name := self.choose(_KERBS)) == "railing":
                site.run(name, edge, (s, s + rng.uniform(4, 12)), 0.35 - edge.width, self.colour())
            else:
                self.row(name, edge, s, 0.24 + named(name).depth / 2 - edge.width)
        for start, end in self.plots(edge.length, 9, 22):
            self.garden(edge, start, end)

    def row(self, name: str, edge: Edge, s: float, out: float) -> bool:
        (most, spacing), colour, placed = _ROWS.get(name, (1, 0.0)), self.colour(), False
        for number in range(self.rng.integers(most) + 1):
            turn = np.exp(1j * self.rng.uniform(-np.pi, np.pi)) if name == "standing_place" else 1
            own = self.colour() if name in ("parked_bicycle", "wheelie_bin") else colour
            placed |= self.site.put(name, edge, s + number * spacing, out, own, turn)
        return placed

    def garden(self, edge: Edge, start: float, end: float) -> None:
        site, rng, gate = self.site, self.rng, self.rng.uniform(start, end)
        spaces = self.parking(edge, gate) if rng.random() < 0.6 else 0
        gap = (gate - 1.6, gate + 2.7 * spaces - 1.1) if spaces else (gate - 0.6, gate + 0.6)
        name, colour, scale = self.choose(_BOUNDARIES), self.colour(), rng.uniform(0.7, 1.25)
        backed = name and not name.endswith("hedge") and rng.random() < 0.3
        for stretch in ((start, gap[0]), (gap[1], end)) if name else ():
            site.run(name, edge, stretch, 0.12 + named(name).depth / 2, colour, scale)
            if backed:
                site.run("wild_hedge", edge, stretch, 1.2, colour, 1.0)
        for s in self.stations(start, end, 5 if self.europe else 8):
            name, scale = self.choose(_GARDENS), rng.uniform(0.6, 1.35)
            out, scale = rng.uniform(1.2, 5.0), 1.0 if name in ("skip", "parasol") else scale
            if named(name).height < 7.5 or not site.near_building(edge.at(s, out)[0], 2.2 * scale):
                site.put(name, edge, s, out, self.colour(), 1, scale)

    def parking(self, edge: Edge, s: float) -> int:
        """Spaces square to the street, side by side. Returns how many."""
        group = self.colour()
        for number in range(most := int(self.rng.integers(1, 6))):
            if not self.site.put("parking_space", edge, s + 2.7 * number, 3.1, group, 1j):
                return number
            ends = [edge.at(s + 2.7 * number, out)[0] for out in (0.05, 6.1)]
            self.site.span("drive", [(point, self.site.ground(point) + 0.02) for point in ends], group)
        return most

    def verge(self, edge: Edge, railed: bool) -> None:
        site, rng = self.site, self.rng
        if self.europe and not railed:
            for s in np.arange(12, edge.length, 40.0):
                site.put("marker_post", edge, s, 0.8, 0, 1j)
        for start, end in self.plots(edge.length, 40, 130):
            name, colour, out = self.choose(_FIELDS), self.colour(), rng.uniform(5.5, 9.0)
            if name == "billboard":
                site.put(name, edge, start + 10, out, colour, np.exp(1j * rng.choice([-1.2, 1.2])), rng.uniform(1, 1.8))
            elif name and named(name).length:
                size = (0.8, 1.2) if named(name).height > 7 else (1.2, 3.2)
                for s in np.arange(start, end, 12.0 if size[1] < 2 else 6.0):
                    site.put(name, edge, s, out + rng.normal(0, 0.5), colour, 1, rng.uniform(*size))
            elif name and not (railed and name == "crash_barrier"):
                site.run(name, edge, (start, end), 1.3 if name == "crash_barrier" else out, colour)

    def tramway(self, edge: Edge) -> None:
        """On its own track, beside a road on the side that has no poles. Trams stand where it is nearly straight."""
        site, poles = self.site, np.array([pole for pole, _ in self.poles])
        points = [edge.at(s, _TRACK_OUT)[::2] for s in np.linspace(0, edge.length, int(edge.length / 5) + 2)]
        if any(np.abs(poles - point).min() < 4 for point, _ in points):
            return
        for number in range(3, len(points) - 6, 9):
            (a, low), (middle, _), (b, high) = points[number : number + 7 : 3]
            bulge = (middle - (a + b) / 2) / 2
            if abs(bulge) < 0.35 and site.is_free(middle, (b - a) / abs(b - a), abs(b - a), 2.8):
                site.span("tram_stop", [(a + bulge, low), (b + bulge, high)], self.colour())
        for ends in itertools.pairwise(points):
            (a, _), (b, _) = ends
            site.span("ballasted", [*ends], 0)
            site.reserve((a + b) / 2, (b - a) / abs(b - a), abs(b - a), named("ballasted").depth)
        masts = np.linspace(1, edge.length - 1, int(edge.length / 28) + 2)
        for s, following in itertools.pairwise(masts):
            site.put("tram_mast", edge, s, _TRACK_OUT + 2.0, 0)
            site.span("contact_wire", [edge.at(at, _TRACK_OUT)[::2] for at in (s, following)], 0, 5.8)

    def road(self, index: int) -> None:
        lane, edge = self.map.lanes[index], Edge(self.map, index, 1)
        inner, outer = ("right", "left") if self.map.left_hand else ("left", "right")
        in_town = lane["speed"] < 15
        if self.europe and not (self.map.credit or self.map.lane_level) and in_town and lane[inner] < 0 <= lane[outer]:
            for step, name, height in ((6, "embedded", 0.0), (30, "contact_wire", 5.8)):
                stations = np.linspace(0, edge.length, int(edge.length / step) + 2)
                for ends in itertools.pairwise(stations):
                    self.site.span(name, [edge.at(s, -edge.width / 2)[::2] for s in ends], 0, height)
            return
        free = 3.0
        for s in self.stations(free, edge.length - 9, self.rng.choice([12, 25, 80]) * (1 if in_town else 3)):
            name = self.choose(_PATCHES)
            length = 0.7 if name == "manhole" else self.rng.uniform(1.5, 6)
            if s > free and (room := edge.width / 2 - 0.3 - named(name).depth / 2) > 0:
                out, free = self.rng.uniform(-room, room) - edge.width / 2, s + length
                self.site.span(name, [edge.at(at, out)[::2] for at in (s, free)], self.colour())

    def road_works(self, edge: Edge) -> None:
        """In a parking strip."""
        for s in self.stations(8, edge.length - 20, 330)[:1]:
            centre, outwards, z = edge.at(s, -edge.width / 2)
            style = named("road_works")
            if edge.width > style.depth + 0.2:
                self.site.add(style.name, centre, z, outwards, self.colour(), (style.length, style.height))

    def power_lines(self) -> None:
        """Poles are listed in the order in which they stand."""
        for ends in itertools.pairwise(self.poles):
            if 5 < abs(ends[1][0] - ends[0][0]) < _MAX_SPAN and not self.site.near_deck(ends[0][0], ends[1][0], 1.5):
                self.site.span("power_line", [*ends], 0, named("power_line").height)


def place_clutter(road_map: RoadMap, seed: int) -> np.ndarray:
    """Nothing is put on a bridge, or on a bank."""
    placer = _Placer(road_map, seed)
    placer.power_lines()
    has_tramway = placer.europe and bool(placer.poles) and not road_map.credit
    for index in np.flatnonzero(road_map.lanes["bridge"] == 0).tolist():
        lane = road_map.lanes[index]
        if lane["kind"] == LaneKind.ROAD:
            placer.road(index)
        elif lane["kind"] == LaneKind.PARKING:
            placer.road_works(Edge(road_map, index, 1))
        for side, border in ((-1, lane["border_left"]), (1, lane["border_right"])):
            if border == Border.PAVED or lane["length"] < 8:
                continue
            edge = Edge(road_map, index, side)
            if edge.paved:
                placer.pavement(edge)
                continue
            if has_tramway and edge.length > 100:
                placer.tramway(edge)
            placer.verge(edge, border == Border.RAIL)
    return placer.site.clutter()
