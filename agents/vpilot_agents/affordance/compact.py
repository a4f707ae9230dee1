"""The default network. An attention head finds the three cars, and the global features give the road.

The distance to the left marking jumps from a lane's width to zero as the car crosses it, and a network would smooth
that into "centred". So the place in the lane is learned as a point on a circle, which has no jump.
"""

import math

import cv2
import keras
import numpy as np
from keras import layers, ops

from deepgtav.camera import rotation_matrix
from deepgtav.labels import AFFORDANCE_RANGE, Floats, Labels
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot_agents.affordance.values import CARS, Estimates, Name, as_row, mirrored
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vehicle import FRONT_BUMPER
from vpilot_agents.vision.attention import attention_head, attention_loss, attention_target, decode_attention
from vpilot_agents.vision.fovea import Fovea, box_rays
from vpilot_agents.vision.layers import Tensor, linear_head, train_in_bfloat16
from vpilot_agents.vision.optimiser import Muon
from vpilot_agents.vision.photometric import colour_jitter

FOVEA = Fovea(size=(256, 64), centre=(128, 16))
_ANGLE_UNIT = 3.0  # degrees
_NOMINAL_WIDTH = 3.7  # m
_MAX_ROTATION = (4.0, 0.6)  # degrees that training rotates the camera by: yaw and pitch
_WEIGHT_DECAY = 0.05


class CompactAffordanceNet:
    preprocess = staticmethod(FOVEA.view)

    def build(self) -> keras.Model:
        view = keras.Input((*FOVEA.size[::-1], 3))
        cars, pooled = attention_head(view, len(CARS), width=64)
        road = linear_head(layers.Dense(96, activation="silu")(pooled), 8)
        return keras.Model(view, {"cars": cars, "road": road}, name="affordance")

    def compile(self, network: keras.Model, learning_rate: Schedule) -> None:
        train_in_bfloat16(network)
        network.compile(Muon(learning_rate, _WEIGHT_DECAY), {"cars": attention_loss, "road": _road_loss})

    def condensed(self, sample: Sample) -> Sample:
        image, labels = sample.rgb, sample.labels
        arrays: dict[str, np.ndarray] = {name: box_rays(_boxes_of(labels, name), image) for name in CARS}
        arrays |= {"rgb": self.preprocess(image), "row": as_row(labels["affordances"])}
        return Sample({}, {(name, FIRST_CAMERA): array for name, array in arrays.items()})

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        view, row, *rays = (sample.buffers[name, FIRST_CAMERA] for name in ("rgb", "row", *CARS))
        if random.random() < 0.5:
            view, row = cv2.flip(view, 1), mirrored(row)
            rays = [boxes[:, [2, 1, 0, 3]] * (-1, 1, -1, 1) for boxes in rays[::-1]]
        left = up = 0.0
        if random.random() < 0.7:
            left, up = (random.triangular(-1, 0, 1, 2) * _MAX_ROTATION).tolist()
            view = FOVEA.rotated(view, left, up)
        cars = [
            attention_target(FOVEA, None if math.isnan(gap) else gap, boxes, left, up)
            for gap, boxes in zip(row[1:4], rays, strict=True)
        ]
        return colour_jitter(view, random, 0.7), {"cars": np.stack(cars), "road": road_target(row[0] + left, *row[4:])}

    def decode(self, outputs: dict[str, np.ndarray]) -> Estimates:
        probability, gaps = decode_attention(outputs["cars"])
        angle, cos, sin, *widths, has_left, has_right = outputs["road"].astype(float).T
        own, left, right = np.maximum(np.array(widths) + _NOMINAL_WIDTH, 1.0)
        to_left = own * (np.arctan2(sin, cos) / math.tau + 0.5)
        markings = [to_left + left, to_left, own - to_left, own - to_left + right]
        always = np.ones(len(angle), bool)
        values = np.column_stack([angle * _ANGLE_UNIT, gaps.clip(max=AFFORDANCE_RANGE), *markings])
        active = np.column_stack([always, probability > 0.5, has_left > 0, always, always, has_right > 0])
        return Estimates(values, active)


def road_target(angle: float, far_left: float, left: float, right: float, far_right: float) -> np.ndarray:
    """The angle; the place in the lane; the widths of the own, left and right lane; whether the last two exist."""
    phase = math.tau * (left / max(left + right, 0.1) - 0.5)
    widths = np.array([left + right, far_left - left, far_right - right]) - _NOMINAL_WIDTH
    values = [angle / _ANGLE_UNIT, math.cos(phase), math.sin(phase), *np.nan_to_num(widths), *np.isfinite(widths[1:])]
    return np.array(values, np.float32)


def _road_loss(target: Tensor, road: Tensor) -> Tensor:
    errors, exist = ops.abs(target[:, :6] - road[:, :6]), target[:, 6:]
    presence = ops.binary_crossentropy(exist, road[:, 6:], from_logits=True)
    return 2 * errors[:, 0] + ops.sum(errors[:, 1:4], axis=1) + ops.sum(errors[:, 4:] * exist + 0.7 * presence, axis=1)


def _boxes_of(labels: Labels, name: Name) -> list[Floats]:
    """The box of the vehicle that a car value is about, if the sample lists vehicles and that one is in view."""
    gap = labels["affordances"][name]
    if gap is None or not labels.get("vehicles") or not labels.get("ego"):
        return []
    ego, (angle, *_, left, right, _) = labels["ego"], as_row(labels["affordances"])
    heading = ego["rotation"][2] - angle
    to_road = rotation_matrix((0, 0, heading))
    lane_centre = (CARS.index(name) - 0.5) * (left + right) - left
    best, boxes = 1.0, []
    for vehicle in labels["vehicles"]:
        lateral, ahead, _ = np.subtract(vehicle["position"], ego["position"]) @ to_road
        yaw = math.radians((vehicle["heading"] - heading + 180) % 360 - 180)
        vehicle_gap = max(ahead + vehicle["extent"][0][1] - FRONT_BUMPER, 0)
        mismatch = max(abs(vehicle_gap - gap) / 2.5, abs(lateral + ahead * yaw / 2 - lane_centre) / 2.5, abs(yaw))
        if ahead > 0 and mismatch < best and (box := vehicle.get("box2d")):
            best, boxes = mismatch, [box]
    return boxes
