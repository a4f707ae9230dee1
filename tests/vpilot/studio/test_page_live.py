"""The Live tab, in headless Chromium."""

import contextlib
import math
import re
import signal
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.deepgtav.original import Original
from tests.vpilot.studio.browsing import PHONE, fits_across, open_live, press, recorded, tab_to, until
from vpilot import open_dataset
from vpilot.rollout.routes.settings import load_routes

COUNTRY = {"country": "country"}
ON_A_STREET = "traffic=0&paused=true&start=70,63.3"  # which runs west


def test_driving_by_keyboard_into_a_recording(page, studio, tmp_path):
    page.goto(studio(maps=COUNTRY))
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
    page.goto(studio(maps=COUNTRY))
    expect(page.locator("#traffic")).to_have_text("1×")
    press(page, "Keyboard")
    expect(page.locator("#keys")).to_be_visible()  # The server has answered a later choice.
    assert page.input_value("[name=weather]") == "FOGGY"


def steer_right(rgb, speed):
    return 0.125


def test_a_model_drives_with_its_prediction_beside_the_truth(page, studio):
    models = {"mine": f"{__name__}:steer_right", "absent": "no_such_module:drive"}
    page.goto(studio(maps=COUNTRY, models=models))
    expect(page.locator("#curtain")).to_be_hidden()
    page.select_option("[name=model]", "absent")
    expect(page.locator("#live-problem")).to_contain_text("cannot import no_such_module")
    press(page, "Model")
    expect(page.locator("#model-tag")).to_have_text("mine, driving")
    expect(page.locator("#comparison")).to_contain_text(re.compile(r"steering-0\.\d{3}0\.125"))  # the lane lies left


def click_west(page, metres):
    """Of the car, by the map's own scale."""
    bar, car = page.locator("#live-map .leaflet-control-scale-line"), page.locator("#live-map .car").bounding_box()
    scale = bar.bounding_box()["width"] / float(bar.text_content().split()[0])
    page.mouse.click(car["x"] + car["width"] / 2 - metres * scale, car["y"] + car["height"] / 2 - 0.05 * metres * scale)


def test_two_clicks_make_a_route_that_is_driven_and_saved(page, studio, tmp_path, vpilot):
    open_live(page, studio(), ON_A_STREET)
    press(page, "Zoom to car")
    press(page, "Zoom out")
    press(page, "Zoom out")
    before = page.locator("#live-map .car").get_attribute("style")
    click_west(page, 20)
    expect(page.locator("#route-status")).to_have_text("Click the map to place the destination.")
    expect(page.locator("#live-map .car")).not_to_have_attribute("style", before)
    click_west(page, 40)
    expect(page.locator("#live-map .planned")).to_have_count(1)
    press(page, "Save route")
    expect(page.locator("#routes-saved")).to_contain_text("holds 1 route")
    page.keyboard.press("p")
    expect(page.locator("#route-status")).to_contain_text("completed, score 100")
    page.reload()
    expect(page.locator("#live-map .planned")).to_have_count(1)

    (route,) = load_routes(path := tmp_path / "recordings" / "routes.yaml").routes
    assert math.dist(route.start, (50, 64)) < 2 and math.dist(route.destination, (10, 66)) < 3
    assert vpilot("score", "--model", "autopilot", "--routes", path, "--json").json["driving_score"] == 100


def test_a_route_can_be_made_by_keyboard_on_a_phone(page, studio):
    page.set_viewport_size(PHONE)
    open_live(page, studio(), f"{ON_A_STREET}&place=destination")
    tab_to(page, "#live-map .zoom")
    page.keyboard.press("Enter")
    page.focus("#live-map")
    page.keyboard.press("Shift+ArrowLeft")  # 240 pixels, which are 36 m
    car = page.locator("#live-map .car")
    until(page.locator("#live-map"), "(map) => !map.querySelector('.leaflet-pan-anim')", None)
    expect(car).not_to_be_in_viewport()
    page.keyboard.press("Enter")
    expect(page.locator("#route-status")).to_have_text(re.compile(r"2\d m · 0% done"))
    assert fits_across(page)
    press(page, "Clear")
    expect(page.locator("#live-map .planned")).to_have_count(0)


