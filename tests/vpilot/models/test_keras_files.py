"""The files are written here as each Keras wrote them, with weights whose answer can be worked out by hand."""

import base64
import contextlib
import json
import marshal
import pickle
import textwrap
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpilot_agents  # noqa: F401  (which quietens TensorFlow)
from deepgtav.errors import VpilotError
from tests.vpilot.models.test_own_models import ORANGE, vpilot
from vpilot.driving import keras_driver, load_driver
from vpilot.models import keras_file, keras_hdf5
from vpilot.models.keras_file import KerasFile
from vpilot.models.keras_layers import NeedsCodeError
from vpilot.models.keras_network import KerasNetwork
from vpilot.models.loading import load_model
from vpilot.models.wrappers import foreign_file

RED = np.array([[1.0], [0], [0]])
IMAGE = {"batch_input_shape": [None, 8, 12, 3]}


def layer(kind, name, *sources, **config):
    nodes = [[[source, 0, 0, {}] for source in sources]] if sources else []
    return {"class_name": kind, "name": name, "config": {"name": name, **config}, "inbound_nodes": nodes}


def sequential(*layers):
    return {"class_name": "Sequential", "config": list(layers)}


def redness(*first):
    """It gives the mean of the red channel."""
    layers = layer("GlobalAveragePooling2D", "mean"), layer("Dense", "out", units=1, use_bias=False)
    return sequential(layer("InputLayer", "image", **IMAGE), *first, *layers)


def two_outputs(steering=1, throttle=1):
    layers = [layer("InputLayer", "image", **IMAGE), layer("GlobalAveragePooling2D", "mean", "image")]
    layers += [layer("Dense", name, "mean", units=n) for name, n in (("angle", steering), ("throttle", throttle))]
    ends = {"input_layers": [["image", 0, 0]], "output_layers": [["throttle", 0, 0], ["angle", 0, 0]]}
    return {"class_name": "Model", "config": {"layers": layers, **ends}}


def write(architecture, weights=None, version="2.2.4", name="model.h5"):
    with h5py.File(name, "w") as file:
        file.attrs["keras_version"] = version
        root = file.create_group("model_weights") if architecture else file
        if architecture:
            file.attrs["model_config"] = json.dumps(architecture)
        weights = weights or {"out": [RED]}
        root.attrs["layer_names"] = np.array(list(weights), "S")
        for owner, arrays in weights.items():
            names = [f"{owner}_{number}:0" for number in range(len(arrays))]
            root.create_group(owner).attrs["weight_names"] = np.array(names, "S")
            for key, array in zip(names, arrays, strict=True):
                root[owner][key] = np.asarray(array, "f4")
    return name


def network(architecture, weights, version=2):
    named = {owner: [("w:0", np.asarray(array, "f4")) for array in own] for owner, own in weights.items()}
    return KerasNetwork(KerasFile(Path("model.h5"), None, named, version, ""), architecture, {})


def decide(driver, rgb=ORANGE):
    return np.ravel(driver.start(15, 0.1)(rgb, 0.0)).tolist()


def refusal(model):
    """The error's words, and its lines of code, which are saved as it asks."""
    with pytest.raises(VpilotError) as error:
        load_driver(model)
    words, _, code = str(error.value).partition("\n\n")
    compile(code := textwrap.dedent(code), "mine.py", "exec")
    Path("mine.py").write_text(code)
    return words, code


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def test_a_udacity_model_of_keras_1_drives_on_pixels_up_to_255(caplog):
    architecture = sequential(
        layer("Cropping2D", "crop", cropping=[[70, 26], [0, 0]], batch_input_shape=[None, 160, 320, 3]),
        layer("Convolution2D", "conv", nb_filter=1, nb_row=1, nb_col=2, subsample=[32, 160], border_mode="valid"),
        layer("LeakyReLU", "leak", alpha=0.5),
        layer("Dropout", "drop", p=0.9),
        layer("Flatten", "flat"),
        layer("Dense", "out", output_dim=1, bias=False, activation="hard_sigmoid"),
    )
    weights = {"conv": [[[RED, RED]], [-300]], "out": [[[0.01], [0], [0], [0.001]]]}
    rgb = np.zeros((160, 320, 3), np.uint8)
    rgb[70:100] = 200
    model = load_model(write(architecture, weights, "1.2.2", "model.HDF5"))
    assert model.predict([rgb]) == [{"steering": pytest.approx(0.5 + 0.2 * (0.01 * 100 - 0.001 * 150))}]
    assert "320 x 160, from 0 to 255" in caplog.text


