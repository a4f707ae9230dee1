"""The Results tab, in headless Chromium."""

import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.vpilot.studio.browsing import PHONE, fits_across, press, tab_to
from tests.vpilot.studio.scored import edit_run, journal, rewrite, scored, swept, swerved

ROUTES = "#runs tbody td:first-child"


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    parent = tmp_path_factory.mktemp("results")
    swerved(parent / "swerver")
    return parent / "swerver", scored(parent / "expert", "autopilot")


@pytest.fixture
def copy(folders, tmp_path):
    return Path(shutil.copytree(folders[0], tmp_path / "copy"))


def shows(page, seconds, driver=0):
    expect(page.locator(".driver").nth(driver)).to_have_attribute("data-seconds", f"{seconds:g}")


def test_the_table_sorts_and_filters_and_a_reload_keeps_that(page, studio, folders):
    page.goto(studio(*folders))
    expect(page.locator(ROUTES)).to_have_text(["town", "long", "short"])  # the worst first
    press(page, "Route")
    expect(page.locator(ROUTES)).to_have_text(["long", "short", "town"])
    page.click("th[aria-sort] button")
    press(page, "Failed")
    page.reload()
    expect(page.locator(ROUTES)).to_have_text(["town", "long"])
    page.fill("#search", "RAIN track")
    expect(page.locator("#run-count")).to_have_text("1 of 3 runs")
    expect(page.locator("#overview-map .driven")).to_have_count(1)


def test_a_click_on_a_fault_goes_to_its_moment(page, studio, folders):
    events = journal(folders[0])[2]["events"]
    page.goto(f"{studio(*folders)}#results?area=track")
    expect(page.locator("#overview-map .fault")).to_have_count(len(events))
    page.locator("#overview-map .fault").last.click()
    shows(page, events[-1]["seconds"])
    expect(page.locator(".driver:visible figcaption")).to_have_text(["front", "left"])

    page.locator(".driver .chip").first.click()
    shows(page, events[0]["seconds"])
    page.locator("#run-timeline").fill("55")
    shows(page, 5.5)
    expect(page.locator("#plot-steering .key")).to_have_text(re.compile(r"swerver 0\.050— expert −0\.\d+"))
    expect(page.locator("#plot-speed .key")).to_contain_text("its own target 7.5")
    page.reload()
    shows(page, 5.5)
    page.locator("#plot-speed canvas").click(position={"x": 44, "y": 20})
    shows(page, 0)
    line = page.locator("#run-map .planned").bounding_box()
    page.mouse.click(line["x"] + line["width"] / 2, line["y"] + 0.8 * line["height"])  # 25 m from its start
    expect(page.locator(".driver").first).to_have_attribute("data-seconds", re.compile(r"^[45]"))
    page.go_back()
    page.go_back()
    expect(page.locator("#runs")).to_be_visible()


def test_two_drivers_are_compared(page, studio, folders):
    page.goto(studio(*folders))
    page.select_option("#folder .versus", "expert")
    expect(page.locator("#totals b").nth(1)).to_have_text("100.0")
    expect(page.locator("#totals b")).to_contain_text(["1", "0", "2", "0"])  # both, one, the other, neither
    press(page, "Differing")
    expect(page.locator(ROUTES)).to_have_text(["town", "long"])
    page.get_by_role("link", name="long").click()
    expect(page.locator("#run-map .driven")).to_have_count(2)
    page.locator("#run-timeline").fill("50")
    shows(page, 5, driver=1)
    press(page, "Same place")
    expect(page.locator(".driver").nth(1)).not_to_have_attribute("data-seconds", "5")
    cars = [car.bounding_box() for car in page.locator("#run-map .car").all()]
    assert abs(cars[0]["y"] - cars[1]["y"]) < 5


