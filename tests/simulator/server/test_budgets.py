"""A server's memory, and the refusals that keep it within its budgets."""

import re
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from deepgtav.buffers import BUFFER_FLAGS
from deepgtav.errors import MessageError, VpilotError
from deepgtav.labels import LABEL_FLAGS, OPTIONAL_FLAGS
from deepgtav.limits import MAX_CLIENTS, MAX_MESSAGE, MAX_SIDE
from deepgtav.settings import DatasetSettings, ScenarioSettings
from tests.contract.wire import Wire, block, start_message
from vpilot.cli.main import build_app
from vpilot_sim.maps.store import load_map
from vpilot_sim.render import renderer
from vpilot_sim.scenery.store import load_scenery
from vpilot_sim.server import Budgets, Server, account, footprint
from vpilot_sim.server.budget import Ledger
from vpilot_sim.server.footprint import MIB, PROGRAM
from vpilot_sim.session.demand import Demand

EVERYTHING = dict.fromkeys((*LABEL_FLAGS, *OPTIONAL_FLAGS, *BUFFER_FLAGS), True)
LARGE = {"frame": [1200, 1000], "quality": "fast"}  # 44 MiB


def needs(scenario, dataset):
    demand = Demand.of(ScenarioSettings.started(scenario), DatasetSettings().merged(dataset))
    return footprint.session_bytes(demand, len(load_map("town").lanes))


def skip_replies(wire, count):
    """Without keeping them, since this process's memory is being measured."""
    scratch = bytearray(1 << 16)

    def skip():
        length = int.from_bytes(wire._exactly(4), "little")
        while length:
            length -= wire.socket.recv_into(scratch, min(length, len(scratch)))

    for _ in range(count):
        skip()
        labels = wire._block()
        assert b'"error"' not in labels[:30], labels
        for _ in range(labels.count(b'"dtype"')):
            skip()


@pytest.fixture
def traced(serve):
    """A client of a server that has loaded all that clients share. From then on, allocations are traced."""
    wire = serve()()
    for quality in ("default", "fast"):
        wire.start({}, EVERYTHING | {"quality": quality})
        wire.drive()
    wire.start({"cars": [{}]}, {"frame": False})
    tracemalloc.start()
    yield wire
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("cars", "dataset"),
    [
        (1, {"frame": [2047, 1200]}),
        (1, {"frame": [1000, 800], "quality": "high"}),
        (1, EVERYTHING | {"frame": [1500, 1000], "quality": "fast"}),
        (1, EVERYTHING | {"cameras": [{"size": [1100 + n, 4]} for n in range(4)], "quality": "high"}),
        (40, {"frame": [512, 96], "depth": True, "bev": {"size": [512, 512]}}),
    ],
)
def test_what_is_reserved_covers_what_is_allocated(traced, cars, dataset):
    scenario = {"cars": [{}] * cars, "traffic": 2}
    for message in (start_message(scenario, dataset), {"commands": {"cars": [{}] * cars}}):
        traced.send(message)
        skip_replies(traced, cars)
    assert 0.5 * needs(scenario, dataset) < tracemalloc.get_traced_memory()[1] < needs(scenario, dataset)


def test_ever_new_sizes_take_no_more_than_one(traced):
    for height in range(400, 352, -8):
        traced.send(start_message({}, {"frame": [600, height], "quality": "high"}))
        skip_replies(traced, 1)
    assert tracemalloc.get_traced_memory()[1] < needs({}, {"frame": [600, 400], "quality": "high"})


