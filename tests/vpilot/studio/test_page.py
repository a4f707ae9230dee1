"""The studio in headless Chromium."""

import re
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from deepgtav.sample import Sample
from tests.vpilot.datasets import made_up
from vpilot import open_dataset
from vpilot.recording import RecordSettings, record


def pixel(canvas, across, down):
    """At those shares of the canvas's width and height."""
    script = "(c, [x, y]) => [...c.getContext('2d').getImageData(x * c.width, y * c.height, 1, 1).data.slice(0, 3)]"
    return canvas.evaluate(script, [across, down])


def until(locator, script, argument):
    """The first true value of a function of the element."""
    polling = f"""async (element, argument) => {{
        for (let value; ; await new Promise((wake) => setTimeout(wake, 50))) {{
            if ((value = ({script})(element, argument))) return value;
        }}
    }}"""
    return locator.evaluate(polling, argument)


def press(page, name, canvas=None):
    """Clicks a button, and waits until the canvas shows something else."""
    total = "(c) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.reduce((a, b) => a + b)"
    before = canvas and canvas.evaluate(total)
    page.get_by_role("button", name=name, exact=True).click()
    if canvas:
        until(canvas, f"(c, before) => ({total})(c) !== before", before)


def recorded(page, at_least):
    """Waits until the recording has that many samples."""
    count = "Number(tag.textContent.replace(/[^0-9]/g, ''))"
    return until(page.locator("#recording-tag"), f"(tag, least) => {count} >= least && {count}", at_least)


def test_the_gallery_pages_and_filters(page, studio, drive):
    page.goto(studio(drive))
    expect(page.locator(".card")).to_have_count(24)
    page.select_option("#every", "1")
    expect(page.locator("#pages")).to_have_text("of 2")
    press(page, "Next page")
    expect(page.locator(".card .caption span:first-child")).to_have_text([f"2 : {step}" for step in range(4, 10)])

    page.fill("#where", "weather = 'RAIN' and speed > 15")
    page.press("#where", "Enter")
    expect(page.locator("#matches")).to_have_text("4 of 30 samples")
    assert pixel(page.locator(".card canvas").first, 0.9, 0.1) == pytest.approx([200, 5 * 16, 40], abs=3)

    page.fill("#where", "sped > 1")
    page.press("#where", "Enter")
    expect(page.locator("#problem")).to_contain_text("did you mean 'speed'")


def test_the_player_steps_plays_and_draws_each_overlay(page, studio, drive):
    page.goto(studio(drive))
    page.locator(".card").first.click()
    expect(page.locator("#position")).to_have_text("1 of 30")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#position")).to_have_text("2 of 30")
    expect(page.locator("#labels p[title=speed]")).to_have_text("speed1")

    canvas = page.locator("#player-canvas")
    for overlay in ("2D boxes", "Trajectories", "3D boxes", "3D boxes", "Depth", "Instances", "Stencil"):
        press(page, overlay, canvas)
    left, top, right, bottom = made_up.sample(1).labels["vehicles"][0]["box2d"]
    red, _, blue = pixel(canvas, (left + right) / 2 / made_up.WIDTH, (top + bottom) / 2 / made_up.HEIGHT)
    assert blue > 180 and red < 100  # the legend's colour for vehicles

    page.keyboard.press(" ")
    expect(page.locator("#position")).to_have_text("30 of 30")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such file name")
def test_html_in_names_and_labels_stays_text(page, studio, tmp_path):
    markup = "<img src=x onerror=alert(1)><b>bold"
    one = made_up.sample(0)
    labels = {**one.labels, "weather": markup, "map": markup, "name": markup}
    page.goto(studio(made_up.write(tmp_path / markup, samples=[Sample(labels, one.buffers)])))
    expect(page.locator("#datasets .name")).to_have_text(markup)
    expect(page.locator("#summary")).to_contain_text(markup)
    page.locator(".card").click()
    expect(page.locator("#labels p[title=weather]")).to_contain_text(markup)
    assert page.locator("main img, main b").count() == 0


