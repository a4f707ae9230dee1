import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from vpilot_sim.maps.store import load_map
from vpilot_sim.scenery import store


def test_scenery_that_was_overwritten_in_part_is_made_again(tmp_path, monkeypatch):
    track, _ = load_map("track"), store._library()
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path))
    expected = store.load_scenery(dataclasses.replace(track)).own_blocks.copy()
    (path,) = (tmp_path / "scenery").iterdir()
    with path.open("r+b") as file:
        file.seek(path.read_bytes().index(expected[:1024].tobytes()))
        file.write(b"\x7f" * 4096)
    assert np.array_equal(store.load_scenery(dataclasses.replace(track)).own_blocks, expected)  # as in another process
    assert b"\x7f" * 4096 not in path.read_bytes()


def test_arrays_are_mapped_as_they_were_written_and_begin_on_a_cache_line(tmp_path, monkeypatch):
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path))
    arrays = {"names": np.arange(3, dtype=np.uint8), "lamps": np.zeros((0, 3), "f4"), "turned": np.eye(2, 3).T}
    store._cached("key", lambda: arrays)
    read = store._cached("key", lambda: pytest.fail("it was made again"))
    for name, array in arrays.items():
        np.testing.assert_array_equal(read[name], array, strict=True)
    assert read["turned"].ctypes.data % 64 == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's account of a process's mapped files")
def test_all_textures_are_in_memory_before_the_first_frame():
    script = """
import psutil
from vpilot_sim.scenery import store
texels = store._library()["texels"]
print(*(part.rss / texels.nbytes for part in psutil.Process().memory_maps() if part.path.endswith("library.arrays")))
"""
    store._library()  # fills the cache
    resident = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert float(resident) > 0.999
