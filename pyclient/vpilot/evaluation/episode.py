"""One seeded episode of closed-loop driving, with a safety driver who steps in and keeps count."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from deepgtav.limits import DEFAULT_FRAME, MAX_SEED, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import Link
from vpilot.link.interruptions import InterruptionError
from vpilot.rollout.drivers import FOLLOW_THE_ROAD, Driver, PolicyRunner
from vpilot.rollout.safety_driver import Score
from vpilot.sensors.effects import Effects
from vpilot_rewarders import ProgressRewarder

MAX_OFFSET = 1.0  # m from the lane's centre, beyond which the safety driver steps in
SEEDS = MAX_SEED + 1

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Episode:
    """All that decides a drive but the driver. It depends on no other episode, so any process can run it."""

    seed: int = 0
    seconds: float = 60.0
    speed: float = 15.0  # m/s, for the cruise control, the autopilot and the reward
    map: str | None = None
    weather: str | None = None  # None: drawn from the seed, like the time
    time: tuple[int, int] | None = None
    traffic: float | None = None  # None: the usual traffic for a driver that minds it, else an empty road
    vehicle: str = "blista"
    rate: int = 10
    effects: Effects | None = None  # on what the driver and the onlooker see


@dataclass(frozen=True)
class Moment:
    """What an onlooker sees after each step."""

    sample: Sample
    score: Score  # of the episode so far
    event: str | None  # why the safety driver steps in now


def plan_episodes(first: Episode, count: int, maps: Sequence[str] = ()) -> list[Episode]:
    """Episodes with consecutive seeds, taking the maps in turn."""
    return [
        replace(first, seed=(first.seed + number) % SEEDS, map=maps[number % len(maps)] if maps else first.map)
        for number in range(count)
    ]


def drive_episode(
    link: Link,
    driver: Driver,
    episode: Episode,
    watch: Callable[[Moment], None] = lambda moment: None,
    cameras: Sequence[Mapping[str, Any]] | None = None,
) -> Score:
    """Drive for the whole of the episode's seconds. `cameras` are for `watch`, after the driver's own."""
    seen = (episode.effects or Effects()).apply
    sample = seen(_start(link, driver, episode, cameras))
    seat, rewarder, score = (
        PolicyRunner(driver, episode.speed, 1 / episode.rate),
        ProgressRewarder(episode.speed),
        Score(),
    )
    respawns = 0
    for dt in _steps(episode, in_lockstep=link.protocol >= 2):
        try:
            speed = sample.labels["speed"]
            sample = seen(link.step(*seat.commands(sample)))
            labels = sample.labels
            score.seconds += dt
            score.distance += dt * (speed + labels["speed"]) / 2
            event = _judge(labels, driver, score, rewarder) if link.protocol >= 2 else None
            watch(Moment(sample, score, event))
            if labels.get("mapEdge"):
                respawns += 1
                sample = seen(link.configure({"seed": hash((episode.seed, respawns)) % SEEDS}, {}))
            elif event:
                sample = seen(link.configure({}, {}, respawn=False, recentre=True))
        except InterruptionError as interruption:
            _log.warning("%s, so the car goes on from its start", interruption)
            sample, seat = seen(interruption.sample), PolicyRunner(driver, episode.speed, 1 / episode.rate)
    return score


def driver_dataset(driver: Driver, rate: int, cameras: Sequence[Mapping[str, Any]] | None) -> dict[str, Any]:
    """The dataset keys that a driver, its judge and its dashboard need."""
    dataset: dict[str, Any] = dict.fromkeys(("speed", "steering", "throttle", "brake", "lane"), True)
    looks = driver.frame is not None or cameras is not None
    dataset |= {"rate": rate, "frame": list(driver.frame or DEFAULT_FRAME) if looks else False}
    if cameras:
        dataset["cameras"] = [{}, *cameras]
    return dataset


def _start(link: Link, driver: Driver, episode: Episode, cameras: Sequence[Mapping[str, Any]] | None) -> Sample:
    scenario = {
        "seed": episode.seed,
        "map": episode.map,
        "weather": episode.weather,
        "time": episode.time and list(episode.time),
        "vehicle": episode.vehicle,
        "drivingMode": -1 if driver.start else [NORMAL_STYLE, episode.speed],
        "traffic": float(bool(driver.minds_traffic)) if episode.traffic is None else episode.traffic,
    }
    dataset = driver_dataset(driver, episode.rate, cameras)
    dataset |= dict.fromkeys(episode.effects.needs if episode.effects else (), True)
    sample = link.start(scenario, dataset)
    if link.protocol < 2:
        _log.warning("this server speaks protocol 1, which has no lane or collision labels: only distance is scored")
    elif driver.minds_traffic is None and episode.traffic is None:
        # Only its answer tells whether a driver works the pedals, and so can cope with traffic.
        trial = PolicyRunner(driver, episode.speed, 1 / episode.rate)
        if trial.decide(sample.rgb, sample.labels["speed"], FOLLOW_THE_ROAD)[1] is not None:
            sample = link.start(scenario | {"traffic": 1.0}, dataset)
    return sample


def _steps(episode: Episode, in_lockstep: bool) -> Iterator[float]:
    """The length of each step in seconds. A free-running world goes by the wall clock."""
    if in_lockstep:
        yield from (1 / episode.rate for _ in range(max(round(episode.seconds * episode.rate), 1)))
        return
    last = time.monotonic() - 1 / episode.rate
    end = last + episode.seconds
    while last < end:
        before, last = last, time.monotonic()
        yield last - before


def _judge(labels: Mapping[str, Any], driver: Driver, score: Score, rewarder: ProgressRewarder) -> str | None:
    """Add one step to the score, and return why the safety driver steps in, if so."""
    lane = labels["lane"]
    if lane is not None:
        score.judged_steps += 1
        score.reward += rewarder(labels)
        score.offset += abs(lane["offset"])
    if labels["collision"]:
        event = "collision"
        score.collisions += 1
    elif lane is None:  # where the game has no road data, nothing can be said
        return None
    elif not lane["onRoad"]:
        event = "left the road"
        score.off_road += 1
    elif not driver.changes_lanes and (abs(lane["offset"]) > MAX_OFFSET or lane["wrongWay"]):
        event = "strayed from the lane"
    else:
        return None
    score.interventions += 1
    return event
