"""Code from the project's compiler against the same functions run by Python."""

import gc

import numba
import numpy as np
import pytest
from numba.core import errors, types

from vpilot_sim.core.compiler.blocks import BlockLayout, block_at
from vpilot_sim.core.jit import device, dry_run, inline, kernel, on_cache_miss, register_exact, without_dispatch

ROW = np.dtype([("flag", "?"), ("x", "f8"), ("grid", "i4", (2, 3))], align=True)
LAYOUT = BlockLayout("Pair", {"rows": ROW, "weights": np.dtype(np.float32)})
open_pair = LAYOUT.open


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def rows(count):
    made = np.zeros(count, ROW)
    made["flag"], made["x"], made["grid"] = (
        np.arange(count) % 2,
        np.arange(count),
        np.arange(6 * count).reshape(-1, 2, 3),
    )
    return made


def elements(table, cube, flags, index):
    narrow, unsigned = np.int8(index), np.uint8(1)
    nested = table[index].grid[index, -1], table[narrow].grid[1, index]
    return *nested, cube[index, 2, narrow], cube[unsigned, 0, 0], cube[1][index][3], cube[:, 1][index, 2], flags[index]


@pytest.mark.parametrize("index", [1, -2])
def test_elements_are_found_from_either_end(index):
    arguments = rows(4).view(np.recarray), np.arange(24.0).reshape(2, 3, 4), np.array([0, 1, 0, 1], bool), index
    assert kernel(elements)(*arguments) == elements(*arguments)


def test_a_record_is_copied_whole_and_alone():
    def copy(table):
        table[-1] = table[1]
        table[0] = table[0]

    table = rows(5)
    kernel(copy)(table)
    np.testing.assert_array_equal(table, rows(5)[[0, 1, 2, 3, 1]])


def test_bounds_are_checked_on_request(monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        kernel(lambda values, index: values[index])(np.zeros(4)[:3], 3)


def test_variables_keep_their_values_across_branches_and_loops():
    def walk(count):
        base, a, b = 3 * count, 0, 1
        for step in range(count):
            if step == 0:
                first = base + 1
            elif step % 3 == 0:
                continue
            a, b = b, a + b + first
            while a > base:
                a -= base
        return a, b

    compiled = kernel(walk)
    assert [compiled(count) for count in range(9)] == [walk(count) for count in range(9)]


def test_min_and_max_are_pythons():
    def extremes(a, b, whole):
        return min(a, b), max(a, b), min(b, a), max(1, whole, a), min((whole, 2)), max(whole, 0) // 2

    compiled = kernel(extremes)
    for arguments in ((1.5, -2.0, 7), (0.5, np.nan, -3)):
        np.testing.assert_array_equal(compiled(*arguments), extremes(*arguments))


def test_an_exact_function_rounds_as_python_does():
    def absorbed(small, large):
        return (small + large) - large

    register_exact(absorbed)
    assert kernel(lambda small, large: absorbed(small, large))(1.0, 1e30) == absorbed(1.0, 1e30) == 0


def test_a_closure_compiles():
    def scaled(factor):
        def times(value):
            return factor * value

        return times(2) + times(3)

    assert kernel(scaled)(4) == 20


@inline
def twice(value):
    return 2 * value


@device
def sum_of_twice(a, b):
    return twice(a) + twice(b)


def nested_calls(value):
    return sum_of_twice(value, 0.5) + twice(value)


@pytest.mark.parametrize("compile", [kernel, numba.njit])
def test_device_functions_link_into_any_caller(compile):
    assert compile(nested_calls)(3) == 13


def test_a_kernel_is_loaded_from_the_cache_and_only_a_miss_is_reported():
    misses = []
    for _ in range(2):
        compiled = kernel(nested_calls)
        with on_cache_miss(lambda: misses.append(1)):
            assert compiled(1) == 5
    assert len(misses) == 1 and compiled.stats.cache_hits


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr("os.makedirs", refuse)
        compiled = kernel(nested_calls)
    with on_cache_miss(lambda: pytest.fail("nothing can be cached")):
        assert compiled(1) == 5


def test_a_type_error_is_explained_and_leaves_numba_as_it_was():
    before = types.BaseFunction.get_call_type, gc.get_threshold()
    with pytest.raises(errors.TypingError, match="getitem"):
        kernel(lambda value: value[0])(1.0)
    assert (types.BaseFunction.get_call_type, gc.get_threshold()) == before


def test_a_dry_run_lists_a_call_and_leaves_it_undone():
    compiled = kernel(nested_calls)
    call = without_dispatch(compiled)
    with dry_run() as calls:
        call(1.0)
    assert calls == [(compiled, (numba.float64,))] and not compiled.signatures
    assert call(1.0) == 5


@inline
def weigh(pair):
    total = 0.0
    for weight in pair.weights[1:]:
        total += weight
    pair.rows[-1].x = total
    return len(pair.rows)


def test_blocks_give_their_arrays_and_their_neighbours():
    arrays = [(rows(count + 1), np.arange(count + 2, dtype=np.float32)) for count in range(3)]
    blocks = np.array([LAYOUT.pack(pair) for pair in arrays])
    visit = kernel(lambda blocks, offset: weigh(block_at(open_pair(blocks[1]), offset)))
    assert blocks.shape == (3, LAYOUT.words)
    assert [visit(blocks, offset) for offset in (-1, 0, 1)] == [1, 2, 3]
    assert [table["x"][-1] for table, _ in arrays] == [1, 3, 6]


@pytest.mark.parametrize("weights", [np.zeros(4), np.zeros(4, np.float32)[::2], np.zeros((2, 2), np.float32)])
def test_a_block_refuses_an_array_of_another_kind(weights):
    with pytest.raises(AssertionError, match="weights"):
        LAYOUT.pack((rows(1), weights))
