"""The options that several commands share, their parsers, and the progress bar."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SEED, MAX_SIDE, MAX_TRAFFIC, WEATHERS, weather_name

if TYPE_CHECKING:
    from vpilot.workers import Crew

Host = Annotated[
    str | None,
    typer.Option("--host", metavar="HOST[:PORT]", help="The game or `vpilot serve`. Default: simulate in process."),
]
Hosts = Annotated[
    list[str] | None,
    typer.Option("--host", metavar="HOST[:PORT]", help="The game or `vpilot serve`; repeat it to share the work."),
]
Token = Annotated[str | None, typer.Option("--token", envvar="VPILOT_TOKEN", help="The server's token.")]
Map = Annotated[
    str | None,
    typer.Option("--map", metavar="MAP", help="town, highway or country, one with a seed (town:7), or a file."),
]
Seed = Annotated[int | None, typer.Option("--seed", min=0, max=MAX_SEED, help="Makes the run repeatable.")]
Weather = Annotated[str | None, typer.Option("--weather", metavar="NAME", help=f"One of {', '.join(WEATHERS)}.")]
Time = Annotated[str | None, typer.Option("--time", metavar="HH:MM", help="The time of day.")]
Traffic = Annotated[
    float | None, typer.Option("--traffic", min=0, max=MAX_TRAFFIC, help="Density of traffic: 0 is none, 1 is usual.")
]
Assets = Annotated[
    list[Path] | None,
    typer.Option("--asset", metavar="FILE", help="A glTF or OBJ model, named after the model that it replaces."),
]
Effects = Annotated[
    str | None, typer.Option("--effects", metavar="PRESET|FILE", help="Blur, exposure and noise: dashcam, or YAML.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Size = Annotated[str | None, typer.Option("--size", metavar="WxH", help="The picture's size in pixels.")]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=4096, help="Episodes at once. Default: 1, or one a host or a core of --ray."),
]
Ray = Annotated[str | None, typer.Option("--ray", metavar="ADDRESS", help="Run the workers on this Ray cluster.")]


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match or not all(1 <= int(side) <= MAX_SIDE for side in match.groups()):
        raise VpilotError(f"--size: expected WIDTHxHEIGHT, each from 1 to {MAX_SIDE}, got {text!r}")
    return int(match[1]), int(match[2])


def parse_time(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,2})(?:[:.]([0-9]{2}))?\s*", text)
    if not match or int(match[1]) > 23 or int(match[2] or 0) > 59:
        raise VpilotError(f"--time: expected HH:MM from 00:00 to 23:59, got {text!r}")
    return int(match[1]), int(match[2] or 0)


def parse_weather(text: str) -> str:
    name = weather_name(text)
    if name is None:
        raise VpilotError(f"--weather: expected one of {', '.join(WEATHERS)}, got {text!r}")
    return name


def scenario_from(
    map_name: str | None = None,
    seed: int | None = None,
    weather: str | None = None,
    time: str | None = None,
    traffic: float | None = None,
) -> dict[str, Any]:
    """The scenario keys that these options set; those not given are left out."""
    keys = {
        "map": map_name,
        "seed": seed,
        "weather": None if weather is None else parse_weather(weather),
        "time": None if time is None else list(parse_time(time)),
        "traffic": traffic,
    }
    return {key: value for key, value in keys.items() if value is not None}


def crew_from(
    workers: int | None, ray: str | None, hosts: list[str] | None, token: str | None, assets: list[Path] | None
) -> "Crew":
    from vpilot.workers import Crew

    return Crew(workers, ray, tuple(hosts or ()), token, tuple(map(str, assets or ())))


@contextlib.contextmanager
def resumable(kept: str) -> Iterator[None]:
    """After Ctrl-C, says what is kept and how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(f"Stopped: {kept}, and the same command with --resume continues.", err=True)
        raise typer.Exit(130) from None


def print_json(figures: Mapping[str, Any]) -> None:
    """Print strict JSON, in which a figure that is NaN or infinite becomes null."""
    print(json.dumps(json.loads(json.dumps(figures), parse_constant=lambda _: None)))


@contextlib.contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar on stderr. Yields a function that takes the amount done so far."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True))
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)
