"""Who can see whom. Further cameras look into the waiting world between two steps, and the driver notices nothing."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from deepgtav.camera import Camera, Vector, rotation_angles, rotation_matrix, to_world
from deepgtav.labels import OBJECT_LABELS
from deepgtav.sample import Sample
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.scenarios.actors import Body, ScriptedActor
from vpilot.rollout.scenarios.boxes import Box, gap, heading_of
from vpilot.rollout.scenarios.cab import cab_shade, eyes
from vpilot.rollout.scenarios.case import CAR
from vpilot.rollout.scenarios.link import ScenarioLink
from vpilot_sim.core.catalogue import Model

SEEN_AREA = 0.1  # m², about a head and shoulders
_FARTHEST = 900.0  # m; the protocol keeps cameras near the car
_PROBE = 48  # pixels a side
_MARGIN = 0.1  # m around a box
_HEIGHT_SPACING = 5.0  # m that an actor goes before its height is looked up again


class Box3D(NamedTuple):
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


class VisibilityProbe(Observer):
    """From the hazard's onset, notes when each viewpoint first has the other party in sight.

    Attributes:
        seen: By viewpoint, the step and the gap in metres then, or None.
    """

    def __init__(self, link: ScenarioLink, viewpoints: Sequence[str], cameras: Sequence[str]) -> None:
        """`cameras` are the driver's."""
        self.seen: dict[str, tuple[int, float] | None] = dict.fromkeys((CAR, *viewpoints))
        self._link = link
        self._cameras = cameras
        self._heights: dict[int, tuple[Box, float]] = {}

    def on_start(self, rollout: Rollout) -> None:
        self._rollout = rollout
        self.on_step(rollout)

    def on_step(self, rollout: Rollout) -> None:
        state = self._link.state
        for viewpoint in self.seen if state.onset is not None and state.evaluator.outcome is None else ():
            actor = state.hazard if viewpoint == CAR else state.actors[viewpoint]
            if self.seen[viewpoint] is None and self._sees(rollout.sample, viewpoint, actor):
                self.seen[viewpoint] = state.steps, min(gap(state.car, body.box) for body in actor.bodies)

    def look(self, sample: Sample, cameras: Mapping[str, Camera], **keys: object) -> Sample:
        """The instant of `sample` again, through cameras in the world, and with other dataset keys."""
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
        return self._rollout.look(keys | {"cameras": mounts})

    def car(self, sample: Sample) -> Box3D:
        return Box3D(self._link.state.car, self._link.state.car_model, sample.labels["ego"]["position"][2])

    def box_3d(self, sample: Sample, body: Body) -> Box3D:
        """The world has put the actor on its ground, and tells how high that is only of what a camera is near to."""
        car, box = self.car(sample), body.box
        there, z = self._heights.get(body.id, (None, car.z - car.model.lift + body.model.lift))
        if there is None or math.dist(there[:2], box[:2]) > _HEIGHT_SPACING:
            above = Camera((box.x, box.y, z + 60), (-89.0, 0.0, 0.0), 10.0, (8, 8))
            labels = self.look(sample, {"above": above}, frame=False, **dict.fromkeys(OBJECT_LABELS, True)).labels
            found = [seen for group in OBJECT_LABELS for seen in labels[group] if seen["id"] == body.id]
            z = found[0]["position"][2] if found and body.model.type != "stop_sign" else z
            self._heights[body.id] = box, z
        return Box3D(box, body.model, z)

    def _sees(self, sample: Sample, viewpoint: str, actor: ScriptedActor) -> bool:
        """Whether the hazard is in sight of a camera of the car, or the car in sight of an actor who turns to look."""
        if not actor.visible or math.dist(actor.box[:2], self._link.state.car[:2]) > _FARTHEST:
            return False
        if viewpoint == CAR:
            cameras = [Camera.from_label(label) for label in sample.labels["cameras"] if label["name"] in self._cameras]
            targets = (self.box_3d(sample, body) for body in actor.bodies)
            return any(
                self._area(sample, own.position, target, own) >= SEEN_AREA for target in targets for own in cameras
            )
        viewer = self.box_3d(sample, actor.bodies[0])
        return self._area(sample, viewer.eyes, self.car(sample), viewer) >= SEEN_AREA

    def _area(self, sample: Sample, origin: Vector, target: Box3D, window: Camera | Box3D) -> float:
        """How much of the target shows, in m². A narrow camera makes that the same at any distance."""
        model, distance = target.model, max(math.dist(origin, target.centre), 0.1)
        fov = 2 * math.degrees(math.atan(math.hypot(model.length, model.width, model.height) / 2 / distance))
        probe = look_at(origin, target.centre, min(max(fov, 1.0), 130.0), (_PROBE, _PROBE))
        depth = self.look(sample, {"probe": probe}, frame=False, depth=True).depth
        points = probe.unproject(depth)
        if isinstance(window, Camera):
            pixels = window.project(points)[0]
            clear = ((pixels >= 0) & (pixels <= window.size)).all(axis=-1)
        else:
            clear = cab_shade(window.model, window.box.heading, probe) == 0
        return float(((depth[clear & target.holds(points)] / probe.focal_length) ** 2).sum())


def look_at(origin: Vector, target: Vector, fov: float, size: tuple[int, int]) -> Camera:
    east, north, up = np.subtract(target, origin).tolist()
    pitch = math.degrees(math.atan2(up, math.hypot(east, north)))
    return Camera(origin, (pitch, 0, heading_of(east, north)), fov, size)
