import contextlib
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from deepgtav.errors import VpilotError, WireError
from tests.vpilot.workers import jobs
from vpilot.models.loading import load_copy, model_files
from vpilot.workers import WorkerContext, WorkerPool, cluster, dispatch
from vpilot.workers.context import Task, WorkerConfig
from vpilot.workers.copies import unpacked
from vpilot.workers.journal import Journal
from vpilot_sim.server import Server


def test_items_come_in_order_from_endless_jobs_and_no_worker_is_left():
    before = psutil.Process().children()
    with contextlib.closing(WorkerPool(2).run(jobs.count, itertools.count())) as items:
        assert list(itertools.islice(items, 60)) == list(itertools.product(range(20), range(3)))
    assert psutil.Process().children() == before


def test_a_job_goes_on_where_its_worker_died(tmp_path, caplog):
    assert list(WorkerPool(2).run(jobs.die_once, [tmp_path / "died"])) == ["before", "sent", "after"]
    assert caplog.messages == ["a worker was lost (its process ended with code 9); another takes over"]


def test_a_world_that_does_not_repeat_ends_a_job_where_its_worker_died():
    context = WorkerContext(WorkerConfig(jobs.count, None, None, ()))
    context.link = SimpleNamespace(repeatable=False)
    assert [len(list(context.items(Task(1, skip)))) for skip in (0, 2)] == [3, 0]


def test_a_job_that_kills_every_worker_is_given_up():
    with pytest.raises(VpilotError, match="3 workers in a row died of the same episode"):
        list(WorkerPool(2).run(jobs.die, [0]))


def test_an_error_comes_after_all_that_was_done_before_it():
    items = WorkerPool(2).run(jobs.fail, [0, 1, 2])
    assert [next(items) for _ in range(3)] == [0, 0.5, 1]
    with pytest.raises(VpilotError, match=r"^a plain cause$"):
        next(items)
    with pytest.raises(RuntimeError, match=r"(?s)jobs\.py.*ZeroDivisionError"):
        list(WorkerPool(2).run(jobs.fail, [2]))


def test_workers_wait_when_too_much_is_out_of_turn(monkeypatch):
    monkeypatch.setattr(dispatch, "MAX_WAITING", 1)
    assert [item[:2] for item in WorkerPool(2).run(jobs.bulky, range(3))] == list(itertools.product(range(3), range(3)))


def test_hosts_share_the_work_and_one_may_die(caplog):
    expected = list(WorkerPool().run(jobs.positions, range(4)))
    with Server(port=0) as first, Server(port=0) as second:
        items = WorkerPool(hosts=(first.address, second.address)).run(jobs.positions, range(4))
        found = [next(items)]
        first.close()
        assert found + list(items) == expected
    assert f"going on without {first.address}" in caplog.text
    with pytest.raises(WireError, match="cannot connect"):
        list(WorkerPool(hosts=(first.address, second.address)).run(jobs.positions, range(4)))


def test_every_host_needs_a_worker():
    with pytest.raises(VpilotError, match="one for each --host, got 1"):
        WorkerPool(1, hosts=("localhost:1", "localhost:2"))


@pytest.mark.parametrize("model", ["drivers/far_away.py:drive", "near_by:drive"])
def test_a_drivers_source_is_packed_for_a_node_and_removed_there(tmp_path, monkeypatch, model):
    home, node = tmp_path / "home", tmp_path / "node"
    for folder in (home / "drivers", node):
        folder.mkdir(parents=True)
    for name in ("drivers/far_away.py", "near_by.py"):
        (home / name).write_text("def drive(rgb, speed):\n    return 0.0\n\ndrive.frame = (8, 6)\n")
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.chdir(home)
    file, sources = model_files(model)
    config = cluster.with_files(WorkerConfig(jobs.count, None, None, ()), [file], sources)

    monkeypatch.chdir(node)
    shutil.rmtree(home)
    monkeypatch.setattr(tempfile, "tempdir", str(node))
    with contextlib.closing(WorkerContext(config)) as context:
        context.unpack()
        driver = load_copy(model, context.copies)
        assert (driver.name, driver.frame) == (model, (8, 6))
    assert not list(node.iterdir())


KILLED_WITH_FILES = """
import os
from vpilot.workers.copies import unpacked

with unpacked({"killed.vmap": b""}, {}):
    os._exit(0)
"""


def test_a_worker_removes_the_files_of_a_killed_one_and_no_others(tmp_path, monkeypatch):
    def maps():
        return {path.name for path in tmp_path.rglob("*.vmap")}

    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    just_made = tmp_path / "vpilot-worker-unlocked"
    just_made.mkdir()
    with unpacked({"living.vmap": b"a map"}, {}) as living:
        subprocess.run(
            [sys.executable, "-c", KILLED_WITH_FILES], env=os.environ | {"TMPDIR": str(tmp_path)}, check=True
        )
        assert maps() == {"living.vmap", "killed.vmap"}
        with unpacked({"next.vmap": b""}, {}):
            assert maps() == {"living.vmap", "next.vmap"}
        assert Path(living["living.vmap"]).read_bytes() == b"a map"
    assert list(tmp_path.iterdir()) == [just_made]


def test_a_journal_that_is_cut_anywhere_goes_on_from_its_whole_lines(tmp_path):
    path = tmp_path / "runs.jsonl"
    journal = Journal(path, {"speed": 3}, {})
    for number in range(3):
        journal.add({"run": number})
    whole = path.read_bytes()
    for length in range(whole.index(b"\n") + 1, len(whole)):
        path.write_bytes(whole[:length])
        journal = Journal.read(path)
        for number in range(len(journal.results), 3):
            journal.add({"run": number})
        assert path.read_bytes() == whole
