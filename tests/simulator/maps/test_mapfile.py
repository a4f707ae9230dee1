import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import MissingExtraError, VpilotError
from tests.simulator.maps import checks
from tests.simulator.maps.extracts import crossroads
from vpilot import GTAEnv
from vpilot_sim.maps import store
from vpilot_sim.maps.mapfile import read_map, write_map
from vpilot_sim.maps.roadmap import LANE, LINE, AreaKind, Control, LaneKind, LineColour, PropKind
from vpilot_sim.maps.store import load_map

FIXTURE = Path(__file__).with_name("version_1.vmap")
NEWEST = FIXTURE.with_name("version_3.vmap")
with zipfile.ZipFile(FIXTURE) as stored:
    MEMBERS = {name: stored.read(name) for name in stored.namelist()}


def rewritten(path, **changes):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (MEMBERS | changes).items():
            archive.writestr(name, content)
    return path


def test_version_1_still_reads_and_is_written_back_whole(tmp_path):
    road_map = load_map(FIXTURE)
    assert (road_map.name, len(road_map.signals) > 1, road_map.left_hand) == ("version_1", True, False)
    assert road_map.lanes["control"][checks.numbers(road_map, LaneKind.CONNECTOR)].tolist() == [Control.LIGHT] * 12
    assert checks.line(road_map, checks.lane_at(road_map, -50, -2))[0] == pytest.approx((-100, -1.65, 0), abs=0.5)
    assert (road_map.region, len(road_map.clutter)) == ("us", 0)
    write_map(road_map, tmp_path / "again.vmap")
    with zipfile.ZipFile(tmp_path / "again.vmap") as archive:
        again = {name: archive.read(name) for name in archive.namelist()}
    assert json.loads(again.pop("map.json")) == json.loads(MEMBERS["map.json"]) | {"version": 3, "region": "us"}
    assert again | {"map.json": MEMBERS["map.json"]} == MEMBERS | dict.fromkeys(("clutter", "widths", "lines"), b"")


def members(path):
    with zipfile.ZipFile(path) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
    return found | {"map.json": json.loads(found["map.json"])}


def test_version_2_still_reads_and_is_written_back_whole(tmp_path):
    fixture = FIXTURE.with_name("version_2.vmap")
    road_map = load_map(fixture)
    assert (road_map.region, road_map.left_hand, len(road_map.clutter) > 10) == ("europe", True, True)
    assert {PropKind.OVERHEAD_LIGHT, PropKind.SIGNAL_MAST} < set(road_map.props["kind"])
    assert AreaKind.TUNNEL_ROOF in road_map.areas["kind"]
    write_map(road_map, tmp_path / "again.vmap")
    stored = members(fixture)
    added = {"map.json": stored["map.json"] | {"version": 3}, "widths": b"", "lines": b""}
    assert members(tmp_path / "again.vmap") == stored | added


def test_version_3_reads_and_is_written_back_the_same(tmp_path):
    road_map = load_map(NEWEST)
    assert (road_map.widths.min(), road_map.widths.max()) == pytest.approx((0, 3.5))
    assert sorted(road_map.lines[["colour", "dash", "gap"]].tolist()) == [(LineColour.YELLOW, 2, 4)]
    assert ("left out", "objects of type 'pole'", 1) in road_map.import_notes
    write_map(road_map, tmp_path / "again.vmap")
    assert members(tmp_path / "again.vmap") == members(NEWEST)


@pytest.mark.parametrize(
    ("member", "field", "value"),
    [*(("lines", field, 2**31 - 1) for field in LINE.names), ("lines", "dash", 0), ("widths", ..., -1)],
)
def test_a_wild_line_or_width_is_refused(tmp_path, member, field, value):
    stored = members(NEWEST)
    array = np.frombuffer(stored[member], LINE if member == "lines" else "f4").copy()
    array[field][0] = value
    changes = stored | {"map.json": json.dumps(stored["map.json"]), member: array.tobytes()}
    with pytest.raises(VpilotError, match="damaged"):
        read_map(rewritten(tmp_path / "bad.vmap", **changes), "bad")


