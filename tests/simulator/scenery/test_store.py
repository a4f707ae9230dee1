import subprocess
import sys

import numpy as np
import pytest

from vpilot_sim.scenery import store


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """Fetches an entry, and tells whether it had to be made."""
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path / "cache"))

    def fetch(key):
        made = []
        arrays = store._cached(key, ("lamps",), lambda: made.append(key) or {"lamps": np.arange(1000)})
        assert np.array_equal(arrays["lamps"], np.arange(1000))
        return bool(made)

    return fetch


@pytest.mark.parametrize("kept_bytes", [0, 40, 500])
def test_cut_off_scenery_is_made_again(cached, tmp_path, kept_bytes):
    assert [cached("map"), cached("map")] == [True, False]
    (file,) = tmp_path.rglob("lamps.npy")
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert [cached("map"), cached("map")] == [True, False]


def test_scenery_does_without_a_cache_that_cannot_be_written(cached, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [cached("map"), cached("map")] == [True, True]


def test_the_scenery_cache_does_not_grow_without_end(cached, tmp_path):
    for index in range(store.MAX_ENTRIES + 10):
        cached(str(index))
    assert len(list(tmp_path.rglob("lamps.npy"))) <= store.MAX_ENTRIES + 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's account of a process's mapped files")
def test_all_textures_are_in_memory_before_the_first_frame():
    script = """
import psutil
from vpilot_sim.scenery import store
store._library()
print(*(part.rss / part.size for part in psutil.Process().memory_maps() if part.path.endswith("texels.npy")))
"""
    store._library()  # fills the cache
    resident = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert float(resident) > 0.999
