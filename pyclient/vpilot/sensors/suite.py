"""All the sensors of one car: what to ask a world for, and what to make of its samples."""

import importlib
from collections.abc import Collection, Sequence
from typing import TypeAlias, cast

import cv2
import numpy as np
from gymnasium import spaces

from deepgtav.buffers import BUFFER_FLAGS, BUFFERS, CAMERA_BUFFERS, WIRE_BUFFERS
from deepgtav.camera import Vector
from deepgtav.errors import VpilotError
from deepgtav.labels import OBJECT_LABELS, ObjectLabel
from deepgtav.limits import DEFAULT_FRAME, DEFAULT_VEHICLE, MAX_CAMERAS, QUALITIES
from deepgtav.sample import BufferKey, Sample
from deepgtav.settings import DatasetSettings, Mount
from vpilot.config.arguments import chosen, plain, read_frame
from vpilot.config.presets import load_settings
from vpilot.config.rigs import read_cameras
from vpilot.link import Link
from vpilot.sensors.base import Sensor, SensorSettings, Source, box_of
from vpilot.sensors.bev_settings import Bev
from vpilot.sensors.effects import Effects
from vpilot.sensors.lidar_settings import DEFAULT_LIDAR

Observation: TypeAlias = np.ndarray | dict[str, np.ndarray]

# Those of `GTAEnv` that are about sensing.
ARGUMENTS = ("observe", "frame", "cameras", "quality", "lidar", "radar", "imu", "gnss", "bev")