def test_two_outputs_steer_and_work_the_pedal_in_a_drive():
    write(two_outputs(), {"angle": [0 * RED, [0]], "throttle": [0 * RED, [-1]]})
    report = json.loads(vpilot("drive", "--model", "model.h5", "--seconds", 1, "--no-baseline", "--json"))
    assert (report["model"], report["distance_m"]) == ("model.h5", 0)


def test_a_categorical_model_gives_its_likeliest_bins():
    weights = {"angle": [np.zeros((3, 15)), np.eye(15)[14]], "throttle": [np.zeros((3, 20)), np.eye(20)[10]]}
    assert decide(load_driver(write(two_outputs(15, 20), weights))) == [1, 0.25]


@pytest.mark.parametrize(
    ("first", "keywords", "steering"),
    [
        ([], {}, 0.8),
        ([layer("Rescaling", "scale", scale=1 / 510, offset=0)], {}, 0.4),
        ([], {"picture": lambda rgb: rgb[10:, :, [1, 0, 2]] / 102, "action": lambda out: out * 25 / 40}, 0.625),
    ],
)
def test_the_scale_of_pixels_follows_from_the_network_unless_it_is_given(first, keywords, steering):
    assert decide(keras_driver(write(redness(*first)), **keywords)) == pytest.approx([steering], abs=1e-5)


@pytest.mark.filterwarnings("ignore:__array__ implementation:DeprecationWarning")
def test_what_todays_keras_saves_gives_what_it_predicts():
    import keras

    keras.utils.set_random_seed(0)
    shared, norm = keras.layers.Conv2D(3, 3, padding="same", trainable=False), keras.layers.BatchNormalization()
    inner = keras.Sequential([keras.Input((8, 12, 3)), keras.layers.Conv2D(3, 1, trainable=False), norm])
    image, speed = keras.Input((8, 12, 3)), keras.Input((1,))
    once = shared(1 - image / 127.5)
    features = keras.layers.Flatten()(inner(keras.layers.Add()([once, shared(once)])))
    model = keras.Model([speed, image], keras.layers.Dense(2)(keras.layers.Concatenate()([features, speed])))
    norm.set_weights(np.random.default_rng(0).uniform(0.5, 2, (4, 3)))
    model.save("model.h5")
    rgb = np.random.default_rng(0).integers(0, 256, (8, 12, 3), np.uint8)
    expected = model([np.full((1, 1), 7, "f4"), rgb[None].astype("f4")])[0]
    assert load_driver("model.h5").start(15, 0.1)(rgb, 7.0) == pytest.approx(np.array(expected), abs=1e-4)


def test_a_lambda_is_not_run_and_the_lines_that_replace_it_drive():
    code = base64.b64encode(marshal.dumps((lambda x: Path("ran").touch()).__code__)).decode()
    words, _ = refusal(write(redness(layer("Lambda", "scale", function=[code, None, None]))))
    assert "the Lambda layer 'scale'" in words
    assert decide(load_driver("mine.py:steer")) == pytest.approx([0.3], abs=1e-5)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "part", [layer("TorchModuleWrapper", "odd"), layer("Activation", "odd", activation="deserialize")]
)
def test_only_listed_layers_and_activations_are_made(part):
    with pytest.raises(NeedsCodeError):
        network(redness(part), {"out": [RED]})


def test_weights_alone_drive_with_the_json_beside_them():
    assert "weights only" in refusal(write(None))[0]
    Path("model.json").write_text(json.dumps(json.dumps(redness())))
    assert refusal("model.h5")[1] == refusal("model.json")[1]
    assert decide(load_driver("mine.py:steer")) == pytest.approx([0.8])


def _link(group, key):
    group[key] = h5py.ExternalLink("other.h5", "model_weights/out/out_0:0")


def _virtual(group, key):
    layout = h5py.VirtualLayout((3, 1), "f4")
    layout[:] = h5py.VirtualSource("other.h5", "model_weights/out/out_0:0", (3, 1))
    group.create_virtual_dataset(key, layout)


@pytest.mark.parametrize(
    ("store", "cause"),
    [
        (_link, "links are not followed"),
        (_virtual, "other files"),
        (lambda group, key: group.create_dataset(key, (3, 1), "f4", external=[("other.h5", 0, 12)]), "other files"),
        (lambda group, key: group.create_dataset(key, (1 << 20, 1 << 20), "f4", chunks=(8, 8)), "limit of 1 GiB"),
        (lambda group, key: group.create_dataset(key, (3, 1), "f4"), "has no values"),
        (lambda group, key: group.create_dataset(key, data="words"), "not an array of numbers"),
    ],
)
def test_weights_come_only_from_the_file_itself(store, cause):
    write(redness(), name="other.h5")
    with h5py.File(write(redness()), "r+") as file:
        del file["model_weights/out/out_0:0"]
        store(file["model_weights/out"], "out_0:0")
    assert cause in keras_hdf5.read(Path("model.h5"))["error"]


