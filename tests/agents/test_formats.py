"""Files written in earlier versions of a format stay readable."""

from pathlib import Path

import keras
import pytest

from deepgtav.errors import VpilotError
from vpilot.models.model_file import read_note
from vpilot_agents.training.checkpoint import Checkpoint

FIXTURES = Path(__file__).with_name("fixtures")


def test_a_model_note_of_version_1():
    note = read_note(FIXTURES / "note_1.keras")
    assert (note.version, note.agent, note.frame, note.settings) == (1, "pilotnet", (320, 160), {"epochs": 2})


def test_a_checkpoint_of_version_1():
    network = keras.Sequential([keras.Input((2,)), keras.layers.Dense(1)])
    network.compile("adam", "mse")
    assert Checkpoint(FIXTURES / "checkpoint_1.npz", network, {"seed": 0}).restore() == 7
    assert [weights.tolist() for weights in network.get_weights()] == [[[1], [2]], [3]]


def test_a_setting_that_a_checkpoint_lacks_had_its_default():
    network = keras.Sequential([keras.Input((2,)), keras.layers.Dense(1)])
    network.compile("adam", "mse")
    assert Checkpoint(FIXTURES / "checkpoint_1.npz", network, {"crops": 0}, {"crops": 0}).restore() == 7
    with pytest.raises(VpilotError, match="crops was 0 and is now 1"):
        Checkpoint(FIXTURES / "checkpoint_1.npz", network, {"crops": 1}, {"crops": 0}).restore()
