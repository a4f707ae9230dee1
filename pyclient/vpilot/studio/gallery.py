"""The datasets that the studio was given. The page knows them by number, and can name no path."""

import contextlib
import math
import threading
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field
from starlette.responses import Response

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import Labels, objects
from vpilot.datasets import Dataset, open_dataset
from vpilot.datasets.columns import scalars
from vpilot.datasets.exports.frames import frame_rate
from vpilot.datasets.index import INDEX
from vpilot.datasets.summary import summarise
from vpilot.studio.choices import Layer
from vpilot.studio.replies import data_url, encoded, to_json
from vpilot.viz import overlays
from vpilot.viz.layers import draw_layer, is_camera_view

PAGE = 24
THUMBNAIL = 480  # pixels across, at most
PATH_SECONDS, PATH_POINTS = 3.0, 10
_CAPTION = ("episode", "step", "name", "weather", "clock", "speed", "steering", "collision")


class ViewOptions(BaseModel):
    """Which samples to show, and how."""

    where: str = ""
    layer: Layer = "rgb"
    overlay: list[Literal["boxes", "cuboids", "paths"]] = []
    camera: str | None = None
    page: int = Field(0, ge=0)
    every: int = Field(1, ge=0, le=10**9)  # 0 spreads one page over the whole selection


class DatasetView:
    """One dataset as it was when opened, with the answers that take long to work out."""

    def __init__(self, path: Path) -> None:
        self.stamp = _stamp(path)
        self.dataset = open_dataset(path)
        self.selection = lru_cache(maxsize=16)(self._select)
        self.summary = lru_cache(maxsize=16)(lambda where: summarise(self.selection(where)))

    @cached_property
    def rate(self) -> float:
        return frame_rate(self.dataset[:1000])

    def view(self, number: int, options: ViewOptions, max_width: int | None) -> dict[str, Json]:
        """A sample's picture, shapes and scalar labels."""
        sample = self.dataset[number]
        camera = options.camera if ("rgb", options.camera) in sample.buffers else None
        view = {"number": number, "labels": scalars(sample.labels), "picture": None}
        if options.layer == "rgb" and not camera and self._is_small(number, max_width):
            view["picture"] = data_url(self.dataset.files(number)["rgb.jpg"])
        elif (rgb := draw_layer(sample, options.layer, camera)) is not None:
            view["picture"] = encoded(rgb, max_width)
        overlay = options.overlay if is_camera_view(sample, options.layer) else []
        view["objects"] = overlays.object_shapes(sample.labels, overlay, camera)
        if "boxes" in overlay and not camera and _has_flat_boxes(sample.labels) and (rgb := sample.rgb) is not None:
            view["objects"] = overlays.flat_shapes(sample.labels, rgb.shape[1::-1])
        view["paths"] = overlays.recorded_paths(self._future(number), camera) if "paths" in overlay else []
        return view

    def _select(self, where: str) -> Dataset:
        return self.dataset.where(where) if where.strip() else self.dataset

    def _is_small(self, number: int, max_width: int | None) -> bool:
        """Whether the stored JPEG will do as it is."""
        content = self.dataset.files(number).get("rgb.jpg")
        return content is not None and (max_width is None or len(content) < 80_000)

    def _future(self, number: int) -> list[Labels]:
        stride = math.ceil(self.rate * PATH_SECONDS / PATH_POINTS)
        future = [self.dataset[number].labels]
        for sample in self.dataset[number + stride : number + round(self.rate * PATH_SECONDS) + 1 : stride]:
            last = future[-1]
            if (sample.labels["episode"], sample.labels["step"]) != (last["episode"], last["step"] + stride):
                break
            future.append(sample.labels)
        return future


class DatasetRegistry:
    """A dataset that has grown or been repaired is opened again."""

    def __init__(self, paths: Iterable[Path], recordings: Path | None = None) -> None:
        self._views = [DatasetView(path) for path in paths]
        self._lock = threading.Lock()
        self._recordings = recordings
        self._discover()

    def _discover(self) -> None:
        for manifest in sorted(self._recordings.glob("*/dataset.json")) if self._recordings else ():
            with contextlib.suppress(VpilotError, OSError):
                self.add(manifest.parent)

    def add(self, path: Path) -> int:
        with self._lock:
            for number, view in enumerate(self._views):
                if view.dataset.path.resolve() == path.resolve():
                    return number
            self._views.append(DatasetView(path))
            return len(self._views) - 1

    def __len__(self) -> int:
        return len(self._views)

    def __getitem__(self, number: int) -> DatasetView:
        if not 0 <= number < len(self):
            raise HTTPException(404, f"there is no dataset {number}")
        path = self._views[number].dataset.path
        if _stamp(path) != self._views[number].stamp:
            self._views[number] = DatasetView(path)
        return self._views[number]

    def listing(self) -> list[dict[str, Json]]:
        self._discover()
        datasets = [view.dataset for view in self._views]
        return [
            {"name": one.path.resolve().name, "samples": len(one), "source": one.manifest.source} for one in datasets
        ]


def gallery_routes(datasets: DatasetRegistry) -> APIRouter:
    router = APIRouter(prefix="/api/datasets")

    @router.get("")
    def listing() -> Response:
        return _reply(datasets.listing())

    @router.get("/{number}/summary")
    def summary(number: int, where: str = "") -> Response:
        return _reply(datasets[number].summary(where))

    @router.get("/{number}/samples")
    def page(number: int, options: Annotated[ViewOptions, Query()]) -> Response:
        dataset = datasets[number]
        numbers = dataset.selection(options.where).numbers
        positions: Sequence[int] = range(0, len(numbers), options.every) if options.every else _spread(len(numbers))
        pages = max(1, math.ceil(len(positions) / PAGE))
        shown = min(options.page, pages - 1)
        cards = [
            _card(dataset, numbers, position, options) for position in positions[shown * PAGE : (shown + 1) * PAGE]
        ]
        counts = {"matches": len(numbers), "total": len(dataset.dataset), "page": shown, "pages": pages}
        return _reply({**counts, "samples": cards})

    @router.get("/{number}/samples/{position}")
    def sample(number: int, position: int, options: Annotated[ViewOptions, Query()]) -> Response:
        dataset = datasets[number]
        numbers = dataset.selection(options.where).numbers
        if not 0 <= position < len(numbers):
            raise HTTPException(404, f"there is no sample {position} among {len(numbers)}")
        view = dataset.view(int(numbers[position]), options, None)
        return _reply({**view, "position": position, "matches": len(numbers), "rate": dataset.rate})

    return router


def _has_flat_boxes(labels: Labels) -> bool:
    return any(obj.get("box2d") and not (labels.get("cameras") and "extent" in obj) for obj in objects(labels))


def _spread(count: int) -> Sequence[int]:
    shown = min(count, PAGE)
    return [(2 * card + 1) * count // (2 * shown) for card in range(shown)]


def _card(dataset: DatasetView, numbers: np.ndarray, position: int, options: ViewOptions) -> dict[str, Json]:
    """One damaged sample does not hide the rest of its page."""
    try:
        view = dataset.view(int(numbers[position]), options, THUMBNAIL)
    except VpilotError as error:
        return {"position": position, "error": str(error)}
    labels = {key: view["labels"][key] for key in _CAPTION if key in view["labels"]}
    return {**view, "labels": labels, "position": position}


def _stamp(path: Path) -> Sequence[int]:
    index = path / INDEX
    return (index.stat().st_mtime_ns, index.stat().st_size) if index.is_file() else ()


def _reply(content: object) -> Response:
    return Response(to_json(content), media_type="application/json")