def test_r_puts_the_car_back_and_leaves_the_weather(page, studio):
    open_live(page, studio(maps=COUNTRY), "traffic=0&driver=keyboard")
    page.focus("[name=weather]")
    page.select_option("[name=weather]", "FOGGY")
    for key in ("w", "d"):
        page.keyboard.down(key)
    expect(page.locator("#hint")).to_contain_text("Press R")
    for key in ("w", "d"):
        page.keyboard.up(key)
    page.keyboard.press("r")
    expect(page.locator("#hint")).to_be_hidden()
    expect(page.locator("[name=weather]")).to_have_value("FOGGY")


def test_a_reload_keeps_the_controls_and_says_what_was_recorded(page, studio, tmp_path):
    address = studio(maps={"track": "track", **COUNTRY})
    open_live(page, address)
    page.select_option("[name=map]", "country")
    page.select_option("[name=weather]", "SNOW")
    page.locator("[name=speed]").fill("8")
    press(page, "Start recording")
    recorded(page, 3)
    page.reload()
    expect(page.locator("#saved")).to_contain_text("Saved")
    (folder,) = (tmp_path / "recordings").iterdir()
    expect(page.locator("#saved")).to_have_text(f"Saved {len(open_dataset(folder))} samples to {folder}")

    other = page.context.new_page()
    other.goto(f"{address}#live")
    expect(page.locator("#curtain")).to_contain_text("another page")
    other.close()
    press(page, "Start again")
    expect(page.locator("#curtain")).to_be_hidden()
    press(page, "Start recording")
    recorded(page, 1)
    press(page, "Stop recording")
    page.click("#saved")
    expect(page.locator("#summary .chip")).to_have_text([re.compile("^country"), re.compile("^snow")])
    assert "speed=8" in page.url

    page.goto(studio())  # as after a restart
    expect(page.locator("#datasets button")).to_have_count(2)


def raises(rgb, speed):
    raise ValueError("no such layer")


def test_what_cannot_be_had_leaves_the_address(page, studio):
    address = studio(maps=COUNTRY, models={"mine": f"{__name__}:raises"})
    open_live(page, address, "traffic=0&map=twon&weather=FOGGY")
    expect(page.locator("#live-problem")).to_contain_text("map")
    expect(page).to_have_url(f"{address}#live?traffic=0&weather=FOGGY")
    press(page, "Model")
    expect(page.locator("#live-problem")).to_contain_text(re.compile("mine.*no such layer"))
    expect(page.locator("#drivers [aria-pressed=true]")).to_have_text("Autopilot")
    expect(page.locator("[name=model]")).to_have_value("")


def test_the_table_agrees_with_the_picture_and_depth_has_one_scale(page, studio):
    open_live(page, studio(maps={"track": "track"}, models={"ssd": "ssd", "depth": "depth"}), "traffic=0&model=ssd")
    expect(page.locator("#comparison tr", has_text="vehicles").locator("td")).to_have_text(["vehicles", "0", "0"])
    page.select_option("[name=model]", "depth")
    expect(page.locator("#layers [aria-pressed=true]")).to_have_text("Depth")
    expect(page.locator("#live-legend .scale")).to_have_count(1)


def test_a_version_1_server(page, studio):
    with Original() as game:
        open_live(page, studio(host=game.address, maps={"own": ""}), "layer=depth")
        expect(page.locator("#gauge-speed")).to_have_text("12.5 m/s")
        expect(page.locator("#layers [aria-pressed=true]")).to_have_text("Colour")
        expect(page.locator("#route")).to_be_hidden()
        page.select_option("[name=weather]", "SNOW")
        press(page, "Start recording")
        recorded(page, 2)
        press(page, "Stop recording")
        page.click("#saved")
        page.locator(".card").first.click()
        expect(page.locator("#labels p[title=weather]")).to_have_text("weatherSNOW")
        page.goto("about:blank")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot stop a process so")
def test_a_server_that_hangs_is_named_and_the_recording_saved(page, studio):
    command = [sys.executable, "-m", "vpilot", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as world, contextlib.ExitStack() as end:
        end.callback(world.kill)
        open_live(page, studio(host=re.search(r"127\.0\.0\.1:\d+", world.stdout.readline())[0], maps=COUNTRY))
        press(page, "Start recording")
        recorded(page, 2)
        world.send_signal(signal.SIGSTOP)
        expect(page.locator("#stalled")).to_contain_text("does not answer")
        press(page, "Stop recording")
        expect(page.locator("#saved")).to_contain_text("Saved")
        world.send_signal(signal.SIGCONT)
        expect(page.locator("#stalled")).to_be_hidden()
