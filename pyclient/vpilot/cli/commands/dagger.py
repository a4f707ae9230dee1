"""vpilot dagger."""

import os
from pathlib import Path
from typing import Annotated

import typer

from vpilot.cli import options
from vpilot.cli.report import print_stages, stage_line
from vpilot.viz.progress import progress


def dagger(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The folder for its recordings, models and scores.")],
    config: Annotated[
        str, typer.Option(metavar="PRESET|FILE", help="The recipe: urban, urban-short, or YAML.")
    ] = "urban",
    start_from: Annotated[
        str | None, typer.Option("--from", metavar="MODEL", help="Begin with this model's weights.")
    ] = None,
    stage: Annotated[int, typer.Option(metavar="NUMBER", min=1, help="Begin at this stage, with --from.")] = 1,
    workers: Annotated[
        int | None,
        typer.Option("--workers", metavar="COUNT", min=1, max=4096, help="Episodes at once. Default: one a core."),
    ] = None,
    seed: options.Seed = None,
    resume: options.Resume = False,
    as_json: options.Json = False,
) -> None:
    """Teach a driver from nothing: record the expert, train, score, and go on with rounds of DAgger."""
    from vpilot.dagger.recipe import load_recipe
    from vpilot.dagger.run import MODEL, DaggerRun
    from vpilot.workers import WorkerPool

    recipe = load_recipe(config)
    recipe = recipe if seed is None else recipe.model_copy(update={"seed": seed})
    run, stages = DaggerRun(out, recipe, WorkerPool(workers or os.cpu_count()), progress, start_from, stage), []
    with options.resumable("all that it has recorded and learned is kept"):
        for figures in run.stages(resume):
            stages.append(figures)
            typer.echo(stage_line(figures, len(recipe.stages)), err=True)
    print_stages({"model": str(out / MODEL), "stages": stages}, as_json)
