"""Commands that cannot write, or are stopped while they do."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from deepgtav.errors import VpilotError
from deepgtav.staging import staged
from tests.vpilot.datasets import made_up
from vpilot.datasets.verify import repair
from vpilot.datasets.writer import locked

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions or signals")
NOBODY = 65534

# An export that says when it is half done, and then waits.
SLOW_EXPORT = """
import signal, time
from vpilot.cli.main import main
from vpilot.datasets.exports import frames
signal.signal(signal.SIGINT, signal.default_int_handler)
save = frames.save
frames.save = lambda *arguments: (save(*arguments), print(flush=True), time.sleep(60))
main()
"""


@contextlib.contextmanager
def unprivileged():
    """Permissions do not hold for root."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@posix
@pytest.mark.parametrize(
    "command",
    [
        "record shut --frames 2",
        "record shut/new/deeper --frames 2",
        "dataset export drive shut --format coco",
        "dataset export drive shut/coco --format coco",
        "dataset export drive shut/table.csv",
        "dataset verify drive --repair",
    ],
)
def test_an_unwritable_folder_is_named_in_one_line(vpilot, monkeypatch, command):
    with tempfile.TemporaryDirectory() as name, monkeypatch.context() as patch:
        patch.chdir(name)
        shard = made_up.write(Path("drive"), 2) / "shard-000000.tar"
        shard.write_bytes(shard.read_bytes() + b"damage")
        Path("shut").mkdir()
        vpilot("record", "drive")  # loads its modules, which another user may not be able to read
        for folder in ("shut", "drive", "."):
            Path(folder).chmod(0o555)
        with unprivileged():
            message = vpilot(*command.split()).code
    assert message.startswith("error: cannot write in ") and message.endswith(
        f"{'drive' if 'repair' in command else 'shut'}: Permission denied"
    )


@pytest.mark.parametrize("junk", [b"4242\n" * 300, b"SQLite format 3\0" + b"\x07" * 5000, b"x"], ids=len)
def test_junk_in_the_lock_file_is_harmless_and_the_lock_still_holds(tmp_path, junk):
    folder = made_up.write(tmp_path / "drive", 2)
    (folder / ".lock").write_bytes(junk)
    assert repair(folder) == 2
    with locked(folder), pytest.raises(VpilotError, match="another process"):
        repair(folder)


def test_a_lock_that_is_no_file_is_named(tmp_path):
    (tmp_path / ".lock").mkdir()
    with pytest.raises(VpilotError, match=r"cannot lock .*\.lock.*delete it"), locked(tmp_path):
        pass


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGKILL"])
def test_a_stopped_export_can_be_run_again(tmp_path, vpilot, name):
    out, number = tmp_path / "out", getattr(signal, name)
    out.mkdir()
    words = ["dataset", "export", made_up.write(tmp_path / "drive", 2), out, "--format", "coco"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SLOW_EXPORT, *words], **pipes) as process:
        assert process.stdout.readline()
        assert "another process is writing" in vpilot(*words).code
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == (130 if name == "SIGINT" else -number)
    assert any(out.iterdir()) == (name == "SIGKILL")
    assert vpilot(*words).code == 0
    assert sorted(path.name for path in out.iterdir()) == ["annotations.json", "images"]


def test_a_users_folder_with_a_name_like_a_drafts_stays(tmp_path):
    kept = tmp_path / "out.partial-20260101" / "notes.txt"
    kept.parent.mkdir()
    kept.write_text("mine")
    with staged(tmp_path / "out") as draft:
        draft.mkdir()
    assert kept.read_text() == "mine"