@pytest.mark.parametrize("note", [["left out", "\x1b[2J", 1], ["kept", "roads", 1], ["changed", "roads"], 7])
def test_a_bad_import_note_is_refused(tmp_path, note):
    header = json.dumps(json.loads(MEMBERS["map.json"]) | {"import_notes": [note]})
    with pytest.raises(VpilotError, match="damaged"):
        read_map(rewritten(tmp_path / "bad.vmap", **{"map.json": header}), "bad")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_map_of_each_version_is_driven_and_drawn(version):
    path = str(FIXTURE.with_name(f"version_{version}.vmap"))
    with GTAEnv(map=path, observe=("rgb", "speed"), labels=["expert"], frame=(64, 32), traffic=0) as env:
        _, info = env.reset(seed=1)
        for _ in range(20):
            expert = info["labels"]["expert"]
            observation, _, crashed, _, info = env.step([expert["steering"], expert["pedal"]])
            assert not crashed
    assert info["distance"] > 2
    assert observation["rgb"].std() > 10


def test_a_later_version_is_named(tmp_path):
    header = json.dumps(json.loads(MEMBERS["map.json"]) | {"version": 4})
    with pytest.raises(VpilotError, match="format version 4, and this vpilot reads 1 to 3"):
        load_map(rewritten(tmp_path / "new.vmap", **{"map.json": header}))


@pytest.mark.parametrize("field", LANE.names)
def test_a_wild_value_in_any_field_of_a_lane_is_refused(tmp_path, field):
    lanes = np.frombuffer(MEMBERS["lanes"], LANE).copy()
    lanes[field][0] = 2**31 - 1
    with pytest.raises(VpilotError, match="damaged"):
        read_map(rewritten(tmp_path / "bad.vmap", lanes=lanes.tobytes()), "bad")


@given(st.sampled_from([*sorted(MEMBERS), "the zip itself"]), st.floats(0, 1), st.binary(max_size=8), st.booleans())
def test_damage_is_refused_or_leaves_a_map_that_can_be_walked(tmp_path_factory, member, position, junk, cut):
    path, content = tmp_path_factory.getbasetemp() / "damaged.vmap", MEMBERS.get(member) or FIXTURE.read_bytes()
    start = int(position * len(content))
    content = content[:start] + (b"" if cut else junk + content[start + len(junk) :])
    rewritten(path, **{member: content}) if member in MEMBERS else path.write_bytes(content)
    try:
        road_map = read_map(path, "damaged")
    except VpilotError:
        return
    for index in range(len(road_map.lanes)):
        assert all(len(checks.line(road_map, other)) >= 2 for other in (index, *checks.following(road_map, index)))


def test_a_zip_bomb_is_not_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.vmap", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("terrain", bytes(257 << 20))
    with pytest.raises(VpilotError, match="over the limit of 256 MiB"):
        load_map(tmp_path / "bomb.vmap")


def test_an_import_is_cached_until_its_file_changes_and_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch):
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path / "cache"))
    path = crossroads().save(tmp_path / "place.osm")
    first = load_map(path)
    store._file.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr("importlib.util.find_spec", lambda name: None)
        assert load_map(path).digest == first.digest
        with pytest.raises(MissingExtraError, match=r"vpilot\[maps\]"):
            load_map("country:98765")
    (cached,) = (tmp_path / "cache" / "maps").iterdir()
    cached.write_bytes(b"cut short")
    store._file.cache_clear()
    assert load_map(path).digest == first.digest
    assert load_map(crossroads(lanes=4).save(path)).digest != first.digest


def test_a_name_may_be_in_any_letter_case():
    assert load_map("Town").digest == load_map("TOWN:0").digest == load_map("town").digest


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("twon", "a map is town"),
        ("track:3", "a map is"),
        ("town:1:99", "from 0.3 to 25"),
        ("gone.osm", "not found" if sys.platform == "win32" else "No such file"),
    ],
)
def test_a_wrong_name_says_what_is_allowed(source, cause):
    with pytest.raises(VpilotError, match=cause):
        load_map(source)
