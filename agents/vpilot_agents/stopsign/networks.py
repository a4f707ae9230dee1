"""The two networks. Each gives the probability that a sign's line is within `max_range`, and its distance."""

import math

import keras
import numpy as np
from keras import ops

from deepgtav.labels import Floats, Labels, StopLine
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot_agents.training.learner import Schedule
from vpilot_agents.vision.alexnet import alexnet_preprocess, build_alexnet
from vpilot_agents.vision.attention import attention_head, attention_loss, attention_target, decode_attention
from vpilot_agents.vision.fovea import Fovea, box_rays
from vpilot_agents.vision.layers import Tensor, train_in_bfloat16
from vpilot_agents.vision.optimiser import Muon
from vpilot_agents.vision.photometric import colour_jitter

FOVEA = Fovea(size=(224, 96), centre=(96, 48), knee=(50.0, 16.0))
_MAX_ROTATION = (6.0, 1.5)  # degrees that training rotates the camera by: yaw and pitch
_WEIGHT_DECAY = 0.1
_TO_SIGN = 5.0  # m by which a sign is further from the car's middle than its line is from the bumper, in either world
_AT_THE_LINE, _AT_THE_LINE_WEIGHT = 2.5, 4.0  # m


def sign_distance(line: StopLine | None, max_range: float = math.inf) -> float | None:
    """Metres to the next stop line, if it is a sign's and within range."""
    return line["distance"] if line and line["kind"] == "sign" and line["distance"] <= max_range else None


class CompactStopSignNet:
    """An attention head finds the sign."""

    preprocess = staticmethod(FOVEA.view)

    def __init__(self, max_range: float) -> None:
        self._max_range = max_range

    def build(self) -> keras.Model:
        view = keras.Input((*FOVEA.size[::-1], 3))
        return keras.Model(view, attention_head(view, 1, width=48)[0], name="stopsign")

    def compile(self, network: keras.Model, learning_rate: Schedule) -> None:
        train_in_bfloat16(network)
        network.compile(Muon(learning_rate, _WEIGHT_DECAY), _loss)

    def condensed(self, sample: Sample) -> Sample:
        image, distance = sample.rgb, sign_distance(sample.labels["stopLine"], self._max_range)
        rays = box_rays([] if distance is None else _boxes_of_signs(sample.labels, distance), image)
        buffers = {("rgb", FIRST_CAMERA): self.preprocess(image), ("rays", FIRST_CAMERA): rays}
        return Sample({"stopLine": sample.labels["stopLine"]}, buffers)

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        view, left, up = sample.rgb, 0.0, 0.0
        if random.random() < 0.75:
            left, up = (random.triangular(-1, 0, 1, 2) * _MAX_ROTATION).tolist()
            view = FOVEA.rotated(view, left, up)
        distance = sign_distance(sample.labels["stopLine"], self._max_range)
        target = attention_target(FOVEA, distance, sample.buffers["rays", FIRST_CAMERA], left, up)
        return colour_jitter(view, random), target[None]

    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        probability, distance = decode_attention(outputs)
        return probability[:, 0], distance[:, 0].clip(max=self._max_range)


class StopSignAlexNet:
    """AlexNet with two outputs from 0.1 to 0.9, where no sign counts as the greatest distance."""

    preprocess = staticmethod(alexnet_preprocess)

    def __init__(self, max_range: float) -> None:
        self._max_range = max_range

    def build(self) -> keras.Model:
        return build_alexnet((4096, 4096, 256), 2, "sigmoid")

    def compile(self, network: keras.Model, learning_rate: Schedule) -> None:
        # Over two outputs, the mean squared error is Caffe's Euclidean loss.
        network.compile(keras.optimizers.SGD(learning_rate, momentum=0.9), "mse")

    def condensed(self, sample: Sample) -> None:
        return None

    def example(self, sample: Sample, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        distance = sign_distance(sample.labels["stopLine"], self._max_range)
        shares = (0.0, 1.0) if distance is None else (1.0, distance / self._max_range)
        return self.preprocess(sample.rgb), 0.1 + 0.8 * np.array(shares, np.float32)

    def decode(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        probability, share = ((outputs.astype(float) - 0.1) / 0.8).clip(0, 1).T
        return probability, share * self._max_range


def _loss(target: Tensor, outputs: Tensor) -> Tensor:
    """The driver halts by the few frames at the line, so they weigh more."""
    absent, distance = target[:, 0, -1, 0], target[:, 0, -1, 1]
    at_the_line = ops.logical_and(absent < 0.5, distance < _AT_THE_LINE)
    return attention_loss(target, outputs) * ops.where(at_the_line, _AT_THE_LINE_WEIGHT, 1.0)


def _boxes_of_signs(labels: Labels, distance: float) -> list[Floats]:
    """Of the stop signs that face the car from about that far, if the sample lists signs."""
    if not labels.get("ego"):
        return []
    ego = labels["ego"]
    return [
        box
        for sign in labels.get("trafficSigns") or ()
        if sign.get("type") == "stop_sign"
        and (box := sign.get("box2d"))
        and abs(math.dist(sign["position"], ego["position"]) - distance - _TO_SIGN) < 8
        and abs((sign["heading"] - ego["rotation"][2]) % 360 - 180) < 60
    ]
