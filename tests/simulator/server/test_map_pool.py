"""Clients that ask a server for maps that it does not have yet."""

import dataclasses
import queue
import shutil
import socket
import threading
import tracemalloc
import weakref
from pathlib import Path

import pytest

from tests.contract.wire import start_message
from vpilot_sim.core.cache import CacheMissError, cache_dir
from vpilot_sim.core.jit import source_digest
from vpilot_sim.maps import store
from vpilot_sim.network.outlines import outlines_of
from vpilot_sim.routing.planner import planner_of
from vpilot_sim.scenery import assembly
from vpilot_sim.scenery import store as scenery_store
from vpilot_sim.scenery.lane_lines import LaneLines
from vpilot_sim.server import Budgets, footprint, map_pool
from vpilot_sim.session.library import Library

BLIND = {"frame": False}


@pytest.fixture
def builds(monkeypatch):
    """Every seeded map is a copy of `track`. Each build announces itself, and ends when the test says so."""
    begun, built = queue.SimpleQueue(), set()

    def build(source, scenery, is_cancelled):
        begun.put((source, finish := threading.Event()))
        while not finish.wait(0.02) and not is_cancelled():
            pass
        built.add(source)

    def load(name):
        if str(name) not in built:
            raise CacheMissError
        return dataclasses.replace(store.load_map("track"))

    monkeypatch.setattr(map_pool, "cores", lambda: 2)
    monkeypatch.setattr(map_pool, "build_map", build)
    monkeypatch.setattr(map_pool, "load_seeded_map", load)
    return begun


def test_no_client_waits_for_anothers_map(builds, serve):
    dial = serve()
    slow, same, other, modest = dial(), dial(), dial(), dial()
    slow.send(start_message({"map": "town:1"}, BLIND))
    _, finish = builds.get()
    same.send(start_message({"map": "Town:01"}, BLIND))

    modest.start({"map": "country"}, BLIND)
    assert modest.drive().labels["step"] == 1
    other.send(start_message({"map": "town:2"}, BLIND))
    source, finish_other = builds.get()
    finish_other.set()
    assert (source, other.read().labels["episode"]) == ("town:2", 1)

    assert slow.is_silent(0)
    finish.set()
    assert slow.read() == same.read()
    assert builds.empty()


def test_builds_take_turns_and_one_whose_client_has_left_is_never_begun(builds, serve):
    dial = serve()
    wires = [dial() for _ in range(4)]
    for seed, wire in enumerate(wires[:2], 1):
        wire.send(start_message({"map": f"town:{seed}"}, BLIND))
    running = [builds.get(), builds.get()]
    for seed, wire in enumerate(wires[2:], 3):
        wire.send(start_message({"map": f"town:{seed}"}, BLIND))
    wires[2].socket.shutdown(socket.SHUT_WR)
    assert wires[2].is_closed() and builds.empty()
    running[0][1].set()
    assert builds.get()[0] == "town:4"


def test_maps_that_no_client_is_on_are_freed_at_once_when_they_are_too_many(
    serve, monkeypatch, no_automatic_collection
):
    def load(name):
        maps.append(weakref.ref(road_map := dataclasses.replace(store.load_map("track"))))
        networks.append(weakref.ref(planner_of(road_map).graph.network))
        return road_map

    maps, networks = [], []
    scenery_store.load_scenery(store.load_map("track"))  # fills the cache
    monkeypatch.setattr(map_pool, "load_seeded_map", load)
    monkeypatch.setattr(footprint, "map_bytes", lambda _: 100 * footprint.MIB)
    dial = serve(budgets=Budgets(server=4 << 30))  # A sixteenth holds two.
    stayer, wanderer = dial(), dial()
    dataset = dict.fromkeys(("trafficSigns", "laneLines", "navigation", "bev"), True)
    stayer.start({"map": "town:1"}, dataset)
    for seed in (2, 3, 4, 2, 5, 6):
        wanderer.start({"map": f"town:{seed}"}, dataset)
    for references in (maps, networks):
        assert [seed for seed, alive in enumerate(references, 1) if alive()] == [1, 2, 5, 6]


def test_what_is_reserved_for_a_map_covers_what_is_derived_from_it():
    road_map = dataclasses.replace(store.load_map("town"))
    tracemalloc.start()
    try:
        derived = outlines_of(road_map), LaneLines(road_map), [planner_of(road_map, n).graph.guidance for n in (0, 1)]
        allocated = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert derived and allocated < footprint.map_bytes(road_map)


def test_another_process_builds_a_map_and_its_scenery(serve, tmp_path, monkeypatch):
    scenery_store._library()
    (tmp_path / "scenery").mkdir()
    for textures in cache_dir().glob(f"scenery/{source_digest(Path(assembly.__file__))[:12]}-library.arrays"):
        shutil.copy(textures, tmp_path / "scenery")  # They take long to make.
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path))
    monkeypatch.setattr(store, "generate_map", None)
    monkeypatch.setattr(assembly, "build_map_scenery", None)
    wire = serve()()
    assert len(set(wire.start({"map": "country:3"}).frame)) > 50
    assert len(list((tmp_path / "maps").iterdir())) == 1


def test_a_builders_refusal_reaches_the_client(serve, tmp_path, monkeypatch):
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path))
    monkeypatch.setattr(Library, "source", lambda *_: "town:1:99")
    wire = serve()()
    error = wire.ask(start_message({"map": "town:1"}, BLIND)).labels["error"]
    assert error == "scenario.map: cannot use the map 'town:1:99': the area must be from 0.3 to 25; got 99"
    for name in ("track+left", "town+mars"):
        assert wire.ask(start_message({"map": name})).labels["error"].startswith("scenario.map: cannot use the map")
    assert wire.start(dataset=BLIND).labels["episode"] == 1
