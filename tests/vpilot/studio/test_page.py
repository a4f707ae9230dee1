"""The Datasets tab, in headless Chromium."""

import contextlib
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from deepgtav.sample import Sample
from tests.vpilot.datasets import brought, made_up
from tests.vpilot.studio.browsing import PHONE, fits_across, pixel, press, tab_to, until
from vpilot.datasets.encoding import encode
from vpilot.datasets.imports import Source, import_dataset
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter
from vpilot.recording import RecordSettings, record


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

    page.refusals.append(400)
    page.fill("#where", "sped > 1")
    page.press("#where", "Enter")
    expect(page.locator("#problem")).to_contain_text("did you mean 'speed'")
    expect(page.locator("#cards")).to_have_attribute("inert", "")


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
    assert page.locator("main img, #gallery b").count() == 0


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


def test_every_camera_of_a_rig_plays_with_every_overlay(page, studio, tmp_path):
    rig = [
        {"name": name, "rotation": [0, 0, 90 * turns]} for turns, name in enumerate(("front", "left", "back", "right"))
    ]
    record(tmp_path / "rig", RecordSettings(frames=4, start_speed=10, traffic=3, cameras=rig, buffers=("depth",)))
    page.goto(f"{studio(tmp_path / 'rig')}#gallery?sample=0&overlay=boxes,cuboids,paths")
    expect(page.locator("#camera option")).to_have_text(["front", "left", "back", "right"])
    canvas, pictures = page.locator("#player-canvas"), []
    for camera in rig:
        page.select_option("#camera", label=camera["name"])
        page.locator("#timeline").fill("0")
        expect(page.locator("#position")).to_have_text("1 of 4")
        press(page, "Play")
        expect(page.locator("#position")).to_have_text("4 of 4")
        expect(page.locator("#labels p[title=step]")).to_have_text("step3")
        pictures.append(canvas.evaluate("(c) => c.toDataURL()"))
    assert len(set(pictures)) == 4
    press(page, "Depth", canvas)
    page.reload()
    expect(page.locator("#position")).to_have_text("4 of 4")
    expect(page.locator("#camera")).to_have_value("right")
    expect(page.locator("#layers [aria-pressed=true]")).to_have_text("Depth")


def test_the_address_holds_the_place(page, studio, drive, tmp_path):
    page.goto(studio(made_up.write(tmp_path / "other" / "drive", 3), drive))
    expect(page.locator("#datasets .name")).to_have_text(["other/drive", f"{tmp_path.name}/drive"])
    page.locator("#datasets button").last.click()
    page.fill("#where", "weather != 'RAIN' and speed > 2")
    page.press("#where", "Enter")
    expect(page.locator("#matches")).to_have_text("17 of 30 samples")
    press(page, "Stencil")
    page.locator(".card").nth(8).click()
    expect(page.locator("#labels p[title=speed]")).to_have_text("speed21")
    shared = page.url

    page.go_back()
    expect(page.locator(".card:visible")).to_have_count(17)
    page.go_back()
    expect(page.locator("#matches")).to_have_text("30 samples")
    expect(page.locator("#where")).to_have_value("")
    page.goto("about:blank")
    page.goto(shared)
    expect(page.locator("#labels p[title=speed]")).to_have_text("speed21")
    expect(page.locator("#where")).to_have_value("weather != 'RAIN' and speed > 2")
    expect(page.locator("#layers [aria-pressed=true]")).to_have_text("Stencil")


def test_a_wrong_address_is_put_right(page, studio, drive):
    address = studio(drive)
    page.goto(f"{address}#gallery?layer=x&camera=nowhere&sample=999&page=-3&every=no&overlay=,&__proto__=1&t=%")
    expect(page.locator("#position")).to_have_text("30 of 30")
    expect(page).to_have_url(f"{address}#gallery?dataset=drive&sample=29&overlay=")
    page.goto(f"{address}#gallery?dataset=gone")
    expect(page.locator("#problem")).to_have_text("The studio has no dataset called gone.")
    expect(page.locator(".card")).to_have_count(0)


def test_on_a_phone_the_player_opens_in_sight_and_esc_returns(page, studio, drive):
    page.set_viewport_size(PHONE)
    page.goto(studio(drive))
    card = page.locator(".card").nth(20)
    card.scroll_into_view_if_needed()
    scrolled = page.evaluate("scrollY")
    card.click()
    expect(page.locator("#position")).to_have_text("26 of 30")
    expect(page.locator("#player-canvas")).to_be_in_viewport(ratio=0.99)
    expect(page.locator("#play")).to_be_in_viewport()
    assert scrolled > 500 and fits_across(page)
    page.keyboard.press("Escape")
    expect(card).to_be_focused()
    assert page.evaluate("scrollY") == scrolled and fits_across(page)
    page.reload()
    expect(card).to_be_in_viewport()


