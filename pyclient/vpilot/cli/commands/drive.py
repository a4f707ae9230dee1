"""vpilot drive."""

import math
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_RATE, DEFAULT_SPEED, DEFAULT_VEHICLE, MAX_RATE, MAX_SPEED
from vpilot.cli import options
from vpilot.cli.report import print_drive
from vpilot.viz.progress import progress

_MAP_HELP = "town, highway, country (the default), country:7, country:1..9 or a file. Several take turns."
_BASELINE_HELP = "Also score zero steering on the same roads. Default: unless there is a --host."


def drive(
    model: options.Driver,
    speed: Annotated[float, typer.Option(metavar="M/S", help="The speed to hold.")] = DEFAULT_SPEED,
    seconds: Annotated[float, typer.Option(help="The length of each episode.")] = 60.0,
    episodes: Annotated[
        int | None, typer.Option(metavar="COUNT", min=1, max=10**6, help="Default: one for each map.")
    ] = None,
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    baseline: Annotated[bool | None, typer.Option(help=_BASELINE_HELP, show_default=False)] = None,
    rate: Annotated[int, typer.Option(metavar="HZ", min=1, max=MAX_RATE, help="Decisions a second.")] = DEFAULT_RATE,
    vehicle: Annotated[str, typer.Option(metavar="NAME", help="blista, voltic or packer.")] = DEFAULT_VEHICLE,
    resume: options.Resume = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
    hosts: options.Hosts = None,
    token: options.Token = None,
    maps: Annotated[list[str] | None, typer.Option("--map", metavar="MAP", help=_MAP_HELP)] = None,
    seed: options.Seed = 0,
    weather: options.Weather = None,
    time: options.Time = None,
    traffic: options.Traffic = None,
    effects: options.Effects = None,
    assets: options.Assets = None,
    as_json: options.Json = False,
) -> None:
    """Let a model drive, and score it. Weather and time are drawn from the seed unless they are given."""
    from vpilot.evaluation import drive as driving
    from vpilot.evaluation.runner import Evaluation
    from vpilot.rollout.drivers import ZERO_STEERING

    if not 0 < speed <= MAX_SPEED:
        raise VpilotError(f"--speed: expected above 0 and at most {MAX_SPEED} m/s, got {speed}")
    if not 0 < seconds < math.inf:
        raise VpilotError(f"--seconds: expected a number above 0, got {seconds}")
    video = video and options.output_file(video, overwrite, ".mp4")
    first = driving.Episode(
        seed=seed or 0,
        seconds=seconds,
        speed=speed,
        map=None if hosts else "country",
        weather=options.parse_weather(weather),
        time=options.parse_time(time),
        traffic=traffic,
        vehicle=vehicle,
        rate=rate,
    )
    names = options.parse_maps(maps)
    plan = driving.plan_episodes(first, episodes or len(names) or 1, names)
    pool = options.worker_pool(workers, ray, hosts, token, assets)
    evaluation = Evaluation(model, pool, options.parse_effects(effects), video, resume)
    if baseline is None:
        baseline = not hosts and model.lower() != ZERO_STEERING.name
    with options.resumable("finished episodes are kept"), progress("Driving", seconds * len(plan)) as done:
        report = driving.drive(evaluation, plan, baseline, done)
    print_drive(report, as_json)
