"""vpilot routes."""

from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from deepgtav.staging import write_whole
from vpilot.cli import options
from vpilot.cli.report import print_json, print_scores, print_written
from vpilot.viz.progress import progress

_MAP_HELP = "town, highway, country, town:7, town:1..9 or a file. Several may follow it, or it may be repeated."


def generate(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The YAML file to write.")],
    more_maps: Annotated[
        list[str] | None, typer.Argument(metavar="[MAP]...", help="Further maps.", show_default=False)
    ] = None,
    maps: Annotated[list[str] | None, typer.Option("--map", metavar="MAP", help=_MAP_HELP)] = None,
    count: Annotated[int, typer.Option(metavar="COUNT", min=1, max=1000, help="Routes in all.")] = 20,
    length: Annotated[str, typer.Option(metavar="LEAST..MOST", help="In metres.")] = "300..800",
    seed: options.Seed = 0,
    hazards: Annotated[bool, typer.Option("--hazards", help="Give each route a hazard.")] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Draw routes for `score` and `record`, each with its own weather and time."""
    from vpilot.evaluation.routes import generate as generating

    out = options.output_file(out, overwrite, ".yaml", ".yml")
    names = options.parse_maps([*(maps or ()), *(more_maps or ())]) or ["town"]
    generator = generating.RouteGenerator(seed or 0, options.parse_lengths(length))
    with progress("Drawing routes", count) as done:
        routes = generating.generate(generator, names, count, hazards, done)
    write_whole(out, generating.routes_file(routes, out.parent).encode())
    turns = {code.name.lower(): number for code, number in sorted(generator.turns.items())}
    found = ", ".join(f"{number} {name.replace('_', ' ')}" for name, number in (turns | generator.hazards).items())
    figures = {"routes": count, "turns": turns, "hazards": generator.hazards, "rejected": generator.rejected}
    print_written(f"Wrote {out}: {count} routes{found and ', with '}{found}.", as_json, out, **figures)


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of `vpilot score --out`.")],
    number: Annotated[int, typer.Argument(metavar="RUN", min=0, help="Its number in the report.")],
    video: options.Video = None,
    overwrite: options.Overwrite = False,
    host: options.Host = None,
    token: options.Token = None,
    as_json: options.Json = False,
) -> None:
    """Repeat one run of a score from its stored actions, without its driver."""
    from vpilot.evaluation.routes import score as scores
    from vpilot.evaluation.routes.summary import faults

    scoring, journal = scores.Scoring.read(folder)
    if (earlier := next((row for row in journal.results if row["run"] == number), None)) is None:
        raise VpilotError(
            f"{folder} has no run {number}: it holds {len(journal.results)} of runs 0 to {len(scoring.routes) - 1}"
        )
    video = video and options.output_file(video, overwrite, ".mp4")
    pool = options.worker_pool(None, None, [host] if host else None, token, None)
    row = scores.replay(scoring, folder, number, pool, video)
    if row != earlier:
        typer.echo("This differs from the stored run: the world has changed, or does not repeat.", err=True)
    if as_json:
        print_json(row)
        return
    figures = {key: row[key] for key in ("route", "seconds", "driving_score", "route_completion", "comfort")}
    print_scores(figures | {"faults": ", ".join(faults(row)) or "none"}, as_json=False)


GROUP = "Generate routes, and replay the runs of a score."
COMMANDS = (generate, replay)
