"""vpilot record"""

import time as clock
from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing
from vpilot.cli import options
from vpilot.cli.report import print_written
from vpilot.cli.streams import prints_to_stderr
from vpilot.viz.progress import progress


def record(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The dataset's folder.")],
    config: Annotated[
        str | None,
        typer.Option(metavar="PRESET|FILE", help="default, varied, kitti, nuscenes, imitation, an agent, or YAML."),
    ] = None,
    frames: Annotated[int | None, typer.Option(metavar="COUNT", min=1, help="Samples in all.")] = None,
    size: options.Size = None,
    buffers: options.Buffers = None,
    rig: Annotated[
        str | None,
        typer.Option(
            metavar="PRESET|FILE", help="Several cameras: open, closed, stereo, kitti, nuscenes, urban, or YAML."
        ),
    ] = None,
    effects: options.Effects = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue OUT, with the settings it was begun with.")
    ] = False,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A corner case to play in every episode.")
    ] = None,
    routes: Annotated[
        str | None,
        typer.Option(metavar="ROUTES", help="random, a preset or a file. Each episode drives one route."),
    ] = None,
    model: Annotated[
        str | None, typer.Option("--model", metavar="MODEL", help="A student, who drives until the expert takes over.")
    ] = None,
    noise: Annotated[
        float | None, typer.Option(metavar="METRES", help="Now and then, steer the car up to this far aside.")
    ] = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    hosts: options.Hosts = None,
    token: options.Token = None,
    map_name: options.Map = None,
    seed: options.Seed = None,
    weather: options.Weather = None,
    time: options.Time = None,
    traffic: options.Traffic = None,
    assets: options.Assets = None,
    video: options.Video = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an existing --video.")] = False,
    as_json: options.Json = False,
) -> None:
    """Record the autopilot's driving, or a student's, as a labelled dataset."""
    from vpilot.config.presets import load_preset
    from vpilot.datasets import open_dataset
    from vpilot.datasets.exports import export_dataset
    from vpilot.datasets.writer import is_empty
    from vpilot.recording import RecordSettings, recorder
    from vpilot.rollout.routes.settings import refuse_overridden

    video = video and options.output_file(video, overwrite, ".mp4")
    if resume and config is None and not is_empty(out):
        preset = recorder.stored_settings(out)
    else:
        preset = load_preset("record", config or "default", RecordSettings)
    settings = preset.changed(
        frames=frames,
        size=None if size is None else options.parse_size(size),
        buffers=buffers,
        cameras=rig,
        effects=effects,
        scenario=scenario,
        routes=routes,
        model=model,
        noise=noise,
        maps=map_name,
        seed=seed,
        weathers=options.parse_weather(weather),
        hours="{}:{:02d}".format(*start) if (start := options.parse_time(time)) else None,
        traffic=traffic,
        assets=[str(asset) for asset in assets] if assets else None,
    )
    if settings.scenario and (map_name or traffic is not None):
        raise VpilotError("a scenario has its own map and traffic; change them in its file")
    if settings.routes and not settings.random_routes:
        given = {"map": map_name, "weather": weather, "time": time, "traffic": traffic}
        refuse_overridden(settings.routes, [key for key, value in given.items() if value is not None])
    pool = options.worker_pool(workers, ray, hosts, token, None)
    began = clock.monotonic()
    try:
        with prints_to_stderr(), progress("Recording", settings.frames) as done:
            count = recorder.record(out, settings, pool, resume=resume, progress=done)
    except KeyboardInterrupt:
        kept = "nothing was recorded" if is_empty(out) else f"{out} is readable, and --resume continues it"
        typer.echo(f"Stopped: {kept}.", err=True)
        raise typer.Exit(130) from None
    seconds = clock.monotonic() - began
    if video:
        with open_dataset(out) as dataset, progress("Filming", count) as done, replacing(video) as draft:
            export_dataset(dataset, draft, "mp4", done, dataset[0].camera)
    sentence = f"{out} holds {count:,} samples (seed {settings.seed}, {seconds:.1f} s)."
    print_written(sentence, as_json, out, samples=count, seed=settings.seed, seconds=seconds)
