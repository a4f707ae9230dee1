"""The loss and the metrics of occupancy. Unknown voxels count in neither."""

import numpy as np
from keras import ops

from vpilot.models.agents import Scores
from vpilot.sensors import FREE, OCCUPIED
from vpilot.sensors.voxels import SIDE, layer_depths
from vpilot_agents.vision.layers import Tensor

OCCLUSION_MARGIN = 2 * SIDE  # m behind the nearest surface, since the voxel that holds it reaches somewhat further


def weighted_logistic_loss(states: Tensor, logits: Tensor) -> Tensor:
    """Σ wᵢ log(1 + exp(−Mᵢ Mᵢ*)), where an image's weights sum to ½ over its free and over its occupied voxels.

    A state's sign is Mᵢ*, and its size is its share of its class's weight.
    """
    losses = ops.softplus(-ops.sign(states) * logits)
    masks = ops.relu(states), ops.relu(-states)
    return sum(0.5 * ops.sum(mask * losses, (1, 2)) / ops.maximum(ops.sum(mask, (1, 2)), 1) for mask in masks)


def hidden_voxels(depth: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Those behind everything that the camera sees in their part of its depth image."""
    for axis, cells in enumerate((rows, columns)):
        depth = np.maximum.reduceat(depth, np.arange(cells) * depth.shape[axis] // cells, axis)
    return layer_depths() > depth[..., None] + OCCLUSION_MARGIN


class ConfusionMatrix:
    def __init__(self) -> None:
        self._counts = np.zeros(4, np.int64)

    def add(self, predicted: np.ndarray, states: np.ndarray) -> None:
        occupied, free = states == OCCUPIED, states == FREE
        self._counts += [np.count_nonzero(mask) for mask in (occupied, free, occupied & predicted, free & predicted)]

    def scores(self) -> Scores:
        occupied, free, tp, fp = self._counts.tolist()
        return {"tpr": _ratio(tp, occupied), "fpr": _ratio(fp, free), "iou": _ratio(tp, occupied + fp)}

    @property
    def occupied_share(self) -> float | None:
        return _ratio(int(self._counts[0]), int(self._counts[:2].sum()))


def _ratio(part: int, whole: int) -> float | None:
    return part / whole if whole else None
