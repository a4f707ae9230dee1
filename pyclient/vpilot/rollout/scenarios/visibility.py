"""Who can see whom. Further cameras look into the waiting world between two steps, and the driver notices nothing."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from deepgtav.camera import Camera, Vector, rotation_angles, rotation_matrix, to_world
from deepgtav.labels import OBJECT_LABELS
from deepgtav.sample import Sample
from vpilot.link.base import Keys
from vpilot.rollout.scenarios.actors import Body
from vpilot.rollout.scenarios.boxes import Box, heading_of
from vpilot.rollout.scenarios.cab import cab_shade, eyes
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.link import ScenarioLink
from vpilot_sim.core.catalogue import Model

SEEN_AREA = 0.1  # m², about a head and shoulders
_FARTHEST = 900.0  # m; the protocol keeps cameras near the car
_PROBE = 48  # pixels a side
_MARGIN = 0.1  # m around a box
_RESURVEY = 5.0  # m that an actor goes before its height is looked up again


class Solid(NamedTuple):
    box: Box
    model: Model
    z: float  # of its origin

    @property
    def centre(self) -> Vector:
        return self.box.x, self.box.y, self.z - self.model.lift + self.model.height / 2

    @property
    def eyes(self) -> Vector:
        return to_world((self.box.x, self.box.y, self.z), (0, 0, self.box.heading), eyes(self.model))

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether world points are on it, and not on the ground beneath it."""
        local = (points - (self.box.x, self.box.y, self.z)) @ rotation_matrix((0, 0, self.box.heading))
        low, high = self.model.extent
        return ((local > np.add(low, (-_MARGIN, -_MARGIN, 0.2))) & (local < np.add(high, _MARGIN))).all(axis=-1)


class VisibilityProbe:
    """`dataset` is the one that the link was started with."""

    def __init__(self, link: ScenarioLink, dataset: Keys) -> None:
        self._link = link
        self._dataset = dataset
        self._heights: dict[int, tuple[Box, float]] = {}

    def look(self, sample: Sample, cameras: Mapping[str, Camera], **keys: Any) -> Sample:
        """The instant of `sample` again, with other dataset keys and, if any are given, with cameras in the world."""
        ego = sample.labels["ego"]
        to_car = rotation_matrix(ego["rotation"]).T
        mounts = [
            {
                "name": name,
                "position": (to_car @ np.subtract(camera.position, ego["position"])).clip(-1000, 1000).tolist(),
                "rotation": rotation_angles(to_car @ rotation_matrix(camera.rotation)),
                "fov": camera.fov,
                "size": camera.size,
            }
            for name, camera in cameras.items()
        ]
        seen = self._link.configure({}, keys | {"cameras": mounts}, respawn=False)
        self._link.configure({}, {key: self._dataset.get(key, False) for key in keys} | {"cameras": []}, respawn=False)
        return seen

    def car(self, sample: Sample) -> Solid:
        return Solid(self._link.play.car, self._link.play.car_model, sample.labels["ego"]["position"][2])

    def solid(self, sample: Sample, body: Body) -> Solid:
        """The world has put the actor on its ground, and tells how high that is only of what a camera is near to."""
        car, box = self.car(sample), body.box
        there, z = self._heights.get(body.id, (None, car.z - car.model.lift + body.model.lift))
        if there is None or math.dist(there[:2], box[:2]) > _RESURVEY:
            above = Camera((box.x, box.y, z + 60), (-89.0, 0.0, 0.0), 10.0, (8, 8))
            labels = self.look(sample, {"above": above}, frame=False, **dict.fromkeys(OBJECT_LABELS, True)).labels
            found = [seen for group in OBJECT_LABELS for seen in labels[group] if seen["id"] == body.id]
            z = found[0]["position"][2] if found and body.model.type != "stop_sign" else z
            self._heights[body.id] = box, z
        return Solid(box, body.model, z)

    def sees(self, sample: Sample, viewpoint: str) -> bool:
        """Whether the hazard is in sight of the car's camera, or the car in sight of an actor who turns to look."""
        play = self._link.play
        puppet = play.hazard if viewpoint == CAR else play.puppets[viewpoint]
        if not puppet.visible or math.dist(puppet.box[:2], play.car[:2]) > _FARTHEST:
            return False
        if viewpoint == CAR:
            own = Camera.from_label(sample.labels["cameras"][0])
            targets = (self.solid(sample, body) for body in puppet.bodies)
            return any(self._area(sample, own.position, target, own) >= SEEN_AREA for target in targets)
        viewer = self.solid(sample, puppet.bodies[0])
        return self._area(sample, viewer.eyes, self.car(sample), viewer) >= SEEN_AREA

    def _area(self, sample: Sample, origin: Vector, target: Solid, window: Camera | Solid) -> float:
        """How much of the target shows, in m². A narrow camera makes that the same at any distance."""
        model, distance = target.model, max(math.dist(origin, target.centre), 0.1)
        fov = 2 * math.degrees(math.atan(math.hypot(model.length, model.width, model.height) / 2 / distance))
        probe = aimed(origin, target.centre, min(max(fov, 1.0), 130.0), (_PROBE, _PROBE))
        depth = self.look(sample, {"probe": probe}, frame=False, depth=True).depth
        points = probe.unproject(depth)
        if isinstance(window, Camera):
            pixels = window.project(points)[0]
            clear = ((pixels >= 0) & (pixels <= window.size)).all(axis=-1)
        else:
            clear = cab_shade(window.model, window.box.heading, probe) == 0
        return float(((depth[clear & target.holds(points)] / probe.focal_length) ** 2).sum())


def aimed(origin: Vector, target: Vector, fov: float, size: tuple[int, int]) -> Camera:
    east, north, up = np.subtract(target, origin).tolist()
    return Camera(
        origin, (math.degrees(math.atan2(up, math.hypot(east, north))), 0, heading_of(east, north)), fov, size
    )