def test_a_long_message_is_not_kept_while_its_sender_reads_nothing(traced):
    padded = b'{"stop": [' + b"[]," * (MAX_MESSAGE // 3 - 99) + b'[]], "start": {"dataset": {"frame": [2048, 1024]}}}'
    other = Wire("{}:{}".format(*traced.socket.getpeername()))
    with other.socket:
        other.socket.sendall(block(padded))
        assert not other.is_silent(100)
        assert tracemalloc.get_traced_memory()[0] < needs({}, {"frame": [2048, 1024]})


def test_outside_a_server_too_workspaces_are_bounded_by_their_pixels():
    known = {}
    for height in range(8192, 8100, -16):
        renderer._cached(known, (8192, height), lambda *_: None)
    assert list(known) == [(8192, 8112)]


def test_the_defaults_hold_the_largest_picture_and_ordinary_clients_in_every_place():
    largest = needs({}, EVERYTHING | {"frame": [MAX_SIDE, MAX_SIDE], "quality": "high"})
    assert largest < Budgets().client and PROGRAM + largest + footprint.BUILDING < 0.9 * Budgets().server
    assert needs({"cars": [{}] * 64}, EVERYTHING | {"frame": [1280, 720]}) < Budgets().client
    town = load_map("town")
    on_its_own_map = (
        needs({}, EVERYTHING) + footprint.map_bytes(town) + footprint.scenery_bytes(load_scenery(town), False)
    )
    for each in (on_its_own_map, needs({}, EVERYTHING | {"frame": [1280, 720]})):
        assert PROGRAM + MAX_CLIENTS * each + footprint.BUILDING < 0.9 * Budgets().server


@pytest.mark.parametrize(
    ("scenario", "dataset"), [({}, {"frame": [4096, 4096], "quality": "high"}), ({"cars": [{}] * 64}, {})]
)
def test_past_its_budget_a_client_is_refused_and_goes_on_as_before(serve, scenario, dataset):
    dial = serve(budgets=Budgets(client=100 * MIB))
    wire, twin = dial(), dial()
    assert wire.start({"traffic": 1}) == twin.start({"traffic": 1})
    for message in (start_message(scenario, dataset), {"config": {"scenario": scenario, "dataset": dataset}}):
        error = wire.ask(message).labels["error"]
        assert re.fullmatch(r"dataset: needs \d+ MiB .* a client may have 100 MiB; .* --client-memory", error)
    assert wire.drive(3, throttle=1) == twin.drive(3, throttle=1)


def test_a_full_server_refuses_a_large_request_and_has_room_for_an_ordinary_one(serve):
    dial = serve(budgets=Budgets(server=PROGRAM + 256 * MIB))
    wires = [dial() for _ in range(6)]
    errors = [wire.ask(start_message({}, LARGE)).labels.get("error") for wire in wires]
    assert errors[0] is None
    assert re.fullmatch(r"server: that request needs \d+ MiB of memory, and \d+ MiB is free; .* --memory", errors[-1])
    assert dial().start(dataset={"frame": [320, 160]}).labels["episode"] == 1

    for wire in wires[:3]:  # They ask for less,
        wire.start()
    wires[-1].start({}, LARGE)
    wires[-1].socket.close()  # and then another leaves.
    while "error" in wires[0].ask(start_message({}, LARGE)).labels:
        time.sleep(0.02)


def test_large_samples_take_turns_and_an_ordinary_one_needs_none(serve, monkeypatch):
    monkeypatch.setattr(account, "_large_samples", only_turn := threading.Semaphore())
    dial = serve()
    large, ordinary = dial(), dial()
    large.start({}, LARGE)
    with only_turn:
        large.send({"commands": {}})
        ordinary.start({}, EVERYTHING | {"frame": [320, 160]})
        assert large.is_silent()
    assert large.read().labels["step"] == 1


def test_memory_is_reclaimed_or_waited_for_before_a_refusal():
    def reclaim():
        had = ledger.used > PROGRAM + 20
        if had:
            ledger.record("unused", 0)
        return had

    ledger, waiting = Ledger(PROGRAM + 30, reclaim), threading.Event()
    ledger.record("unused", 25)
    with ThreadPoolExecutor(1) as pool, ledger.borrowed(20, "a build", pytest.fail):
        with pytest.raises(MessageError, match="a giant needs"):
            ledger.reserve("giant", 31, "a giant", pytest.fail)
        reserving = pool.submit(ledger.reserve, "client", 15, "a client", waiting.set)
        assert waiting.wait(100) and ledger.used == PROGRAM + 20
    reserving.result()
    assert ledger.used == PROGRAM + 15


def test_a_budget_that_holds_no_client_is_refused_at_the_start():
    with Server(port=0, budgets=Budgets(server=PROGRAM)) as server:  # noqa: SIM117
        with pytest.raises(VpilotError, match=r"^--memory: expected at least \d+ MiB .* got 640 MiB"):
            server.warm_up()


@pytest.mark.parametrize("option", ["--memory=lots", "--memory=4096", "--client-memory=-1GB"])
def test_a_size_needs_its_unit(option):
    error = CliRunner().invoke(build_app(), ["serve", "--port=0", option]).exception
    assert str(error).startswith(f"{option.partition('=')[0]}: expected a size such as 512MiB")
