"""The studio's page in Chromium, with the plugin and the stand-in game behind `--host`."""

from playwright.sync_api import expect

from tests.vpilot.studio.browsing import open_live, press, recorded
from tests.vpilot.studio.fixtures import browser, page, studio
from vpilot import open_dataset

__all__ = ["browser", "page", "studio"]


def test_the_game_is_driven_by_keyboard_into_a_recording(game, page, studio, tmp_path):
    open_live(page, studio(host=game.address, maps={"the server's own": ""}), "traffic=0&driver=keyboard")
    expect(page.locator("#route")).to_be_hidden()  # The game's map is not here.
    page.select_option("[name=weather]", "RAIN")
    press(page, "Depth", page.locator("#live-canvas"))
    press(page, "Start recording")
    page.keyboard.down("w")
    recorded(page, 15)
    page.keyboard.up("w")
    press(page, "Stop recording")
    page.click("#saved")
    page.locator(".card").last.click()
    expect(page.locator("#labels p[title=weather]")).to_have_text("weatherRAIN")
    (folder,) = (tmp_path / "recordings").iterdir()
    with open_dataset(folder) as dataset:
        assert dataset.column("speed")[-1] > 0.5
    page.goto("about:blank")
