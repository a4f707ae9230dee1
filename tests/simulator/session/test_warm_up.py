"""The processes that prepare the renderer. A small kernel stands in for the world's, so that little is compiled."""

import multiprocessing
import os
import subprocess
import sys
import time

import numba
import psutil
import pytest
from filelock import FileLock

from deepgtav.settings import DatasetSettings
from vpilot_sim.core.jit import kernel
from vpilot_sim.session import warm_up

STAGES = ("rasterize", "shade")


def increment(value):
    return value + 1


def compile_with_workers(dataset=DatasetSettings(), then=lambda: None):  # noqa: B008
    with warm_up.preparing_renderer(lambda: "track", dataset):
        assert kernel(increment)(1) == 2
        then()


def interrupt():
    raise KeyboardInterrupt


@pytest.fixture
def workers(tmp_path, monkeypatch):
    """Those that get started. The cache of kernels is empty for this process, but not for them."""
    started, start = [], warm_up._start_worker
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "numba"))
    monkeypatch.setattr(warm_up, "_can_use_workers", lambda: True)
    monkeypatch.setattr(warm_up, "_start_worker", lambda stage: started.append(start(stage)) or started[-1])
    return started


@pytest.fixture
def busy(tmp_path, monkeypatch):
    """As if another program's workers were at both stages."""
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path))
    with FileLock(tmp_path / "rasterize.lock") as first, FileLock(tmp_path / "shade.lock") as second:
        yield first, second


def test_workers_run_to_their_end_and_only_on_a_cache_miss(workers):
    compile_with_workers()
    compile_with_workers()
    assert [worker.returncode for worker in workers] == [0, 0]


@pytest.mark.parametrize(("flags", "count"), [({"state", "vehicles"}, 0), ({"depth"}, 1)])
def test_only_the_stages_that_are_wanted_are_prepared(workers, busy, flags, count):
    with pytest.raises(KeyboardInterrupt):
        compile_with_workers(DatasetSettings(colour=False, flags=frozenset(flags)), interrupt)
    assert len(workers) == count


def test_ctrl_c_ends_the_workers(workers, busy):
    with pytest.raises(KeyboardInterrupt):
        compile_with_workers(then=interrupt)
    assert len(workers) == 2 and all(worker.returncode for worker in workers)


def test_a_worker_that_hangs_is_given_up(workers, busy, monkeypatch):
    monkeypatch.setattr(warm_up, "_MAX_WAIT", 0.1)
    compile_with_workers()
    assert len(workers) == 2 and all(worker.returncode for worker in workers)


def test_failures_are_silent(workers, tmp_path, monkeypatch, capfd):
    (tmp_path / "file").touch()
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path / "file" / "cache"))
    compile_with_workers()
    assert len(workers) == 2 and all(worker.returncode for worker in workers)
    assert capfd.readouterr() == ("", "")


def test_it_does_without_a_python_to_start(workers, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    compile_with_workers()
    assert not workers


def test_an_application_that_embeds_python_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "executable", "blender")
    assert not warm_up._can_use_workers()


def test_workers_of_a_daemonic_process_end_when_it_is_killed(busy, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    with subprocess.Popen([sys.executable, __file__], env=environment, stdout=subprocess.PIPE) as program:
        daemon = psutil.Process(int(program.stdout.readline()))
        children = daemon.children()
        daemon.kill()
    assert len(children) == 2
    while any(map(is_alive, children)):
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("quality", ["default", "fast"])
def test_a_worker_compiles_for_the_types_of_a_real_frame(quality):
    report = """
import sys
modules = [module for name, module in sys.modules.items() if name.startswith("vpilot_sim.render")]
kernels = {each for module in modules for each in vars(module).values() if hasattr(each, "py_func")}
print(sorted(f"{each.__name__}{each.signatures}" for each in kernels if each.stats.cache_path and each.signatures))
"""
    real = f"import vpilot; vpilot.GTAEnv(map='track', observe=('rgb', 'depth'), quality={quality!r}).reset()"
    prepared = f"""
from vpilot_sim.session.warm_up_worker import prepare
for stage in {STAGES[::-1]}:
    prepare(stage, "track", ["depth"], {quality!r})
"""
    said = [subprocess.check_output([sys.executable, "-c", code + report], text=True) for code in (real, prepared)]
    assert said[0] == said[1] and "rasterize" in said[0]


def report_and_wait():
    warm_up._can_use_workers = lambda: True
    compile_with_workers(then=lambda: print(os.getpid(), flush=True))


if __name__ == "__main__":
    process = multiprocessing.get_context("spawn").Process(target=report_and_wait, daemon=True)
    process.start()
    process.join()