def test_the_gallery_works_by_keyboard(page, studio, drive):
    page.goto(studio(drive))
    expect(page.locator(".card")).to_have_count(24)
    tab_to(page, ".chip[data-key='weather RAIN']")
    page.keyboard.press("Enter")
    expect(page.locator(".card")).to_have_count(10)
    expect(page.locator(".chip[data-key='weather RAIN']")).to_be_focused()
    tab_to(page, ".card")
    page.keyboard.press("Enter")
    expect(page.locator("#position")).to_have_text("1 of 10")
    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#position")).to_have_text("9 of 10")
    tab_to(page, "#close-player")
    page.keyboard.press(" ")
    expect(page.locator(".card").first).to_be_focused()


def test_stale_cards_cannot_be_opened(page, studio, drive):
    page.goto(studio(drive))
    expect(page.locator(".card")).to_have_count(24)
    held = []
    page.route(re.compile(r"/samples\?.*where=speed"), lambda route: held.append(route))
    page.fill("#where", "speed > 27")
    page.press("#where", "Enter")
    expect(page.locator("#matches")).to_have_text("Loading…")
    page.locator(".card").first.click(force=True)
    assert "sample=" not in page.url
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    expect(page.locator(".card")).to_have_count(2)
    page.locator(".card").first.click()
    expect(page.locator("#labels p[title=speed]")).to_have_text("speed28")


def test_imports_show_what_they_have_and_mark_what_they_lack(page, studio, tmp_path):
    rows = [f"IMG/center_{n}.jpg,IMG/left_{n}.jpg,IMG/right_{n}.jpg,0.1,0.5,0,20" for n in range(3)]
    images = {f"IMG/center_{n}.jpg": 50 for n in range(3)} | {"IMG/left_1.jpg": 200}
    boxes = {"images/a.jpg": 10, "labels/a.txt": "0 0.5 0.5 0.5 0.5\n", "classes.txt": "<b>café's</b>\n"}
    for name, files in {"log": images | {"driving_log.csv": "\n".join(rows)}, "yolo": boxes}.items():
        import_dataset(Source(brought.write(tmp_path / "brought" / name, files)), tmp_path / name)
    page.goto(studio(tmp_path / "log", tmp_path / "yolo"))
    page.select_option("#camera", "left")
    cards = page.locator(".card canvas")
    expect(cards.first).to_have_attribute("aria-label", re.compile("no picture from the camera left"))
    assert pixel(cards.nth(1), 0.5, 0.5) == pytest.approx([200] * 3, abs=3)
    for button in page.locator("#overlays button").all():
        expect(button).to_be_disabled()
        expect(button).to_have_attribute("aria-pressed", "false")

    page.locator("#datasets button").last.click()
    expect(page.locator("#overlays [aria-pressed=true]")).to_have_text(["2D boxes"])
    page.click(".tally button")
    expect(page.locator("#where")).to_have_value(re.compile("count"))
    page.click(".card")
    expect(page.locator("#position")).to_have_text("1 of 1")
    press(page, "2D boxes", page.locator("#player-canvas"))


def test_a_damaged_sample_is_named_and_stepped_past(page, studio, drive):
    content = bytearray((shard := drive / "shard-000000.tar").read_bytes())
    content[600] ^= 1
    shard.write_bytes(content)
    page.goto(f"{studio(drive)}#gallery?sample=0")
    expect(page.locator("#player-canvas")).to_have_attribute("aria-label", re.compile("damaged"))
    page.keyboard.press("ArrowRight")
    expect(page.locator("#labels p[title=speed]")).to_have_text("speed1")


def test_a_growing_dataset_offers_its_new_samples(page, studio, tmp_path):
    with DatasetWriter(tmp_path / "set", Manifest(source="test")) as writer:
        for number in range(3):
            writer.add(encode(made_up.sample(number)))
        writer.commit()
        page.goto(studio(tmp_path / "set"))
        expect(page.locator(".card")).to_have_count(3)
        expect(page.locator("#dataset-problem")).to_have_text("It is still being written.")
        for number in range(3, 8):
            writer.add(encode(made_up.sample(number)))
    expect(page.locator("#datasets .dim")).to_have_text("8")
    page.click("#grown")
    expect(page.locator(".card")).to_have_count(8)


def test_the_address_that_bind_prints_lets_a_browser_in_with_its_token(page, drive, tmp_path):
    command = [sys.executable, "-m", "vpilot", "studio", drive, "--bind", "0.0.0.0", "--port", "0", "--token", "a b&c"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as running,
        contextlib.ExitStack() as end,
    ):
        end.callback(running.kill)
        end.callback(page.goto, "about:blank")
        address = re.search(r"http\S+", running.stdout.readline())[0]
        page.refusals.append(401)
        assert page.goto(address.partition("?")[0]).status == 401
        page.goto(f"{address}#gallery?sample=4")
        expect(page.locator("#position")).to_have_text("5 of 30")
        assert "token" not in page.url
        page.click("#tab-live")
        expect(page.locator("#curtain")).to_be_hidden()
