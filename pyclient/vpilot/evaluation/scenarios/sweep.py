"""Many runs of one scenario, kept in a folder from which the sweep resumes and any run replays."""

import contextlib
import csv
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from pydantic import Field

from deepgtav.errors import VpilotError
from deepgtav.staging import staged, write_whole
from vpilot.config.digests import require_same
from vpilot.config.fields import Settings
from vpilot.config.presets import validate
from vpilot.config.text import spreadsheet_cell
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import DatasetWriter
from vpilot.evaluation.clip import Clip
from vpilot.evaluation.folder import JOURNAL, results_folder
from vpilot.evaluation.replay import Replay
from vpilot.evaluation.runner import Evaluation
from vpilot.evaluation.scenarios import jobs
from vpilot.evaluation.scenarios.trial import Result, Run
from vpilot.rollout.drivers import Track
from vpilot.rollout.scenarios.file import Scenario, restored
from vpilot.rollout.scenarios.parameters import Value, Values, drawn, grid
from vpilot.sensors.effects import Effects
from vpilot.workers import WorkerPool
from vpilot.workers.journal import Journal, Row

TABLE = "runs.csv"
MAX_RUNS = 100_000


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario
    model: str
    steps: int = 5  # values of each range, in a grid
    random: int | None = None  # the number of runs to draw instead
    seed: int = 0
    assets: tuple[str, ...] = ()
    effects: Effects | None = None

    def evaluation(self, pool: WorkerPool, model: str | None = None, runs: Sequence[Run] = ()) -> Evaluation:
        """The model is needed unless there are `runs`, and each has its replay."""
        evaluation = Evaluation(model or self.model, replace(pool, assets=self.assets), self.effects)
        return evaluation.without_driver() if runs and all(run.replay for run in runs) else evaluation

    def count(self) -> int:
        return self.random or math.prod(len(own.grid(self.steps)) for own in self.scenario.parameters.values())

    def runs(self) -> list[Run]:
        parameters, count = self.scenario.parameters, self.count()
        if count > MAX_RUNS:
            raise VpilotError(
                f"that is {count:,} runs, and a sweep may have {MAX_RUNS:,}; use --random or fewer --steps"
            )
        draws = (drawn(parameters, self.seed, number) for number in range(count))
        chosen: Iterator[Values] = draws if self.random else grid(parameters, self.steps)
        return [Run(self.scenario, values, number) for number, values in enumerate(chosen)]

    def run_of(self, result: Result, folder: Path | None = None) -> Run:
        """With the replay that the sweep's folder holds, if that is given. An older sweep has none."""
        if result["parameters"].keys() != self.scenario.parameters.keys():
            raise VpilotError(f"run {result['run']} does not have the parameters of its sweep")
        return Run(
            self.scenario, result["parameters"], result["run"], Replay.read(folder, result["run"]) if folder else None
        )

    def stored(self) -> Row:
        stored = {key: value for key, value in vars(self).items() if key != "effects"}
        effects = {"effects": self.effects.model_dump()} if self.effects else {}
        return stored | {"scenario": self.scenario.stored()} | effects

    @classmethod
    def read(cls, folder: Path) -> tuple[Self, Journal]:
        if not (folder / JOURNAL).is_file():
            raise VpilotError(f"{folder} is not a sweep: it has no {JOURNAL}")
        journal = Journal.read(folder / JOURNAL)
        sweep = cls.of(journal)
        for line, result in enumerate(journal.results, 2):
            if validate(StoredResult, result, f"{journal.path}, line {line}").run != line - 2:
                raise VpilotError(f"{journal.path}, line {line}: expected run {line - 2}, got {result['run']}")
        return sweep, journal

    @classmethod
    def of(cls, journal: Journal) -> Self:
        settings = validate(_Stored, journal.settings, str(journal.path))
        scenario = restored(settings.scenario.model_dump(), str(journal.path))
        return cls(scenario, effects=settings.effects, **settings.model_dump(exclude={"scenario", "effects"}))


def run_sweep(
    sweep: Sweep, folder: Path, pool: WorkerPool, resume: bool = False, progress: Callable[[int], None] = lambda _: None
) -> list[Result]:
    """Do the runs that the folder lacks, and return all results."""
    runs = sweep.runs()
    for run in runs:  # two ranges may each be sound alone
        sweep.scenario.case(run.values)
    with results_folder(folder):
        evaluation, maps = sweep.evaluation(pool), sweep.scenario.maps()
        journal = _journal(sweep, folder, resume, evaluation)
        progress(len(journal.results))
        with contextlib.closing(evaluation.run(jobs.measure, runs[len(journal.results) :], maps)) as results:
            for result, replay in results:
                replay.write(folder, result["run"])
                journal.add(result)
                progress(len(journal.results))
    return journal.results


def run_once(run: Run, evaluation: Evaluation, video: Path | None = None) -> Result:
    """It is filmed if there is a `video` to write."""
    if video is None:
        ((result, _),) = evaluation.run(jobs.measure, [run], run.scenario.maps())
        return result
    (clip,) = evaluation.run(jobs.film, [jobs.ClipJob(run)], run.scenario.maps())
    write_whole(video, clip.video)
    return clip.result


