"""A dataset's samples as the page shows them."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import OBJECT_LISTS, Labels, objects
from deepgtav.limits import DEFAULT_RATE, MAX_RATE
from deepgtav.sample import BufferKey, Sample
from vpilot.datasets.columns import scalars
from vpilot.datasets.snapshot import Snapshot
from vpilot.datasets.summary import summarise
from vpilot.studio.replies import data_url, encoded
from vpilot.viz.layers import draw_layer
from vpilot.viz.overlays import PATH_SECONDS, object_shapes, recorded_paths
from vpilot.viz.sightings import can_tell_views, has_cuboid, has_pose, with_views

Overlay = Literal["boxes", "cuboids", "paths"]

MAX_USUAL_GAP = 1.0  # s between samples, beyond which a dataset has no trajectories
MAX_GAP = 1.5  # s, at which one trajectory ends

_PATH_SAMPLES = 10  # read for one trajectory
_TIMED_SAMPLES = 1000  # that give the rate
_PROBES = 16  # samples that tell which overlays there are
_SMALL_JPEG = 80_000  # bytes


class DatasetView:
    """One dataset as it was when opened."""

    def __init__(self, dataset: Snapshot) -> None:
        self.dataset = dataset
        self.damage: str | None = None  # the first that reading has come upon

    def selection(self, where: str) -> Snapshot:
        return self.dataset.where(where) if where.strip() else self.dataset

    def summary(self, where: str) -> dict[str, Json]:
        selection = self.selection(where)
        with self._noting_damage():
            return summarise(selection)

    @cached_property
    def rate(self) -> float:
        """Samples a second of true time. A recording made with `spacing` has fewer than its setting says."""
        stated = self.dataset.manifest.settings.get("rate")
        rate = stated if isinstance(stated, int | float) and stated > 0 else float(DEFAULT_RATE)
        if {"episode", "gameTime"} <= set(self.dataset.columns):
            episodes, times = self._clocks(range(min(len(self.dataset), _TIMED_SAMPLES)), "gameTime")
            gaps = np.diff(times)[np.diff(episodes) == 0]
            if (gaps > 0).any():
                return float(f"{1 / np.median(gaps[gaps > 0]):.4g}")
        return rate

    def overlays(self, layer: str, camera: str | None) -> list[Overlay]:
        """Those that can be drawn on this layer of this camera, in some sample."""
        if BUFFERS[layer].source != "camera":
            return []
        probes = [one for one in self._probes if _key(one, layer, camera) in one.buffers]
        if not probes:  # It may be rare.
            numbers = [n for key, n in self.dataset.buffers.items() if key[0] == layer and camera in (None, key[1])]
            probes = [one for one in self._readable(numbers) if _key(one, layer, camera) in one.buffers]
        telling = [one for one in probes if any(objects(one.labels))] or probes
        found = {overlay for one in telling for overlay in _object_overlays(one, camera)}
        if any(has_pose(one.labels.get("ego")) and _has_lens(one, camera) for one in probes) and self._has_paths:
            found.add("paths")
        return [overlay for overlay in get_args(Overlay) if overlay in found]

    def view(
        self, number: int, layer: str, camera: str | None, wanted: Sequence[Overlay], max_width: int | None
    ) -> dict[str, Json]:
        """A sample's picture, shapes and scalar labels. The camera None is its first."""
        with self._noting_damage():
            return self._view(number, layer, camera, wanted, max_width)

    def _view(
        self, number: int, layer: str, camera: str | None, wanted: Sequence[Overlay], max_width: int | None
    ) -> dict[str, Json]:
        sample = self.dataset[number]
        view = {"number": number, "labels": scalars(sample.labels), "picture": None, "objects": [], "paths": []}
        if _key(sample, layer, camera) not in sample.buffers:
            return view | {"missing": _missing(sample, layer, camera)}
        camera = None if camera == sample.camera or BUFFERS[layer].source != "camera" else camera
        rgb, jpeg = None, self._stored_jpeg(number, camera, max_width) if layer == "rgb" else None
        if jpeg is None:
            rgb = draw_layer(sample, layer, camera)
        view |= {"picture": data_url(jpeg or b"") if rgb is None else encoded(rgb, max_width), "missing": None}
        if not wanted or BUFFERS[layer].source != "camera":
            return view
        size = None
        if "boxes" in wanted and not _has_lens(sample, camera):
            size = (sample.buffers["rgb", camera or sample.camera] if rgb is None else rgb).shape[1::-1]
        labels = (with_views(sample, camera) if camera else sample).labels
        view["objects"] = object_shapes(labels, wanted, camera, size)
        if "paths" in wanted and _has_lens(sample, camera) and self._has_paths:
            view["paths"] = recorded_paths(*self._future(number, labels), camera)
        return view

    @contextlib.contextmanager
    def _noting_damage(self) -> Iterator[None]:
        try:
            yield
        except VpilotError as error:
            self.damage = self.damage or str(error)
            raise

    @cached_property
    def _probes(self) -> list[Sample]:
        """Evenly spread, and one with objects if there is any."""
        probes = self._readable(range(0, len(self.dataset), len(self.dataset) // _PROBES + 1))
        groups = [group for group in OBJECT_LISTS if group in self.dataset.columns]
        if groups and not any(any(objects(one.labels)) for one in probes):
            with contextlib.suppress(VpilotError):
                probes += self._readable(self.dataset.where(" or ".join(groups)).numbers[:1].tolist())
        return probes

    @cached_property
    def _has_paths(self) -> bool:
        """Unrelated pictures are an episode each."""
        episodes, _ = self._clocks(range(min(len(self.dataset), _TIMED_SAMPLES)), "step")
        return 0 in np.diff(episodes) and 1 / self.rate <= MAX_USUAL_GAP

    def _readable(self, numbers: Sequence[int]) -> list[Sample]:
        samples = []
        for number in numbers:
            with contextlib.suppress(VpilotError, OSError):
                samples.append(self.dataset[number])
        return samples

    def _stored_jpeg(self, number: int, camera: str | None, max_width: int | None) -> bytes | None:
        """If it will do as it is."""
        content = self.dataset.files(number).get(f"{camera}.rgb.jpg" if camera else "rgb.jpg")
        return content if content and (max_width is None or len(content) < _SMALL_JPEG) else None

    def _clocks(self, numbers: range, label: str) -> np.ndarray:
        """These samples' episodes, and their values of a label: NaN where the index is damaged."""
        with contextlib.suppress(VpilotError), self._noting_damage():
            return np.array(self.dataset.sample_index.rows(("episode", label), numbers), float).reshape(-1, 2).T
        return np.full((2, len(numbers)), np.nan)

    def _future(self, number: int, now: Labels) -> tuple[list[Labels], list[float]]:
        """This sample and some that follow, up to the first that is `PATH_SECONDS` later, with their times from now."""
        is_timed = "gameTime" in now
        reach = round(PATH_SECONDS * MAX_RATE) + 1
        episodes, times = self._clocks(
            range(number, min(number + reach, len(self.dataset))), "gameTime" if is_timed else "step"
        )
        times = (times - times[0]) / (1 if is_timed else self.rate)
        gaps = np.diff(times)
        count = 1 + np.logical_and.accumulate((np.diff(episodes) == 0) & (gaps > 0) & (gaps <= MAX_GAP)).sum()
        moments = np.linspace(0, PATH_SECONDS, _PATH_SAMPLES + 1)[1:] - 1e-3
        future, seconds = [now], [0.0]
        with contextlib.suppress(VpilotError, OSError):  # A damaged sample ends the trajectories.
            for ahead in sorted({*np.searchsorted(times[:count], moments).clip(0, count - 1).tolist()} - {0}):
                future.append(self.dataset[number + ahead].labels)
                seconds.append(float(times[ahead]))
        return future, seconds


def _key(sample: Sample, layer: str, camera: str | None) -> BufferKey:
    """What is not a camera's picture is the car's, and is stored with the first camera."""
    return layer, camera if camera and BUFFERS[layer].source == "camera" else sample.camera


def _missing(sample: Sample, layer: str, camera: str | None) -> str:
    whose = f" from the camera {camera}" if camera and _key(sample, layer, camera)[1] != sample.camera else ""
    return f"This sample has no {'picture' if layer == 'rgb' else layer}{whose}."


def _has_lens(sample: Sample, camera: str | None) -> bool:
    return any(camera in (None, label["name"]) for label in sample.labels.get("cameras") or ())


def _object_overlays(sample: Sample, camera: str | None) -> set[Overlay]:
    """A sample whose lists of objects are empty is taken to have what its camera allows."""
    is_first, listed = camera in (None, sample.camera), [*objects(sample.labels)]
    if not any(group in sample.labels for group in OBJECT_LISTS):
        return set()
    if not is_first and not can_tell_views(sample, camera or ""):
        return set()
    found: set[Overlay] = set()
    if not listed or any("box2d" in obj for obj in listed):
        found.add("boxes")
    if _has_lens(sample, camera) and (not listed or any(map(has_cuboid, listed))):
        found.add("cuboids")
    return found
