"""SSD's joint loss: smooth L1 on the offsets, and cross-entropy on the classes with hard negative mining."""

from keras import ops

from vpilot_agents.vision.layers import Tensor

NEGATIVES_PER_POSITIVE = 3
_MAX_NEGATIVES = 4096


def multibox_loss(target: Tensor, outputs: Tensor) -> Tensor:
    """Negatives are mined over the whole batch, so that a picture without objects counts too."""
    target, outputs = ops.reshape(target, (-1, 5)), ops.reshape(outputs, (-1, outputs.shape[-1]))
    classes, logits = target[:, 4], outputs[:, 4:]
    positive = ops.cast(classes > 0, "float32")
    matched = ops.maximum(ops.sum(positive), 1.0)

    chosen = ops.one_hot(ops.cast(ops.maximum(classes, 0), "int32"), logits.shape[-1])
    entropy = -ops.sum(chosen * ops.log_softmax(logits), axis=-1)
    background = ops.pad(entropy * ops.cast(ops.equal(classes, 0), "float32"), [[0, _MAX_NEGATIVES]])
    hardest = ops.top_k(background, _MAX_NEGATIVES)[0]
    mined = ops.cast(ops.arange(_MAX_NEGATIVES, dtype="float32") < NEGATIVES_PER_POSITIVE * matched, "float32")

    errors = ops.abs(target[:, :4] - outputs[:, :4])
    small = ops.minimum(errors, 1.0)
    localisation = ops.sum(small * (errors - small / 2), axis=-1)
    return (ops.sum((entropy + localisation) * positive) + ops.sum(hardest * mined)) / matched
