"""The files beside the plugin, and the stand-in's own strictness. Each of these starts a game of its own."""

from pathlib import Path

import pytest

from tests.contract.wire import start_message
from tests.plugin.game import launcher, running_game

PATHS = Path(__file__).parents[2] / "deepgtav_plugin/tests/fuzz/files/paths.xml"


def test_a_token_offsets_and_paths_xml_are_taken_from_the_games_folder():
    settings = "token = sésame\nthrottle = 0x92C\n"
    with running_game(settings, {"paths.xml": PATHS.read_bytes()}, "game_without_pattern.exe") as game:
        message = start_message({"location": [1, 20]}, dict.fromkeys(("throttle", "brake", "steering", "lane"), True))
        with game.dial() as wire:
            assert wire.ask(message).labels["error"].startswith("token: ")
        with game.dial() as wire:
            message["start"]["token"] = "sésame"
            assert wire.ask(message).labels["lane"]["width"] == 4.2
            labels = wire.drive(throttle=1).labels
        assert (labels["throttle"], labels["brake"], labels["steering"]) == (1, None, None)
        assert "brake will be null" in game.stand_in.log()
        assert "sésame" not in game.stand_in.log()


def test_bad_settings_turn_the_plugin_off_and_leave_the_game_running():
    with launcher().StandIn({"DeepGTAV.ini": b"\nport = eighty"}) as stand_in:
        stand_in.wait_for_log("the plugin is off: DeepGTAV.ini, line 2: expected a whole number")
        assert stand_in.order()["frames"] < stand_in.order()["frames"]


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("hash", "unknown native 0x0000000000001234"),
        ("count", "PLAYER_ID got the wrong argument count: expected 0, got 1"),
        ("double", "SET_TIME_SCALE got no finite float"),
        ("thread", "wrong thread"),
    ],
)
def test_the_stand_in_fails_a_plugin_that_breaks_a_calling_rule(monkeypatch, fault, complaint):
    launch = launcher()
    monkeypatch.setenv("FAULT", fault)
    with launch.StandIn({}, plugin=launch.PROGRAMS / "faulty.asi") as stand_in:
        assert complaint in stand_in.failure()
        assert stand_in.process.returncode == 1
