"""One episode: its plan follows from the settings and its number alone, so episodes can run anywhere, in any order."""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TypeVar

import numpy as np

from deepgtav.framing import Json
from deepgtav.labels import ROUTE_FLAGS
from deepgtav.limits import MANUAL, MAX_SEED
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings
from vpilot.link import Keys, Link
from vpilot.recording import sign_pairs, weaving
from vpilot.recording.drives import recorded_drive, spaced
from vpilot.recording.imitation import ImitationDriver, PedalNoise, SteeringNoise
from vpilot.recording.settings import RecordSettings
from vpilot.rollout.drivers import AUTOPILOT, Driver
from vpilot.rollout.routes.link import RouteLink, route_keys
from vpilot.rollout.routes.settings import RANDOM, Route
from vpilot.sensors.base import SensorSettings
from vpilot.sensors.effects import Effects
from vpilot.sensors.suite import SensorSuite

Choice = TypeVar("Choice")

_MINUTES_A_DAY = 24 * 60
_LONGEST = 999_999  # samples; a scenario or a route says itself when it ends


@dataclass(frozen=True)
class EpisodePlan:
    number: int
    settings: RecordSettings
    scenario: Keys
    dataset: Keys  # beside those of the sensors
    sensors: SensorSuite
    frames: int  # at most
    paired: bool | None  # None unless the recording is one of sign pairs


def plan_episode(settings: RecordSettings, number: int, routes: Sequence[Route] = ()) -> EpisodePlan:
    """`routes` are those of the settings' file, if they name one."""
    draw = _Draws(settings.seed, number)
    early, late = settings.hours
    minute = round(60 * draw.between("hours", early, late if late >= early else late + 24)) % _MINUTES_A_DAY
    scenario: dict[str, Json] = {
        "seed": int(draw.generator("seed", number).integers(MAX_SEED, endpoint=True)),
        "weather": draw.turn("weathers", settings.weathers),
        "time": list(divmod(minute, 60)),
        "vehicle": draw.turn("vehicles", settings.vehicles),
        "traffic": draw.between("traffic", *settings.traffic),
        "drivingMode": [settings.style, draw.between("speed", *settings.speed)],
    }
    if settings.maps:
        scenario["map"] = draw.turn("maps", settings.map_names())
    if settings.location:
        scenario["location"] = list(settings.location)
    if settings.start_speed[1]:
        scenario["startSpeed"] = draw.between("start_speed", *settings.start_speed)
    if settings.routes:
        scenario |= route_keys(draw.turn("routes", routes) if routes else RANDOM)

    dataset: dict[str, object] = {"rate": settings.rate, **dict.fromkeys(settings.labels, True)}
    if settings.reward:
        dataset["reward"] = list(settings.reward)
    if settings.weave:
        dataset |= dict.fromkeys(weaving.LABELS, True)
    paired = None
    if settings.sign_pairs:
        dataset["stopLine"], paired = True, draw.between("sign_pairs", 0, 1) <= settings.sign_pairs
    sensors = SensorSettings(
        observe=tuple(dict.fromkeys(("rgb", *settings.buffers))),
        frame=settings.size,
        cameras=_cameras(settings, scenario["vehicle"], draw),
        quality=settings.quality,
        effects=settings.effects or Effects(),
        lidar=settings.lidar,
        voxel_size=settings.voxel_size,
        voxel_radius=settings.voxel_radius,
        radar=settings.radar,
        imu=settings.imu,
        gnss=settings.gnss,
        bev=settings.bev,
    )
    frames = _LONGEST if settings.scenario or settings.routes else settings.episode_frames
    return EpisodePlan(number, settings, scenario, dataset, SensorSuite(sensors), frames, paired)


