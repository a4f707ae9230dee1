"""A real cluster of two nodes, which run in another folder: the command's relative paths mean nothing there."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
from typer.testing import CliRunner

import vpilot_sim.maps
from deepgtav.errors import VpilotError
from vpilot.cli.main import build_app
from vpilot.recording import RecordSettings, record
from vpilot.workers import WorkerPool

COUNTRY = Path(vpilot_sim.maps.__file__).parent / "shipped" / "country.vmap"
# Those of the manual. The first keeps Ray to 127.0.0.1, and the second leaves out what would call other addresses.
SETTINGS = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_START_HOOK": "vpilot.workers.ray_hook.private"}
SETTINGS |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_AUTH_MODE": "token"}
# Two nodes on one machine cannot both have Ray's usual ports.
FREE_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


def family(node):
    return [node, *node.children(recursive=True)] if node.is_running() else []


def kill(node):
    for process in family(node):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    node.wait()


@contextlib.contextmanager
def ray_start(folder, *arguments, **environment):
    command = [Path(sys.executable).with_name("ray"), "start", "--block", "--num-cpus=1", *FREE_PORTS, *arguments]
    environment = os.environ | {"PYTHONUNBUFFERED": "1"} | environment
    with psutil.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as node:
        try:
            assert any("Ray runtime started" in line for line in node.stdout)
            yield node
        finally:
            kill(node)


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@pytest.fixture(scope="module")
def cluster():
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        own = {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_TMPDIR": folder, "TMPDIR": folder}
        for name, value in (SETTINGS | own).items():
            patch.setenv(name, value)
        port, client_port = free_ports()
        address, client = f"127.0.0.1:{port}", f"ray://127.0.0.1:{client_port}"
        path = os.pathsep.join([str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])])
        with (
            ray_start(folder, "--head", f"--port={port}", f"--ray-client-server-port={client_port}") as head,
            ray_start(
                folder, f"--address={address}", RAY_START_HOOK="second_node.on_loopback", PYTHONPATH=path
            ) as node,
        ):
            yield SimpleNamespace(address=address, client=client, head=head, second=node, folder=Path(folder))


def processes_of(cluster, name):
    processes = family(cluster.head) + family(cluster.second)
    return [process for process in processes if name in " ".join(process.as_dict(["cmdline"])["cmdline"] or ())]


def test_the_head_runs_without_its_api_server(cluster):
    assert processes_of(cluster, "gcs_server")
    assert not processes_of(cluster, "dashboard.py")


@pytest.mark.parametrize("way", ["address", "client"])
def test_a_driver_in_a_local_file_travels_to_the_nodes(cluster, launch, tmp_path, monkeypatch, way):
    (tmp_path / "travelling.py").write_text("def drive(rgb, speed):\n    return 0.002\n\ndrive.frame = (8, 8)\n")
    drive = ("drive", "--model", "travelling:drive", "--episodes", 3, "--seconds", 10, "--json")
    shared = launch(*drive, "--ray", getattr(cluster, way)).finish()[0]
    assert not list(cluster.folder.glob("vpilot-worker-*"))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "travelling", raising=False)
    assert json.loads(shared) == json.loads(CliRunner().invoke(build_app(), list(map(str, drive))).stdout)


STOPPED_AS_IT_STARTS = """
import sys, ray
from vpilot.workers import cluster, context

with cluster.connected(sys.argv[1]):
    worker = cluster.RayWorker(context.WorkerConfig(print, None, None, (), {"hills.vmap": b"a map"}))
    ray.get(worker._actor.version.remote())  # The actor exists, and the worker has not heard so.
    worker.close()
"""


def test_a_worker_that_starts_as_the_work_ends_leaves_no_files(cluster):
    subprocess.run([sys.executable, "-c", STOPPED_AS_IT_STARTS, cluster.address], check=True)
    assert not list(cluster.folder.glob("vpilot-worker-*"))


def test_a_score_takes_its_map_and_hazard_files_to_the_nodes(cluster, launch, tmp_path, monkeypatch):
    shutil.copy(COUNTRY, tmp_path / "hills.vmap")
    monkeypatch.chdir(tmp_path)
    hazard = {
        "ability": "overtaking",
        "site": {"kind": "road"},
        "actors": {"van": {"model": "van", "position": [0, 0]}},
    }
    Path("van.yaml").write_text(json.dumps(hazard))
    route = {"map": "hills.vmap", "start": [237, 424], "destination": [-493, -135], "hazards": "van.yaml"}
    Path("routes.yaml").write_text(json.dumps({"routes": [{"name": name, **route} for name in "ab"]}))
    score = ("score", "--model", "autopilot", "--routes", "routes.yaml", "--json")
    shared = json.loads(launch(*score, "--out", "out", "--ray", cluster.address).finish()[0])
    assert [run["hazards"][0]["kind"] for run in shared["runs"]] == ["van", "van"]
    assert shared["runs"] == json.loads(CliRunner().invoke(build_app(), score).stdout)["runs"]
    assert sorted(path.name for path in Path("out/runs").iterdir()) == ["0.json", "1.json"]


def test_a_recording_is_the_same_though_a_worker_and_then_a_node_are_killed(cluster, launch, tmp_path, monkeypatch):
    shutil.copy(COUNTRY, tmp_path / "hills.vmap")
    monkeypatch.chdir(tmp_path)
    keys = {"frames": 9000, "episode_frames": 130, "size": [48, 24], "maps": "hills.vmap", "labels": ["speed", "lane"]}
    Path("keys.yaml").write_text(json.dumps(keys))
    command = launch("record", "shared", "--config", "keys.yaml", "--ray", cluster.address)
    command.wait_for_samples("shared", 200)
    workers = processes_of(cluster, "ray::VpilotWorker")
    assert len({worker.ppid() for worker in workers}) == 2  # one under each node's raylet
    workers[0].kill()
    command.wait_for_samples("shared", 3000)
    kill(cluster.second)
    assert "a worker was lost" in command.finish()[1]

    record("alone", RecordSettings(**keys))
    assert Path("shared/shard-000000.tar").read_bytes() == Path("alone/shard-000000.tar").read_bytes()


def test_a_wrong_address_is_named_at_once():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(VpilotError, match=r"^cannot reach the Ray cluster at 127\.0\.0\.1:"):
            next(WorkerPool(ray=f"127.0.0.1:{unused.getsockname()[1]}").run(print, [1]))
    with pytest.raises(VpilotError, match=r"^--ray: expected auto, or"):
        next(WorkerPool(ray="head").run(print, [1]))
