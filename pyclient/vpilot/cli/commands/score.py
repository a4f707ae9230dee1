"""vpilot score."""

from typing import Annotated, Any

import typer

from deepgtav.errors import VpilotError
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
    as_json: options.Json = False,
) -> None:
    """Let a model drive fixed routes in several weathers, and give its CARLA Leaderboard 2.0 driving score."""
    from vpilot.config.presets import load_preset, suggestion
    from vpilot.evaluation import routes as run
    from vpilot.rollout.routes.settings import RouteSet

    video = video and options.output_file(video, overwrite, ".mp4")
    listed = load_preset("routes", routes, RouteSet)
    names = dict.fromkeys(name for route in listed.routes for name in (route.map, route.name) if name)
    for name in only or ():
        if name not in names:
            raise VpilotError(f"--only: {routes} has no route or map called {name!r}{suggestion(name, names)}")
    chosen = [route for route in listed.routes if not only or route.name in only or route.map in only]
    if traffic is not None:
        chosen = [route.model_copy(update={"traffic": traffic}) for route in chosen]
    given: dict[str, Any] = {} if weather is None else {"weather": options.parse_weather(weather)}
    given |= {} if time is None else {"time": options.parse_time(time)}
    conditions = dict.fromkeys(entry.model_copy(update=given) for entry in listed.conditions)
    plan = RouteSet(routes=tuple(chosen), conditions=tuple(conditions))

    pool = options.worker_pool(workers, ray, hosts, token, None)
    with progress("Driving routes", len(chosen) * len(conditions)) as done:
        report = run.score(model, plan, pool, seed=seed or 0, video=video, progress=done)
    print_routes(report, as_json)


def register(app: typer.Typer) -> None:
    app.command()(score)
