"""Clients that misbehave, and a game that changes under the plugin."""

import contextlib
import struct

import psutil

from tests.contract.wire import block, start_message

MEGABYTE = 1 << 20
BIG = {"frame": [640, 480], "depth": True, "rate": 100}


def footprint(game):
    """Resident bytes, and open files and threads."""
    game.wait_until_idle()
    process = psutil.Process(game.stand_in.process.pid)
    return process.memory_info().rss, process.num_fds() + process.num_threads()


def run_frames(game, count):
    last = game.stand_in.order()["frames"] + count
    while game.stand_in.order()["frames"] < last:
        pass


def reconnect(game, number):
    with game.dial() as wire:
        wire.start({"traffic": 1}, {"frame": [320, 160], "depth": number % 2 == 0, "vehicles": True})
        match number % 8:
            case 0:
                wire.send({"config": {}})  # and leaves during the respawn
            case 1:
                wire.socket.sendall(block(b" " * MEGABYTE)[:-1])
            case 2:
                wire.socket.sendall(struct.pack("<I", 2**32 - 1))
            case 3:
                assert "nested" in wire.ask(b"[" * MEGABYTE).labels["error"]
            case 4:
                assert "JSON" in wire.ask(b'{"commands": [' + b"0," * 400_000).labels["error"]
            case 5:
                wire.vanish()
                return
            case 6:
                wire.send({"stop": None})
        # The game serves one client, so the next waits until this one has been seen to go.
        wire.socket.shutdown(1)
        with contextlib.suppress(ConnectionError):
            while wire.socket.recv(MEGABYTE):
                pass


def test_200_reconnects_with_bad_messages_neither_grow_it_nor_change_the_game(game):
    before = game.wait_until_idle()
    with game.quirks(hurry=20, width=64, height=36):
        for number in range(16):
            reconnect(game, number)
        memory, handles = footprint(game)
        for number in range(200):
            reconnect(game, number)
        later_memory, later_handles = footprint(game)
    assert later_memory - memory < 4 * MEGABYTE
    assert later_handles <= handles + 2
    assert game.wait_until_idle() == before


def test_a_client_that_stops_reading_neither_stalls_the_game_nor_grows_it(game, wire):
    wire.start(dataset=BIG, lockstep=False)
    run_frames(game, 60)
    process = psutil.Process(game.stand_in.process.pid)
    memory = process.memory_info().rss
    run_frames(game, 200)  # each could make a sample of 2 MB
    assert process.memory_info().rss - memory < 8 * MEGABYTE
    assert [wire.read().labels["step"] for _ in range(8)] == list(range(1, 9))


def test_a_second_client_is_turned_away_and_the_first_goes_on(game, wire):
    wire.start()
    with game.dial() as second:
        assert second.is_closed()
    assert wire.drive().labels["step"] == 1


def test_going_online_ends_the_episode(game):
    with game.dial() as wire:
        wire.start()
        with game.quirks(online=1):
            assert "story mode only" in wire.read().labels["error"]
            assert wire.is_closed()
            with game.dial() as again:
                assert "story mode only" in again.ask(start_message()).labels["error"]


def test_after_a_new_game_the_client_is_told_and_can_start_again(game):
    with game.dial() as wire:
        wire.start(dataset={"depth": True})
        game.stand_in.order("new_game")
        assert "connect again" in wire.read().labels["error"]
    with game.dial() as wire:
        wire.start(dataset={"depth": True, "speed": True})
        assert wire.drive(3, throttle=1).labels["speed"] > 1
