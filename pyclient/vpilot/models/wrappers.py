"""For a model that cannot drive as it is: an error that says what it is, with the lines that wrap it as a driver.

A file is known by its first bytes and by the names and text in its archive. Nothing is unpickled.
"""

import re
import textwrap
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path

from deepgtav.errors import VpilotError

_HEAD = 1 << 20  # bytes of a file or a member that are looked at
_TORCH_LEGACY = re.compile(rb"\x80.(\x95.{8})?\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19", re.DOTALL)
_TRUST = "Loading it can run code, so only if you trust it,"
# A key that only this algorithm stores; the more special come first.
_ALGORITHMS = {"target_entropy": "SAC", "policy_delay": "TD3", "exploration_fraction": "DQN", "clip_range": "PPO"}

_TORCH = """\
import torch
{load}
network.eval()
def steer(rgb, speed):
    image = torch.tensor(rgb).permute(2, 0, 1)[None] / 255  # prepare it as in training
    with torch.no_grad():
        return network(image)[0].numpy()
steer.frame = (320, 160)  # the width and height that it takes"""
_OWN_CLASS = "from my_model import Net  # your own class\nnetwork = Net()\n"
_TENSORFLOW = """\
{load}
def steer(rgb, speed):
    image = rgb[None].astype("float32")  # prepare it as in training
    {run}
steer.frame = (320, 160)  # the width and height that it takes"""
_KERAS_RUN = "return network.predict_on_batch(image)"
_STABLE_BASELINES = """\
from stable_baselines3 import {algorithm}
policy = {algorithm}.load({path})
def steer(observation):
    return policy.predict(observation, deterministic=True)[0]
steer.sensors = {sensors}  # as GTAEnv had them in training"""
_KERAS_DRIVER = "from vpilot.driving import keras_driver\nsteer = keras_driver({})"


def foreign_file(path: Path) -> VpilotError | None:
    """None unless it is of a known kind that vpilot does not run."""
    if (path / "saved_model.pb").is_file() or path.name == "saved_model.pb":
        folder = _literal(path if path.is_dir() else path.parent)
        load = f"import tensorflow as tf\nnetwork = tf.saved_model.load({folder})\n"
        load += 'serve = network.signatures["serving_default"]'
        run = "return [value[0] for _, value in sorted(serve(tf.constant(image)).items())]"
        return _error(path, f"is a TensorFlow SavedModel. {_TRUST}", _TENSORFLOW.format(load=load, run=run))
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(path) as archive:
                return _archive(path, archive)
        except (zipfile.BadZipFile, zlib.error, OSError, ValueError, RuntimeError, EOFError):
            return None
    return _single_file(path, head)


def needs_code(path: Path, parts: Mapping[object, str], architecture: str | PathLike[str] | None) -> VpilotError:
    """`parts` says, by name, what each part is that a Keras file cannot do without."""
    shown = {str(name)[:80]: re.sub(r"[^\w >.]", "?", kind[:80]) for name, kind in list(parts.items())[:10]}
    listed = " and ".join(f"the {kind} {name!a}" for name, kind in shown.items())
    bodies = dict.fromkeys(shown, "x") | {name: "x / 255 - 0.5" for name in [*shown][:1] if "Lambda" in shown[name]}
    advice = "replace this with what it computes, or with a Keras layer"
    lines = [f"    {name!a}: lambda x: {body},  # {advice}" for name, body in bodies.items()]
    arguments = [_literal(path), *([f"architecture={_literal(architecture)}"] if architecture else [])]
    arguments.append("\n".join(["custom={", *lines, "}"]))
    what = f"is a Keras model that needs the code of {listed}, and vpilot runs no code from a model file. To supply it,"
    return _error(path, what, _KERAS_DRIVER.format(", ".join(arguments)))


def weights_alone(path: Path, by_layer: bool) -> VpilotError:
    """`by_layer` if they are stored as before Keras 3."""
    what = "holds a Keras model's weights only, without its architecture."
    if by_layer and (beside := path.with_suffix(".json")).is_file():
        code = _KERAS_DRIVER.format(f"{_literal(path)}, architecture={_literal(beside)}")
        return _error(path, f"{what} If {beside.name} is that,", code)
    return needs_building(path, what)


def needs_building(
    path: Path, what: str = "holds a Keras model of a class of its own, whose code it lacks."
) -> VpilotError:
    load = f"from my_model import build  # your own code\nnetwork = build()\nnetwork.load_weights({_literal(path)})"
    return _error(path, f"{what} To drive with it,", _TENSORFLOW.format(load=load, run=_KERAS_RUN))


def unknown_outputs(path: Path, sizes: Sequence[int]) -> VpilotError:
    what = f"gives {' + '.join(map(str, sizes))} numbers, and not a steering and a pedal. To say what they mean,"
    return _error(path, what, _KERAS_DRIVER.format(f"{_literal(path)}, action=lambda *outputs: outputs[0][0]"))


