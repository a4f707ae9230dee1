"""vpilot score."""

from pathlib import Path
from typing import Annotated

import typer

from vpilot.cli import options
from vpilot.cli.report import print_routes
from vpilot.viz.progress import progress, spinner

_OUT_HELP = "Keep each run here as it ends, and write a report."
_ONLY_HELP = "Drive only the route of this name, or those on this map; may be repeated."


def score(
    model: options.Driver,
    routes: Annotated[
        str, typer.Option(metavar="PRESET|FILE", help="default, benchmark, or a file of routes.")
    ] = "default",
    only: Annotated[list[str] | None, typer.Option(metavar="ROUTE|MAP", help=_ONLY_HELP)] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help=_OUT_HELP)] = None,
    clips: Annotated[int, typer.Option(metavar="COUNT", min=0, max=200, help="Failures to film for the report.")] = 4,
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
    hosts: options.Hosts = None,
    token: options.Token = None,
    seed: options.Seed = 0,
    weather: options.Weather = None,
    time: options.Time = None,
    traffic: options.Traffic = None,
    effects: options.Effects = None,
    assets: options.Assets = None,
    resume: options.Resume = False,
    as_json: options.Json = False,
) -> None:
    """Let a model drive fixed routes in several weathers, and give its CARLA Leaderboard 2.0 driving score."""
    from vpilot.evaluation.routes import report as page
    from vpilot.evaluation.routes import score as scores
    from vpilot.evaluation.routes.summary import summarise
    from vpilot.evaluation.runner import Evaluation
    from vpilot.rollout.routes.settings import load_routes

    video = video and options.output_file(video, overwrite, ".mp4")
    given: dict[str, object] = {} if weather is None else {"weather": options.parse_weather(weather)}
    given |= {} if time is None else {"time": options.parse_time(time)}
    plan = load_routes(routes).selected(only or (), traffic, given)
    pool = options.worker_pool(workers, ray, hosts, token, assets)
    evaluation = Evaluation(model, pool, options.parse_effects(effects), video, resume)
    with options.resumable("finished runs are kept"):
        scoring = scores.Scoring.of(evaluation, plan, seed or 0)
        with progress("Driving routes", len(scoring.routes)) as done:
            rows = scores.score(evaluation, scoring, out, done)
        report = summarise(model, rows, scoring.benchmark_version)
        if out:
            with spinner("Writing the report"):
                report["report"] = str(page.write_report(Path(routes).stem, scoring, out, report, pool, clips))
    print_routes(report, as_json)
