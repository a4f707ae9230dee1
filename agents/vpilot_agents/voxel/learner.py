"""How the voxel network is built, scored and drawn."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import keras
import numpy as np
from keras import layers
from pydantic import Field

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FOV
from deepgtav.sample import Sample
from vpilot.models.agents import Prediction, Scores
from vpilot.sensors import FREE, OCCUPIED, UNKNOWN
from vpilot.sensors.voxels import LAYERS, OWN_LAYERS
from vpilot.viz.clouds import draw_faces
from vpilot.viz.cubes import Faces, frustum_faces
from vpilot.viz.ply import mesh_file
from vpilot_agents.depth.backbones import SIZES, compact_backbone, resnet_backbone
from vpilot_agents.depth.dense import DenseLearner, DenseSettings, apply_per_pixel, pixel_head, resize_nearest
from vpilot_agents.training.samples import Selection
from vpilot_agents.vision.layers import residual_blocks
from vpilot_agents.voxel.scores import ConfusionMatrix, hidden_voxels, weighted_logistic_loss

DRAWN_SCORE = 0.7  # The loss makes a missed voxel cost far more than a false one, so at 0.5 things look swollen.


class VoxelSettings(DenseSettings, frozen=True):
    epochs: int = Field(6, ge=1, le=100_000)
    learning_rate: float = Field(0.002, gt=0)
    validation_share: float = Field(0.04, gt=0, le=0.5)
    pixels: int = Field(512, ge=1, le=160 * 120)
    hidden_weight: int = Field(8, ge=1, le=100)


class Voxel(DenseLearner):
    name = "voxel"
    settings_type = VoxelSettings
    settings: VoxelSettings
    buffers = ("rgb", "depth", "voxels")
    layer = "voxels"
    relatives = ("depth",)
    loss = staticmethod(weighted_logistic_loss)

    def build(self) -> keras.Model:
        """RGB -> logits [row, column, layer]: 40 × 80 of them a layer if compact, and else 120 × 160."""
        image = keras.Input((*SIZES[self.settings.network][::-1], 3))
        if self.settings.network == "compact":
            x = layers.Conv2D(48, 1, name="features")(residual_blocks(compact_backbone()(image)))
            head = pixel_head(48, 128, LAYERS)
        else:
            x = layers.Conv2D(LAYERS, 3, padding="same", activation="relu")(resnet_backbone()(image))
            x = layers.Conv2DTranspose(200, 2, 2, activation="relu")(x)
            x, head = layers.Conv2DTranspose(LAYERS, 4, 2, "same", name="features")(x), pixel_head(LAYERS, 0, LAYERS)
        return keras.Model(image, apply_per_pixel(x, head), name=self.name)

    def truth(self, sample: Sample) -> np.ndarray:
        """Few free voxels are hidden. Unless those weigh more, it pays to call all that is hidden occupied."""
        states = _states(sample)
        hidden = hidden_voxels(sample.depth, *states.shape[:2]) & (states == FREE)
        return states - hidden * np.int8(self.settings.hidden_weight - 1)

    def target(self, truth: np.ndarray) -> np.ndarray:
        return truth.astype(np.float32)

    def predict(self, images: Sequence[np.ndarray], fov: float | None = None) -> list[Prediction]:
        """From 0 to 1 for each voxel; above 0.5 it counts as occupied."""
        if any(self._reframing(image, fov) for image in images):
            camera = f"{self._fov:g}° on {self.frame[0]} × {self.frame[1]} pixels"
            raise VpilotError(
                f"voxel's grid is the view of the camera that it learned from, {camera}; for another, use depth"
            )
        scores = 0.5 + 0.5 * np.tanh(self.outputs(images) / 2)
        scores[..., :OWN_LAYERS] = 0
        return [{"voxels": voxels} for voxels in scores]

    def score(self, samples: Selection) -> Scores:
        prior = self._mean_occupancy(samples)
        model, baseline = ((ConfusionMatrix(), ConfusionMatrix()) for _ in range(2))  # of all voxels, and hidden ones
        for batch in samples.batches(8):
            for sample, logits in zip(batch, self.outputs([sample.rgb for sample in batch]), strict=True):
                truth = _states(sample)
                hidden = truth * hidden_voxels(sample.depth, *truth.shape[:2])
                for predicted, overall, occluded in ((logits > 0, *model), (prior, *baseline)):
                    overall.add(resize_nearest(predicted, *truth.shape[:2]), truth)
                    occluded.add(resize_nearest(predicted, *truth.shape[:2]), hidden)
        of_all, of_hidden = map(_with_baseline, model, baseline)
        return {"samples": len(samples), **of_all, "hidden": of_hidden}

    def draw(self, image: np.ndarray, prediction: Prediction) -> np.ndarray:
        height = max(2, min(round(480 * image.shape[0] / image.shape[1]) * 2, 960))
        photo = cv2.resize(image, (960, height), interpolation=cv2.INTER_AREA)
        return np.vstack([photo, draw_faces(_faces(image, prediction), (960, 480))])

    def as_layer(self, prediction: Prediction) -> np.ndarray:
        return np.where(prediction["voxels"] > DRAWN_SCORE, OCCUPIED, FREE).astype(np.int8)

    def stored(self, image: np.ndarray, prediction: Prediction, stem: Path) -> Prediction:
        line = super().stored(image, {"voxels": prediction["voxels"].astype(np.float16)}, stem)
        Path(f"{stem}.ply").write_bytes(mesh_file(_faces(image, prediction)))
        return line | {"mesh": f"{stem}.ply"}

    def _mean_occupancy(self, samples: Selection) -> np.ndarray:
        """The voxels that are occupied more often than voxels are overall: the fixed answer that the loss favours."""
        shape = _states(samples[0]).shape
        occupied, known = np.zeros(shape, np.int32), np.zeros(shape, np.int32)
        for (sample,) in samples.batches(1):
            truth = resize_nearest(_states(sample), *shape[:2])
            occupied += truth == OCCUPIED
            known += truth != UNKNOWN
        return occupied > known * (occupied.sum() / max(known.sum(), 1))


def _states(sample: Sample) -> np.ndarray:
    return sample.buffers["voxels", sample.camera]


def _with_baseline(model: ConfusionMatrix, baseline: ConfusionMatrix) -> Scores:
    return {**model.scores(), "occupied_share": model.occupied_share, "mean_occupancy": baseline.scores()}


def _faces(image: np.ndarray, prediction: Prediction) -> Faces:
    """A picture does not tell its field of view, so it is taken to be the default."""
    return frustum_faces(prediction["voxels"] > DRAWN_SCORE, DEFAULT_FOV, image.shape[1] / image.shape[0])
