import json
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.simulator.maps import xodr
from tests.simulator.maps.extracts import LONDON, crossroads
from vpilot import GTAEnv
from vpilot.cli.main import main
from vpilot_sim.maps.store import load_map


@pytest.fixture
def vpilot_map(monkeypatch, capsys, tmp_path):
    """Runs in a folder that holds soho.osm, and gives the exit code or error, and the output."""
    monkeypatch.chdir(tmp_path)
    extract = crossroads(LONDON)
    extract.building(30, 40, side=20)
    extract.save(tmp_path / "soho.osm")

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["vpilot", "map", *words])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, capsys.readouterr().out

    return run


def test_an_imported_map_keeps_its_credit_and_can_be_driven_on_the_left(vpilot_map):
    code, out = vpilot_map("import", "soho.osm", "--json")
    facts = json.loads(out)
    assert (code, facts["path"], facts["keeps"], facts["junctions"], facts["buildings"]) == (
        0,
        "soho.vmap",
        "left",
        1,
        1,
    )
    assert "OpenStreetMap" in facts["credit"] == load_map("soho.vmap").credit
    with GTAEnv(map="soho.vmap", observe="state", traffic=0) as env:
        labels = env.reset(seed=0, options={"location": [-60, 2]})[1]["labels"]
    ego = labels["ego"]
    assert labels["credit"] == facts["credit"]
    assert (ego["position"][1] > 0, ego["rotation"][2] % 360) == (True, pytest.approx(270, abs=2))


def test_the_side_can_be_given_and_nothing_is_overwritten_unasked(vpilot_map):
    assert vpilot_map("import", "soho.osm", "mine")[0] == 0
    assert "--overwrite" in vpilot_map("import", "soho.osm", "mine.vmap", "--right-hand")[0]
    assert load_map("mine.vmap").left_hand
    assert "keeps right" in vpilot_map("import", "soho.osm", "mine.vmap", "--right-hand", "--overwrite")[1]


def test_a_generated_file_is_the_map_of_that_seed(vpilot_map):
    assert vpilot_map("generate", "country", "--seed", "3")[0] == 0
    assert load_map("country-3.vmap").digest == load_map("country:3").digest


def test_the_region_and_the_side_can_be_given(vpilot_map):
    out = vpilot_map("generate", "country", "--seed", "4", "--area", "0.3", "--region", "Europe", "--left-hand")[1]
    assert "keeps left" in out and "region is europe" in out
    assert load_map("country-4+europe+left.vmap").digest == load_map("country:4:0.3+europe+left").digest
    assert json.loads(vpilot_map("import", "soho.osm", "--region", "us", "--json")[1])["region"] == "us"
    assert "--region: expected us or europe" in vpilot_map("generate", "town", "--region", "asia")[0]


def test_the_plan_is_north_up_and_to_scale(vpilot_map):
    assert vpilot_map("show", "soho.osm", "--at", "10,20", "--width", "100", "--pixels", "500")[0] == 0
    plan = cv2.imread("soho.png")[:500, :, ::-1].astype(int)
    house = (plan[..., 0] > plan[..., 1] + 20) & (plan[..., 2] > 140)
    rows, columns = np.nonzero(house)
    assert (np.median(columns), np.median(rows)) == pytest.approx((250 + 5 * 30, 250 - 5 * 30), abs=5)
    assert house.sum() == pytest.approx(100 * 100, rel=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("import gone.osm", "No such file"),
        ("import soho.osm soho.osm --overwrite", "a .vmap file"),
        ("import soho.osm no/such.vmap", "no folder"),
        ("generate city", "town, highway, country"),
        ("generate town --area 100", "from 0.3 to 25"),
        ("generate town --area nan", "from 0.3 to 25"),
        ("show town --at here", "X,Y"),
        ("show town plan.svg", "a .png file"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(vpilot_map, tmp_path, words, cause):
    error, _ = vpilot_map(*words.split())
    assert cause in error
    assert "\n" not in error
    assert [path.name for path in tmp_path.iterdir()] == ["soho.osm"]


def test_a_full_disk_keeps_the_old_file(vpilot_map, tmp_path, monkeypatch):
    (tmp_path / "soho.vmap").write_text("old")
    write = type(tmp_path).write_bytes

    def fill_up(path, content):
        if "soho.vmap" not in path.name:
            return write(path, content)
        write(path, content[:10])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_bytes", fill_up)
    assert vpilot_map("import", "soho.osm", "--overwrite")[0] == "error: No space left on device: soho.vmap"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["soho.osm", "soho.vmap"]
    assert (tmp_path / "soho.vmap").read_text() == "old"


def test_an_import_says_what_it_left_out_and_changed(vpilot_map, caplog):
    poles = xodr.objects(*[xodr.tag("object", type="pole", s=1, t=9)] * 3)
    Path("place.xodr").write_text(xodr.document(xodr.road(1, 0, 0, 0, 100, extra=poles)))
    printed = vpilot_map("import", "place.xodr")[1]
    assert (
        "Left out:\n      3  objects of type 'pole'\nChanged:\n      1  roads given the region's usual lines" in printed
    )
    assert json.loads(vpilot_map("show", "place.vmap", "--json")[1])["left_out"] == {"objects of type 'pole'": 3}
    load_map("place.xodr")
    assert "place.xodr: left out: objects of type 'pole' (3), and 1 more" in caplog.text
