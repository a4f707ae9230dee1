"""vpilot train, evaluate, predict, translate and export."""

from pathlib import Path
from typing import Annotated

import typer

from deepgtav.errors import VpilotError
from vpilot.cli import options
from vpilot.cli.report import print_scores, print_written
from vpilot.cli.streams import prints_to_stderr
from vpilot.viz.progress import progress

Model = Annotated[
    str,
    typer.Argument(metavar="MODEL", help="A shipped model's name, a .keras, .h5 or .onnx file, or module:callable."),
]


def train(
    agent: Annotated[str, typer.Argument(metavar="AGENT", help="The kind of model, such as pilotnet.")],
    datasets: Annotated[list[Path], typer.Argument(metavar="DATASET...")],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The .keras file to write.")],
    config: Annotated[
        str | None, typer.Option(metavar="PRESET|FILE", help="Training settings. Default: the agent's preset.")
    ] = None,
    epochs: Annotated[
        int | None, typer.Option(metavar="COUNT", min=1, help="Replaces the settings' number of epochs.")
    ] = None,
    seed: options.Seed = None,
    start_from: Annotated[
        str | None, typer.Option("--from", metavar="MODEL", help="Fine-tune: begin with this model's weights.")
    ] = None,
    where: options.Where = None,
    resume: Annotated[bool, typer.Option("--resume", help="Carry on from the last checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier model and its run.")] = False,
    as_json: options.Json = False,
) -> None:
    """Train an agent on recorded drives, and score it on held-out episodes."""
    from vpilot.models.agents import TrainingJob, find_agent

    if resume and overwrite:
        raise VpilotError("give --resume or --overwrite, not both")
    out = options.output_file(out, True, ".keras")  # The agent knows whether an existing one is of a run to resume.
    overrides = {name: value for name, value in (("epochs", epochs), ("seed", seed)) if value is not None}
    job = TrainingJob(datasets, out, config, overrides, where, resume, overwrite, start_from)
    with options.resumable("the last checkpoint is kept"):
        scores = find_agent(agent.lower()).train(job)
    print_scores(scores, as_json)


def evaluate(
    model: Model,
    dataset: Annotated[Path, typer.Argument(metavar="DATASET")],
    where: options.Where = None,
    as_json: options.Json = False,
) -> None:
    """Score a model on a dataset, beside a trivial baseline."""
    from vpilot.models.loading import load_model

    with prints_to_stderr():
        scores = load_model(model).evaluate(dataset, where)
    print_scores(scores, as_json)


def predict(
    model: Model,
    inputs: Annotated[list[Path], typer.Argument(metavar="IMAGE|VIDEO|DATASET...")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the pictures and predictions.jsonl.")],
    fov: Annotated[
        float | None,
        typer.Option(metavar="DEGREES", help="The camera's field of view, from top to bottom, for true distances."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Write into a folder that is not empty.")] = False,
    as_json: options.Json = False,
) -> None:
    """Draw a model's output on images, videos or datasets, and write it to predictions.jsonl."""
    from vpilot.models import prediction
    from vpilot.models.loading import load_model

    if out.exists() and any(out.iterdir()) and not overwrite:
        raise VpilotError(f"{out} is not empty; add --overwrite to write there all the same")
    sources = prediction.find_sources(inputs)
    with prints_to_stderr():
        loaded = load_model(model)
        with progress("Predicting", sum(source.count or 0 for source in sources) or None) as done:
            count = prediction.predict(loaded, sources, out, done, fov)
    path = out / prediction.PREDICTIONS_FILE
    print_written(f"{count:,} prediction{'s' * (count != 1)} in {path}", as_json, path, predictions=count)


def translate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A file from vpilot train cyclegan.")],
    dataset: Annotated[Path, typer.Argument(metavar="DATASET")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The new dataset's folder.")],
    backward: Annotated[bool, typer.Option("--backward", help="From real to simulated.")] = False,
    where: options.Where = None,
    as_json: options.Json = False,
) -> None:
    """Copy a dataset with its scans or pictures made to look real by a CycleGAN."""
    from vpilot.datasets import open_dataset
    from vpilot.models.translation import load_translator, translate_dataset

    samples, translator = open_dataset(dataset, where), load_translator(model)
    with progress("Translating", len(samples)) as done:
        translate_dataset(translator, samples, out, backward, done)
    print_written(f"{out} holds {len(samples):,} translated samples.", as_json, out, samples=len(samples))


def export(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A shipped model's name, or a .keras file.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .onnx file to write.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Write a model's network as ONNX. The file can be given wherever the model can."""
    from vpilot.models.agents import find_agent, model_path
    from vpilot.models.model_file import read_note
    from vpilot.models.onnx_network import OnnxNetwork, is_onnx

    out = options.output_file(out, overwrite, ".onnx")
    path = model_path(model)
    if is_onnx(path):
        raise VpilotError(f"{path} is ONNX already")
    find_agent(read_note(path).agent).export(path, out)
    print(f"{out} takes {', '.join(map(str, OnnxNetwork(out).inputs))}")


COMMANDS = (train, evaluate, predict, translate, export)
