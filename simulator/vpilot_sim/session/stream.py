"""One driven car's samples, from a respawn to the next."""

import functools
from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import cast

import numpy as np

from deepgtav.buffers import CAMERA_BUFFERS
from deepgtav.framing import Block, encode_plain_json
from deepgtav.labels import Labels, Pose
from deepgtav.packed import CONSTANT_LABELS, LAYOUT, PACKED_LABELS
from deepgtav.replies import encode_blocks
from deepgtav.sample import BufferKey, LazyLabels, Sample
from vpilot_sim.session.capture import Capture, CaptureSettings, LazyBuffers, mounted_camera
from vpilot_sim.session.labels import Builder
from vpilot_sim.world.outputs import Instant, used_bytes
from vpilot_sim.world.world import World

Position = tuple[int, Instant | None, Instant | None]  # the step; the first sample's instant, of the last and of it

_packed_values = attrgetter(
    *("time", "clock", "x", "y", "z", "pitch", "roll", "yaw", "east", "north", "up"),
    *("throttle", "brake", "steering", "speed", "yaw_rate"),
    *("lane_offset", "lane_width", "lane_angle", "lane_index", "lane_count", "on_road", "wrong_way"),
    *("at_edge", "stalled"),
)


class SampleStream:
    """Call `configure` first."""

    def __init__(self, world: World, car: int, position: Position = (0, None, None)) -> None:
        self._world, self._car = world, car
        self._step, self._previous, self._present = position
        self._crash: Instant | None = None

    @property
    def position(self) -> Position:
        return self._step, self._previous, self._present

    def configure(self, settings: CaptureSettings, builders: Mapping[str, Builder]) -> None:
        """Compute once what every sample holds."""
        dataset, rig = settings.dataset, settings.rig
        self._settings, self._builders, self._first_camera = settings, builders, rig[0].name
        self._varying = [key for key in builders if key not in PACKED_LABELS and key not in CONSTANT_LABELS]
        wanted = dataset.flags | {"rgb"} if dataset.colour else dataset.flags
        self._mounts = {(name, mount.name): mount for mount in rig for name in CAMERA_BUFFERS if name in wanted}
        self._has_pictures, self._whole = dataset.has_pictures, dataset.shows_bodies
        if self._whole and self._present is not None and len(self._present.row) == used_bytes(1):
            self._present = self._world.instant(self._car, True)  # The next step's flow leads back to its bodies.
        readers = {
            "state": functools.partial(self._world.state, self._car),
            "bev": functools.partial(self._world.bev, dataset.bev, self._car),
        }
        self._readers = [((name, rig[0].name), read) for name, read in readers.items() if name in wanted]
        self._mounts |= {key: rig[0] for key, _ in self._readers}

    def forget_motion(self) -> None:
        """The car has been put elsewhere."""
        self._previous = self._present = None

    def note_collision(self) -> None:
        """After time has passed between two samples. The next one tells of it."""
        if (now := self._world.instant(self._car, False)).collision:
            self._crash = now

    def sample(self, steps: int = 0) -> Sample:
        """The present instant, counted as `steps` after the last sample. Labels and images are made when read."""
        self._step += steps
        now = self._world.instant(self._car, self._whole)
        if steps or self._present is None:
            self._previous, self._present = self._present, now
        capture = Capture(self._settings, now, self._step, self._crash, self._previous)
        self._crash = None
        ready: dict[BufferKey, np.ndarray] = {}
        for key, read in self._readers:
            ready[key] = read()
        buffers = LazyBuffers(capture, self._mounts, ready) if self._has_pictures else ready
        return Sample(LazyLabels(self._builders, capture), buffers, self._first_camera)

    def packed_step(self) -> list[Block]:
        """The sample after one step, as the blocks of a packed reply."""
        sample, labels = self.sample(1), {}
        for key in self._varying:
            if (value := sample.labels[key]) is not None:  # type: ignore[literal-required]
                labels[key] = value
        packed = LAYOUT.pack(self._step, *_packed_values(self._present))
        return encode_blocks(sample, encode_plain_json(labels) if labels else b"", packed)

    def mounts(self) -> list[Pose]:
        return [{"position": mount.position, "rotation": mount.rotation} for mount in self._settings.rig]

    def labeller(self) -> Callable[[int, Instant], Labels]:
        """A function that gives the labels of a step from its number and instant, however late, as configured now."""
        return functools.partial(_labels, self._builders, self._settings)

    def draw(self, into: Mapping[str, np.ndarray]) -> None:
        """Fill arrays, each named after a buffer, with what the first camera sees now. It cannot draw flow."""
        settings, now = self._settings, self._world.instant(self._car, True)
        camera = mounted_camera(now, settings.rig[0])
        settings.resources.renderer.draw(now.snapshot(), camera, into, settings.dataset.quality)

    def picture(self) -> np.ndarray:
        """What the first camera sees now, whether or not samples hold it."""
        return Capture(self._settings, self._world.instant(self._car, True), self._step).draw(
            self._settings.rig[0], "rgb"
        )


def _labels(builders: Mapping[str, Builder], settings: CaptureSettings, step: int, now: Instant) -> Labels:
    return cast(Labels, LazyLabels(builders, Capture(settings, now, step)))
