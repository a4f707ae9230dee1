"""vpilot demo."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from vpilot.cli import options
from vpilot.cli.report import print_drive, print_json
from vpilot.viz.progress import progress

# The models were trained on generated maps, and not on these shipped ones.
UNSEEN_MAP = "country"
ROUTE = {"name": "through town", "map": "town", "start": (121, -56), "destination": (91, -82), "speed": 10}
RECORDED_FRAMES_A_SECOND = 10


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each run gets a numbered folder in here.")] = Path("demo"),
    seconds: Annotated[int, typer.Option(min=1, help="The length of the recording, and of PilotNet's drive.")] = 45,
    as_json: options.Json = False,
) -> None:
    """Film `urban` on a route through town and PilotNet in the country, both from pixels, and record a dataset."""
    from vpilot.config.presets import load_preset
    from vpilot.evaluation.drive import Episode, drive
    from vpilot.evaluation.routes.score import Scoring, score
    from vpilot.evaluation.routes.summary import faults, summarise
    from vpilot.evaluation.runner import Evaluation
    from vpilot.models.loading import load_driver
    from vpilot.recording import RecordSettings, record
    from vpilot.rollout.routes.settings import RouteSet

    load_driver("urban")  # A missing extra is named before anything is recorded.
    folder = next(path for number in itertools.count(1) if not (path := out / str(number)).exists())
    folder.mkdir(parents=True)
    dataset, video, route_video = folder / "dataset", folder / "drive.mp4", folder / "route.mp4"

    evaluation, routes = Evaluation("urban", video=route_video), {"routes": [ROUTE], "conditions": [{"time": "16:00"}]}
    with progress("urban is driving through town", 1) as done:
        route = summarise(
            "urban", score(evaluation, Scoring.of(evaluation, RouteSet.model_validate(routes)), None, done)
        )

    frames = seconds * RECORDED_FRAMES_A_SECOND
    settings = load_preset("record", "default", RecordSettings).changed(frames=frames, seed=0)
    with progress("Recording the autopilot", frames) as done:
        record(dataset, settings, progress=done)

    episode = Episode(seconds=seconds, map=UNSEEN_MAP, weather="CLEAR", time=(16, 0), rate=20)
    with progress("PilotNet is driving", seconds) as done:
        report = drive(Evaluation("pilotnet", video=video), [episode], baseline=True, progress=done)
    if as_json:
        files = {"video": str(video), "dataset": str(dataset)}
        print_json({**report, **files, "route": {**route["runs"][0], "video": str(route_video)}})
        return
    (run,) = route["runs"]
    went = f"{run['length_m']} m in {run['seconds']:.0f} s, with {', '.join(faults(run)) or 'no infraction'}"
    print(f"urban, through town: a driving score of {run['driving_score']:.0f}; {went}\n")
    print_drive(report, as_json=False)
    print(
        f"\nThe videos:   {route_video} and {video}\n"
        f"The dataset:  {dataset}, {frames} labelled frames\n"
        f"To browse it: vpilot studio {dataset}"
    )
