import errno

import pytest

from deepgtav.staging import is_draft, replacing


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_a_file_that_cannot_be_replaced_stays_and_is_named(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("old")
    with pytest.raises(OSError, match=r"notes\.txt'$"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(tmp_path) == {"notes.txt": "old"}


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    path = tmp_path / "town.vmap"
    with replacing(path) as slow:
        slow.write_text("slow")
        with replacing(path) as quick:
            quick.write_text("quick")
        assert path.read_text() == "quick"
        assert is_draft(slow, path.name) and not is_draft(path, path.name)
    assert contents(tmp_path) == {"town.vmap": "slow"}
