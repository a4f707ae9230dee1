"""The network of a Keras HDF5 file, built again layer by layer from its JSON."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import keras
import numpy as np
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.limits import DEFAULT_FRAME
from vpilot.models.keras_file import KerasFile
from vpilot.models.keras_layers import Custom, LayerMaker, NeedsCodeError, Operation, plain
from vpilot.models.onnx_network import Input
from vpilot.models.wrappers import needs_building

MAX_LAYERS = 2000  # counting each use of a shared one
MAX_ACTIVATIONS = 1 << 28  # values that the layers compute for one picture
_MODELS = ("Sequential", "Model", "Functional")

Tensor = Any


class KerasNetwork:
    """It raises NeedsCodeError for the first part that is neither built in nor in `custom`."""

    def __init__(self, file: KerasFile, architecture: Json, custom: Custom) -> None:
        self.path, self._file = file.path, file
        stored = sum(array.size for own in file.weights.values() for _, array in own)
        self._maker = LayerMaker(file.version, custom, stored)
        self._made: dict[int, Operation] = {}  # by the identity of its JSON
        self._calls = self._activations = 0
        self._place = "its architecture"  # that an error is about
        self.layers: list[Operation] = []  # in the order in which they work
        try:
            if architecture["class_name"] not in _MODELS:
                raise needs_building(self.path)
            tensors = [self._input(entry) for entry in _input_entries(architecture)]
            outputs = self._apply_model(architecture, tensors)
            for entry in _entries(architecture):
                self._load_weights(entry)
            self._model = keras.Model(tensors, outputs)
            self.output_names = [str(name) for name, *_ in _references(_config(architecture).get("output_layers", []))]
        except (VpilotError, NeedsCodeError):
            raise
        except Exception as error:  # JSON of any other shape, and all that Keras raises
            raise VpilotError(f"{self.path}: {self._place} cannot be read ({_cause(error)})") from None
        self.inputs = [Input(f"input_{n}", tensor.shape, np.dtype("f4")) for n, tensor in enumerate(tensors)]
        self.output_sizes = [math.prod(tensor.shape[1:]) for tensor in outputs]

    def run(self, arrays: Sequence[ArrayLike]) -> list[np.ndarray]:
        try:
            return keras.tree.flatten(self._model.predict_on_batch([np.asarray(one, np.float32) for one in arrays]))
        except Exception as error:
            raise VpilotError(f"{self.path} failed: {_cause(error)}") from None

    def _input(self, config: Json) -> Tensor:
        written = config.get("batch_input_shape") or config.get("batch_shape") or config.get("build_input_shape")
        if not written:
            raise ValueError("it does not state the shape of its input")
        shape = list(plain(written)[1:])
        if shape.count(None) == 2:  # It takes pictures of any size.
            sides = iter(DEFAULT_FRAME[::-1])
            shape = [side or next(sides) for side in shape]
        return self._counted(keras.Input(tuple(shape), batch_size=1))

    def _counted(self, tensor: Tensor) -> Tensor:
        if min(tensor.shape) < 1:
            raise ValueError(f"nothing is left of the picture: {tensor.shape}")
        self._activations += math.prod(tensor.shape)
        if self._activations > MAX_ACTIVATIONS:
            raise ValueError(f"the network computes over the limit of {MAX_ACTIVATIONS:,} values")
        return tensor

    def _apply(self, entry: Json, operands: Sequence[Any]) -> list[Tensor]:
        self._calls += 1
        if self._calls > MAX_LAYERS:
            raise ValueError(f"the network has over the limit of {MAX_LAYERS} layers")
        if entry["class_name"] in _MODELS:
            return self._apply_model(entry, keras.tree.flatten(operands))
        self._place = f"its layer {_name(entry)[:60]!r}"
        if id(entry) not in self._made:
            self._made[id(entry)] = self._maker.make(entry["class_name"], entry["config"])
        self.layers.append(self._made[id(entry)])
        return [self._counted(tensor) for tensor in keras.tree.flatten(self.layers[-1](*operands))]

    def _apply_model(self, model: Json, tensors: list[Tensor]) -> list[Tensor]:
        entries = [entry for entry in _entries(model) if entry["class_name"] != "InputLayer"]
        if model["class_name"] == "Sequential":
            for entry in entries:
                tensors = self._apply(entry, tensors if len(tensors) == 1 else [tensors])
            return tensors
        config = _config(model)
        inputs = _references(config["input_layers"])
        results = {name: [[tensor]] for (name, *_), tensor in zip(inputs, tensors, strict=True)}
        results |= {_name(entry): [] for entry in entries}  # for each call of a layer, its outputs
        waiting = [
            (entry, number, _operands(node)) for entry in entries for number, node in enumerate(entry["inbound_nodes"])
        ]
        if len(waiting) > MAX_LAYERS:
            raise ValueError(f"the network has over the limit of {MAX_LAYERS} layers")
        # Some versions number the calls of a nested model from 1.
        used = {(name, call) for name, call, *_ in _references([config["output_layers"], [w[2] for w in waiting]])}
        from_one = {_name(entry) for entry in entries if (_name(entry), len(entry["inbound_nodes"])) in used}

        def resolve(value: Json) -> Any:
            if _is_reference(value):
                return results[value[0]][value[1] - (value[0] in from_one)][value[2]]
            if isinstance(value, list) and _references(value):
                return [resolve(item) for item in value]
            return value if isinstance(value, int | float) else np.asarray(plain(value), np.float32)

        while waiting:
            later = []
            for entry, number, operands in waiting:
                needs = _references(operands)
                is_ready = all(call - (name in from_one) < len(results[name]) for name, call, *_ in needs)
                if is_ready and number == len(results[_name(entry)]):
                    results[_name(entry)].append(self._apply(entry, [resolve(operand) for operand in operands]))
                else:
                    later.append((entry, number, operands))
            if len(later) == len(waiting):
                raise ValueError("its layers form a loop")
            waiting = later
        return [resolve(output) for output in _references(config["output_layers"])]

    def _load_weights(self, entry: Json) -> None:
        """A nested model's are stored together, the trainable ones first, and mostly under their layers' names."""
        self._place = f"the weights of its layer {_name(entry)[:60]!r}"
        leaves = [(leaf, self._made.get(id(leaf))) for leaf in _leaves(entry)]
        layers = [(leaf, layer) for leaf, layer in leaves if isinstance(layer, keras.Layer) and layer.weights]
        stored = self._file.weights.get(_name(entry), [])
        owners = [name.rpartition("/")[0].rpartition("/")[2] for name, _ in stored]
        if sorted(owners) == sorted(_name(leaf) for leaf, layer in layers for _ in layer.weights):
            order = {_name(leaf): number for number, (leaf, _) in enumerate(layers)}
            stored = [weight for _, weight in sorted(zip(owners, stored, strict=True), key=lambda pair: order[pair[0]])]
            variables = [(leaf, variable) for leaf, layer in layers for variable in layer.weights]
        else:
            kinds = ("trainable_weights", "non_trainable_weights")
            variables = [
                (leaf, variable) for kind in kinds for leaf, layer in layers for variable in getattr(layer, kind)
            ]
        if len(stored) != len(variables):
            raise ValueError(f"expected {len(variables)} arrays, got {len(stored)}")
        for (leaf, variable), (name, array) in zip(variables, stored, strict=True):
            if "kernel" in variable.name and array.ndim == 4:
                # Keras 1 does not record its backend, but only TensorFlow's names end in :0.
                is_planar = leaf["config"].get("dim_ordering") == "th"
                if self._file.backend == "theano" or (is_planar and not name.endswith(":0")):
                    raise ValueError("Theano wrote them, whose convolutions differ; save the model with TensorFlow")
                array = array.transpose(2, 3, 1, 0) if is_planar else array
            if array.shape != tuple(variable.shape):
                raise ValueError(f"expected the shape {tuple(variable.shape)}, got {array.shape}")
            variable.assign(array)
        for _, layer in layers:
            if isinstance(layer, keras.layers.Normalization):
                layer.finalize_state()


def _config(model: Json) -> Json:
    """Before Keras 2.2.3, a Sequential's was the bare list of its layers."""
    return {"layers": model["config"]} if isinstance(model["config"], list) else model["config"]


