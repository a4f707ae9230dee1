"""One episode: its plan follows from the settings and its number alone, so episodes can run anywhere, in any order."""

import itertools
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from deepgtav.buffers import BUFFER_FLAGS
from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SEED
from deepgtav.sample import Sample
from deepgtav.settings import DatasetSettings
from vpilot.datasets.encoding import ImageFormat
from vpilot.recording import sign_pairs, weaving
from vpilot.recording.drives import drive_on, spaced
from vpilot.recording.settings import RecordSettings
from vpilot.sensors.effects import Effects
from vpilot.sensors.lidar_settings import load_lidar
from vpilot.sensors.suite import Sensors

if TYPE_CHECKING:
    from vpilot.link import Link

_MINUTES_A_DAY = 24 * 60


@dataclass(frozen=True)
class EpisodePlan:
    number: int
    scenario: dict[str, Any]  # in the protocol's keys
    dataset: dict[str, Any]
    frames: int  # at most
    image_format: ImageFormat
    spacing: float = 0.0
    weave: float = 0.0
    paired: bool | None = None  # None unless the recording is one of sign pairs
    sensors: Sensors | None = None
    effects: Effects | None = None


def plan_episode(settings: RecordSettings, number: int) -> EpisodePlan:
    draw = _Draws(settings.seed, number)
    early, late = settings.hours
    minute = round(60 * draw.between("hours", early, late if late >= early else late + 24)) % _MINUTES_A_DAY
    scenario: dict[str, Any] = {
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

    dataset: dict[str, Any] = {"rate": settings.rate, "frame": list(settings.size)}
    dataset |= dict.fromkeys([*settings.labels, *(name for name in BUFFER_FLAGS if name in settings.buffers)], True)
    if settings.cameras or settings.camera_jitter:
        dataset["cameras"] = _cameras(settings, scenario["vehicle"], draw)
    if settings.reward:
        dataset["reward"] = list(settings.reward)
    if settings.quality != "default":
        dataset["quality"] = settings.quality
    if settings.weave:
        dataset |= dict.fromkeys(weaving.LABELS, True)
    if settings.effects:
        dataset |= dict.fromkeys(settings.effects.needs, True)
    paired = None
    if settings.sign_pairs:
        dataset["stopLine"], paired = True, draw.between("sign_pairs", 0, 1) <= settings.sign_pairs
    frames, image_format = settings.episode_frames, settings.image_format
    plan = EpisodePlan(number, scenario, dataset, frames, image_format, settings.spacing, settings.weave, paired)
    return _with_sensors(replace(plan, effects=settings.effects), settings)


def drive_episode(link: "Link", plan: EpisodePlan) -> Iterator[Sample]:
    """The episode's samples, with their labels worked out, so that another thread may read them."""
    # Protocol 1 does not report the weather, but holds what was asked for.
    known = {"weather": plan.scenario["weather"]}
    for step, sample in enumerate(itertools.islice(_samples(link, plan), plan.frames)):
        if link.protocol > 1 and "map" in plan.scenario and sample.labels.get("world") != "game":
            known["map"] = PurePath(plan.scenario["map"]).stem
        if plan.sensors:
            sample = plan.sensors.read(sample)
        if plan.effects:
            sample = plan.effects.apply(sample)
        labels = {**known, **sample.labels, "episode": plan.number, "step": step}
        yield Sample(labels, dict(sample.buffers), sample.camera)


def _with_sensors(plan: EpisodePlan, settings: RecordSettings) -> EpisodePlan:
    lidar = load_lidar(settings.lidar) if "lidar" in settings.buffers else None
    voxel_size = settings.voxel_size if "voxels" in settings.buffers else None
    if not (lidar or voxel_size):
        return plan
    sensors = Sensors(lidar, voxel_size, settings.voxel_radius, keeps_depth="depth" in settings.buffers)
    return replace(plan, dataset=sensors.widened(plan.dataset, plan.scenario["vehicle"]), sensors=sensors)


def _samples(link: "Link", plan: EpisodePlan) -> Iterator[Sample]:
    scenario, dataset = plan.scenario, plan.dataset
    if plan.paired and (planting := sign_pairs.scout(link, scenario, dataset["rate"])):
        return sign_pairs.approach_twice(link, planting, scenario, dataset, plan.spacing, plan.frames)
    if plan.weave:
        weaver = weaving.Weaver(plan.weave, scenario["drivingMode"][1], 1 / dataset["rate"], scenario["seed"])
        samples = drive_on(link, link.start(scenario | {"drivingMode": -1}, dataset), weaver)
        link.require("lane", "affordances")
    else:
        samples = drive_on(link, link.start(scenario, dataset))
    if not plan.spacing:
        return samples
    if link.protocol < 2:
        raise VpilotError("spacing needs the car's pose, which a server of protocol 1 does not send; set it to 0")
    if plan.paired is None:
        return spaced(samples, lambda labels: plan.spacing)
    return spaced(samples, lambda labels: sign_pairs.spacing_by_signs(plan.spacing, labels))


class _Draws:
    """Each setting has its own random stream, so changing one leaves the others' values as they were."""

    def __init__(self, seed: int, episode: int) -> None:
        self._seed = seed
        self._episode = episode

    def generator(self, setting: str, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, zlib.crc32(setting.encode()), number])

    def between(self, setting: str, least: float, most: float) -> float:
        return round(self.generator(setting, self._episode).uniform(least, most), 4)

    def turn(self, setting: str, choices: Sequence[str]) -> str:
        """Every choice comes once before any comes again, so a short recording is already balanced."""
        round_number, position = divmod(self._episode, len(choices))
        return choices[self.generator(setting, round_number).permutation(len(choices))[position]]


def _cameras(settings: RecordSettings, vehicle: str, draw: _Draws) -> list[dict[str, Any]]:
    cameras = [mount.model_dump(mode="json", exclude_none=True) for mount in settings.cameras] or [{}]
    if settings.camera_jitter:
        usual = DatasetSettings().rig(vehicle)[0]
        for key, reaches in settings.camera_jitter.model_dump().items():
            shift = [
                draw.between(f"camera {key} {axis}", -abs(reach), abs(reach)) for axis, reach in enumerate(reaches)
            ]
            for camera in cameras:
                camera[key] = np.add(camera.get(key, getattr(usual, key)), shift).tolist()
    return cameras