class SensorSuite:
    """The environment, drivers, recordings and the studio all sense through one of these.

    Attributes:
        keys: The buffer behind each key of an observation. A further camera's keys are like `rgb_left`.
        is_raw: Whether observations are the world's own buffers, as they come.
    """

    def __init__(self, settings: SensorSettings) -> None:
        self.settings = settings
        self._sensors: dict[str, Sensor] = {
            name: importlib.import_module(f"{__package__}.{name}").SENSOR(settings)
            for name in settings.observe
            if name not in WIRE_BUFFERS
        }
        self.bev = load_settings("bev", settings.bev, Bev)
        self._needs = [need for sensor in self._sensors.values() for need in sensor.needs]
        self._sizes = {mount.name: mount.size for mount in self.rig(None)}
        self.camera_names = first, *others = list(self._sizes)
        self.keys: dict[str, BufferKey] = {name: (name, first) for name in settings.observe}
        for camera in others:
            self.keys |= {f"{name}_{camera}": (name, camera) for name in settings.observe if name in CAMERA_BUFFERS}
        self.is_raw = not self._sensors and settings.effects == Effects()
        self._only = next(iter(self.keys.values())) if len(self.keys) == 1 else None
        self._unobserved = {"rgb"} - set(settings.observe)  # which needs no effects
        self.dataset(None)  # which counts the cameras

    @classmethod
    def from_arguments(
        cls,
        effects: Effects,
        observe: str | Sequence[str] = ("rgb",),
        frame: Sequence[int] = DEFAULT_FRAME,
        cameras: object = None,
        quality: str = "default",
        lidar: Source = DEFAULT_LIDAR,
        radar: Source = None,
        imu: Source = None,
        gnss: Source = None,
        bev: Source = None,
    ) -> "SensorSuite":
        """From what a user wrote."""
        if not (names := chosen("observe", observe, tuple(BUFFERS))):
            raise VpilotError(f"observe: expected at least one of {', '.join(BUFFERS)}")
        if quality not in QUALITIES:
            raise VpilotError(f"quality: expected fast, default or high, got {quality!r}")
        rig = read_cameras(plain(cameras))
        sources = {"lidar": plain(lidar), "radar": plain(radar), "imu": plain(imu), "gnss": plain(gnss)}
        return cls(SensorSettings(names, read_frame(frame), rig, quality, effects, **sources, bev=plain(bev)))

    def rig(self, vehicle: str | None) -> tuple[Mount, ...]:
        """Its own cameras, without those that serve another sensor."""
        asked = {"frame": self.settings.frame, "cameras": self.settings.cameras}
        return DatasetSettings().merged(asked).rig(vehicle or DEFAULT_VEHICLE)

    def positions(self, vehicle: str | None) -> list[Vector]:
        """On the car: of the cameras that are observed, and of the sensors whose settings place them."""
        used = {camera for name, camera in self.keys.values() if name in CAMERA_BUFFERS}
        placed = [sensor.position for sensor in self._sensors.values() if sensor.position]
        return [mount.position for mount in self.rig(vehicle) if mount.name in used] + placed

    def space(self) -> spaces.Space:
        boxes = {}
        for key, (name, camera) in self.keys.items():
            sensor, (width, height) = self._sensors.get(name), self.bev.size if name == "bev" else self._sizes[camera]
            boxes[key] = sensor.space(BUFFERS[name]) if sensor else box_of(BUFFERS[name], width=width, height=height)
        return boxes.popitem()[1] if self._only else spaces.Dict(dict(boxes))

    def dataset(self, vehicle: str | None, colour: bool = False) -> dict[str, object]:
        """The protocol's keys. With `colour`, samples hold pictures even if none is observed."""
        settings, first = self.settings, self.rig(vehicle)[0]
        wanted = [*(name for name in settings.observe if name in WIRE_BUFFERS), *self._needs, *settings.effects.needs]
        dataset: dict[str, object] = {key: True for key in wanted if key != "rgb"}
        if "bev" in dataset:
            dataset["bev"] = self.bev.model_dump(mode="json")
        dataset["frame"] = list(settings.frame) if colour or "rgb" in wanted else False
        further = {name: sensor.cameras(vehicle, first) for name, sensor in self._sensors.items()}
        size = {"size": list(settings.frame)} if settings.observe and not dataset["frame"] else {}
        cameras = [{**size, **camera} for camera in settings.cameras or [{}]]
        cameras += [dict(camera) for own in further.values() for camera in own]
        if len(cameras) > MAX_CAMERAS:
            takes = " and ".join(f"{name} takes {len(own)}" for name, own in further.items() if own)
            raise VpilotError(f"a world has at most {MAX_CAMERAS} cameras, and this needs {len(cameras)}: {takes}")
        if cameras != [{}]:
            dataset["cameras"] = cameras
        return dataset if settings.quality == "default" else dataset | {"quality": settings.quality}

    def changes(self, vehicle: str | None) -> dict[str, object]:
        """As `dataset`, for a Config: it also turns off the buffers and cameras of any other suite."""
        return {**dict.fromkeys(BUFFER_FLAGS, False), "cameras": [], **self.dataset(vehicle)}

    def require(self, link: Link) -> None:
        """Once the link has started. A world that lacks the other keys has refused them by then."""
        further = ["cameras"] if len(self.camera_names) > 1 else []
        link.require(*further, *(need for need in self._needs if need != "rgb"))

    def observe(self, sample: Sample) -> Observation:
        """Of a sample that has `dataset`'s keys. It is an array, or for several keys a dict of them."""
        buffers = sample.buffers if self.is_raw else self._measured(sample, self._unobserved).buffers
        return buffers[self._only] if self._only else {key: buffers[source] for key, source in self.keys.items()}

    def read(self, sample: Sample) -> Sample:
        """The sample as if the world had these sensors itself, to be stored or shown."""
        if self.is_raw:
            return sample
        labels: dict[str, object] = dict(sample.labels)
        for sensor in self._sensors.values():
            labels |= sensor.labels(sample)
        if "cameras" in sample.labels:
            labels["cameras"] = [label for label in sample.labels["cameras"] if label["name"] in self.camera_names]
        if len(sample.labels.get("cameras", ())) > len(self.camera_names):
            for group in filter(labels.__contains__, OBJECT_LABELS):
                labels[group] = [self._with_own_views(obj) for obj in cast(list[ObjectLabel], labels[group])]
        unasked = set(self._needs) - {"rgb", *self.settings.observe}
        return Sample(labels, self._measured(sample, unasked).buffers, sample.camera)

    def observe_stored(self, sample: Sample) -> Observation:
        """Of a sample that was made with other settings. Pictures are resized, and it must hold all else."""
        values = {}
        for key, (name, camera) in self.keys.items():
            value = sample.buffer(name, None if camera == self.camera_names[0] else camera)
            sensor = self._sensors.get(name)
            if value is None and sensor and all(need in sample.labels for need in sensor.needs):
                value = sensor.read(sample)
            if value is None:
                raise VpilotError(f"it observes {key}, which this input lacks")
            if name in CAMERA_BUFFERS and value.shape[1::-1] != self._sizes[camera]:
                method = cv2.INTER_AREA if name == "rgb" else cv2.INTER_NEAREST
                scale = np.divide(self._sizes[camera], value.shape[1::-1], dtype=np.float32)
                value = cv2.resize(value, self._sizes[camera], interpolation=method)
                value = value * scale if name == "flow" else value
            values[key] = value
        return values.popitem()[1] if self._only else values

    def _with_own_views(self, obj: ObjectLabel) -> ObjectLabel:
        own = obj.copy()
        views = own.pop("views", {})
        if len(self.camera_names) > 1:
            own["views"] = {name: view for name, view in views.items() if name in self.camera_names}
        return own

    def _measured(self, sample: Sample, dropped: Collection[str] = ()) -> Sample:
        kept = (key for key in sample.buffers if key[1] in self.camera_names and key[0] not in dropped)
        buffers = {key: sample.buffers[key] for key in kept}
        buffers |= {(name, sample.camera): sensor.read(sample) for name, sensor in self._sensors.items()}
        return self.settings.effects.apply(Sample(sample.labels, buffers, sample.camera))
