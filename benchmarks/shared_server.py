"""Checks that greedy clients neither take `vpilot serve` past its memory nor hold up a modest client.

    python benchmarks/shared_server.py [--seconds 10] [--memory 8192] [--only KIND...]

It starts a server of its own on loopback, with an empty cache folder. Each kind of greedy client has its turn, from
another process. Meanwhile a modest client steps at 320×160 with its objects labelled, and joins afresh every second.
Memory is the resident size of the server and all its children; pages that they share are counted in each.
"""

import argparse
import contextlib
import itertools
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import psutil

from deepgtav.buffers import BUFFER_FLAGS
from deepgtav.controls import COAST
from deepgtav.errors import VpilotError
from deepgtav.framing import Channel
from deepgtav.labels import LABEL_FLAGS, OPTIONAL_FLAGS
from deepgtav.limits import MAX_CAMERAS, MAX_CARS, MAX_CLIENTS, MAX_MESSAGE, NORMAL_STYLE
from deepgtav.replies import read_reply
from vpilot.link import connect

MIB = 1 << 20
LONGEST_DELAY = 1.0  # s
MANY = MAX_CLIENTS - 4  # connections, which leaves room for the modest client's
EVERYTHING = dict.fromkeys((*LABEL_FLAGS, *OPTIONAL_FLAGS, *BUFFER_FLAGS), True)
Script = Callable[[random.Random], Iterator[tuple[bytes, int]]]  # messages, each with the number of samples to read


def start(scenario: dict, dataset: dict, lockstep: bool = True) -> bytes:
    scenario = {"seed": 1, "vehicle": "blista", "drivingMode": [NORMAL_STYLE, 15], **scenario}
    return json.dumps(
        {"start": {"protocol": 2, "lockstep": lockstep, "scenario": scenario, "dataset": dataset}}
    ).encode()


def largest(_: random.Random) -> Iterator[tuple[bytes, int]]:
    for height in range(4096, 0, -8):
        yield start({}, EVERYTHING | {"frame": [4096, height], "quality": "high"}), 1


def sizes(chance: random.Random) -> Iterator[tuple[bytes, int]]:
    while True:
        frame, quality = [chance.randint(1, 2000) for _ in "wh"], chance.choice(["fast", "default", "high"])
        yield start({}, {key: chance.random() < 0.5 for key in EVERYTHING} | {"frame": frame, "quality": quality}), 1


def cameras(chance: random.Random) -> Iterator[tuple[bytes, int]]:
    while True:
        rig = [{"size": [chance.randint(2000, 4096), 256], "fov": 130} for _ in range(MAX_CAMERAS)]
        yield start({"traffic": 10}, EVERYTHING | {"cameras": rig, "quality": "high"}), 1