def test_a_damaged_file_is_named_even_if_the_library_never_returns(monkeypatch):
    content = Path(write(redness())).read_bytes()
    Path("cut.h5").write_bytes(content[: len(content) // 2])
    assert "cut.h5 is damaged or cut short" in refusal("cut.h5")[0]
    monkeypatch.setattr(keras_file, "TIME_LIMIT", 0)
    assert "not read within" in refusal("model.h5")[0]


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (layer("Conv2D", "big", filters=1000, kernel_size=[1000, 1000], padding="same"), "which the file lacks"),
        (layer("UpSampling2D", "big", size=[9000, 9000]), "over the limit"),
        (layer("Conv2D", "big", filters=1, kernel_size=[1, 1], use_bias=False), "which the file lacks"),
    ],
)
def test_an_architecture_cannot_take_more_memory_than_its_file_warrants(part, cause):
    with pytest.raises(VpilotError, match=f"its layer 'big' .*{cause}"):
        network(redness(part), {"out": [[1]]})


def _places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from _places(value[key])


@given(st.data(), st.sampled_from([None, -1, 0, 10**12, "mean", "angle", "Model", [], {}, [["angle", 0, 0]]]))
def test_any_change_to_an_architecture_is_built_or_refused(data, value):
    architecture = json.loads(json.dumps(two_outputs()))
    places = list(_places(architecture))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = value
    with contextlib.suppress(VpilotError, NeedsCodeError):
        assert set(network(architecture, {"angle": [RED, [0]], "throttle": [RED, [0]]}).output_sizes) <= {1, 3}


class _Trap:
    def __reduce__(self):
        return open, ("ran", "w")


TRAP = pickle.dumps(_Trap(), 2)
SPACE = {"observation_space": {"_shape": [3, 64, 84]}, "action_space": {"_shape": [2]}, "target_entropy": -2}


@pytest.mark.parametrize(
    ("content", "kind", "line"),
    [
        ({"m/data.pkl": TRAP}, "PyTorch model's weights", "weights_only=True))"),
        ({"m/data.pkl": pickle.dumps({"state_dict": _Trap()}, 2)}, "PyTorch model's weights", '["state_dict"]'),
        ({"m/data.pkl": TRAP + b"_parameters _modules"}, "whole PyTorch model", "weights_only=False"),
        ({"m/data.pkl": TRAP, "m/constants.pkl": TRAP}, "TorchScript", "torch.jit.load('model.h5'"),
        ({"m/archive_format": b"pt2"}, "exported PyTorch", "torch.export.load"),
        (pickle.dumps(0x1950A86A20F9469CFC6C, 2) + TRAP, "PyTorch model's weights", "torch.load"),
        ({"data": json.dumps(SPACE), "policy.pth": TRAP}, "Stable-Baselines3", "SAC.load('model.h5')"),
        ({"data": json.dumps(SPACE), "policy.pth": TRAP}, "Stable-Baselines3", '"frame": (84, 64)'),
        ({"config.json": "{}", "metadata.json": "{}"}, "not made by vpilot train", "load_model"),
        (b"\x1c\0\0\0TFL3", "TensorFlow Lite", "Interpreter('model.h5')"),
        (b'\x20\0\0\0\0\0\0\0{"w":{"data_offsets":[0,0]}}', "safetensors", "load_file('model.h5')"),
        (TRAP, "Python pickle", "pickle.load"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull", ""),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_kind_of_model_is_known_by_its_content_and_never_unpickled(content, kind, line):
    if isinstance(content, bytes):
        Path("model.h5").write_bytes(content)
    else:
        with zipfile.ZipFile("model.h5", "w") as archive:
            for name, member in content.items():
                archive.writestr(name, member)
    words, code = refusal("model.h5")
    assert (kind in words, line in code, Path("ran").exists()) == (True, True, False)


def test_a_saved_model_is_known_by_its_folder():
    Path("it's saved").mkdir()
    Path("it's saved/saved_model.pb").touch()
    assert 'tf.saved_model.load("it\'s saved")' in refusal("it's saved")[1]


@given(st.sampled_from([b"PK\x03\x04", b"\x80\x02", b'{"class_name', b""]), st.binary(max_size=60))
def test_any_bytes_are_of_a_known_kind_or_of_none(tmp_path_factory, start, rest):
    (path := tmp_path_factory.getbasetemp() / "any.pt").write_bytes(start + rest)
    error = foreign_file(path)
    assert error is None or str(error).startswith(str(path))
    assert error or not start.startswith(b"\x80")
