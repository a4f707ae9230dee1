import json

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from trimesh.visual.material import PBRMaterial

from deepgtav.errors import VpilotError
from vpilot_sim.scenery.model_file import read_model
from vpilot_sim.scenery.model_parts import NamedFiles

RED = Image.new("RGB", (8, 8), (255, 0, 0))
OBJ = "mtllib van.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 0 1\nusemtl skin\nf 1/1 2/2 3/3\n"


def write_gltf(folder, texture="skins/my red.png", **keys):
    box = trimesh.creation.box()
    box.visual = trimesh.visual.TextureVisuals(np.zeros((8, 2)), PBRMaterial(baseColorTexture=RED))
    files = trimesh.exchange.gltf.export_gltf(box, merge_buffers=True)
    tree = json.loads(files.pop("model.gltf")) | {"images": [{"uri": texture}]} | keys
    for name, content in (files | {"van.gltf": json.dumps(tree).encode()}).items():
        (folder / name).write_bytes(content)
    return folder / "van.gltf"


def write_obj(folder, texture):
    (folder / "van.mtl").write_text(f"newmtl skin\nmap_Kd {texture}\n")
    (folder / "van.obj").write_text(OBJ)
    return folder / "van.obj"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "model" / "skins").mkdir(parents=True)
    RED.save(tmp_path / "model" / "skins" / "my red.png")
    RED.save(tmp_path / "outside.png")
    (tmp_path / "model" / "cut.png").write_bytes(b"\x89PN")
    return tmp_path / "model"


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (write_gltf, "skins/my%20red.png"),
        (write_obj, "Skins\\My Red.PNG"),
        (write_obj, "C:\\Users\\ann\\van\\skins\\my red.png"),
        (write_obj, "-s 1 1 1 -clamp on skins/my red.png"),
    ],
)
def test_a_texture_is_found_as_exporters_name_it(folder, caplog, write, name):
    (image,) = read_model(write(folder, name))[1].values()
    assert (image[0, 0].tolist(), caplog.messages) == ([255, 0, 0, 255], [])


@pytest.mark.parametrize("write", [write_gltf, write_obj])
@pytest.mark.parametrize(
    ("name", "cause"), [("skins/blue.png", "is missing"), ("../outside.png", "is missing"), ("cut.png", "is not a")]
)
def test_a_texture_that_is_of_no_use_is_named(folder, caplog, write, name, cause):
    assert read_model(write(folder, name))[1] == {}
    assert f"{name!r} {cause}" in caplog.text


def test_a_missing_material_file_or_buffer_is_named(folder, caplog):
    (folder / "van.obj").write_text(OBJ)
    assert read_model(folder / "van.obj")[0]
    assert "'van.mtl' is missing" in caplog.text
    with pytest.raises(VpilotError, match=r"van\.gltf: 'shape\.bin' is missing"):
        read_model(write_gltf(folder, buffers=[{"uri": "shape.bin", "byteLength": 8}]))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "compressed with Draco"),
        ({"extensionsUsed": ["KHR_draco_mesh_compression"], "accessors": [{"count": 8}]}, "compressed with Draco"),
        ({"extensionsRequired": ["KHR_texture_transform", "EXT_meshopt_compression"]}, "compressed with meshopt"),
        ({"extensionsRequired": ["EXT_mesh_gpu_instancing"]}, "needs the glTF extension 'EXT_mesh_gpu_instancing'"),
    ],
)
def test_an_extension_that_the_shape_needs_is_named(folder, keys, cause):
    text = write_gltf(folder, **keys).read_bytes()
    sizes = np.array([2, len(text) + 20, len(text)], "<u4").tobytes()
    (folder / "van.glb").write_bytes(b"glTF" + sizes + b"JSON" + text)
    for name in ("van.gltf", "van.glb"):
        with pytest.raises(VpilotError, match=cause):
            read_model(folder / name)


def test_an_extension_for_the_look_alone_is_a_warning(folder, caplog):
    assert read_model(write_gltf(folder, extensionsRequired=["KHR_texture_transform"]))[0]
    assert "'KHR_texture_transform' is not read" in caplog.text


@given(st.lists(st.sampled_from(["..", "/", "\\", "%2e%2e", "%2f", "secret.bin", "model", " ", "\0", "-s 1 "])))
def test_no_name_leads_out_of_the_models_folder(tmp_path_factory, pieces):
    root = tmp_path_factory.getbasetemp() / "named"
    (root / "model").mkdir(parents=True, exist_ok=True)
    (root / "secret.bin").write_bytes(b"secret")
    with pytest.raises(FileNotFoundError):
        NamedFiles(root / "model" / "van.obj", 100).get("".join(pieces))
