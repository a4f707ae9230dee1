"""SSD's joint loss: smooth L1 on the offsets, and cross-entropy on the classes with hard negative mining."""

from keras import ops

from vpilot_agents.vision.layers import Tensor

NEGATIVES_PER_POSITIVE = 3
_MAX_NEGATIVES = 4096
_MASK = 1e9  # subtracted from a logit, it takes the class out of a softmax


def multibox_loss(target: Tensor, outputs: Tensor) -> Tensor:
    """A row of `target` is a prior's offsets, its class, and a flag for each class that its image has no labels for.

    Negatives are mined over the whole batch, so that a picture without objects counts too. The logits of unlabelled
    classes get no gradient. An unmatched prior may hold such an object, so there they count towards the background:
    otherwise the background's logit would be raised on the very objects that the network already finds.
    """
    target, outputs = (ops.reshape(x, (-1, x.shape[-1])) for x in (target, outputs))
    classes, logits = target[:, 4], outputs[:, 4:]
    positive = ops.cast(classes > 0, "float32")
    matched = ops.maximum(ops.sum(positive), 1.0)

    unlabelled = ops.pad(target[:, 5:], [[0, 0], [1, 0]])
    logits = ops.where(unlabelled > 0, ops.stop_gradient(logits) - _MASK * positive[:, None], logits)
    correct = ops.one_hot(ops.cast(ops.maximum(classes, 0), "int32"), logits.shape[-1]) + unlabelled
    entropy = -ops.logsumexp(ops.log_softmax(logits) - _MASK * (1 - correct), axis=-1)
    background = ops.pad(entropy * ops.cast(ops.equal(classes, 0), "float32"), [[0, _MAX_NEGATIVES]])
    hardest = ops.top_k(background, _MAX_NEGATIVES)[0]
    mined = ops.cast(ops.arange(_MAX_NEGATIVES, dtype="float32") < NEGATIVES_PER_POSITIVE * matched, "float32")

    errors = ops.abs(target[:, :4] - outputs[:, :4])
    small = ops.minimum(errors, 1.0)
    localisation = ops.sum(small * (errors - small / 2), axis=-1)
    return (ops.sum((entropy + localisation) * positive) + ops.sum(hardest * mined)) / matched
