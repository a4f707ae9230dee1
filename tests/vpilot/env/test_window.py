import contextlib
import sys

import gymnasium
import numpy as np
import pytest

from vpilot import GTAEnv, VpilotError

pytestmark = pytest.mark.filterwarnings("ignore:.*pkg_resources.*", "ignore:Deprecated call to")


@pytest.fixture
def pygame(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    import pygame

    return pygame


def shown(pygame):
    return pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)


def test_each_step_shows_in_a_window_until_the_user_closes_it(pygame):
    with gymnasium.make("vpilot:vpilot/GTA-v0", render_mode="human", frame=(640, 320), rate=50) as env:
        np.testing.assert_equal(env.reset(seed=0)[0], shown(pygame))
        np.testing.assert_equal(env.step(np.array([0, 1], np.float32))[0], shown(pygame))
        assert env.render() is None
        pygame.event.post(pygame.event.Event(pygame.QUIT))
        for _ in range(2):
            env.step(np.array([0, 1], np.float32))
        assert not pygame.display.get_init()


def test_many_worlds_share_one_window(pygame):
    with contextlib.closing(gymnasium.make_vec("vpilot/GTA-v0", 3, render_mode="human", rate=50)) as many:
        many.reset(seed=0)
        pictures = many.step([[0, 1]] * 3)[0]
        np.testing.assert_equal(shown(pygame)[:160], np.hstack(pictures[:2]))
        np.testing.assert_equal(shown(pygame)[160:, :320], pictures[2])
    assert not pygame.display.get_init()


def test_the_missing_extra_is_named_and_its_mode_is_not_listed(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    assert GTAEnv().metadata["render_modes"] == ["rgb_array"]
    with pytest.raises(VpilotError, match=r"vpilot\[window\]"):
        GTAEnv(render_mode="human")
