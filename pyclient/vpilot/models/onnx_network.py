"""A network in an ONNX file, run by ONNX Runtime."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError, require_extra

_TYPES = {"float": "f4", "float16": "f2", "double": "f8", "uint8": "u1", "int32": "i4", "int64": "i8"}
_FATAL = 4  # ONNX Runtime would print each error as well as raise it

# ONNX Runtime reads this as it loads. Left alone, it reports on its use to Microsoft.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


@dataclass(frozen=True)
class Input:
    name: str
    shape: tuple[int | None, ...]  # None where any size will do
    dtype: np.dtype

    def __str__(self) -> str:
        return f"{self.name} {self.dtype}[{', '.join(str(side or 'any') for side in self.shape)}]"


def is_onnx(path: Path) -> bool:
    return path.suffix.lower() == ".onnx"


class OnnxNetwork:
    def __init__(self, path: Path) -> None:
        require_extra("agents", "Running an ONNX model", "onnxruntime")
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.log_severity_level = _FATAL
        # Threads that spin between frames would take the cores from the simulator.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        # It ignores the setting by which a worker keeps to its one core. 0 stands for all cores.
        threads = os.environ.get("OMP_NUM_THREADS", "")
        options.intra_op_num_threads = int(threads) if threads.isdecimal() else 0
        self.path = path
        try:
            self._session = onnxruntime.InferenceSession(path, options, ["CPUExecutionProvider"])
            self.metadata: dict[str, str] = self._session.get_modelmeta().custom_metadata_map
            ports = [(port.name, port.shape, port.type) for port in self._session.get_inputs()]
        except Exception as error:  # Its errors have no other base class.
            raise VpilotError(f"{path} is not an ONNX model, or it is damaged: {_cause(error)}") from None
        self.inputs = [self._input(*port) for port in ports]

    def run(self, arrays: Sequence[ArrayLike]) -> list[np.ndarray]:
        """All its outputs, given an array for each of `inputs`."""
        feed = {port.name: np.asarray(array, port.dtype) for port, array in zip(self.inputs, arrays, strict=True)}
        try:
            return self._session.run(None, feed)
        except Exception as error:
            raise VpilotError(f"{self.path} failed: {_cause(error)}") from None

    def _input(self, name: str, shape: Sequence[object], kind: str) -> Input:
        element = kind.removeprefix("tensor(").removesuffix(")")
        if element not in _TYPES:
            raise VpilotError(f"{self.path}: input {name} must be a tensor of {', '.join(_TYPES)}, but is a {kind}")
        return Input(name, tuple(side if isinstance(side, int) else None for side in shape), np.dtype(_TYPES[element]))


def _cause(error: Exception) -> str:
    return " ".join(str(error).split(" : ")[-1].split())[-200:]
