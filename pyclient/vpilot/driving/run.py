"""A whole `vpilot drive`: its episodes, their video and the report."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from vpilot.driving.dashboard import CHASE_CAMERA, Dashboard
from vpilot.driving.drivers import ZERO_STEERING, Driver
from vpilot.driving.episode import Episode, Moment, drive_episode
from vpilot.driving.score import Score
from vpilot.link import Link
from vpilot.video import VideoWriter


def drive(
    link: Link,
    driver: Driver,
    episodes: Sequence[Episode],
    *,
    baseline: bool = False,
    video: Path | None = None,
    chase: bool = True,
    progress: Callable[[float], None] = lambda seconds: None,
) -> dict[str, Any]:
    """The total score, and each episode's. With `baseline`, also that of zero steering on the same roads, empty.

    The video is filmed from behind the car with `chase`, and is otherwise the driver's own picture.
    """
    total, rows = Score(), []
    with ExitStack() as stack:
        writer = stack.enter_context(VideoWriter(video, episodes[0].rate)) if video else None
        cameras = ([CHASE_CAMERA] if chase else []) if video else None
        for episode in episodes:
            onlooker = _Onlooker(Dashboard(driver.name, chase), writer, progress, total.seconds)
            score = drive_episode(link, driver, episode, onlooker, cameras)
            rows.append({"map": episode.map, "seed": episode.seed, **onlooker.conditions, **score.figures()})
            total += score
    report = {"model": driver.name, **total.figures(), "episodes": rows}
    if baseline:
        scores = [drive_episode(link, ZERO_STEERING, replace(episode, traffic=0.0)) for episode in episodes]
        report["baseline"] = {"model": ZERO_STEERING.name, **sum(scores, Score()).figures()}
    return report


class _Onlooker:
    """Films one episode, reports its progress, and notes the weather and time that it began in."""

    def __init__(
        self, dashboard: Dashboard, writer: VideoWriter | None, progress: Callable[[float], None], before: float
    ) -> None:
        self._dashboard = dashboard
        self._writer = writer
        self._progress = progress
        self._before = before
        self.conditions: dict[str, Any] = {}

    def __call__(self, moment: Moment) -> None:
        labels = moment.sample.labels
        if not self.conditions and "clock" in labels:
            hour, minute = divmod(int(labels["clock"]) // 60, 60)
            self.conditions = {"weather": labels["weather"], "time": f"{hour:02}:{minute:02}"}
        if self._writer:
            score, rows = moment.score, {"distance": f"{moment.score.distance / 1000:.2f} km"}
            if score.judged_steps:
                rows |= {"interventions": str(score.interventions), "autonomy": f"{score.autonomy:.1f}%"}
            alert = moment.event and f"Intervention: {moment.event}"
            self._writer.write(self._dashboard.draw(moment.sample, score.seconds, rows, alert))
        self._progress(round(self._before + moment.score.seconds, 6))