def repeats(stored: Result, result: Result) -> bool:
    """A stored result may lack keys that later versions added."""
    return stored.items() <= result.items()


def critical_moment(result: Result) -> float:
    """The second of the crash, or else of the least gap."""
    ended = result["outcome"] in ("collision", "off_road") or result["least_gap_s"] is None
    return result["seconds" if ended else "least_gap_s"]


def film_failures(sweep: Sweep, folder: Path, results: Sequence[Result], pool: WorkerPool, most: int) -> Iterator[Clip]:
    """Clips of failures that are evenly spread from the worst to the mildest."""
    failures = sorted((result for result in results if not result["passed"]), key=_severity_rank)
    count = min(most, len(failures))
    chosen = [failures[round(number * (len(failures) - 1) / max(count - 1, 1))] for number in range(count)]
    clips = [jobs.ClipJob(sweep.run_of(result, folder), critical_moment(result)) for result in chosen]
    return sweep.evaluation(pool, None, [clip.run for clip in clips]).run(jobs.film, clips, sweep.scenario.maps())


def save_runs(
    sweep: Sweep,
    runs: Sequence[Run],
    out: Path,
    pool: WorkerPool,
    model: str | None,
    buffers: tuple[str, ...],
    progress: Callable[[int], None] = lambda _: None,
) -> int:
    """Drive these runs again into a new dataset, and return how many samples it holds."""
    manifest = Manifest(source="scenario", settings=sweep.stored() | {"model": model or sweep.model})
    evaluation, begun = sweep.evaluation(pool, model, runs), 0
    samples = evaluation.run(jobs.record, [(run, buffers) for run in runs], sweep.scenario.maps())
    with staged(out) as draft, DatasetWriter(draft, manifest) as writer, contextlib.closing(samples):
        for sample in samples:
            writer.add(sample)
            begun += sample.step == 0
            progress(begun)
    return writer.count


def row_of(result: Result) -> Row:
    """A result as a table's row. A parameter that is called like a figure gets a $ in front."""
    figures = {key: value for key, value in result.items() if key not in ("run", "parameters", "track", "viewpoints")}
    figures |= {f"{name}_{key}": value for name, own in result["viewpoints"].items() for key, value in own.items()}
    parameters = {f"${name}" if name in (*figures, "run") else name: v for name, v in result["parameters"].items()}
    return {"run": result["run"], **parameters, **figures}


def write_table(path: Path, results: Sequence[Result]) -> None:
    rows = [row_of(result) for result in results]
    columns = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    with path.open("w", encoding="utf-8", newline="") as file:
        lines: list[Sequence[object]] = [columns, *([row.get(key) for key in columns] for row in rows)]
        csv.writer(file).writerows(map(spreadsheet_cell, line) for line in lines)


def _severity_rank(result: Result) -> tuple[float, float]:
    return -(result["impact_speed"] or 0.0), result["least_gap_m"] or 0.0


def _journal(sweep: Sweep, folder: Path, resume: bool, evaluation: Evaluation) -> Journal:
    fresh = Journal(folder / JOURNAL, sweep.stored(), evaluation.inputs(sweep.scenario.maps()))
    if not fresh.path.exists():
        return fresh
    if not resume:
        raise VpilotError(f"{folder} already holds a sweep; pass --resume to continue it, or choose another --out")
    journal = Sweep.read(folder)[1]
    if any(fresh.settings["scenario"][part] != journal.settings["scenario"][part] for part in ("name", "keys")):
        raise VpilotError(f"{folder} was begun with another scenario or other --set values, and cannot go on")
    for key in fresh.settings | journal.settings:
        earlier, value = journal.settings.get(key), fresh.settings.get(key)
        if key != "scenario" and value != earlier:
            raise VpilotError(f"{folder} was begun with {key} = {earlier}, and cannot go on with {value}")
    require_same(folder, journal.inputs, fresh.inputs, simulator=not evaluation.pool.hosts)
    if not (journal.inputs or evaluation.pool.hosts) and 0 < len(journal.results) < len(sweep.runs()):
        # Version 1 holds no digests, so its last run has to show that nothing has changed.
        last = journal.results[-1]
        if not repeats(last, run_once(sweep.run_of(last), evaluation)):
            raise VpilotError(
                f"cannot resume {folder}: run {last['run']} now differs; its driver, map or simulator has changed"
            )
    journal.inputs = fresh.inputs
    return journal


class _StoredScenario(Settings):
    name: str
    folder: str
    keys: dict[str, object]


class _Stored(Settings):
    scenario: _StoredScenario
    model: str
    steps: int = Field(ge=2, le=MAX_RUNS)
    random: int | None = Field(ge=1, le=MAX_RUNS)
    seed: int
    assets: tuple[str, ...]
    effects: Effects | None = None


class _StoredView(Settings, strict=True):
    seen_s: float | None
    seen_m: float | None
    avoidable: bool | None


class StoredResult(Settings, strict=True):
    run: int
    parameters: dict[str, Value]
    track: Track | None = None  # which version 1 lacks
    outcome: str
    passed: bool
    seconds: float
    impact_speed: float | None
    least_gap_m: float | None
    least_gap_s: float | None
    least_ttc_s: float | None
    hazard_s: float | None
    viewpoints: dict[str, _StoredView]
