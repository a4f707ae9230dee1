import os
import subprocess
import sys

import numpy as np
import onnx
import pytest

from deepgtav.errors import VpilotError
from vpilot.models.onnx_network import OnnxNetwork


def write_adder(path, location):
    """It adds the two numbers that are in the file `location`."""
    text = '<ir_version: 8, opset_import: ["" : 13]> graph (float[2] x) => (float[2] y) { y = Add(x, bias) }'
    model = onnx.parser.parse_model(text)
    bias = model.graph.initializer.add(name="bias", data_type=onnx.TensorProto.FLOAT, dims=[2])
    bias.data_location = onnx.TensorProto.EXTERNAL
    bias.external_data.add(key="location", value=location)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(model.SerializeToString())
    (path.parent / location).write_bytes(np.array([1, 2], "<f4").tobytes())
    return path


def test_weights_may_lie_beside_the_file_and_nowhere_else(tmp_path):
    path = tmp_path / "model" / "a.onnx"
    assert OnnxNetwork(write_adder(path, "a.data")).run([[10, 10]])[0].tolist() == [11, 12]
    for location in ("../a.data", str(tmp_path / "a.data")):
        with pytest.raises(VpilotError, match="is not an ONNX model, or it is damaged"):
            OnnxNetwork(write_adder(path, location))


@pytest.mark.parametrize(("setting", "threads"), [("1", 1), ("", 0), ("4,2", 0)])
def test_it_keeps_to_a_workers_threads(tmp_path, monkeypatch, setting, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    network = OnnxNetwork(write_adder(tmp_path / "a.onnx", "a.data"))
    assert network._session.get_session_options().intra_op_num_threads == threads


def test_telemetry_is_off_before_onnx_runtime_loads():
    code = "import os, sys, vpilot.models.onnx_network\n"
    code += "print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split() == ["1", "False"]
