"""What a worker can do with a run: measure it, film it, or record it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from deepgtav.labels import LABEL_FLAGS
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.evaluation.clip import AFTER, BEFORE, Clip, make_clip
from vpilot.evaluation.replay import Replay
from vpilot.evaluation.runner import DriverContext
from vpilot.evaluation.scenarios.trial import Result, Run, Trial
from vpilot.evaluation.scenarios.video import picture
from vpilot.link.interruptions import uninterrupted
from vpilot.sensors.suite import SensorSuite
from vpilot.viz.video import VideoWriter

_HOLD = 1.5  # s for which a video shows its last frame
_POSTER = 0.7  # s before the moment that a clip is about


class ClipJob(NamedTuple):
    run: Run
    moment: float | None = None  # s; None films the whole run


def measure(context: DriverContext, run: Run) -> Iterator[tuple[Result, Replay]]:
    yield uninterrupted(lambda: _measured(context, run))


def film(context: DriverContext, job: ClipJob) -> Iterator[Clip]:
    yield uninterrupted(lambda: _filmed(context, job))


def record(context: DriverContext, job: tuple[Run, tuple[str, ...]]) -> Iterator[EncodedSample]:
    """The run's samples, as its driver saw them, with every label and those further buffers."""
    if context.link.draws_on_demand:
        yield from _recorded(context, *job)
    else:  # held back, in case the run is interrupted
        yield from uninterrupted(lambda: list(_recorded(context, *job)))


def _measured(context: DriverContext, run: Run) -> tuple[Result, Replay]:
    trial = Trial(context.link, context.driver, run, context.effects)
    trial.rollout.run()
    return trial.result(), trial.recorder.replay()


def _filmed(context: DriverContext, job: ClipJob) -> Clip:
    trial = Trial(context.link, context.driver, job.run, context.effects)
    rate, moment = trial.case.rate, job.moment

    def write(video: VideoWriter) -> tuple[Result, np.ndarray]:
        frame = poster = None
        for sample in trial.rollout:
            state = trial.link.state
            is_near = moment is None or -BEFORE <= state.time - moment <= AFTER
            if is_near or (state.evaluator.outcome and frame is None):
                frame = picture(trial, sample)
                poster = frame if poster is None or state.time <= (moment or 0) - _POSTER else poster
                video.write(frame)
        assert frame is not None and poster is not None
        for _ in range(round(_HOLD * rate)):
            video.write(frame)
        return trial.result(), poster

    return make_clip(rate, write)


def _recorded(context: DriverContext, run: Run, buffers: tuple[str, ...]) -> Iterator[EncodedSample]:
    trial = Trial(context.link, context.driver, run, context.effects)
    sensors = SensorSuite(replace(trial.sensors.settings, observe=("rgb", *buffers)))
    keys = {**dict.fromkeys(LABEL_FLAGS, True), **sensors.changes(trial.vehicle)}
    for step, _ in enumerate(trial.rollout):
        full = sensors.read(trial.rollout.look(keys))
        labels = {**full.labels, "map": Path(trial.case.map).stem, "episode": run.number, "step": step}
        yield encode(Sample(labels, full.buffers, full.camera))
