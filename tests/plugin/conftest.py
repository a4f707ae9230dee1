import pytest

from tests.plugin.game import running_game


@pytest.fixture(scope="package")
def shared_game():
    with running_game() as game:
        yield game


@pytest.fixture
def game(shared_game):
    """Fails the test if the stand-in caught the plugin breaking a rule."""
    shared_game.wait_until_idle()
    yield shared_game
    shared_game.wait_until_idle()


@pytest.fixture
def wire(game):
    with game.dial() as wire:
        yield wire
