import numpy as np
import pytest

from deepgtav.buffers import BEV_CHANNELS, BUFFERS, Semantic, Stencil
from deepgtav.camera import SKY_DEPTH
from deepgtav.sample import Sample
from vpilot.viz.layers import draw_layer
from vpilot.viz.legends import LEGENDS


def colours_of(name, values):
    picture = draw_layer(Sample({}, {(name, "front"): values}), name, size=values.shape[1::-1])
    return [tuple(colour) for colour in picture[0].tolist()]


def swatches(name):
    return {entry.text: entry.colours[0] for entry in LEGENDS[name] if len(entry.colours) == 1}


def test_every_layer_but_colour_has_one():
    assert BUFFERS.keys() - LEGENDS.keys() == {"rgb"}


@pytest.mark.parametrize(("name", "kinds", "strength"), [("semantic", Semantic, 1), ("stencil", Stencil, 0.75)])
def test_every_value_of_a_class_image_has_its_swatch(name, kinds, strength):
    listed = swatches(name)
    names = {kind: kind.name.lower().replace("_", " ") for kind in kinds}
    expected = [listed[names.get(value, "other" if name == "stencil" else "unknown")] for value in range(256)]
    drawn = colours_of(name, np.arange(256, dtype=np.uint8)[None])
    assert np.abs(np.multiply(expected, strength) - drawn).max() <= 0.5
    assert len(set(listed.values())) == len(listed)


def test_the_view_from_above_and_the_sky():
    masks = 255 * np.eye(len(BEV_CHANNELS) + 1, len(BEV_CHANNELS), dtype=np.uint8)[None]
    names = [name.replace("_", " ") for name in (*BEV_CHANNELS, "off road")]
    assert dict(zip(names, colours_of("bev", masks), strict=True)) == swatches("bev")
    near, far, sky = colours_of("depth", np.array([[2, 200, SKY_DEPTH]], np.float32))
    scale = LEGENDS["depth"][1].colours
    assert (near, sky) == (scale[0], swatches("depth")["sky"]) and far == pytest.approx(scale[-1], abs=6)
