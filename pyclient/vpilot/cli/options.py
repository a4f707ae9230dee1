"""The options that several commands share, and their checks."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deepgtav.buffers import BUFFERS
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SEED, MAX_SIDE, MAX_TRAFFIC, WEATHERS
from deepgtav.staging import require_writable
from vpilot.cli.streams import prints_to_stderr
from vpilot.config.map_names import expand_maps

if TYPE_CHECKING:
    from vpilot.sensors.effects import Effects as CameraEffects
    from vpilot.workers import WorkerPool

_DRIVERS = "autopilot, zero-steering, a shipped model's name, a .keras, .h5 or .onnx file, or module:callable."
_TRAFFIC_HELP = f"0 is none, 1 is usual, and {MAX_TRAFFIC} the most."
_WORKERS_HELP = "Episodes at once. Default: 1, or one a host or a core of --ray."

Driver = Annotated[str, typer.Option("--model", metavar="MODEL", help=_DRIVERS)]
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
    typer.Option("--map", metavar="MAP", help="town, highway, country, one like town:7+europe+left, or a file."),
]
Seed = Annotated[int | None, typer.Option("--seed", min=0, max=MAX_SEED, help="Makes the run repeatable.")]
Weather = Annotated[str | None, typer.Option("--weather", metavar="NAME", help=f"One of {', '.join(WEATHERS)}.")]
Time = Annotated[str | None, typer.Option("--time", metavar="HH:MM", help="The time of day.")]
Traffic = Annotated[
    float | None, typer.Option("--traffic", metavar="DENSITY", min=0, max=MAX_TRAFFIC, help=_TRAFFIC_HELP)
]
Assets = Annotated[
    list[Path] | None,
    typer.Option("--asset", metavar="FILE", help="A glTF or OBJ model, named after the model that it replaces."),
]
Effects = Annotated[
    str | None,
    typer.Option("--effects", metavar="PRESET|FILE", help="Camera effects: dashcam, varied, mild, none, or YAML."),
]
Where = Annotated[
    str | None,
    typer.Option("--where", metavar="CONDITION", help="Only such samples: \"weather = 'RAIN' and speed > 10\"."),
]
Video = Annotated[Path | None, typer.Option("--video", metavar="FILE", help="Film the drive as an MP4.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an existing file.")]
Resume = Annotated[bool, typer.Option("--resume", help="Keep what this command had finished when it was stopped.")]
Buffers = Annotated[
    str | None, typer.Option("--with", metavar="NAME,NAME", help=f"Any of {', '.join(list(BUFFERS)[1:])}.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Size = Annotated[str | None, typer.Option("--size", metavar="WxH", help="The picture's size in pixels.")]
Workers = Annotated[int | None, typer.Option("--workers", metavar="COUNT", min=1, max=4096, help=_WORKERS_HELP)]
Ray = Annotated[str | None, typer.Option("--ray", metavar="ADDRESS", help="Run the workers on this Ray cluster.")]


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match or not all(1 <= int(side) <= MAX_SIDE for side in match.groups()):
        raise VpilotError(f"--size: expected WIDTHxHEIGHT, each from 1 to {MAX_SIDE}, got {text!r}")
    return int(match[1]), int(match[2])


def parse_lengths(text: str) -> tuple[float, float]:
    """One number stands for a tenth either way."""
    match = re.fullmatch(r"\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*(?:\.\.\s*([0-9]{1,6}(?:\.[0-9]+)?)\s*)?", text)
    least, most = (float(match[1]), float(match[2] or match[1])) if match else (0.0, 0.0)
    if not 40 <= least <= most <= 100_000:
        raise VpilotError(
            f"--length: expected LEAST..MOST in metres, from 40 to 100000, such as 300..800, got {text!r}"
        )
    return (least, most) if least < most else (0.9 * least, 1.1 * most)


def parse_time(text: str | None) -> tuple[int, int] | None:
    from vpilot.config.fields import read_time

    with naming("--time"):
        return None if text is None else read_time(text)


def parse_weather(text: str | None) -> str | None:
    from vpilot.config.fields import read_weather

    with naming("--weather"):
        return None if text is None else read_weather(text)


def parse_maps(entries: list[str] | None) -> list[str]:
    with naming("--map"):
        return expand_maps(entries or ())


def parse_effects(source: str | None) -> "CameraEffects | None":
    from vpilot.sensors.effects import load_effects

    return None if source is None else load_effects(source)


@contextlib.contextmanager
def naming(flag: str) -> Iterator[None]:
    """Reports a ValueError as a mistake in that flag."""
    try:
        yield
    except ValueError as error:
        raise VpilotError(f"{flag}: {error}") from None


def output_file(path: Path, overwrite: bool, *suffixes: str) -> Path:
    """The file to write, checked before the work, which can take minutes. A name with no ending gets the first."""
    if path.is_dir():
        raise VpilotError(f"{path} is a folder; give the name of a file")
    if suffixes and not path.suffix:
        path = path.with_name(path.name + suffixes[0])
    if suffixes and path.suffix.lower() not in suffixes:
        raise VpilotError(f"expected the name of a {' or '.join(suffixes)} file, got {path}")
    if not path.parent.is_dir():
        raise VpilotError(f"there is no folder {path.parent}")
    if path.exists() and not (overwrite and path.is_file()):
        advice = "add --overwrite to replace it" if path.is_file() else "choose another name"
        raise VpilotError(f"{path} already exists; {advice}")
    require_writable(path.parent)
    return path


def worker_pool(
    workers: int | None, ray: str | None, hosts: list[str] | None, token: str | None, assets: list[Path] | None
) -> "WorkerPool":
    from vpilot.workers import WorkerPool

    return WorkerPool(workers, ray, tuple(hosts or ()), token, tuple(map(str, assets or ())))


@contextlib.contextmanager
def resumable(kept: str) -> Iterator[None]:
    """After Ctrl-C, says what is kept and how to go on. Meanwhile, what is printed goes to stderr."""
    try:
        with prints_to_stderr():
            yield
    except KeyboardInterrupt:
        typer.echo(f"Stopped: {kept}, and the same command with --resume continues.", err=True)
        raise typer.Exit(130) from None
