import numpy as np
import pytest
import trimesh
from PIL import Image
from trimesh.visual.material import PBRMaterial

from deepgtav.camera import rotation_matrix
from deepgtav.errors import VpilotError
from tests.simulator.render.scenes import body, camera, make_snapshot, town_renderer
from vpilot_sim.maps.store import load_map
from vpilot_sim.render.renderer import Renderer
from vpilot_sim.scenery.store import load_scenery


def crate(material=None):
    """In glTF's axes. Its picture is red on top and blue below, and a green nose sticks out of its front."""
    box = trimesh.creation.box((2, 2, 2))
    picture = Image.fromarray(np.repeat([[(255, 0, 0)], [(0, 0, 255)]], 30, 0).repeat(24, 1).astype(np.uint8))
    uv = np.column_stack([np.full(8, 0.5), 0.5 + 0.45 * box.vertices[:, 1]])
    box.visual = trimesh.visual.TextureVisuals(uv, material or PBRMaterial(baseColorTexture=picture))
    nose = trimesh.creation.box((1, 1, 0.2)).apply_translation((0, 0, 1.1))
    green = PBRMaterial(name="nose", baseColorFactor=(0, 255, 0, 255))
    nose.visual = trimesh.visual.TextureVisuals(np.zeros((8, 2)), green)
    return trimesh.Scene([box, nose])


def drawn(path, *bodies, quality="default"):
    snapshot = make_snapshot(*bodies, weather="OVERCAST")
    return Renderer(load_map("town"), [path]).render(snapshot, camera(), quality=quality)


@pytest.mark.parametrize("name", ["van.glb", "Van.GLB", "van.obj"])
def test_a_model_stands_in_upright_and_facing_forward(tmp_path, name):
    crate().export(tmp_path / name.lower())
    path = (tmp_path / name.lower()).rename(tmp_path / name)
    rear, front = (drawn(path, body(1, "van", 9, turn=turn)) for turn in (0, 180))
    rows, columns = np.nonzero(rear["instances"] == 1)
    assert rear["rgb"][rows.min() + 8, int(columns.mean())].argmax() == 0
    assert rear["rgb"][rows.max() - 8, int(columns.mean())].argmax() == 2
    assert front["rgb"][int(rows.mean()), int(columns.mean())].argmax() == 1


def test_maps_share_one_copy_of_the_textures_with_a_models_own(tmp_path):
    crate().export(path := tmp_path / "van.glb")
    town, track = (load_scenery(load_map(name), (path,)).texels for name in ("town", "track"))
    assert np.shares_memory(town, track) and len(town) > len(load_scenery(load_map("town")).texels)


def test_a_model_of_a_person_keeps_its_texture_at_the_quality_fast(tmp_path):
    crate().export(tmp_path / "man.glb")
    buffers = drawn(tmp_path / "man.glb", body(1, "man", 5), quality="fast")
    rows, columns = np.nonzero(buffers["instances"] == 1)
    assert buffers["rgb"][[rows.min() + 8, rows.max() - 8], int(columns.mean())].argmax(-1).tolist() == [0, 2]


def test_a_model_fills_its_labelled_box(tmp_path):
    crate().export(tmp_path / "van.glb")
    snapshot = make_snapshot(van := body(1, "van", 9, turn=130))
    buffers = drawn(tmp_path / "van.glb", van)
    points = camera().unproject(buffers["depth"])[buffers["instances"] == 1]
    local = (points - snapshot.bodies["position"][1]) @ rotation_matrix(snapshot.bodies["rotation"][1])
    assert np.array([local.min(0), local.max(0)]) == pytest.approx(
        np.array([[-1.05, -2.65, -0.7], [1.05, 2.65, 1.6]]), abs=0.1
    )


def test_a_material_called_paint_takes_the_actors_colour(tmp_path):
    crate(PBRMaterial(name="Car Paint")).export(tmp_path / "van.glb")
    buffers = drawn(tmp_path / "van.glb", body(1, "van", 9, colour=0xE0E010))
    red, green, blue = np.median(buffers["rgb"][buffers["instances"] == 1], axis=0)
    assert min(red, green) > 1.5 * blue


def test_trees_can_be_replaced_without_changing_other_renderers(tmp_path):
    before = town_renderer().render(make_snapshot(weather="OVERCAST"), camera())
    crate().export(tmp_path / "tree.glb")
    assert (drawn(tmp_path / "tree.glb")["stencil"] == 3).sum() > 1.5 * (before["stencil"] == 3).sum() > 0
    assert np.array_equal(town_renderer().render(make_snapshot(weather="OVERCAST"), camera())["rgb"], before["rgb"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("tank.obj", b"", "name it after what it replaces, one of blista"),
        ("van.fbx", b"", "expected a model file ending in .glb"),
        ("van.glb", None, "no such file"),
        ("van.glb", b"glTF\x02\0\0\0", "cannot be read as a model"),
        ("van.obj", b"v 0 0 0\n", "holds no triangles"),
        ("van.obj", b"v 0 0 0\nv 1 0 0\nv 0 nan 0\nf 1 2 3\n", "not a finite number"),
        ("van.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n" + b"f 1 2 3\n" * 70000, "at most 65536 triangles, got 70000"),
    ],
    ids=["name", "format", "missing", "cut off", "empty", "nan", "large"],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(VpilotError, match=message):
        Renderer(load_map("town"), [tmp_path / name])
