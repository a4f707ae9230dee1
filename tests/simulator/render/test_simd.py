"""The vectors against NumPy. AVX2 has masks of its own, so they are also compiled for the plainest processor."""

import os
import subprocess
import sys

import numba
import numpy as np

from vpilot_sim.render.simd import gather_pairs, load, maximum, minimum, movemask, select, store


@numba.njit
def mixed(a, b, table, indices, out):
    x, y = load(a, 0), load(b, 0)
    mask = ((x < y) & (x > -0.5)) | (load(indices, 0) == 7)
    first, second = gather_pairs(table, load(indices, 0))
    store(out, 0, select(mask, x, load(out, 0)))
    store(out, 16, minimum(maximum(x, 0.0), y))
    store(out, 32, first)
    store(out, 48, second)
    return movemask(mask)


def test_vectors_give_what_numpy_gives():
    rng = np.random.default_rng(0)
    for _ in range(50):
        a, b, table, out = rng.standard_normal((4, 64), np.float32)
        a[rng.integers(16)] = np.nan
        indices, x, y = rng.integers(63, size=16, dtype=np.int32), a[:16], b[:16]
        mask = ((x < y) & (x > -0.5)) | (indices == 7)
        expected = [np.where(mask, x, out[:16]), np.fmin(np.fmax(x, 0), y), table[indices], table[indices + 1]]
        assert mixed(a, b, table, indices, out) == (mask << np.arange(16)).sum()
        np.testing.assert_array_equal(out, np.concatenate(expected))


def test_they_do_on_a_processor_without_wide_vectors():
    subprocess.run([sys.executable, __file__], env=os.environ | {"NUMBA_CPU_NAME": "generic"}, check=True)


if __name__ == "__main__":
    test_vectors_give_what_numpy_gives()
