"""A folder of results as it is now. Whatever of it can be read is shown, and the rest is named in `problems`."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.config.digests import SIMULATOR, input_digests, is_file
from vpilot.config.text import decode
from vpilot.evaluation.folder import JOURNAL, RUNS
from vpilot.evaluation.replay import TRACE_STEPS, Replay, run_path
from vpilot.studio.results.job import Job, TableRow
from vpilot.studio.results.score_job import ScoreJob
from vpilot.studio.results.sweep_job import SweepJob
from vpilot.workers.journal import Journal, Row, parse_row

MAX_JOURNAL = 256 << 20  # bytes
MOST_TRACES = 200  # on one map

_ANCESTORS = 3  # in which a file that the runs name is looked for


def folder_stamp(path: Path) -> str:
    """It changes when a run is added."""
    stamps = []
    for part in (path / JOURNAL, path / RUNS):
        try:
            stamps.append(f"{(status := part.stat()).st_mtime_ns}-{status.st_size}")
        except OSError:
            stamps.append("none")
    return "-".join(stamps)


class ResultFolder:
    """`results` are the journal's by the run's number, and `rows` the same runs for the table."""

    def __init__(self, path: Path) -> None:
        self.path, self.stamp = path, folder_stamp(path)
        self.problems: list[str] = []
        self.results: dict[int, Row] = {}
        self.rows: dict[int, TableRow] = {}
        self._journal: Journal | None = None
        self._with_actions = _numbers_in(path / RUNS)
        lines = self._lines()
        self.job = self._job(lines)
        self._add_runs(lines)
        self._name_what_is_missing(bool(lines))

    def entry(self) -> Row:
        job = self.job
        described = {"kind": job.kind, "title": job.title, "model": job.model, "seed": job.seed}
        return {**described, "runs": len(self.rows), "expected": job.expected, "stamp": self.stamp}

    @functools.cached_property
    def table(self) -> Row:
        rows = [self.rows[number] for number in sorted(self.rows)]
        return {
            **self.entry(),
            "problems": self.problems,
            "columns": self.job.columns(rows),
            "totals": self.job.totals([self.results[row["run"]] for row in rows]) if rows else [],
            "rows": [{**row, "replayable": self._can_replay(row["run"])} for row in rows],
        }

    @functools.cached_property
    def copies(self) -> dict[str, str]:
        """Where the files are that the runs name, if the studio was started elsewhere or the folder has moved."""
        places = [self.path.resolve(), *list(self.path.resolve().parents)[:_ANCESTORS]]
        found = {}
        for name in (*self.job.files, *self.job.assets):
            if Path(name).suffix and not is_file(Path(name)):
                tries = (place / part for place in places for part in (name, re.split(r"[\\/]", name)[-1]))
                found[name] = str(next(filter(is_file, tries), name))
        return found

    def changed_inputs(self) -> list[str]:
        """The simulator, and the names of files, that are not those that the runs were driven with."""
        earlier = self._journal.inputs if self._journal else {}
        present = input_digests(self.copies.get(name, name) for name in (*self.job.files, *self.job.assets))
        return [
            name for name in present if present[name] != earlier.get(name) and (name in earlier or name == SIMULATOR)
        ]

    def has_map(self, name: str) -> bool:
        return any(row["map"] == name for row in self.rows.values())

    def replayable(self) -> list[TableRow]:
        """The failed ones first."""
        return sorted(
            (row for row in self.rows.values() if self._can_replay(row["run"])), key=lambda row: row["passed"]
        )

    def identity(self, run: int) -> object:
        """It stays the same while the folder grows, and changes if the run is replaced."""
        return self.path, run, _modified(run_path(self.path, run)), repr(self.results[run])

    def replay(self, run: int) -> Replay:
        if self._journal is None:
            raise VpilotError("This run cannot be replayed without the folder's settings.")
        if (replay := Replay.read(self.path, run)) is None:
            raise VpilotError(f"This run cannot be replayed: the folder holds no {RUNS}/{run}.json with its actions.")
        return replay

    def traces(self, map_name: str) -> Row:
        """Of the runs on a map, the failed ones first."""
        rows = sorted((row for row in self.rows.values() if row["map"] == map_name), key=lambda row: row["passed"])
        return {"traces": [self.trace(row["run"]) for row in rows[:MOST_TRACES]], "runs": len(rows)}

    def trace(self, run: int) -> Row:
        """The line that was driven, with a point every `interval` seconds, and the events that have a place."""
        row = self.rows[run]
        line, steps = _stored_line(self.path, run, _modified(run_path(self.path, run)))
        interval = TRACE_STEPS * row["seconds"] / max(steps, 1)
        events = [
            event if "x" in event else event | _place(line, event["seconds"] / interval)
            for event in row["events"]
            if "x" in event or (line and interval)
        ]
        last = [(event["x"], event["y"]) for event in events[-1:] if line and event["seconds"] >= row["seconds"]]
        return {"run": run, "line": [*line, *last], "interval": interval, "events": events}

    def _can_replay(self, run: int) -> bool:
        return self._journal is not None and run in self._with_actions

    def _lines(self) -> list[Row | bool]:
        """True stands for a blank line, and False for a damaged one. A last one that is still being written is left."""
        path = self.path / JOURNAL
        try:
            if path.stat().st_size > MAX_JOURNAL:
                raise OSError(0, f"it is over the limit of {MAX_JOURNAL >> 20} MiB")
            *whole, last = decode(path.read_bytes()).split("\n")
        except FileNotFoundError:
            self.problems.append(self._without_journal())
            return []
        except OSError as error:
            self.problems.append(f"{JOURNAL} cannot be read: {error.strerror}.")
            return []
        lines: list[Row | bool] = [parse_row(line.encode()) or not line.strip() for line in whole]
        if row := parse_row(last.encode()):
            lines.append(row)
        elif last.strip():
            self.problems.append(f"The last line of {JOURNAL} is cut off.")
        elif not lines:
            self.problems.append(f"{JOURNAL} is empty.")
        return lines

    def _without_journal(self) -> str:
        if not self.path.is_dir():
            return "The folder is gone."
        if len(self._with_actions) > 1:
            return f"It holds the actions of {len(self._with_actions):,} runs, but no {JOURNAL} with their results."
        return f"It holds no {JOURNAL} yet. The first run has not ended, or the file was removed."

    def _job(self, lines: Sequence[Row | bool]) -> Job:
        rows = [line for line in lines if isinstance(line, dict)]
        settings = rows[0].get("settings") if rows else None
        is_sweep = (isinstance(settings, dict) and "scenario" in settings) or any("outcome" in row for row in rows[:3])
        kind = SweepJob if is_sweep else ScoreJob
        try:
            journal = Journal.from_header(self.path / JOURNAL, rows[0] if rows else {})
            job = kind(journal)
        except VpilotError as error:
            self.problems += [f"No run can be replayed, as its settings cannot be used: {error}"] if lines else []
            return kind(None)
        self._journal = journal
        return job

    def _add_runs(self, lines: Sequence[Row | bool]) -> None:
        damaged = []
        for number, line in enumerate(lines, 1):
            if line is True or (line and "settings" in line):
                continue
            try:
                row = self.job.row(line or {})
            except VpilotError:
                damaged.append(number)
            else:
                self.rows[row["run"]], self.results[row["run"]] = row, line or {}
        if damaged:
            lines_are = "Line {} of {} is" if len(damaged) == 1 else "Lines {} of {} are"
            self.problems.append(f"{lines_are.format(_listed(damaged), JOURNAL)} damaged, and left out.")

    def _name_what_is_missing(self, has_journal: bool) -> None:
        count, expected = len(self.rows), self.job.expected
        if has_journal and expected and count < expected:
            self.problems.append(
                f"{count:,} of {expected:,} runs are here. More appear as they end, or after --resume."
            )
        lacking = sorted(self.rows.keys() - self._with_actions) if self._journal else []
        if lacking and len(lacking) == count:
            cause = " Older sweeps kept none." if self.job.kind == SweepJob.kind else ""
            self.problems.append(f"This folder holds no actions, so its runs cannot be replayed here.{cause}")
        elif lacking:
            runs = "run" if len(lacking) == 1 else "runs"
            self.problems.append(f"The actions of {runs} {_listed(lacking)} are missing from {RUNS}/.")


@functools.lru_cache(maxsize=2000)
def _stored_line(folder: Path, run: int, modified: int) -> tuple[tuple[tuple[float, float], ...], int]:
    """And the number of steps. A damaged file is named when its run is opened."""
    try:
        replay = Replay.read(folder, run, plans=False)
    except (VpilotError, OSError):
        replay = None
    return (replay.trace, len(replay.actions)) if replay else ((), 0)


def _place(line: Sequence[tuple[float, float]], index: float) -> dict[str, float]:
    """Between two points of the line, or a little beyond its last."""
    before = min(max(int(index), 0), max(len(line) - 2, 0))
    (x, y), (next_x, next_y) = line[before], line[min(before + 1, len(line) - 1)]
    share = min(max(index - before, 0), 2)
    return {"x": round(x + share * (next_x - x), 1), "y": round(y + share * (next_y - y), 1)}


def _numbers_in(folder: Path) -> set[int]:
    try:
        return {int(path.stem) for path in folder.iterdir() if re.fullmatch(r"[0-9]{1,9}\.json", path.name)}
    except OSError:
        return set()


def _modified(path: Path) -> int:
    return path.stat().st_mtime_ns if is_file(path) else 0


def _listed(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:5])) + (f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else "")