def drive_episode(link: Link, plan: EpisodePlan, student: Driver | None = None) -> Iterator[Sample]:
    """The episode's samples, with their labels worked out, so that another thread may read them."""
    # A world may not report the weather, but holds what was asked for.
    known, settings, driver = {"weather": plan.scenario["weather"]}, plan.settings, _imitation_driver(plan, student)
    for step, sample in enumerate(itertools.islice(_samples(link, plan, driver), plan.frames)):
        name = link.state.prepared.route.map if isinstance(link, RouteLink) else plan.scenario.get("map")
        if name and link.supports("map"):
            known["map"] = PurePath(name).stem
        if isinstance(link, RouteLink) and not step and (road_map := link.road_map(name)):
            known["drivingSide"] = "left" if road_map.left_hand else "right"
        if driver or settings.routes:
            known["driver"] = driver.name if driver else AUTOPILOT.name
        sample = plan.sensors.read(sample)
        labels = {**known, **sample.labels, "episode": plan.number, "step": step}
        yield Sample(labels, dict(sample.buffers), sample.camera)


def _imitation_driver(plan: EpisodePlan, student: Driver | None) -> ImitationDriver | None:
    """None where the world's autopilot drives."""
    settings, student = plan.settings, student if student and student.start else None
    dt, seed = 1 / plan.dataset["rate"], plan.scenario["seed"]
    noise = SteeringNoise(settings.noise, dt, seed) if settings.noise else None
    pedal_noise = PedalNoise(settings.pedal_noise, dt, seed) if settings.pedal_noise else None
    if not (student or noise or pedal_noise):
        return None
    return ImitationDriver(student, noise, pedal_noise, plan.sensors.settings.effects)


def _samples(link: Link, plan: EpisodePlan, driver: ImitationDriver | None) -> Iterator[Sample]:
    scenario, dataset = plan.scenario, {**plan.dataset, **plan.sensors.dataset(link.vehicle(plan.scenario))}
    spacing, weave = plan.settings.spacing, plan.settings.weave
    if plan.paired and (sign := sign_pairs.find_place(link, scenario, dataset["rate"])):
        return sign_pairs.approach_twice(link, sign, scenario, dataset, spacing, plan.frames)
    requires = ["ego"] if spacing else []  # the car's pose
    if isinstance(link, RouteLink):
        link.meet_world()
        dataset |= {key: True for key in ROUTE_FLAGS if link.supports(key)}
    if driver:
        manual = {**scenario, "drivingMode": [MANUAL, scenario["drivingMode"][1]]}
        samples = recorded_drive(link, manual, dataset, requires, driver)
    elif weave:
        weaver = weaving.Weaver(weave, scenario["drivingMode"][1], 1 / dataset["rate"], scenario["seed"])
        manual = {**scenario, "drivingMode": MANUAL}
        samples = recorded_drive(link, manual, dataset, ["lane", "affordances", *requires], weaver)
    else:
        samples = recorded_drive(link, scenario, dataset, requires)
    if not spacing:
        return samples
    if plan.paired is None:
        return spaced(samples, lambda labels: spacing, plan.settings.max_gap)
    return spaced(samples, lambda labels: sign_pairs.spacing_by_signs(spacing, labels), plan.settings.max_gap)


class _Draws:
    """Each setting has its own random stream, so changing one leaves the others' values as they were."""

    def __init__(self, seed: int, episode: int) -> None:
        self._seed = seed
        self._episode = episode

    def generator(self, setting: str, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(setting.encode()), number])

    def between(self, setting: str, least: float, most: float) -> float:
        return round(self.generator(setting, self._episode).uniform(least, most), 4)

    def turn(self, setting: str, choices: Sequence[Choice]) -> Choice:
        """Every choice comes once before any comes again, so a short recording is already balanced."""
        round_number, position = divmod(self._episode, len(choices))
        return choices[self.generator(setting, round_number).permutation(len(choices))[position]]


def _cameras(settings: RecordSettings, vehicle: str, draw: _Draws) -> tuple[Keys, ...]:
    cameras = [mount.model_dump(mode="json", exclude_none=True) for mount in settings.cameras] or [{}]
    if settings.camera_jitter:
        default = DatasetSettings().rig(vehicle)[0]
        for key, reaches in settings.camera_jitter.model_dump().items():
            shift = [
                draw.between(f"camera {key} {axis}", -abs(reach), abs(reach)) for axis, reach in enumerate(reaches)
            ]
            for camera in cameras:
                camera[key] = np.add(camera.get(key, getattr(default, key)), shift).tolist()
    return tuple(cameras)