def cars(chance: random.Random, widths: tuple[int, ...] = (1400, 4096, 640)) -> Iterator[tuple[bytes, int]]:
    for width in itertools.cycle(widths):
        count, dataset = MAX_CARS - chance.randrange(4), {"frame": [width, width // 4], "bev": {"size": [512, 512]}}
        yield start({"cars": [{}] * count, "traffic": 10}, EVERYTHING | dataset), count
        yield json.dumps({"commands": {"cars": [{}] * count}}).encode(), count


def labels(chance: random.Random) -> Iterator[tuple[bytes, int]]:
    """Nearly all its work is Python's."""
    rig = [{"size": [16, 16], "fov": 130, "rotation": [0, 0, 22 * n]} for n in range(4)]
    while True:
        scenario = {"seed": chance.getrandbits(32), "cars": [{}] * 8, "traffic": 10}
        yield start(scenario, EVERYTHING | {"cameras": rig, "quality": "fast"}), 8


def maps(chance: random.Random) -> Iterator[tuple[bytes, int]]:
    while True:
        yield start({"map": f"{chance.choice(['town', 'highway', 'country'])}:{chance.getrandbits(30)}"}, EVERYTHING), 1


def unread(chance: random.Random) -> Iterator[tuple[bytes, int]]:
    while True:
        yield start({}, EVERYTHING | {"frame": [1920, 1080], "rate": 100}, lockstep=chance.random() < 0.5), 0


def messages(_: random.Random) -> Iterator[tuple[bytes, int]]:
    unknown = json.dumps({"config": {"dataset": {f"{key:x}": 1 for key in range(MAX_MESSAGE // 13)}}}).encode()
    nested = b'{"start": {"protocol": 2, "dataset": [' + b"[]," * (MAX_MESSAGE // 3 - 20) + b"[]]}}"
    return itertools.cycle([(unknown, 0), (nested, 1)])


SCRIPTS: list[Script] = [largest, sizes, cameras, cars, labels, maps, unread, messages]
KINDS = {script.__name__: (script, 1) for script in SCRIPTS}
KINDS |= {f"many-{script.__name__}": (script, MANY) for script in (sizes, labels, maps, unread, messages)}


def play(port: int, kind: str, refusals: "multiprocessing.sharedctypes.Synchronized") -> None:
    """Until it is killed."""

    def client(seed: int) -> None:
        channel = Channel.connect("127.0.0.1", port)
        for message, samples in script(random.Random(f"{kind} {seed}")):
            channel.send([message], 300)
            if any("error" in read_reply(channel, time.monotonic() + 300).labels for _ in range(samples)):
                refusals.value += 1
                time.sleep(0.05)

    script, connections = KINDS[kind]
    with ThreadPoolExecutor(connections) as pool:
        list(pool.map(client, range(connections)))


def resident(server: psutil.Process) -> int:
    total = 0
    for process in (server, *server.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def repeat(work: Callable[[], float], pause: float, done: threading.Event) -> float:
    """The largest of its results."""
    worst = work()
    while not done.wait(pause):
        worst = max(worst, work())
    return worst


def timed(work: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        began = time.perf_counter()
        try:
            work()
        except VpilotError as error:
            print(f"the modest client failed: {error}")
            return float("inf")
        return time.perf_counter() - began

    return seconds


def measure(server: psutil.Process, port: int, kind: str | None, seconds: float) -> tuple[float, float, float, int]:
    """The peak of memory, the modest client's worst step and worst Start, and the greedy one's refusals."""

    def join() -> None:
        with connect(f"127.0.0.1:{port}") as newcomer:
            newcomer.start(scenario, dataset)

    scenario, dataset = {"seed": 1, "drivingMode": [NORMAL_STYLE, 15]}, {"vehicles": True, "peds": True}
    context, done, threads = multiprocessing.get_context("spawn"), threading.Event(), server.num_threads()
    refusals = context.Value("i", 0)
    greedy = context.Process(target=play, args=(port, kind, refusals), daemon=True)
    with connect(f"127.0.0.1:{port}") as link, ThreadPoolExecutor(3) as pool:
        link.start(scenario, dataset)
        watches = (lambda: resident(server), 0.03), (timed(lambda: link.step(COAST)), 0.02), (timed(join), 1.0)
        peaks = [pool.submit(repeat, *watch, done) for watch in watches]
        try:
            if kind:
                greedy.start()
            time.sleep(seconds)
        finally:
            if kind:
                greedy.kill()
            done.set()
        memory, step, joining = (peak.result() for peak in peaks)
    deadline = time.monotonic() + seconds
    while server.num_threads() > threads and time.monotonic() < deadline:  # It finishes what it had begun.
        memory = max(memory, resident(server))
        time.sleep(0.03)
    return memory, step, joining, refusals.value


def verdict(value: float, limit: float, form: str, unit: str) -> str:
    return f"{value:{form}} {unit}, {'within' if value <= limit else 'OVER'} {limit:g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10, help="for each kind")
    parser.add_argument("--memory", type=int, default=8192, metavar="MIB")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=list(KINDS), metavar="KIND")
    arguments = parser.parse_args()

    command = [sys.executable, "-m", "vpilot", "serve", "--port", "0", "--memory", f"{arguments.memory}MiB"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache,
        psutil.Popen(command, env=os.environ | {"VPILOT_CACHE": cache}, **pipes) as server,
    ):
        try:
            port, rows = int(server.stdout.readline().split(",")[0].rpartition(":")[2]), []
            print(
                f"{'greedy client':14} {'peak MiB':>9} {'then MiB':>9} {'step, s':>8} {'Start, s':>9} {'refusals':>9}"
            )
            for kind in (None, *arguments.only):
                rows.append(row := measure(server, port, kind, arguments.seconds if kind else 2))
                print(
                    f"{kind or 'none':14} {row[0] / MIB:9.0f} {resident(server) / MIB:9.0f} {row[1]:8.2f} "
                    f"{row[2]:9.2f} {row[3]:9}",
                    flush=True,
                )
        finally:
            server.kill()
    for connections in sorted({KINDS[kind][1] for kind in arguments.only}):
        own = [row for kind, row in zip(arguments.only, rows[1:], strict=True) if KINDS[kind][1] == connections]
        memory, step, joining, _ = map(max, zip(*own, strict=True))
        print(
            f"greedy connections {connections}: {verdict(memory / MIB, arguments.memory, '.0f', 'MiB')}; "
            f"step {verdict(step, LONGEST_DELAY, '.2f', 's')}; Start {verdict(joining, LONGEST_DELAY, '.2f', 's')}"
        )


if __name__ == "__main__":
    main()
