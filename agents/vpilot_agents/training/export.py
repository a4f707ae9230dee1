"""A Keras network written as ONNX, and such a file put in the network's place."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import keras
import numpy as np

from deepgtav.errors import VpilotError, require_extra
from deepgtav.staging import replacing
from vpilot.models.model_file import ONNX_NOTE, ModelNote
from vpilot.models.onnx_network import OnnxNetwork
from vpilot_agents.training.learner import Arrays

OPSET = 18


class OnnxModel:
    """All of a Keras model that a trained `Learner` uses."""

    def __init__(self, path: Path, like: keras.Model) -> None:
        self._network = OnnxNetwork(path)
        self._outputs = like.output
        if len(self._network.inputs) != len(like.inputs):
            raise VpilotError(f"{path} is damaged: it does not fit {like.name}'s network")

    def predict_on_batch(self, inputs: Arrays) -> Arrays:
        return keras.tree.pack_sequence_as(self._outputs, self._network.run(keras.tree.flatten(inputs)))


def write_onnx(network: keras.Model, note: ModelNote, out: Path, shapes: Sequence[Sequence[int]]) -> None:
    """The file appears only once it has given the same outputs as the network, for inputs of those shapes."""
    require_extra("agents", "Exporting to ONNX", "onnx", "onnxruntime")
    import onnx

    random = np.random.default_rng(0)
    arrays = [
        random.uniform(0, 255, (2, *shape)).astype(x.dtype) for x, shape in zip(network.inputs, shapes, strict=True)
    ]
    probe = keras.tree.pack_sequence_as(network.input, arrays)
    expected = network.predict_on_batch(probe)
    out.parent.mkdir(parents=True, exist_ok=True)
    with replacing(out) as draft:
        with warnings.catch_warnings(action="ignore"):  # The converter uses much that is deprecated.
            network.export(str(draft), format="onnx", verbose=False, opset_version=OPSET)
        model = onnx.load(draft, "protobuf")
        onnx.helper.set_model_props(model, {ONNX_NOTE: note.model_dump_json()})
        draft.write_bytes(model.SerializeToString())
        got = OnnxModel(draft, network).predict_on_batch(probe)
        for ours, theirs in zip(keras.tree.flatten(expected), keras.tree.flatten(got), strict=True):
            if ours.shape != theirs.shape or np.abs(ours - theirs).max() > 1e-3 * max(np.abs(ours).max(), 1):
                raise VpilotError(f"the ONNX converter changed what {note.agent}'s network computes")
