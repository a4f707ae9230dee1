"""record, drive and sweep with several workers, stopped and resumed."""

import json
import signal
import sys

import psutil
import pytest

from vpilot.evaluation.drive import Episode, drive, plan_episodes
from vpilot.evaluation.runner import Evaluation
from vpilot.recording import RecordSettings, record
from vpilot.workers import WorkerPool


def test_a_killed_recording_leaves_no_worker_and_resumes_to_the_same_bytes(launch, tmp_path):
    keys = {"episode_frames": 70, "size": [48, 24], "labels": ["speed"]}
    (tmp_path / "keys.yaml").write_text(json.dumps(keys))
    command = launch("record", "shared", "--config", "keys.yaml", "--workers", 2, "--frames", 10**7)  # never done
    command.wait_for_samples(tmp_path / "shared", 100)
    workers = psutil.Process(command.process.pid).children()
    command.process.kill()
    command.finish(1 if sys.platform == "win32" else -signal.SIGKILL)  # reads until the workers close their stderr
    assert len(workers) == 2
    keys["frames"] = record(tmp_path / "shared", RecordSettings(**keys, frames=1), resume=True) + 500
    record(tmp_path / "shared", RecordSettings(**keys), WorkerPool(2), resume=True)
    record(tmp_path / "alone", RecordSettings(**keys))
    assert len({(tmp_path / name / "shard-000000.tar").read_bytes() for name in ("shared", "alone")}) == 1


def test_a_stopped_drive_resumes_on_other_workers_to_the_same_score():
    def stop(seconds):
        if seconds > 12:
            raise KeyboardInterrupt

    episodes, seen = plan_episodes(Episode(seconds=5, map="town"), 4), []
    whole = drive(Evaluation("autopilot"), episodes, baseline=True)
    with pytest.raises(KeyboardInterrupt):
        drive(Evaluation("autopilot"), episodes, baseline=True, progress=stop)
    assert (
        drive(Evaluation("autopilot", WorkerPool(2), resume=True), episodes, baseline=True, progress=seen.append)
        == whole
    )
    assert seen == [15, 20]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_sweep_and_resume_completes_it(launch, tmp_path):
    sweep = ("scenario", "sweep", "lead-braking", "--model", "zero-steering", "--random", 60, "--clips", 0)
    journal = tmp_path / "lead-braking-sweep" / "runs.jsonl"
    command = launch(*sweep, "--workers", 2)
    command.wait_until(journal.exists)
    command.process.send_signal(signal.SIGINT)
    assert "--resume continues" in command.finish(130)[1]
    assert json.loads(launch(*sweep, "--resume", "--json").finish()[0])["runs"] == 60
    assert [json.loads(line)["run"] for line in journal.read_text().splitlines()[1:]] == list(range(60))
