"""The measurements of speed.py. Each runs in a fresh process, and prints its figures as JSON.

All are on `town`, with the default traffic and quality unless they say otherwise. The car follows its lane through the
town; choosing its actions is not timed. Resets are not timed either, as for the peers, but for those that a vector
environment does within its step.
"""

import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
import psutil

from vpilot import GTAEnv, parallel_env
from vpilot_sim.maps.store import load_map

ROUNDS = 20  # Things that are compared take turns, so that a drifting clock rate hits them alike.
CRUISE = 8.0  # m/s

Stepper = Callable[[], tuple[int, float]]  # takes some steps, and gives their number and the seconds for them
Figures = dict[str, float]


def follow_lane(labels: Mapping[str, Any]) -> tuple[float, float]:
    lane = labels["lane"]
    steering = 0.025 * lane["angle"] - 0.2 * lane["offset"]
    return min(max(steering, -1.0), 1.0), 0.5 if labels["speed"] < CRUISE else 0.0


def mind_traffic(state: np.ndarray) -> tuple[float, float]:
    """It follows its route, and brakes for lines and for what is in its way."""
    speed, line, signal, bodies = 30 * state[0], 70 * state[10], state[11], state[28:].reshape(6, 6)
    rights, aheads = 20 * bodies[:, 1], 60 * bodies[:, 2]
    stopping = 2 + speed * speed / 6
    in_the_way = (np.abs(rights - state[14] * aheads) < 2) & (aheads > 0) & (aheads < 7.5 * bodies[:, 5] + 3 + stopping)
    halts = in_the_way.any() or (signal > 0 and line < stopping) or (signal < 0 and line < stopping and speed > 0)
    return min(max(1.1 * state[14], -1.0), 1.0), -0.6 if halts else 0.4 * (speed < CRUISE / (1 + 3 * abs(state[16])))


def single(**settings: Any) -> Stepper:
    env = GTAEnv(**settings)
    info = env.reset(seed=0)[1]

    def step() -> tuple[int, float]:
        nonlocal info
        if info["end"]:
            info = env.reset()[1]
        action = np.array(follow_lane(info["labels"]), np.float32)
        began = time.perf_counter()
        info = env.step(action)[4]
        return 1, time.perf_counter() - began

    return step


def vector(worlds: int, **settings: Any) -> Stepper:
    envs = gymnasium.make_vec("vpilot:vpilot/GTA-v0", worlds, threads=2, **settings)
    info = envs.reset(seed=0)[1]

    def step() -> tuple[int, float]:
        nonlocal info
        actions = np.array([follow_lane(labels) for labels in info["labels"]], np.float32)
        began = time.perf_counter()
        info = envs.step(actions)[4]
        return envs.num_envs, time.perf_counter() - began

    return step


def parallel(cars: int, careful: bool, **settings: Any) -> Stepper:
    """It counts the steps of the cars that are still in the world, which grow fewer as an episode goes on."""
    env = parallel_env(cars, observe="state", **settings)
    states, infos = env.reset(seed=0)

    def step() -> tuple[int, float]:
        nonlocal states, infos
        if not env.agents:
            states, infos = env.reset()
        chosen = (mind_traffic(states[car]) if careful else follow_lane(infos[car]["labels"]) for car in env.agents)
        actions = dict(zip(env.agents, (np.array(action, np.float32) for action in chosen), strict=True))
        began = time.perf_counter()
        states, _, _, _, infos = env.step(actions)
        return len(actions), time.perf_counter() - began

    return step


def recorder() -> Stepper:
    """Whole recordings of the default preset, with their resets, labels, encoding and writing."""
    from vpilot.config.presets import load_preset
    from vpilot.recording import RecordSettings, record

    settings = load_preset("record", "default", RecordSettings).changed(frames=500, maps=["town"])
    seeds = iter(range(10**6))

    def step() -> tuple[int, float]:
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            record(Path(folder) / "dataset", settings.changed(seed=next(seeds)))
            return settings.frames, time.perf_counter() - began

    return step


