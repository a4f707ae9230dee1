"""Files as people save them, and files that must be refused."""

import bz2
import contextlib
import gzip
import re

import osmium
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deepgtav.errors import VpilotError
from tests.simulator.maps.extracts import Extract, crossroads
from vpilot_sim.maps import extract as extract_module
from vpilot_sim.maps import sources
from vpilot_sim.maps.osm import read_osm
from vpilot_sim.maps.store import import_map

TEXT = crossroads(name="Grüner Weg").xml()
SAVED = {
    "bom.osm": TEXT.encode("utf-8-sig"),
    "wide.osm": TEXT.encode("utf-16"),
    "latin.osm": TEXT.encode("cp1252"),
    "WINDOWS.OSM": TEXT.replace("\n", "\r\n").encode(),
    "commas.osm": re.sub(r'(l(?:on|at)="\d+)\.', r"\1,", TEXT).encode(),
    "à b.osm.gz": gzip.compress(TEXT.encode()),
    "a.osm.bz2": bz2.compress(TEXT.encode()),
    "deleted.osm": TEXT.replace(
        "</osm>", '<way id="-7" action="delete"><nd ref="1"/><nd ref="4"/><tag k="highway" v="primary"/></way></osm>'
    ).encode(),
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "plain.osm"
    path.write_bytes(TEXT.encode())
    return path


@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_alike_however_it_was_saved(plain, tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    assert read_osm(tmp_path / name).files == read_osm(plain).files


def test_a_pbf_gives_the_same_map_as_its_xml(plain, tmp_path):
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        for item in osmium.FileProcessor(plain):
            writer.add(item)
    assert import_map(tmp_path / "a.osm.pbf").digest == import_map(plain).digest


def one_way_of(*points, without=(), **tags):
    extract = Extract()
    extract.road(*points, **tags)
    return extract.xml(without).encode()


REFUSED = {
    "path.osm": (one_way_of((0, 0), (100, 0), highway="footway"), "no road that a car may drive on"),
    "private.osm": (one_way_of((0, 0), (100, 0), access="private"), "no road that a car may drive on"),
    "short.osm": (one_way_of((0, 0), (9, 0)), "no road .* for 30 m"),
    "bare.osm": (one_way_of((0, 0), (100, 0), without=[(0, 0)]), "nodes are missing"),
    "wide.osm": (one_way_of((0, 0), (13_000, 0)), r"span 13(\.\d+)? km, over the limit of 12"),
    "long.osm": (one_way_of(*[(n % 2 * 5000, 20 * n) for n in range(43)]), "km of road, over the limit of 200"),
    "empty.osm": (b"", "it is empty"),
    "cut.osm": (TEXT.encode()[:300], "not well-formed"),
    "page.osm": (b"<html><body>Too many requests</body></html>", "starts with <html>"),
    "cut.osm.gz": (gzip.compress(TEXT.encode())[:100], "cut short"),
    "laughs.osm": (b'<!DOCTYPE osm [<!ENTITY a "aaaa">]><osm>&a;</osm>', "entities"),
    "deep.osm": (b"<osm>" + b"<a>" * 10_000, "nested too deeply"),
    "text.osm.pbf": (TEXT.encode(), "not a readable PBF"),
    "plan.png": (b"", "ends in one of"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_file_and_the_cause_in_one_line(tmp_path, name):
    content, cause = REFUSED[name]
    (tmp_path / name).write_bytes(content)
    with pytest.raises(VpilotError, match=f"{name}.*{cause}") as refusal:
        import_map(tmp_path / name)
    assert "\n" not in str(refusal.value)


def test_a_gzip_bomb_is_not_unpacked(tmp_path):
    (tmp_path / "bomb.osm.gz").write_bytes(gzip.compress(b" " * (1 << 24)) * 256)  # 4 GiB
    with pytest.raises(VpilotError, match=f"over the limit of {sources.XML_LIMIT >> 20} MiB"):
        import_map(tmp_path / "bomb.osm.gz")


@pytest.mark.parametrize(
    ("module", "limit", "value"), [(extract_module, "OBJECT_LIMIT", 5), (sources, "JUNCTION_LIMIT", 0)]
)
def test_counts_have_limits(plain, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(VpilotError, match=f"over the limit of {value}"):
        import_map(plain)


RICH = crossroads(lanes=3, maxspeed=50, layer=1, oneway="no", lanes__forward=2, turn__lanes__forward="left|through")
RICH.building(20, 20, height=9, building__levels=2)
VALUES = list(re.finditer(r'="([^"]*)"', RICH.xml()))
ODD = st.sampled_from(["", "0", "-1", "nan", "inf", "1e999", "9" * 5000, "-0.0", "٣", "3;4", "yes", "180", "&#0;"])


@given(
    st.lists(
        st.tuples(st.sampled_from(range(3, len(VALUES))), ODD), min_size=1, max_size=4, unique_by=lambda edit: edit[0]
    )
)
def test_any_value_anywhere_gives_a_site_or_a_refusal(plain, edits):
    text = RICH.xml()
    for index, value in sorted(edits, reverse=True):
        text = text[: VALUES[index].start(1)] + value + text[VALUES[index].end(1) :]
    plain.with_name("odd.osm").write_text(text, encoding="utf-8")
    with contextlib.suppress(VpilotError):
        assert not re.search(rb"nan|inf", read_osm(plain.with_name("odd.osm")).files["--osm-files"])