def _archive(path: Path, archive: zipfile.ZipFile) -> VpilotError | None:
    def head(name: str) -> bytes:
        if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return b""  # The other methods cannot be unpacked a part at a time.
        with archive.open(name) as member:
            return member.read(_HEAD)

    names = archive.namelist()
    inner = {name.partition("/")[2]: name for name in names}  # PyTorch puts them all in one folder.
    if "data" in names and "policy.pth" in names:
        return _stable_baselines(path, head("data").decode(errors="replace"))
    if "constants.pkl" in inner:
        load = f'network = torch.jit.load({_literal(path)}, map_location="cpu")'
        return _error(path, f"is a PyTorch model, in TorchScript. {_TRUST}", _TORCH.format(load=load))
    if "archive_format" in inner or "serialized_exported_program.json" in names:
        code = _TORCH.format(load=f"network = torch.export.load({_literal(path)}).module()")
        return _error(path, f"is an exported PyTorch program. {_TRUST}", code.replace("network.eval()\n", ""))
    if "data.pkl" in inner:
        return _torch(path, head(inner["data.pkl"]))
    if {"config.json", "metadata.json"} <= set(names) and "vpilot.json" not in names:
        load = f"import keras\nnetwork = keras.saving.load_model({_literal(path)}, compile=False)"
        what = f"is a Keras model that was not made by vpilot train. As .h5 it would run as it is. {_TRUST}"
        return _error(path, what, _TENSORFLOW.format(load=load, run=_KERAS_RUN))
    return None


def _single_file(path: Path, head: bytes) -> VpilotError | None:
    if _TORCH_LEGACY.match(head):
        return _torch(path, head)
    if head[4:8] == b"TFL3":
        load = "from ai_edge_litert.interpreter import Interpreter\n"
        load += f"network = Interpreter({_literal(path)})\nnetwork.allocate_tensors()"
        run = 'network.set_tensor(network.get_input_details()[0]["index"], image)\n    network.invoke()\n'
        run += '    return [network.get_tensor(output["index"])[0] for output in network.get_output_details()]'
        return _error(path, "is a TensorFlow Lite model. To drive with it,", _TENSORFLOW.format(load=load, run=run))
    if head[4:10] == b'\0\0\0\0{"' and b'"data_offsets"' in head:
        load = (
            f"from safetensors.torch import load_file\n{_OWN_CLASS}network.load_state_dict(load_file({_literal(path)}))"
        )
        return _error(path, "holds weights only, as safetensors. If they are PyTorch's,", _TORCH.format(load=load))
    if re.match(rb"\x80[\x02-\x05]", head):
        load = f'import pickle\nwith open({_literal(path)}, "rb") as file:\n    network = pickle.load(file)'
        code = _TENSORFLOW.format(load=load, run="return network.predict(image)")
        return _error(path, f"is a Python pickle. {_TRUST}", code)
    if head.startswith(b"version https://git-lfs"):
        return VpilotError(f"{path} is only Git LFS's pointer to a model; fetch that with: git lfs pull")
    if re.match(rb'\s*"?\{', head) and b"class_name" in head and b"config" in head:
        code = _KERAS_DRIVER.format(f"{_literal(path.with_suffix('.h5'))}, architecture={_literal(path)}")
        return _error(
            path, "is a Keras model's architecture, without its weights. With the file that holds those,", code
        )
    return None


def _torch(path: Path, pickled: bytes) -> VpilotError:
    if b"_modules" in pickled and b"_parameters" in pickled:
        load = (
            f'network = torch.load({_literal(path)}, map_location="cpu", weights_only=False)  # which imports its class'
        )
        return _error(path, f"is a whole PyTorch model, pickled. {_TRUST}", _TORCH.format(load=load))
    key = re.search(rb"X.\0\0\0(model_state_dict|state_dict|model_state|model|net)[qr]", pickled, re.DOTALL)
    part = f'["{key[1].decode()}"]' if key else ""
    weights = f'torch.load({_literal(path)}, map_location="cpu", weights_only=True){part}'
    load = f"{_OWN_CLASS}network.load_state_dict({weights})"
    return _error(path, "holds a PyTorch model's weights only. To drive with them,", _TORCH.format(load=load))


def _stable_baselines(path: Path, data: str) -> VpilotError:
    algorithm = next((name for key, name in _ALGORITHMS.items() if f'"{key}"' in data), "A2C")
    space = data.partition('"observation_space"')[2].partition('"action_space"')[0]
    shape = re.search(r'"_?shape": *\[([\d\s,]{1,200})\]', space)
    sides = re.findall(r"\d+", shape[1]) if shape else []
    sensors = '{"observe": ("rgb", "speed")}' if not sides else '{"observe": "state"}'
    if len(sides) == 3:
        height, width = sides[:2] if sides[2] == "3" else sides[1:]
        sensors = f'{{"observe": "rgb", "frame": ({width}, {height})}}'
    code = _STABLE_BASELINES.format(algorithm=algorithm, path=_literal(path), sensors=sensors)
    return _error(path, f"is a Stable-Baselines3 model. {_TRUST}", code)


def _literal(path: str | PathLike[str]) -> str:
    return ascii(Path(fspath(path)).as_posix())


def _error(path: Path, what: str, code: str) -> VpilotError:
    advice = "save these lines as mine.py, and use --model mine.py:steer"
    return VpilotError(f"{path} {what} {advice}\n\n{textwrap.indent(code, '    ')}")
