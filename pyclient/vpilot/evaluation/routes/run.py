"""One run on a route: driven, or replayed from its actions, and perhaps filmed."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from deepgtav.limits import DEFAULT_RATE, DEFAULT_VEHICLE
from vpilot.evaluation.clip import AFTER, BEFORE, Clip, make_clip
from vpilot.evaluation.replay import Replay, ReplayRecorder
from vpilot.evaluation.routes.comfort import ComfortMeter, comfort
from vpilot.evaluation.runner import DriverContext
from vpilot.link import Keys
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.drivers import Driver, driver_sensors, track_of
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import PolicyRunner
from vpilot.rollout.routes.link import RouteEnd, RouteLink
from vpilot.rollout.routes.settings import Conditions, Route
from vpilot.rollout.video import VideoRecorder
from vpilot.sensors.effects import Effects
from vpilot.viz.dashboard import Caption
from vpilot.viz.video import VideoWriter
from vpilot.workers.journal import Row

_POSTER = 0.5  # s before the moment that a clip is about


class RouteRun(NamedTuple):
    """All that decides a run but the driver."""

    route: Route
    seed: int = 0
    replay: Replay | None = None  # which then stands in for the driver

    def names(self) -> dict[str, str]:
        conditions = self._conditions()
        return {"route": self.route.name, "weather": conditions.weather, "time": "{:02}:{:02}".format(*conditions.time)}

    def scenario(self) -> Keys:
        """For a RouteLink. Its traffic follows from the seed and the `names`, whatever else is driven."""
        seed = zlib.crc32(" ".join(self.names().values()).encode(), self.seed)
        keys = {"route": self.route, **dict(self._conditions()), "traffic": self.route.traffic}
        return keys | {"vehicle": DEFAULT_VEHICLE, "seed": seed}

    def _conditions(self) -> Conditions:
        return Conditions().model_copy(update=self.route.own_conditions())


def drive_route(
    link: RouteLink, driver: Driver, run: RouteRun, effects: Effects | None = None, observers: Sequence[Observer] = ()
) -> tuple[Row, Replay]:
    route, recorder, meter = run.route, ReplayRecorder(driver), ComfortMeter()
    runner = PolicyRunner(driver, route.speed, DEFAULT_RATE, effects)
    runner.rollout(link, run.scenario(), [recorder, meter, RouteEnd(), *observers]).run()
    row = {
        **run.names(),
        "map": route.map,
        "track": track_of(driver, DEFAULT_VEHICLE),
        **link.state.evaluator.figures(),
    }
    row["comfort"] = round(comfort(meter.speeds, meter.yaw_rates, 1 / DEFAULT_RATE), 3)
    row["hazards"] = [
        {"kind": hazard.name, "ability": hazard.case.ability, "at": round(hazard.site.at)}
        for hazard in link.state.prepared.hazards
    ]
    return row, recorder.replay()


def measure(context: DriverContext, run: RouteRun) -> Iterator[tuple[Row, Replay]]:
    context, link = _prepared(context, run)
    yield uninterrupted(
        lambda: drive_route(link, context.driver, run, context.effects, context.video_recorders(lambda: _caption(link)))
    )


def measure_row(context: DriverContext, run: RouteRun) -> Iterator[Row]:
    return (row for row, _ in measure(context, run))


def film(context: DriverContext, job: tuple[RouteRun, float]) -> Iterator[Clip]:
    """The seconds around a moment of a run."""
    (run, moment), (context, link) = job, _prepared(context, job[0])
    sensors = driver_sensors(context.driver, context.effects)

    def write(video: VideoWriter) -> tuple[Row, np.ndarray]:
        recorder = _ClipRecorder(video, context.driver.name, sensors, lambda: _caption(link))
        recorder.moment = moment
        return drive_route(link, context.driver, run, context.effects, [recorder])[0], recorder.poster

    yield uninterrupted(lambda: make_clip(DEFAULT_RATE, write))


class _ClipRecorder(VideoRecorder):
    moment: float
    poster: np.ndarray

    def on_step(self, rollout: Rollout) -> None:
        since = rollout.steps * rollout.dt - self.moment
        if since >= -BEFORE or rollout.stopped:
            frame = self.record(rollout)
            if since <= -_POSTER or not hasattr(self, "poster"):
                self.poster = frame
        if since >= AFTER:
            rollout.stop()


def _prepared(context: DriverContext, run: RouteRun) -> tuple[DriverContext, RouteLink]:
    link = context.worker.cached(RouteLink, lambda: RouteLink(context.link, copies=context.worker.copies))
    return replace(context, driver=run.replay.as_driver()) if run.replay else context, link


def _caption(link: RouteLink) -> Caption:
    evaluator = link.state.evaluator
    completion, penalty = f"{evaluator.completion:.0f}%", f"{evaluator.penalty:.2f}"
    rows = {"route": link.state.prepared.route.name[-14:], "completed": completion, "penalty": penalty}
    infraction = evaluator.label()["infraction"]
    alert = infraction and f"Infraction: {infraction.replace('_', ' ')}"
    return Caption(evaluator.seconds, rows, alert)
