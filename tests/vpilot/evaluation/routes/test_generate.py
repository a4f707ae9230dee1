import shutil
from pathlib import Path

import cv2
import pytest

import vpilot_sim.maps
from vpilot.rollout.routes.hazards import shipped_hazards
from vpilot.rollout.routes.settings import load_routes

SHIPPED = Path(vpilot_sim.maps.__file__).parent / "shipped"


def test_routes_are_shared_out_varied_repeatable_and_driven_to_the_end(vpilot, workdir):
    command = ("routes", "generate", "a.yaml", "--map", "town", "benchmark-2", "--count", 11, "--length", "200..350")
    made = vpilot(*command, "--hazards", "--json").json
    routes, text = load_routes("a.yaml").routes, Path("a.yaml").read_text()
    assert [route.map for route in routes] == ["town"] * 6 + ["benchmark-2"] * 5
    assert len({route.weather for route in routes}) == len({route.time for route in routes}) == 11
    assert set(made["hazards"]) == set(shipped_hazards()) and min(made["turns"].values()) > 0.5 * max(
        made["turns"].values()
    )
    report = vpilot("score", "--model", "autopilot", "--routes", "a.yaml", "--json").json
    assert all(200 <= run["length_m"] <= 350 for run in report["runs"])
    assert (report["success_rate"], len(report["abilities"])) == (1, 5)
    for seed, same in ((0, True), (1, False)):
        vpilot(*command, "--hazards", "--overwrite", "--seed", seed)
        assert (Path("a.yaml").read_text() == text) == same


def test_a_small_map_gets_shorter_routes_and_is_found_beside_their_file(vpilot, workdir, caplog):
    Path("mine").mkdir()
    shutil.copy(SHIPPED / "town.vmap", "mine/small.vmap")
    assert (
        vpilot("routes", "generate", "mine/a.yaml", "--map", "mine/small.vmap", "--count", 1, "--length", 3000).code
        == 0
    )
    assert "too small for routes of 2700 m" in caplog.text
    Path("mine").rename("moved")
    assert 500 < vpilot("score", "--model", "autopilot", "--routes", "moved/a.yaml", "--json").json["distance_m"] < 2700


def test_a_map_without_room_for_a_hazard_gets_one_line(vpilot, workdir, monkeypatch):
    monkeypatch.setattr("vpilot.evaluation.routes.generate.shipped_hazards", lambda: ["red-light-runner"])
    error = vpilot("routes", "generate", "a.yaml", "--map", "country", "--hazards").code
    assert (error, Path("a.yaml").exists()) == (
        "error: route country-1: the map country has no room for a hazard",
        False,
    )


@pytest.mark.parametrize("length", ["800..300", "10..20", "far", "nan", "300..", "1e9"])
def test_a_wrong_length_is_named(vpilot, workdir, length):
    assert "--length: expected LEAST..MOST" in vpilot("routes", "generate", "a.yaml", "--length", length).code


def test_map_show_draws_the_routes_that_are_on_it(vpilot, workdir):
    vpilot("map", "show", "town", "plain.png", "--pixels", 400)
    vpilot("map", "show", "town", "routes.png", "--pixels", 400, "--routes", "default")
    blue = [(cv2.imread(name) == (228, 114, 0)).all(axis=2).sum() for name in ("plain.png", "routes.png")]
    assert blue[0] == 0 < 500 < blue[1]
    assert "default has no route on track" in vpilot("map", "show", "track", "--routes", "default").code
