"""vpilot scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options
from vpilot.cli.report import print_json, print_scores, print_written
from vpilot.cli.streams import prints_to_stderr
from vpilot.viz.figures import shown
from vpilot.viz.progress import progress

if TYPE_CHECKING:
    from vpilot.evaluation.scenarios.trial import Result
    from vpilot.rollout.scenarios.file import Scenario

Name = Annotated[str, typer.Argument(metavar="NAME|FILE", help="A shipped case (see `list`) or a YAML file.")]
Folder = Annotated[Path, typer.Argument(metavar="SWEEP", help="A sweep's folder.")]
_SET_HELP = "A parameter, or the weather, time, traffic, aggression, seed or map: "


def list_(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this case's file, to start from.")] = None,
) -> None:
    """List the shipped cases."""
    from vpilot.config.presets import find_preset, preset_names
    from vpilot.config.text import read_text
    from vpilot.rollout.scenarios.file import KIND, load_scenario

    if name is not None:
        print(read_text(find_preset(KIND, name)), end="")
        return
    for scenario in map(load_scenario, preset_names(KIND)):
        print(f"{scenario.name:21}{scenario.keys['description']}\n{'':21}({', '.join(scenario.parameters)})")


def run(
    name: Name,
    model: options.Driver,
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help=_SET_HELP + "speed=12.")
    ] = None,
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    host: options.Host = None,
    token: options.Token = None,
    weather: options.Weather = None,
    time: options.Time = None,
    effects: options.Effects = None,
    assets: options.Assets = None,
    as_json: options.Json = False,
) -> None:
    """Let a model drive a case once. A parameter that is not set takes the middle of its range, or its first value."""
    from vpilot.evaluation.runner import Evaluation
    from vpilot.evaluation.scenarios.sweep import run_once
    from vpilot.evaluation.scenarios.trial import Run

    for value in values or ():
        if "," in value or ".." in value.replace("../", ""):
            raise VpilotError(f"--set: one run takes one value, with a decimal point; `sweep` takes {value!r}")
    scenario = _scenario(name, values, weather, time)
    video = video and options.output_file(video, overwrite, ".mp4")
    pool = options.worker_pool(None, None, [host] if host else None, token, assets)
    evaluation = Evaluation(model, pool, options.parse_effects(effects))
    with prints_to_stderr():
        result = run_once(Run(scenario, scenario.default()), evaluation, video)
    _print_result(result, as_json)


def sweep(
    name: Name,
    model: options.Driver,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: NAME-sweep.")] = None,
    values: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUES", help=_SET_HELP + "speed=12, speed=8..20 or weather=CLEAR,RAIN."),
    ] = None,
    steps: Annotated[
        int, typer.Option(metavar="COUNT", min=2, max=100_000, help="Values of each range in the grid.")
    ] = 5,
    random: Annotated[int | None, typer.Option(metavar="RUNS", min=1, help="Draw so many runs instead.")] = None,
    seed: options.Seed = 0,
    clips: Annotated[int, typer.Option(metavar="COUNT", min=0, max=200, help="Failures to film for the report.")] = 6,
    resume: options.Resume = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
    hosts: options.Hosts = None,
    token: options.Token = None,
    weather: options.Weather = None,
    time: options.Time = None,
    effects: options.Effects = None,
    assets: options.Assets = None,
    as_json: options.Json = False,
) -> None:
    """Run a case over its parameters, and write a table and an HTML report."""
    from vpilot.evaluation.folder import REPORT
    from vpilot.evaluation.page import write_page
    from vpilot.evaluation.scenarios import report
    from vpilot.evaluation.scenarios import sweep as sweeps
    from vpilot.evaluation.scenarios.summary import summarise

    pool = options.worker_pool(workers, ray, hosts, token, assets)
    scenario = _scenario(name, values, weather, time)
    plan = sweeps.Sweep(scenario, model, steps, random, seed or 0, pool.assets, options.parse_effects(effects))
    folder = out or Path(f"{plan.scenario.name}-sweep")
    with options.resumable(f"what is done is in {folder}"):
        with progress("Running", len(plan.runs())) as done:
            results = sweeps.run_sweep(plan, folder, pool, resume, done)
        sweeps.write_table(folder / sweeps.TABLE, results)
        films = []
        if count := min(clips, sum(not result["passed"] for result in results)):
            with progress("Filming", count) as done:
                for clip in sweeps.film_failures(plan, folder, results, pool, count):
                    films.append(clip)
                    done(len(films))
        write_page(folder / REPORT, report.page(plan, results, films))
    figures = summarise(results) | {"table": str(folder / sweeps.TABLE), "report": str(folder / REPORT)}
    print_scores(figures if as_json else _for_people(figures), as_json)


def replay(
    folder: Folder,
    number: Annotated[int, typer.Argument(metavar="RUN", min=0, help="Its number in the table.")],
    model: Annotated[str | None, typer.Option("--model", metavar="MODEL", help="Default: the stored actions.")] = None,
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    host: options.Host = None,
    token: options.Token = None,
    as_json: options.Json = False,
) -> None:
    """Repeat one run of a sweep."""
    from vpilot.evaluation.scenarios.sweep import Sweep, repeats, run_once

    plan, journal = Sweep.read(folder)
    if number >= len(journal.results):
        raise VpilotError(f"{folder} has runs 0 to {len(journal.results) - 1}, and no run {number}")
    video = video and options.output_file(video, overwrite, ".mp4")
    earlier = journal.results[number]
    pool = options.worker_pool(None, None, [host] if host else None, token, None)
    with prints_to_stderr():
        again = plan.run_of(earlier, None if model else folder)
        result = run_once(again, plan.evaluation(pool, model, [again]), video)
    if model is None and not repeats(earlier, result):
        typer.echo("This differs from the sweep: the model or the world has changed, or does not repeat.", err=True)
    _print_result(result, as_json)


def failures(
    folder: Folder,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The dataset's folder.")],
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODEL", help="Who drives them again. Default: the stored actions.")
    ] = None,
    buffers: options.Buffers = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    hosts: options.Hosts = None,
    token: options.Token = None,
    as_json: options.Json = False,
) -> None:
    """Save the runs that failed as a labelled dataset, each as the episode of its number."""
    from vpilot.evaluation.scenarios import sweep as sweeps
    from vpilot.recording import RecordSettings

    plan, journal = sweeps.Sweep.read(folder)
    failed = [plan.run_of(result, None if model else folder) for result in journal.results if not result["passed"]]
    if not failed:
        raise VpilotError(f"no run of {folder} failed")
    kept = tuple(name for name in RecordSettings().changed(buffers=buffers).buffers if name != "rgb")
    pool = options.worker_pool(workers, ray, hosts, token, None)
    with prints_to_stderr(), progress("Recording", len(failed)) as done:
        count = sweeps.save_runs(plan, failed, out, pool, model, kept, done)
    sentence = f"{out} holds {count:,} samples of {len(failed):,} runs."
    print_written(sentence, as_json, out, samples=count, episodes=len(failed))


def _scenario(name: str, values: list[str] | None, weather: str | None, time: str | None) -> "Scenario":
    from vpilot.rollout.scenarios.file import load_scenario
    from vpilot.rollout.scenarios.parameters import read_option

    given: dict[str, object] = {} if weather is None else {"weather": options.parse_weather(weather)}
    given |= {"time": "{}:{:02}".format(*start)} if (start := options.parse_time(time)) else {}
    with options.naming("--set"):
        given |= dict(map(read_option, values or ()))
    return load_scenario(name).changed(given)


def _print_result(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    from vpilot.evaluation.scenarios.sweep import row_of

    figures = {key: shown(value) for key, value in row_of(result).items() if key not in ("run", "passed")}
    print_scores(figures | {"track": result["track"]}, as_json=False)


def _for_people(figures: "Result") -> "Result":
    """The outcomes that occurred, as lines of their own."""
    outcomes = {name: count for name, count in figures["outcomes"].items() if count or name == "pass"}
    crashes = {key: figures[key] for key in ("avoidable", "worst_impact_speed") if "collision" in outcomes}
    last = {key: figures[key] for key in ("track", "table", "report")}
    return {"runs": figures["runs"], **outcomes, **crashes, **last}


GROUP = "Run corner cases, sweep them, and replay what failed."
COMMANDS = (list_, run, sweep, replay, failures)
