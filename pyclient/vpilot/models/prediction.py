"""A model run over images, videos and datasets: its output drawn on them, and written to predictions.jsonl."""

import inspect
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from vpilot.datasets import Dataset, open_dataset
from vpilot.datasets.lazy_sequence import LazySequence
from vpilot.datasets.manifest import MANIFEST
from vpilot.models.agents import Model, Prediction
from vpilot.viz.drawing import image_file
from vpilot.viz.video import VideoReader, VideoWriter

PREDICTIONS_FILE = "predictions.jsonl"
IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff", ".ppm")
BATCH = 16


@dataclass(frozen=True)
class Source:
    """One input. A video is drawn into a video, an image into an image, and a dataset into a folder of images."""

    path: Path
    frames: Callable[[], Iterator[np.ndarray]]
    count: int | None
    suffix: str  # of what is drawn: .jpg, .mp4, or none for a folder
    fps: float = 0.0
    dataset: Dataset | None = None


def find_sources(paths: Sequence[Path]) -> list[Source]:
    """A folder that is not a dataset stands for the images in it."""
    sources = []
    for path in paths:
        if not path.exists():
            raise VpilotError(f"{path} does not exist")
        loose = path.is_dir() and not (path / MANIFEST).exists()
        images = sorted(file for file in path.iterdir() if _is_image(file)) if loose else []
        sources += [_source(file) for file in images or [path]]
    return sources


def image_sequence(path: Path, where: str | None = None) -> Sequence[np.ndarray]:
    """The pictures of a dataset, or those in a folder, in any order of reading."""
    if (path / MANIFEST).exists() or not path.is_dir():
        dataset = open_dataset(path, where)
        if not len(dataset) or dataset[0].rgb is None:
            raise VpilotError(f"{path} holds no colour images")
        return LazySequence(lambda sample: sample.rgb, dataset)
    if not (files := sorted(file for file in path.iterdir() if _is_image(file))):
        raise VpilotError(f"{path} is neither a dataset nor a folder of images")
    if where:
        raise VpilotError(f"--where selects by labels, and {path} is a folder of images without any")
    return LazySequence(_read_image, files)


def predict(
    model: Model,
    sources: Sequence[Source],
    out: Path,
    progress: Callable[[int], None] = lambda done: None,
    fov: float | None = None,
) -> int:
    """Write into the folder `out`, and return the number of images."""
    if fov is not None and "fov" not in inspect.signature(model.predict).parameters:
        raise VpilotError("--fov is for models that estimate distances, and this one does not; leave it out")
    out.mkdir(parents=True, exist_ok=True)
    done = 0
    try:
        with (out / PREDICTIONS_FILE).open("w", encoding="utf-8") as lines:
            for source, target in zip(sources, _targets(sources, out), strict=True):
                for line in _write_source(model, source, target, fov):
                    lines.write(json.dumps(line) + "\n")
                    done += 1
                    progress(done)
    except VpilotError:
        if not done:  # An empty file would make the corrected command ask for --overwrite.
            (out / PREDICTIONS_FILE).unlink()
        raise
    return done


def _predictions(model: Model, source: Source, fov: float | None) -> Iterator[tuple[np.ndarray, Prediction]]:
    options = {} if fov is None else {"fov": fov}
    if source.dataset is not None and hasattr(model, "predict_dataset"):
        yield from model.predict_dataset(source.dataset, **options)
        return
    frames = source.frames()
    while images := list(itertools.islice(frames, BATCH)):
        yield from zip(images, model.predict(images, **options), strict=False)


def _write_source(model: Model, source: Source, target: Path, fov: float | None) -> Iterator[Prediction]:
    with ExitStack() as stack:
        video = stack.enter_context(VideoWriter(target, source.fps)) if source.fps else None
        for number, (image, prediction) in enumerate(_predictions(model, source, fov)):
            picture = model.draw(image, prediction)
            if video:
                video.write(picture)
            else:
                _write_image(target if source.suffix else target / f"{number:06}.jpg", picture)
            stem = target.with_suffix("") if source.suffix else target
            line = model.stored(image, prediction, stem if source.suffix == ".jpg" else stem / f"{number:06}")
            yield {"source": str(source.path), "index": number, **line}


def _targets(sources: Sequence[Source], out: Path) -> list[Path]:
    """Where each source is drawn: under its own name, unless another output or an input has that."""
    taken = {str(source.path.resolve()).lower() for source in sources}
    targets = []
    for source in sources:
        stem = source.path.resolve().stem
        names = (f"{stem}{f'-{copy}' if copy > 1 else ''}{source.suffix}" for copy in itertools.count(1))
        targets.append(next(out / name for name in names if str((out / name).resolve()).lower() not in taken))
        taken.add(str(targets[-1].resolve()).lower())
    return targets


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith("._")  # macOS's companions of files


def _source(path: Path) -> Source:
    if path.is_dir():
        dataset = open_dataset(path)
        if len(dataset) and dataset[0].rgb is None:
            raise VpilotError(f"{path} holds no colour images")
        return Source(
            path, lambda: (sample.rgb for sample in dataset if sample.rgb is not None), len(dataset), "", 0, dataset
        )
    if _is_image(path):
        return Source(path, lambda: iter([_read_image(path)]), 1, ".jpg")
    video = VideoReader(path)
    return Source(path, video.__iter__, video.frames, ".mp4", video.fps)


def _read_image(path: Path) -> np.ndarray:
    # Through bytes, because OpenCV cannot open every file name on Windows.
    data = np.fromfile(path, np.uint8)
    try:
        image = cv2.imdecode(data, cv2.IMREAD_COLOR)
    except cv2.error:
        image = None
    if image is None:
        raise VpilotError(f"{path} is not an image, or it is damaged")
    return cv2.cvtColor(image, cv2.COLOR_BGR2RGB)


def _write_image(path: Path, rgb: np.ndarray) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(image_file(rgb, ".jpg"))