def test_results_work_by_keyboard_on_a_phone(page, studio, folders):
    page.set_viewport_size(PHONE)
    _, _, long, town = journal(folders[0])
    page.goto(studio(*folders))
    expect(page.locator(ROUTES)).to_have_count(3)
    tab_to(page, "#runs td a")
    assert fits_across(page)
    page.keyboard.press("Enter")
    shows(page, town["events"][0]["seconds"])
    expect(page.locator(".chase").first).to_be_in_viewport(ratio=0.99)
    page.keyboard.press("n")
    shows(page, first := long["events"][0]["seconds"])
    page.keyboard.press("Shift+ArrowLeft")
    shows(page, first - 1)
    page.keyboard.press("f")
    shows(page, first)
    page.keyboard.press(" ")
    expect(page.locator("#run-play")).to_have_text("Pause")
    expect(page.locator(".driver").first).not_to_have_attribute("data-seconds", f"{first:g}")
    assert fits_across(page)
    page.keyboard.press("Escape")
    expect(page.get_by_role("link", name="long")).to_be_focused()
    expect(page.get_by_role("link", name="long")).to_be_in_viewport()


def test_a_run_that_is_not_reproduced_says_so(page, studio, copy):
    edit_run(copy, 1, lambda stored: stored["actions"].__setitem__(slice(30, 50), [[-0.2, 0.5]] * 20))
    (copy / "runs" / "0.json").write_text("{")
    address = studio(copy)
    page.goto(f"{address}#results?run=1&t=2")
    expect(page.locator("#run-notes")).to_contain_text("no longer reproduces this run from 3.0 s")
    shows(page, 2)
    expect(page.locator(".unfaithful").first).to_be_hidden()
    page.locator("#run-timeline").fill("40")
    expect(page.locator(".unfaithful").first).to_be_visible()
    page.goto(f"{address}#results?run=0")
    expect(page.locator("#run-notes")).to_contain_text("0.json is damaged")
    page.goto(f"{address}#results?run=7")
    expect(page.locator("#results-problem")).to_have_text("This folder holds no run 7.")


def test_a_growing_folder_fills_in(page, studio, copy):
    header, *runs = journal(copy)
    (copy / "runs.jsonl").unlink()
    page.goto(studio(copy))
    expect(page.locator("#folder-notes")).to_contain_text("no runs.jsonl")
    rewrite(copy, [header, *runs[:2]])
    expect(page.locator("#folder-notes")).to_contain_text("2 of 3 runs are here")
    expect(page.locator(ROUTES)).to_have_text(["long", "short"])


def test_sweeps_new_and_old(page, studio, tmp_path):
    page.goto(studio(swept(tmp_path / "new"), Path(__file__).parents[1] / "evaluation" / "scenarios" / "version_1"))
    expect(page.locator("#runs th")).to_contain_text(["Run", "gap m", "speed m/s", "Result", "Impact m/s"])
    page.click("#runs .chip")
    shows(page, 1.4)
    expect(page.locator(".surroundings").first).to_have_text("collision: car")
    press(page, "Back")
    page.locator("#folders button").last.click()
    expect(page.locator("#folder-notes")).to_contain_text("holds no actions")
    expect(page.locator("#runs tbody tr").first).to_contain_text("14.9")
    expect(page.locator("#runs a")).to_have_count(0)


def test_markup_in_a_folder_stays_text(page, studio, copy):
    markup = "<img src=x onerror=alert(1)><b id=x>"
    header, *runs = journal(copy)
    header["settings"]["model"] = markup
    runs[1] |= {"route": markup, "weather": markup, "events": [runs[1]["events"][0] | {"kind": markup}]}
    rewrite(copy, [header, *runs])
    page.goto(f"{studio(copy)}#results?area=track")
    expect(page.locator("#folder-about")).to_contain_text(markup)
    page.hover("#overview-map .fault")
    expect(page.locator(".leaflet-tooltip")).to_contain_text(f"{markup}, run 1")
    page.click("#overview-map .fault")
    expect(page.locator("#run-name")).to_have_text(markup)
    expect(page.locator("#run-map .fault")).to_have_count(1)
    assert page.locator("main img, #x").count() == 0
