"""Many runs of one scenario, kept in a folder from which the sweep resumes and any run replays."""

import contextlib
import csv
import itertools
import math
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field

from deepgtav.errors import VpilotError
from deepgtav.staging import is_draft, staged
from vpilot.config.presets import validate
from vpilot.config.text import spreadsheet_cell
from vpilot.datasets.manifest import Manifest
from vpilot.datasets.writer import LOCK, DatasetWriter, locked
from vpilot.evaluation.scenarios import jobs as work
from vpilot.evaluation.scenarios.trial import Result, Run
from vpilot.rollout.scenarios.file import Scenario, restored
from vpilot.rollout.scenarios.parameters import Value, Values, drawn, grid
from vpilot.workers import WorkerPool
from vpilot.workers.journal import Journal

JOURNAL, TABLE, REPORT = "runs.jsonl", "runs.csv", "report.html"
MAX_RUNS = 100_000


@dataclass(frozen=True)
class Sweep:
    scenario: Scenario
    model: str
    steps: int = 5  # values of each range, in a grid
    random: int | None = None  # the number of runs to draw instead
    seed: int = 0
    assets: tuple[str, ...] = ()

    def runs(self) -> list[Run]:
        parameters = self.scenario.parameters
        count = self.random or math.prod(len(parameter.grid(self.steps)) for parameter in parameters.values())
        if count > MAX_RUNS:
            raise VpilotError(
                f"that is {count:,} runs, and a sweep may have {MAX_RUNS:,}; use --random or fewer --steps"
            )
        draws: Iterator[Values] = (drawn(parameters, self.seed, number) for number in range(count))
        return [
            Run(self.scenario, values, n)
            for n, values in enumerate(draws if self.random else grid(parameters, self.steps))
        ]

    def run_of(self, result: Result) -> Run:
        if result["parameters"].keys() != self.scenario.parameters.keys():
            raise VpilotError(f"run {result['run']} does not have the parameters of its sweep")
        return Run(self.scenario, result["parameters"], result["run"])

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"scenario": self.scenario.stored()}

    @classmethod
    def read(cls, folder: Path) -> tuple[Self, Journal]:
        if not (folder / JOURNAL).is_file():
            raise VpilotError(f"{folder} is not a sweep: it has no {JOURNAL}")
        journal = Journal.read(folder / JOURNAL)
        settings = validate(_Stored, journal.settings, str(journal.path))
        for line, result in enumerate(journal.results, 2):
            if validate(_StoredResult, result, f"{journal.path}, line {line}").run != line - 2:
                raise VpilotError(f"{journal.path}, line {line}: expected run {line - 2}, got {result['run']}")
        scenario = restored(settings.scenario.model_dump(), str(journal.path))
        return cls(scenario, **settings.model_dump(exclude={"scenario"})), journal


def carry_out(
    sweep: Sweep, folder: Path, pool: WorkerPool, resume: bool = False, progress: Callable[[int], None] = lambda _: None
) -> list[Result]:
    """Do the runs that the folder lacks, and return all results."""
    runs = sweep.runs()
    for run in runs:  # two ranges may each be sound alone
        sweep.scenario.case(run.values)
    fresh = not folder.exists()
    if not (fresh or (folder.is_dir() and ((folder / JOURNAL).exists() or _is_vacant(folder)))):
        raise VpilotError(f"{folder} already exists and is not empty; choose another --out")
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        if fresh:
            stack.callback(_remove_if_vacant, folder)
        stack.enter_context(locked(folder))
        journal = _journal(sweep, folder, resume)
        progress(len(journal.results))
        results = pool.run(work.measure, runs[len(journal.results) :], model=sweep.model, maps=sweep.scenario.maps())
        with contextlib.closing(results):
            for result in results:
                journal.add(result)
                progress(len(journal.results))
    return journal.results


