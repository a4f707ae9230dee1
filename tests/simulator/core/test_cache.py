import os
import random
from pathlib import Path

import pytest

from vpilot_sim.core import cache

CONTENT = random.Random(0).randbytes(20_000)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("VPILOT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(cache.LIMITS, "maps", 70_000)  # three entries
    return tmp_path / "cache" / "maps"


def is_made(number):
    """Fetches an entry, and tells whether it had to be made."""
    made = []

    def write(content, path):
        path.write_bytes(content)

    def read(path):
        return path.read_bytes()[: len(CONTENT)]

    assert cache.cached(f"maps/{number:012x}", lambda: made.append(number) or CONTENT, write, read) == CONTENT
    return bool(made)


def fill(folder, numbers):
    """As if each had been used a second after the last, and long ago."""
    for number in numbers:
        assert is_made(number)
        os.utime(folder / f"{number:012x}", (number, number))


def kept(folder):
    return sorted(int(path.name, 16) for path in folder.iterdir())


@pytest.mark.parametrize("start", [0, 7000, len(CONTENT) + 4 - 4096])
@pytest.mark.parametrize("rubbish", [bytes(4096), CONTENT[4096:8192]], ids=["zeros", "another part"])
def test_an_entry_that_is_overwritten_at_the_same_length_is_made_again(folder, start, rubbish):
    assert [is_made(1), is_made(1)] == [True, False]
    with (folder / f"{1:012x}").open("r+b") as file:
        file.seek(start)
        file.write(rubbish)
    assert [is_made(1), is_made(1)] == [True, False]


@pytest.mark.parametrize("length", [0, 3, 4, 500, len(CONTENT)])
def test_a_cut_off_entry_is_made_again(folder, length):
    is_made(1)
    os.truncate(folder / f"{1:012x}", length)
    assert [is_made(1), is_made(1)] == [True, False]


def test_it_does_without_a_folder_that_cannot_be_written(folder):
    folder.parent.write_text("a file in the folder's place")
    assert [is_made(1), is_made(1)] == [True, True]


def test_the_least_recently_used_entries_go_first(folder):
    fill(folder, [1, 2, 3])
    assert not is_made(1)
    fill(folder, [4, 5])
    assert kept(folder) == [1, 4, 5]


def test_an_entry_larger_than_the_limit_stays_until_the_next(folder, monkeypatch):
    monkeypatch.setitem(cache.LIMITS, "maps", 100)
    assert [is_made(1), is_made(1), is_made(2)] == [True, False, True]
    assert kept(folder) == [2]


def test_an_entry_that_windows_will_not_remove_is_passed_over(folder, monkeypatch):
    def unlink(path, missing_ok=False, remove=Path.unlink):
        if path.name == f"{1:012x}":
            raise PermissionError(13, "in use by another process")
        remove(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", unlink)
    fill(folder, [1, 2, 3, 4])
    assert kept(folder) == [1, 3, 4]


def test_an_earlier_releases_entries_go_and_a_users_own_files_stay(folder):
    for path in (folder / "0123456789ab-library" / "texels.npy", folder / "my town.vmap"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(60_000))
    is_made(1)
    assert sorted(path.name for path in folder.iterdir()) == [f"{1:012x}", "my town.vmap"]


def test_read_only_makes_nothing(folder):
    is_made(1)
    with cache.read_only():
        assert not is_made(1)
        with pytest.raises(cache.CacheMissError):
            is_made(2)
    assert is_made(2)
