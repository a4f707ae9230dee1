"""vpilot score."""

from typing import Annotated

import typer

from vpilot.cli import options
from vpilot.cli.report import print_routes
from vpilot.viz.progress import progress

_ONLY_HELP = "Drive only the route of this name, or those on this map; may be repeated."


def score(
    model: options.Driver,
    routes: Annotated[str, typer.Option(metavar="PRESET|FILE", help="The routes and conditions.")] = "default",
    only: Annotated[list[str] | None, typer.Option(metavar="ROUTE|MAP", help=_ONLY_HELP)] = None,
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
    from vpilot.config.presets import load_preset
    from vpilot.evaluation import routes as scoring
    from vpilot.evaluation.runner import Evaluation
    from vpilot.rollout.routes.settings import RouteSet

    video = video and options.output_file(video, overwrite, ".mp4")
    given: dict[str, object] = {} if weather is None else {"weather": options.parse_weather(weather)}
    given |= {} if time is None else {"time": options.parse_time(time)}
    plan = load_preset("routes", routes, RouteSet).selected(only or (), traffic, given)
    pool = options.worker_pool(workers, ray, hosts, token, assets)
    evaluation = Evaluation(model, pool, options.parse_effects(effects), video, resume)
    runs = len(plan.routes) * len(plan.conditions)
    with options.resumable("finished runs are kept"), progress("Driving routes", runs) as done:
        report = scoring.score(evaluation, plan, seed or 0, done)
    print_routes(report, as_json)
