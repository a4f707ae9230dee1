"""One episode: its plan follows from the settings and its number alone, so episodes can run anywhere, in any order."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from deepgtav.limits import MAX_SEED
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, ImageFormat, encode
from vpilot.recording.settings import BUFFERS, RecordSettings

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


def plan_episode(settings: RecordSettings, number: int) -> EpisodePlan:
    draw = _Draws(settings.seed, number)
    early, late = settings.hours
    minute = round(60 * draw.between("hours", early, late if late >= early else late + 24)) % _MINUTES_A_DAY
    scenario = {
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
    dataset |= dict.fromkeys([*settings.labels, *(name for name in BUFFERS if name in settings.buffers)], True)
    if settings.cameras or settings.camera_jitter:
        dataset["cameras"] = _cameras(settings, scenario["vehicle"], draw)
    if settings.reward:
        dataset["reward"] = list(settings.reward)
    if settings.quality != "default":
        dataset["quality"] = settings.quality
    return EpisodePlan(number, scenario, dataset, settings.episode_frames, settings.image_format)


def drive_episode(link: "Link", plan: EpisodePlan) -> Iterator[Sample]:
    """The episode's samples, with their labels worked out, so that another thread may read them."""
    sample = link.start(plan.scenario, plan.dataset)
    # Protocol 1 does not report the weather, but holds what was asked for.
    known = {"weather": plan.scenario["weather"]}
    if link.protocol > 1 and "map" in plan.scenario and sample.labels.get("world") != "game":
        known["map"] = PurePath(plan.scenario["map"]).stem
    for step in range(plan.frames):
        if step:
            sample = link.step(0.0, 0.0, 0.0)
        labels = {**known, **sample.labels, "episode": plan.number, "step": step}
        yield Sample(labels, dict(sample.buffers), sample.camera)
        if labels.get("collision") or labels.get("mapEdge") or labels.get("stalled"):
            return


def run_episode(link: "Link", plan: EpisodePlan) -> list[EncodedSample]:
    """All of a worker's job: it touches no disk."""
    return [encode(sample, plan.image_format) for sample in drive_episode(link, plan)]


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
        usual = {"position": (0, 2.35, 1.7) if vehicle == "packer" else (0, 0.5, 0.8), "rotation": (0, 0, 0)}
        for key, reaches in settings.camera_jitter.model_dump().items():
            shift = [
                draw.between(f"camera {key} {axis}", -abs(reach), abs(reach)) for axis, reach in enumerate(reaches)
            ]
            for camera in cameras:
                camera[key] = np.add(camera.get(key, usual[key]), shift).tolist()
    return cameras
