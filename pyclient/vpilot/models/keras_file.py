"""The JSON and the numbers in a Keras HDF5 file. Nothing in it is run, and no other file is opened."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import msgpack
import numpy as np

from deepgtav.errors import VpilotError, require_extra
from deepgtav.framing import Json

TIME_LIMIT = 10.0  # s to read a file, and one more for each 10 MB of it
MAX_CONFIG = 16 << 20  # characters
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class KerasFile:
    path: Path
    architecture: Json  # None in a file of weights alone
    weights: dict[str, list[tuple[str, np.ndarray]]]  # by layer: their names and values, in the stored order
    version: int  # of Keras: 1, 2 or 3
    backend: str  # empty if it is not recorded


def is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def read_keras_file(path: Path) -> KerasFile:
    require_extra("agents", "Running a Keras model", "h5py", "keras")
    command = [sys.executable, "-P", str(Path(__file__).with_name("keras_hdf5.py")), str(path)]
    limit = TIME_LIMIT + path.stat().st_size / 1e7
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=limit)
    except subprocess.TimeoutExpired:
        raise VpilotError(f"{path} is probably damaged: it was not read within {limit:.0f} s") from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:120] or f"exit {done.returncode}"
        raise VpilotError(f"{path} is probably damaged: the HDF5 library failed on it ({cause})")
    found = msgpack.unpackb(done.stdout)
    if "error" in found:
        raise VpilotError(f"{path} {found['error']}")
    weights = {
        layer: [(name, np.frombuffer(values, "<f4").reshape(shape)) for name, shape, values in own]
        for layer, own in found["weights"].items()
    }
    try:
        architecture = None if found["config"] is None else parse_architecture(found["config"])
    except ValueError as error:
        raise VpilotError(f"{path} is damaged: its architecture cannot be read ({error})") from None
    return KerasFile(path, architecture, weights, found["version"], found["backend"])


def parse_architecture(text: str) -> Json:
    """Raises ValueError. `json.dump(model.to_json(), file)` is common, and encodes it twice."""
    if len(text) > MAX_CONFIG:
        raise ValueError(f"it is over the limit of {MAX_CONFIG >> 20} MiB")
    try:
        parsed = json.loads(text)
        return json.loads(parsed) if isinstance(parsed, str) else parsed
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