def _entries(model: Json) -> list[Json]:
    return _config(model)["layers"]


def _name(entry: Json) -> str:
    return str(entry.get("name") or _config(entry).get("name", ""))


def _leaves(entry: Json) -> Iterator[Json]:
    if entry["class_name"] in _MODELS:
        for inner in _entries(entry):
            yield from _leaves(inner)
    else:
        yield entry


def _input_entries(model: Json) -> list[Json]:
    """The settings that hold the shape of each input."""
    config, first = _config(model), _entries(model)[0]
    if model["class_name"] != "Sequential":
        by_name = {_name(entry): entry["config"] for entry in _entries(model)}
        return [by_name[name] for name, *_ in _references(config["input_layers"])]
    return _input_entries(first) if first["class_name"] in _MODELS else [config | first["config"]]


def _is_reference(value: Json) -> bool:
    """To a tensor: the name of a layer, which of its calls, and which of that call's outputs."""
    return isinstance(value, list) and len(value) >= 3 and isinstance(value[0], str)


def _references(value: Json) -> list[Json]:
    if _is_reference(value):
        return [value]
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [reference for item in items for reference in _references(item)]


def _operands(node: Json) -> list[Json]:
    """The arguments of one call of a layer: references, lists of them, and constants."""
    if isinstance(node, dict):  # Keras 3
        return [_bare(argument) for argument in node["args"]]
    if _is_reference(node):  # an operator in Keras 2
        first = node[2] if node[0] == "_CONSTANT_VALUE" else node[:3]
        return [first, *(keywords["y"] for keywords in node[3:] if "y" in keywords)]
    return [node[0][:3]] if len(node) == 1 else [[reference[:3] for reference in node]]


def _bare(argument: Json) -> Json:
    if isinstance(argument, dict) and argument["class_name"] == "__keras_tensor__":
        return argument["config"]["keras_history"]
    return [_bare(item) for item in argument] if isinstance(argument, list) else argument


def _cause(error: Exception) -> str:
    text = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
    return "".join(letter for letter in " ".join(text.split()) if letter.isprintable())[:200]
