"""`vpilot drive`: seeded episodes with a safety driver, and their report."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from deepgtav.limits import DEFAULT_RATE, DEFAULT_SPEED, DEFAULT_VEHICLE, MAX_SEED
from vpilot.evaluation.runner import DriverContext, Evaluation, overall_track
from vpilot.link import Link
from vpilot.rollout.drivers import ZERO_STEERING, Driver, track_of
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import PolicyRunner
from vpilot.rollout.safety_driver import SafetyDriver, Score
from vpilot.sensors.effects import Effects
from vpilot.viz.dashboard import Caption
from vpilot.workers.journal import Row

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Episode:
    """All that decides a drive but the driver. It depends on no other episode, so any process can run it."""

    seed: int = 0
    seconds: float = 60.0
    speed: float = DEFAULT_SPEED  # m/s, for the cruise control, the autopilot and the reward
    map: str | None = None
    weather: str | None = None  # None: drawn from the seed, like the time
    time: tuple[int, int] | None = None
    traffic: float | None = None  # None: the usual traffic for a driver that minds it, else an empty road
    vehicle: str = DEFAULT_VEHICLE
    rate: int = DEFAULT_RATE


def plan_episodes(first: Episode, count: int, maps: Sequence[str] = ()) -> list[Episode]:
    """Episodes with consecutive seeds, taking the maps in turn."""
    return [
        replace(first, seed=(first.seed + number) % (MAX_SEED + 1), map=maps[number % len(maps)] if maps else first.map)
        for number in range(count)
    ]


def drive(
    evaluation: Evaluation,
    episodes: Sequence[Episode],
    baseline: bool = False,
    progress: Callable[[float], None] = lambda seconds: None,
) -> Row:
    """The total score, and each episode's. With `baseline`, also that of zero steering on the same roads, empty."""
    jobs, first = [(episode, baseline) for episode in episodes], episodes[0]
    maps = [episode.map for episode in episodes if episode.map]
    rows = evaluation.rows(_drive, jobs, maps, first.rate, lambda done: progress(round(done * first.seconds, 1)))

    def total(key: str) -> dict[str, float | None]:
        return sum((Score(**row[key]) for row in rows), Score()).figures()

    each = [
        {"map": episode.map, "seed": episode.seed, **row["start"], **Score(**row["score"]).figures()}
        for episode, row in zip(episodes, rows, strict=True)
    ]
    report: Row = {"model": rows[0]["model"], "track": overall_track(rows), **total("score"), "episodes": each}
    return report | ({"baseline": {"model": ZERO_STEERING.name, **total("baseline")}} if baseline else {})


def drive_episode(
    link: Link,
    driver: Driver,
    episode: Episode,
    effects: Effects | None = None,
    observers: Callable[[SafetyDriver], Sequence[Observer]] = lambda safety: (),
) -> Score:
    """Drive for the whole of the episode's seconds. The `observers` come after the safety driver."""
    scenario = {key: getattr(episode, key) for key in ("seed", "map", "weather", "time", "vehicle")}
    scenario["traffic"] = float(bool(driver.minds_traffic)) if episode.traffic is None else episode.traffic
    safety = SafetyDriver(episode.seed, episode.speed, keeps_lane=not driver.changes_lanes)
    runner = PolicyRunner(driver, episode.speed, episode.rate, effects)
    rollout = runner.rollout(link, scenario, [safety, *observers(safety)])
    rollout.seconds, rollout.on_interruption = episode.seconds, "continue"
    first = rollout.start()
    if not link.supports("lane"):
        _log.warning("this server sends no lane or collision labels, so only distance is scored")
    elif driver.minds_traffic is None and episode.traffic is None:
        # Only its answer tells whether a driver works the pedals, and so can cope with traffic.
        if runner.decide(first).pedal is None:
            runner.reset()
        else:
            rollout.scenario["traffic"] = 1.0
            rollout.start()
    rollout.run(started=True)
    return safety.score


def _drive(context: DriverContext, job: tuple[Episode, bool]) -> Iterator[Row]:
    (episode, baseline), driver = job, context.driver
    log = _EpisodeLog(context.progress, episode.seconds)

    def observers(safety: SafetyDriver) -> list[Observer]:
        return [log, *context.video_recorders(lambda: _caption(safety))]

    score = asdict(drive_episode(context.link, driver, episode, context.effects, observers))
    row = {"model": driver.name, "track": track_of(driver, episode.vehicle), "start": log.conditions, "score": score}
    if baseline:
        row["baseline"] = asdict(drive_episode(context.link, ZERO_STEERING, replace(episode, traffic=0.0)))
    yield row


def _caption(safety: SafetyDriver) -> Caption:
    score, rows = safety.score, {"distance": f"{safety.score.distance / 1000:.2f} km"}
    if score.judged_steps:
        rows |= {"interventions": str(score.interventions), "autonomy": f"{score.autonomy:.1f}%"}
    return Caption(score.seconds, rows, safety.event and f"Intervention: {safety.event}")


class _EpisodeLog(Observer):
    """Reports an episode's progress, and notes the weather and time that it began in."""

    def __init__(self, progress: Callable[[float], None] | None, seconds: float) -> None:
        self.conditions: dict[str, str] = {}
        self._progress = progress
        self._seconds = seconds

    def on_step(self, rollout: Rollout) -> None:
        if not self.conditions and "clock" in (labels := rollout.sample.labels):
            hour, minute = divmod(int(labels["clock"]) // 60, 60)
            self.conditions = {"weather": labels["weather"], "time": f"{hour:02}:{minute:02}"}
        if self._progress and rollout.steps % rollout.rate == 0:
            self._progress(min(rollout.steps / rollout.rate / self._seconds, 1))
