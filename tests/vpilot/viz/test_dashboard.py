import numpy as np
import pytest

from deepgtav.buffers import Stencil
from deepgtav.sample import Sample
from vpilot.viz.dashboard import CHASE, HEIGHT, WIDTH, Caption, Dashboard

FRONT, BEHIND = 200, 50


@pytest.mark.parametrize(
    ("filling", "shown"), [(Stencil.BACKGROUND, BEHIND), (Stencil.VEGETATION, FRONT), (Stencil.VEHICLE, FRONT)]
)
def test_while_the_chase_camera_is_inside_something_the_drivers_is_shown(filling, shown):
    buffers = {
        ("rgb", "front"): np.full((160, 320, 3), FRONT, np.uint8),
        ("rgb", CHASE): np.full((HEIGHT, WIDTH, 3), BEHIND, np.uint8),
        ("stencil", CHASE): np.full((HEIGHT, WIDTH), filling, np.uint8),
    }
    sample = Sample(dict.fromkeys(("speed", "throttle", "brake", "steering"), 0.0), buffers)
    picture = Dashboard("mine").draw(sample, Caption(0, {}, None))
    assert picture.shape == (HEIGHT, WIDTH, 3) and picture[HEIGHT // 2, WIDTH // 2, 0] == shown