def test_driving_by_keyboard_into_a_recording(page, studio, tmp_path):
    page.goto(studio(maps={"country": "country"}))
    expect(page.locator("#curtain")).to_be_hidden()
    page.select_option("[name=weather]", "RAIN")
    page.locator("[name=minute]").fill(str(21 * 60))
    press(page, "Keyboard")
    expect(page.locator("#keys")).to_be_visible()
    page.check("[name=with_buffers]")
    press(page, "Start recording")
    for key in ("ArrowUp", "d", "ArrowDown"):
        count = recorded(page, 1)
        page.keyboard.down(key)
        recorded(page, count + 15)
        page.keyboard.up(key)
    press(page, "Stop recording")
    expect(page.locator("#saved")).to_contain_text("Saved")

    (folder,) = (tmp_path / "recordings").iterdir()
    dataset = open_dataset(folder)
    throttle, steering, brake = (
        np.flatnonzero(dataset.column(name) > 0.02) for name in ("throttle", "steering", "brake")
    )
    assert throttle[0] < throttle[-1] < steering[-1] and throttle[-1] < brake[-1]
    assert dataset.column("speed")[throttle[-1]] > dataset.column("speed")[throttle[0]] + 1
    assert len(dataset.where("weather = 'RAIN' and hour = 21 and driver = 'keyboard'")) == len(dataset) >= 45
    assert dataset[-1].depth.shape == (160, 320)

    page.click("#saved")
    expect(page.locator("#matches")).to_have_text(f"{len(dataset)} samples")


def test_a_choice_made_while_the_page_connects_is_kept(page, studio):
    page.add_init_script("""
        window.WebSocket = class extends WebSocket {
          constructor(address) {
            super(address);
            const weather = document.querySelector("[name=weather]");
            queueMicrotask(() => Object.assign(weather, { value: "FOGGY" }).dispatchEvent(new Event("change")));
          }
        };
    """)
    page.goto(studio(maps={"country": "country"}))
    expect(page.locator("#traffic")).to_have_text("1×")
    press(page, "Keyboard")
    expect(page.locator("#keys")).to_be_visible()  # The server has answered a later choice.
    assert page.input_value("[name=weather]") == "FOGGY"


def steer_right(rgb, speed):
    return 0.125


def test_a_model_drives_with_its_prediction_beside_the_truth(page, studio):
    models = {"mine": f"{__name__}:steer_right", "absent": "no_such_module:drive"}
    page.goto(studio(maps={"country": "country"}, models=models))
    expect(page.locator("#curtain")).to_be_hidden()
    page.select_option("[name=model]", "absent")
    expect(page.locator("#live-problem")).to_contain_text("cannot import no_such_module")
    press(page, "Model")
    expect(page.locator("#model-tag")).to_have_text("mine, driving")
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"steering-0\.\d{3}0\.125"))  # the lane lies left


def test_the_printed_address_lets_a_browser_in(page, studio, drive):
    page.goto(studio(drive, token="a b&c"))
    expect(page.locator(".card")).to_have_count(24)
    assert "token" not in page.url


def test_each_sensor_has_a_picture_and_a_legend(page, studio, tmp_path):
    words = {
        "semantic": "lane marking",
        "flow": "was to the right",
        "radar": "receding",
        "imu": "turn",
        "gnss": "WGS 84",
    }
    record(tmp_path / "set", RecordSettings(frames=2, start_speed=10, buffers=tuple(words)))
    page.goto(studio(tmp_path / "set"))
    page.locator(".card").last.click()
    canvas, legend = page.locator("#player-canvas"), page.locator("#player-legend")
    expect(page.locator("#position")).to_have_text("2 of 2")
    for name, text in words.items():
        before = canvas.evaluate("(c) => c.toDataURL()")
        page.select_option("#sensors", name)
        expect(legend).to_contain_text(text)
        until(canvas, "(c, before) => c.toDataURL() !== before", before)
    page.select_option("#sensors", "semantic")
    road = legend.get_by_text("road", exact=True)
    expect(road.locator("i")).to_have_css("background-color", "rgb(128, 64, 128)")
