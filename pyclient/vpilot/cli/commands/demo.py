"""vpilot demo."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from vpilot.cli import options
from vpilot.cli.report import print_drive, print_json
from vpilot.viz.progress import progress

UNSEEN_MAP = "country"  # PilotNet was trained on generated maps, and not on this shipped one
RECORDED_FRAMES_A_SECOND = 10


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each run gets a numbered folder in here.")] = Path("demo"),
    seconds: Annotated[int, typer.Option(min=1, help="The length of the recording, and of the drive.")] = 45,
    as_json: options.Json = False,
) -> None:
    """Record a labelled drive, then let the shipped PilotNet drive from pixels, score it and film it."""
    from vpilot.config.presets import load_preset
    from vpilot.evaluation.drive import Episode, drive
    from vpilot.evaluation.runner import Evaluation
    from vpilot.models.loading import load_driver
    from vpilot.recording import RecordSettings, record

    load_driver("pilotnet")  # A missing extra is named before anything is recorded.
    folder = next(path for number in itertools.count(1) if not (path := out / str(number)).exists())
    folder.mkdir(parents=True)
    dataset, video = folder / "dataset", folder / "drive.mp4"

    frames = seconds * RECORDED_FRAMES_A_SECOND
    settings = load_preset("record", "default", RecordSettings).changed(frames=frames, seed=0)
    with progress("Recording the autopilot", frames) as done:
        record(dataset, settings, progress=done)

    episode = Episode(seconds=seconds, map=UNSEEN_MAP, weather="CLEAR", time=(16, 0), rate=20)
    with progress("PilotNet is driving", seconds) as done:
        report = drive(Evaluation("pilotnet", video=video), [episode], baseline=True, progress=done)
    if as_json:
        print_json({**report, "video": str(video), "dataset": str(dataset)})
        return
    print_drive(report, as_json=False)
    print(
        f"\nThe video:    {video}\n"
        f"The dataset:  {dataset}, {frames} labelled frames\n"
        f"To browse it: vpilot studio {dataset}"
    )
