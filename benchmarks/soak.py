"""Checks that `vpilot serve` stays flat in memory, threads and open files while clients come, go and misbehave.

    python benchmarks/soak.py [--minutes 30] [--rest 0]

It starts a server of its own on loopback. Each round has two drivers with changing settings, an old client that stops
reading and vanishes, and one that sends rubbish. `--rest` pauses between rounds, to spare a busy machine.
"""

import argparse
import contextlib
import random
import socket
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
from memory import in_words, megabytes, verdict

from deepgtav.client import Client
from deepgtav.controls import COAST
from deepgtav.limits import NORMAL_STYLE, WEATHERS
from deepgtav.messages import Dataset, Start
from vpilot.link import connect

READINGS = 10
WARM_UP = 2  # readings in which the maps, the scenery and the allocator's pools are first filled
FLAT_MEGABYTES = 20.0
STEPS = 30
MAPS = ("town", "highway", "country")


def drive(port: int, seed: int) -> int:
    chance = random.Random(seed)
    with connect(f"127.0.0.1:{port}") as link:
        for _ in range(2):
            scenario = {"seed": chance.getrandbits(32), "map": chance.choice(MAPS), "drivingMode": [NORMAL_STYLE, 15]}
            dataset = {key: chance.random() < 0.5 for key in ("vehicles", "peds", "depth", "instances", "state")}
            sample = link.start(scenario, dataset | {"frame": [chance.randint(16, 320), chance.randint(16, 160)]})
            x, y, _ = sample.labels["ego"]["position"]
            actors = [{"id": 1, "model": "deer", "position": [x + 9, y], "path": [[x, y + 50]], "speed": 2}]
            link.configure({"actors": actors, "weather": chance.choice(WEATHERS)}, {}, respawn=False)
            for _ in range(STEPS):
                link.step(COAST)
    return 2 * STEPS


def misbehave(port: int, seed: int) -> int:
    chance = random.Random(seed)
    with contextlib.closing(Client("127.0.0.1", port)) as old:
        old.sendMessage(Start(dataset=Dataset(rate=20, vehicles=True)))
        old.recvMessage()
        with socket.create_connection(("127.0.0.1", port)) as rubbish, contextlib.suppress(ConnectionError):
            rubbish.sendall(b"".join(struct.pack("<I", 200) + chance.randbytes(200) for _ in range(20)))
            rubbish.sendall(chance.randbytes(1000))
        time.sleep(0.2)
    return 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--rest", type=float, default=0, metavar="SECONDS")
    arguments = parser.parse_args()

    command = [sys.executable, "-m", "vpilot", "serve", "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            port = int(server.stdout.readline().split(",")[0].rpartition(":")[2])
            began, rounds, samples, readings = time.monotonic(), 0, 0, []
            with ThreadPoolExecutor(3) as pool:
                for reading in range(1, READINGS + 1):
                    while time.monotonic() - began < 60 * arguments.minutes * reading / READINGS:
                        clients = enumerate((drive, drive, misbehave), 3 * rounds)
                        samples += sum(job.result() for job in [pool.submit(own, port, n) for n, own in clients])
                        rounds += 1
                        time.sleep(arguments.rest)
                    time.sleep(1)  # for the last connections to end
                    readings.append(megabytes(server))
                    print(
                        f"{(time.monotonic() - began) / 60:5.1f} min {4 * rounds:7,} connections {samples:10,} samples "
                        f" {in_words(readings[-1])} {server.num_threads():3} threads "
                        f"{len(server.net_connections())} sockets",
                        flush=True,
                    )
        finally:
            server.kill()
    growth = np.max(readings[WARM_UP:], 0) - np.max(readings[:WARM_UP], 0)
    print("growth after the first fifth:", verdict(growth, FLAT_MEGABYTES))


if __name__ == "__main__":
    main()
