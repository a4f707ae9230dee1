"""vpilot drive."""

import math
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options
from vpilot.cli.report import print_drive
from vpilot.viz.progress import progress

_MAP_HELP = "town, highway, country (the default), country:7, country:1..9 or a file. Several take turns."
_BASELINE_HELP = "Also score zero steering on the same roads. Default: unless there is a --host."


def drive(
    model: options.Driver,
    speed: Annotated[float, typer.Option(help="The speed to hold, in m/s.")] = 15.0,
    seconds: Annotated[float, typer.Option(help="The length of each episode.")] = 60.0,
    episodes: Annotated[int | None, typer.Option(min=1, max=10**6, help="Default: one for each map.")] = None,
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    baseline: Annotated[bool | None, typer.Option(help=_BASELINE_HELP, show_default=False)] = None,
    rate: Annotated[int, typer.Option(min=1, max=100, help="Decisions a second.")] = 10,
    vehicle: Annotated[str, typer.Option(metavar="NAME", help="blista, voltic or packer.")] = "blista",
    resume: Annotated[bool, typer.Option("--resume", help="Keep the episodes that this command has finished.")] = False,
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
    from vpilot.config.presets import validate
    from vpilot.evaluation import drive as run
    from vpilot.evaluation.episode import Episode, plan_episodes
    from vpilot.recording import RecordSettings
    from vpilot.rollout import drivers
    from vpilot.sensors.effects import load_effects

    if not 0 < speed <= 100:
        raise VpilotError(f"--speed: expected above 0 and at most 100 m/s, got {speed}")
    if not 0 < seconds < math.inf:
        raise VpilotError(f"--seconds: expected a number above 0, got {seconds}")
    video = video and options.output_file(video, overwrite, ".mp4")
    first = Episode(
        seed=seed or 0,
        seconds=seconds,
        speed=speed,
        map=None if hosts else "country",
        weather=None if weather is None else options.parse_weather(weather),
        time=None if time is None else options.parse_time(time),
        traffic=traffic,
        vehicle=vehicle,
        rate=rate,
        effects=None if effects is None else load_effects(effects),
    )
    names = validate(RecordSettings, {"maps": maps}, "--map").map_names()
    plan = plan_episodes(first, episodes or len(names) or 1, names)
    pool = options.worker_pool(workers, ray, hosts, token, assets)
    if baseline is None:
        baseline = not hosts and model.lower() != drivers.ZERO_STEERING.name
    with options.resumable("finished episodes are kept"), progress("Driving", seconds * len(plan)) as done:
        report = run.drive(model, plan, pool, baseline=baseline, video=video, resume=resume, progress=done)
    print_drive(report, as_json)


def register(app: typer.Typer) -> None:
    app.command()(drive)
