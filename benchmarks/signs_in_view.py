"""How well the default camera, at 320×160, shows the light or sign that governs the car's lane.

    python benchmarks/signs_in_view.py [MAP ...] [--weather CLEAR] [--hour 12]

It looks from every lane that ends at a light or a sign, on empty streets, with the bumper at several distances from the
line. A light's lit pixels are those near it that change by over 100 levels when it changes colour. The own light is
red; the other is the one of another approach that shows most, in red or green. A sign's size is its box's height.
"""

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from deepgtav.camera import Camera, to_world
from deepgtav.limits import CAMERA_POSITION, DEFAULT_FOV, DEFAULT_VEHICLE
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS
from vpilot_sim.core.snapshot import BODY, SIGN_IDS, Snapshot
from vpilot_sim.maps.roadmap import Control, LaneKind, RoadMap
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.renderer import Annotation, Renderer

MAPS = ("town", "benchmark-1", "town:1+left", "town:1+europe", "town:2+europe+left")
DISTANCES = (40.0, 20.0, 10.0, 1.5, 0.0)  # m; the autopilot halts at about 1.5
SIZE = (320, 160)
LIT = 100  # levels, in any channel
WHOLE = 0.8  # the share of a sign that must be in the picture and not hidden
_TIMINGS = {"red": (100, 50, 1, 1), "green": (100, 0, 50, 1)}  # a signal's, to show that colour at time 0


class Sighting(NamedTuple):
    lane: int
    control: Control
    distance: float
    own: int  # lit pixels, or a sign's height in pixels
    other: int


class Viewer:
    def __init__(self, road_map: RoadMap, weather: str = "CLEAR", hour: float = 12.0) -> None:
        self.map, self.renderer, self.sky = road_map, Renderer(road_map), (3600 * hour, weather)

    def sightings(self, distances: tuple[float, ...] = DISTANCES) -> Iterator[Sighting]:
        lanes = self.map.lanes
        for lane in np.flatnonzero((lanes["kind"] == LaneKind.ROAD) & (lanes["next_count"] > 0)).tolist():
            control = Control(lanes["control"][self.map.links[lanes["next_first"][lane]]])
            for distance in distances if control != Control.PRIORITY else ():
                if distance + 3 < lanes["length"][lane]:
                    yield Sighting(lane, control, distance, *self._measure(lane, control, distance))

    def view(self, lane: int, distance: float) -> tuple[Snapshot, Camera]:
        model, row = MODELS[MODEL_NUMBERS[DEFAULT_VEHICLE]], self.map.lanes[lane]
        points, s = self.map.points[row["first"] :][: row["count"]], row["length"] - distance - model.length / 2
        back, front = (np.array([np.interp(s + ds, points["s"], points[k]) for k in "xyz"]) for ds in (-1, 1))
        position = (back + front) / 2 + (0, 0, model.lift)
        rotation = 0.0, 0.0, math.degrees(math.atan2(back[0] - front[0], front[1] - back[1]))
        car = np.zeros(1, BODY)
        car["model"], car["position"], car["rotation"] = MODEL_NUMBERS[DEFAULT_VEHICLE], position, rotation
        camera = Camera(to_world(position, rotation, CAMERA_POSITION), rotation, DEFAULT_FOV, SIZE)
        return Snapshot(car, 0.0, 0.0, *self.sky), camera

    def _measure(self, lane: int, control: Control, distance: float) -> tuple[int, int]:
        snapshot, camera = self.view(lane, distance)
        props, roads = self.map.props, self.map.lanes["road"]
        signs = [sign for sign in self.renderer.annotations(snapshot, camera) if sign.id >= SIGN_IDS]
        own = {sign.id for sign in signs if roads[props["lane"][sign.id - SIGN_IDS]] == roads[lane]}
        if control != Control.LIGHT:
            kind = f"{control.name.lower()}_sign"
            whole = [sign for sign in signs if sign.type == kind and sign.visible * (1 - sign.truncated) > WHOLE]
            return max((sign.box2d[3] - sign.box2d[1] for sign in whole if sign.id in own), default=0), 0
        lights = [sign for sign in signs if sign.type == "traffic_light"]
        red, green = (self._picture(snapshot, camera, colour) for colour in _TIMINGS)
        # The two lenses are lit in turn, and the difference holds both.
        reds, greens = (red - green)[..., 0] > LIT, (green - red)[..., 1] > LIT
        counts = [self._lit_pixels(changed, lights, camera) for changed in (reds, greens)]
        others = [count for found in counts for light, count in found.items() if light not in own]
        return max((counts[0][light.id] for light in lights if light.id in own), default=0), max(others, default=0)

    def _picture(self, snapshot: Snapshot, camera: Camera, colour: str) -> np.ndarray:
        signals = np.array([_TIMINGS[colour]] * len(self.map.signals), self.map.signals.dtype)
        return self.renderer.render(snapshot._replace(signals=signals), camera, ["rgb"])["rgb"].astype(int)

    @staticmethod
    def _lit_pixels(changed: np.ndarray, lights: list[Annotation], camera: Camera) -> dict[int, int]:
        """Each pixel counts for the light whose lenses are nearest to it; of two in line, for the one in front."""
        if not lights:
            return {}
        column = [np.add(light.position, np.outer((-0.4, 0, 0.4), (0, 0, 1))) for light in lights]
        lenses, depths = camera.project(np.array(column))
        pixels = np.argwhere(changed)[:, None, None, ::-1] + 0.5
        gaps = np.nan_to_num(np.linalg.norm(pixels - lenses, axis=-1).min(axis=-1), nan=np.inf)
        nearest = (np.maximum(gaps - 1 - 40 / depths[:, 1], 0) + 1e-4 * depths[:, 1]).argmin(axis=1)
        return dict(zip((light.id for light in lights), np.bincount(nearest, minlength=len(lights)), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("maps", nargs="*", default=MAPS)
    parser.add_argument("--weather", default="CLEAR")
    parser.add_argument("--hour", type=float, default=12.0)
    given = parser.parse_args()
    found = [one for name in given.maps for one in Viewer(load_map(name), given.weather, given.hour).sightings()]
    print(f"{'':8}{'m':>5}{'lanes':>7}{'least':>7}{'median':>8}{'none':>6}{'other, most':>13}{'other larger':>14}")
    for control in (Control.LIGHT, Control.STOP, Control.YIELD):
        for distance in DISTANCES:
            rows = [one[-2:] for one in found if (one.control, one.distance) == (control, distance)]
            if rows:
                own, other = np.transpose(rows)
                figures = f"{len(own):7}{own.min():7}{np.median(own):8.0f}{(own == 0).sum():6}"
                others = f"{other.max():13}{(other > own).sum():14}" if control == Control.LIGHT else ""
                print(f"{control.name.lower():8}{distance:5g}{figures}{others}")


if __name__ == "__main__":
    main()
