"""GTAVisionExport frames: NAME.json with the camera and entities, NAME.jpg, NAME-depth.png and NAME-stencil.png."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from deepgtav.buffers import Stencil
from deepgtav.camera import SKY_DEPTH, Camera, box_corners, linear_depth
from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import CameraLabel, Floats, ObjectLabel, Pose
from deepgtav.limits import weather_name
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.config.text import decode, read_text
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.folders import listing
from vpilot.datasets.imports.source import IMAGE_SUFFIXES, Source, object_label, read_image, read_rgb_file

MAX_JSON = 16 << 20
RANGE = 150.0  # m, as in the protocol
SCENE_METRES = 50.0  # a longer jump of the camera starts an episode

_STENCIL_CLASS_MASK = 0x0F
# Our type, by an entity's type or by a vehicle's class in the game.
_TYPES = {
    "person": "pedestrian",
    **dict.fromkeys(("bicycle", "cycles"), "bicycle"),
    "motorcycles": "motorcycle",
    "vans": "van",
    **dict.fromkeys(("commercial", "industrial"), "truck"),
    "boats": "boat",
    "planes": "plane",
    "helicopters": "helicopter",
    "trains": "train",
}
_WEATHERS = {"raining": "RAIN", "thunderstorm": "THUNDER", "snowing": "SNOW", "christmas": "XMAS"}


def recognises(path: Path) -> bool:
    first = (file for file in _descriptions(path)[:1] if file.stat().st_size <= MAX_JSON)
    return any('"camera_rot"' in decode(file.read_bytes()) for file in first)


def samples(source: Source) -> Iterator[EncodedSample]:
    descriptions = _descriptions(source.path)
    entries = listing(descriptions[0].parent)
    source.notes.append("Instances and 2D boxes were derived from depth, stencil and the 3D boxes.")
    source.credits.append("Grand Theft Auto V's content is Rockstar Games'")
    episode, step, previous = -1, 0, None
    for done, path in enumerate(descriptions):
        source.done = done / len(descriptions)
        try:
            sample, files = _frame(path, entries, source)
        except KeyError as error:
            raise VpilotError(f"{path} lacks the key {error}") from None
        except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError) as error:
            raise VpilotError(f"{path} is not a GTAVisionExport frame: {error}") from None
        position = sample.labels["cameras"][0]["position"]
        if previous is None or math.dist(previous, position) > SCENE_METRES:
            episode, step = episode + 1, 0
        yield encode(Sample({**sample.labels, "episode": episode, "step": step}, sample.buffers), encoded=files)
        step, previous = step + 1, position


def _descriptions(path: Path) -> list[Path]:
    """The JSON files that have a picture beside them."""
    if path.is_file():
        return [path] if path.suffix.lower() == ".json" else []
    entries = listing(path)
    return [entry for name, entry in entries.items() if name.endswith(".json") and _find_image(entries, entry.stem)]


def _find_image(entries: dict[str, Path], stem: str) -> Path | None:
    return next((entries[name] for end in IMAGE_SUFFIXES if (name := stem.lower() + end) in entries), None)


def _frame(path: Path, entries: dict[str, Path], source: Source) -> tuple[Sample, dict[str, bytes]]:
    frame = json.loads(read_text(path, MAX_JSON))  # holds bare Infinity, which Python's reader takes
    image = _find_image(entries, path.stem)
    if image is None:
        raise VpilotError(f"{path} has no picture of the same name beside it")
    suffix, content, size = read_rgb_file(image)
    pose: Pose = {"position": _vector(frame["camera_pos"]), "rotation": _vector(frame["camera_rot"])}
    label: CameraLabel = {"name": FIRST_CAMERA, **pose, "fov": float(frame["camera_fov"]), "size": list(size)}
    camera = Camera.from_label(label)
    objects = [obj for entity in frame["entities"] if (obj := _object(entity, camera))]
    source.count(
        f"Entities left out because they are out of view or beyond {RANGE:g} m",
        times=len(frame["entities"]) - len(objects),
    )
    source.note_link(image)
    buffers = _buffers(frame, path.stem, entries, size)
    labels: dict[str, object] = {"name": path.stem, "world": "game", "cameras": [label]}
    labels["vehicles"] = [obj for obj in objects if obj["type"] != "pedestrian"]
    labels["peds"] = [obj for obj in objects if obj["type"] == "pedestrian"]
    weather = str(frame.get("currentweather", ""))
    labels["weather"] = _WEATHERS.get(weather.lower()) or weather_name(weather)
    if weather and not labels["weather"]:
        source.count("Frames whose weather is none of the game's, and became null", weather)
    if "timeofday" in frame:
        hours, minutes, seconds = map(float, frame["timeofday"].split(":"))
        labels["clock"] = (3600 * hours + 60 * minutes + seconds) % 86400
    sample = Sample(labels, {(name, FIRST_CAMERA): array for name, array in buffers.items()})
    if len(buffers) == 2:
        from vpilot.link.masks import derive

        sample = derive(sample, instances=True)
    return sample, {suffix: content}


def _buffers(frame: Json, stem: str, entries: dict[str, Path], size: tuple[int, int]) -> dict[str, np.ndarray]:
    buffers = {}
    for name in ("depth", "stencil"):
        if path := _find_image(entries, f"{stem}-{name}"):
            buffers[name] = read_image(path, name)
            if buffers[name].shape != size[::-1]:
                raise VpilotError(f"{path} should have one channel and the picture's size, {size[0]}x{size[1]}")
    if "stencil" in buffers:
        buffers["stencil"] = buffers["stencil"].astype(np.uint8) & _STENCIL_CLASS_MASK
    if "depth" in buffers:
        stored = buffers["depth"]
        ndc = stored / np.iinfo(stored.dtype).max if stored.dtype.kind == "u" else stored
        slope, offset = frame["proj_matrix"][2][2:]
        depth = np.minimum(linear_depth(ndc, near=offset / (1 + slope), far=offset / slope), SKY_DEPTH)
        buffers["depth"] = np.where(buffers.get("stencil", 0) == Stencil.SKY, SKY_DEPTH, depth).astype(np.float32)
    return buffers


def _object(entity: Json, camera: Camera) -> ObjectLabel | None:
    """None for an entity that is out of range or outside the frame."""
    position, rotation = _vector(entity["pos"]), _vector(entity["rot"])
    extent = [_vector(entity["model_sizes"][0::2]), _vector(entity["model_sizes"][1::2])]
    box = camera.project_box(box_corners(position, rotation, extent))
    if box is None or math.dist(position, camera.position) > RANGE:
        return None
    clipped = np.clip(box, 0, camera.size * 2).tolist()
    if not _area(clipped):
        return None
    kind = _TYPES.get(entity["type"].lower()) or _TYPES.get(entity.get("class", "").lower(), "car")
    label = object_label(int(entity["handle"]), kind, position, rotation, extent)
    return label | {"box2d": clipped, "visible": None, "truncated": 1 - _area(clipped) / _area(box)}


def _vector(values: Json) -> Floats:
    vector = [float(value) for value in values]
    if len(vector) != 3 or not all(map(math.isfinite, vector)):
        raise ValueError(f"expected three numbers, got {str(values)[:60]}")
    return vector


def _area(box: list[float]) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])
