"""What a worker can do with a run: measure it, film it, or record it."""

import collections
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2

from deepgtav.labels import LABEL_FLAGS
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.evaluation.scenarios.trial import Result, Run, Trial
from vpilot.evaluation.scenarios.video import picture
from vpilot.link.interruptions import uninterrupted
from vpilot.viz.video import VideoWriter
from vpilot.workers import WorkerContext

_HOLD = 1.5  # s for which a video shows its last frame
_BEFORE, _POSTER, _AFTER = 7.0, 0.7, 2.0  # s around the moment that a clip is about


class Shot(NamedTuple):
    run: Run
    moment: float | None = None  # s; None films the whole run


class Clip(NamedTuple):
    result: Result
    video: bytes  # MP4
    poster: bytes  # JPEG


def measure(context: WorkerContext, run: Run) -> Iterator[Result]:
    yield uninterrupted(lambda: _measured(context, run))


def film(context: WorkerContext, shot: Shot) -> Iterator[Clip]:
    yield uninterrupted(lambda: _filmed(context, shot))


def record(context: WorkerContext, job: tuple[Run, tuple[str, ...]]) -> Iterator[EncodedSample]:
    """The run's samples, as its driver saw them, with every label and those further buffers."""
    if context.link.in_process:
        yield from _recorded(context, *job)
    else:  # held back, in case the game interrupts the run
        yield from uninterrupted(lambda: list(_recorded(context, *job)))


def _measured(context: WorkerContext, run: Run) -> Result:
    trial = Trial(context.link, context.driver, run)
    collections.deque(trial.samples(), 0)
    return trial.result()


def _filmed(context: WorkerContext, shot: Shot) -> Clip:
    trial = Trial(context.link, context.driver, shot.run)
    rate, moment = trial.case.rate, shot.moment
    frame = poster = None
    with tempfile.TemporaryDirectory(prefix="vpilot-clip-") as folder:
        path = Path(folder, "clip.mp4")
        with VideoWriter(path, rate) as video:
            for sample in trial.samples():
                play = trial.link.play
                if moment is None or -_BEFORE <= play.time - moment <= _AFTER or (play.judge.outcome and frame is None):
                    frame = picture(trial, sample)
                    poster = frame if poster is None or play.time <= (moment or 0) - _POSTER else poster
                    video.write(frame)
            assert frame is not None and poster is not None
            for _ in range(round(_HOLD * rate)):
                video.write(frame)
        jpeg = cv2.imencode(".jpg", cv2.cvtColor(poster, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, 80])[1]
        return Clip(trial.result(), path.read_bytes(), jpeg.tobytes())


def _recorded(context: WorkerContext, run: Run, buffers: tuple[str, ...]) -> Iterator[EncodedSample]:
    trial = Trial(context.link, context.driver, run)
    keys = dict.fromkeys((*LABEL_FLAGS, *buffers), True)
    for step, sample in enumerate(trial.samples()):
        full = trial.lookout.look(sample, {}, frame=trial.frame, **keys)
        labels = {**full.labels, "map": Path(trial.case.map).stem, "episode": run.number, "step": step}
        yield encode(Sample(labels, full.buffers, full.camera))
