"""Muon (Jordan et al., 2024), which needs far fewer steps than Adam. Keras's own leaves convolutions to Adam."""

import math

import keras
from keras import ops

from vpilot_agents.vision.layers import Tensor

_MOMENTUM = 0.9
_BETA_2 = 0.99
_MIN_SIDE = 32  # of a matrix that is worth orthogonalising
_ADAM_RATE_FACTOR = 0.3  # of the learning rate, for all else
_NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)


class Muon(keras.optimizers.Optimizer):
    """Kernels step along their orthogonalised momentum. Biases and narrow layers take Adam's steps."""

    def __init__(self, learning_rate: keras.optimizers.schedules.LearningRateSchedule, weight_decay: float) -> None:
        super().__init__(learning_rate=learning_rate, weight_decay=weight_decay or None, name="muon")
        self.exclude_from_weight_decay(var_names=["bias"])

    def build(self, variables: list[keras.Variable]) -> None:
        if not self.built:
            super().build(variables)
            self._means, self._squares = self.add_optimizer_variables(variables, ["mean", "square"])

    def update_step(self, gradient: Tensor, variable: keras.Variable, learning_rate: Tensor) -> None:
        index = self._get_variable_index(variable)
        mean = _MOMENTUM * self._means[index] + (1 - _MOMENTUM) * gradient
        self.assign(self._means[index], mean)
        shape = (math.prod(variable.shape[:-1]), variable.shape[-1])
        if min(shape) >= _MIN_SIDE:
            nesterov = ops.reshape(_MOMENTUM * mean + (1 - _MOMENTUM) * gradient, shape)
            step = ops.reshape(orthogonalised(nesterov), variable.shape) * (0.2 * math.sqrt(max(shape)))
        else:
            square = _BETA_2 * self._squares[index] + (1 - _BETA_2) * ops.square(gradient)
            self.assign(self._squares[index], square)
            bias_correction = 1 - ops.power(_BETA_2, ops.cast(self.iterations + 1, variable.dtype))
            step = _ADAM_RATE_FACTOR * mean / (ops.sqrt(square / bias_correction) + 1e-8)
        self.assign_sub(variable, ops.cast(learning_rate, variable.dtype) * step)


def orthogonalised(matrix: Tensor, steps: int = 4) -> Tensor:
    """With its singular values brought near 1."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = ops.transpose(matrix) if tall else matrix
    x = x / (ops.sqrt(ops.sum(ops.square(x))) + 1e-12)
    a, b, c = _NEWTON_SCHULZ
    for _ in range(steps):
        gram = ops.matmul(x, ops.transpose(x))
        x = a * x + ops.matmul(b * gram + c * ops.matmul(gram, gram), x)
    return ops.transpose(x) if tall else x