def film_failures(sweep: Sweep, results: Sequence[Result], pool: WorkerPool, most: int) -> Iterator[work.Clip]:
    """Clips of failures that are evenly spread from the worst to the mildest."""
    failures = sorted((result for result in results if not result["passed"]), key=_mildness)
    count = min(most, len(failures))
    chosen = [failures[round(number * (len(failures) - 1) / max(count - 1, 1))] for number in range(count)]
    shots = []
    for result in chosen:
        ended = result["outcome"] in ("collision", "off_road") or result["least_gap_s"] is None
        shots.append(work.Shot(sweep.run_of(result), result["seconds" if ended else "least_gap_s"]))
    return pool.run(work.film, shots, model=sweep.model, maps=sweep.scenario.maps())


def save_runs(
    sweep: Sweep,
    results: Sequence[Result],
    out: Path,
    pool: WorkerPool,
    model: str,
    buffers: tuple[str, ...],
    progress: Callable[[int], None] = lambda _: None,
) -> int:
    """Drive these runs again into a new dataset, and return how many samples it holds."""
    manifest = Manifest(source="scenario", settings=sweep.stored() | {"model": model})
    jobs, begun = [(sweep.run_of(result), buffers) for result in results], 0
    samples = pool.run(work.record, jobs, model=model, maps=sweep.scenario.maps())
    with staged(out) as draft, DatasetWriter(draft, manifest) as writer, contextlib.closing(samples):
        for sample in samples:
            writer.add(sample)
            begun += sample.step == 0
            progress(begun)
    return writer.count


def row_of(result: Result) -> dict[str, Any]:
    """A result as a table's row. A parameter that is called like a figure gets a $ in front."""
    figures = {key: value for key, value in result.items() if key not in ("run", "parameters", "viewpoints")}
    figures |= {f"{name}_{key}": value for name, own in result["viewpoints"].items() for key, value in own.items()}
    parameters = {f"${name}" if name in (*figures, "run") else name: v for name, v in result["parameters"].items()}
    return {"run": result["run"], **parameters, **figures}


def write_table(path: Path, results: Sequence[Result]) -> None:
    rows = [row_of(result) for result in results]
    columns = list(dict.fromkeys(itertools.chain.from_iterable(rows)))
    with path.open("w", encoding="utf-8", newline="") as file:
        lines: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
        csv.writer(file).writerows(map(spreadsheet_cell, line) for line in lines)


def _mildness(result: Result) -> tuple[float, float]:
    return -(result["impact_speed"] or 0.0), result["least_gap_m"] or 0.0


def _is_vacant(folder: Path) -> bool:
    return all(path.name == LOCK or is_draft(path, JOURNAL) for path in folder.iterdir())


def _remove_if_vacant(folder: Path) -> None:
    if _is_vacant(folder):
        shutil.rmtree(folder, ignore_errors=True)


def _journal(sweep: Sweep, folder: Path, resume: bool) -> Journal:
    fresh = Journal.begun(folder / JOURNAL, sweep.stored())
    if not fresh.path.exists():
        return fresh
    if not resume:
        raise VpilotError(f"{folder} already holds a sweep; pass --resume to continue it, or choose another --out")
    journal = Sweep.read(folder)[1]
    for key, value in fresh.settings.items():
        earlier = journal.settings.get(key)
        if key == "scenario" and (value["name"], value["keys"]) != (earlier["name"], earlier["keys"]):  # type: ignore[index]
            raise VpilotError(f"{folder} was begun with another scenario or other --set values, and cannot go on")
        if key != "scenario" and value != earlier:
            raise VpilotError(f"{folder} was begun with {key} = {earlier}, and cannot go on with {value}")
    return journal


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _StoredScenario(_Strict):
    name: str
    folder: str
    keys: dict[str, Any]


class _Stored(_Strict):
    scenario: _StoredScenario
    model: str
    steps: int = Field(ge=2, le=MAX_RUNS)
    random: int | None = Field(ge=1, le=MAX_RUNS)
    seed: int
    assets: tuple[str, ...]


class _StoredView(_Strict, strict=True):
    seen_s: float | None
    seen_m: float | None
    avoidable: bool | None


class _StoredResult(_Strict, strict=True):
    run: int
    parameters: dict[str, Value]
    outcome: str
    passed: bool
    seconds: float
    impact_speed: float | None
    least_gap_m: float | None
    least_gap_s: float | None
    least_ttc_s: float | None
    hazard_s: float | None
    viewpoints: dict[str, _StoredView]