def rates(steppers: dict[str, Stepper], seconds: float) -> Figures:
    """Steps a second of each, over about that many seconds of each."""
    totals = {name: np.zeros(2) for name in steppers}
    for step in steppers.values():
        step()  # The first step compiles, loads or builds shaders.
    for _ in range(ROUNDS):
        for name, step in steppers.items():
            steps, spent = 0, 0.0
            while spent < seconds / ROUNDS:
                worlds, took = step()
                steps, spent = steps + worlds, spent + took
            totals[name] += steps, spent
    return {name: steps / spent for name, (steps, spent) in totals.items()}


@contextmanager
def server() -> Iterator[str]:
    """The address of a `vpilot serve` in a process of its own."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "vpilot", "serve", "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            assert process.stdout is not None
            if not any(str(port) in line for line in process.stdout):
                sys.exit("vpilot serve did not start")
            yield f"127.0.0.1:{port}"
        finally:
            process.terminate()


@contextmanager
def peer(name: str, python: str) -> Iterator[Stepper]:
    """Another simulator, in a process of its own that sleeps between its turns."""
    command = [python, Path(__file__).with_name("speed_peers.py"), name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def step() -> tuple[int, float]:
            assert process.stdout is not None
            print(file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("timed "):
                    return int(line.split()[1]), float(line.split()[2])
            sys.exit(f"{name} stopped")

        yield step


def throughput(seconds: float, *peers: str) -> Figures:
    """Each of `peers` is NAME=PYTHON."""
    with ExitStack() as stack:
        host = stack.enter_context(server())
        steppers = {"rgb": single(), "rgb_16": vector(16), "rgb_64": vector(64)}
        steppers |= {"fast": single(quality="fast"), "fast_64": vector(64, quality="fast")}
        steppers |= {"rgb_tcp": single(host=host), "record": recorder()}
        steppers |= {"state": single(observe="state"), "state_tcp": single(host=host, observe="state")}
        steppers |= {f"state_{worlds}": vector(worlds, observe="state") for worlds in (64, 256)}
        steppers |= {"state_cars": parallel(64, True, route=None), "route_cars": parallel(64, True, max_steps=1000)}
        steppers |= {"crashing_cars": parallel(64, False, route=None)}
        steppers |= {"bev": single(observe="bev"), "bev_64": vector(64, observe="bev")}
        steppers |= {entry.split("=")[0]: stack.enter_context(peer(*entry.split("=", 1))) for entry in peers}
        steppers |= {"small": single(frame=(84, 84)), "small_fast": single(frame=(84, 84), quality="fast")}
        return rates(steppers, seconds)


def scaling(seconds: float) -> Figures:
    large = "town:0:10"
    steppers = {}
    for observe in ("rgb", "state"):
        steppers[f"{observe}_usual"] = single(observe=observe)
        steppers[f"{observe}_large"] = single(observe=observe, map=large)
        steppers[f"{observe}_busy"] = single(observe=observe, traffic=10)
    area = np.prod([np.ptp(load_map(large).points[axis]) / np.ptp(load_map("town").points[axis]) for axis in "xy"])
    return rates(steppers, seconds) | {"area": float(area)}


def footprint(seconds: float) -> Figures:
    def megabytes() -> float:
        return psutil.Process().memory_info().rss / 1e6

    rates({"rgb": single()}, seconds / 2)
    env, resets = GTAEnv(), []
    for seed in range(200):
        began = time.perf_counter()
        env.reset(seed=seed)
        resets.append(1000 * (time.perf_counter() - began))
    first = megabytes()
    further = {str(number): single() for number in range(16)}
    rates(further, seconds / 32)
    return {"megabytes": first, "further": (megabytes() - first) / len(further), "reset": statistics.mean(resets)}


if __name__ == "__main__":
    probe: Any = {"throughput": throughput, "scaling": scaling, "footprint": footprint}[sys.argv[1]]
    print(json.dumps(probe(float(sys.argv[2]), *sys.argv[3:])))
