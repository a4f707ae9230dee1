"""COCO's JSON files of annotations, with their pictures: one file, or a folder with one for each split."""

import contextlib
import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import ObjectLabel
from vpilot.datasets.encoding import EncodedSample
from vpilot.datasets.imports.annotated import TURNED, AnnotatedPictures
from vpilot.datasets.imports.classes import Classes
from vpilot.datasets.imports.folders import SPLITS, search, split_named
from vpilot.datasets.imports.source import Picture, Source, json_number, read_json, upright

MAX_JSON = 512 << 20

_LISTS = re.compile(r'"(images|annotations|categories)"\s*:\s*\[')
_OTHER_TASKS = ("captions_", "person_keypoints_", "stuff_", "panoptic_")
_MAX_ID = 1 << 31
_SAME_SHAPE = 0.02
_MALFORMED = (ValueError, TypeError, AttributeError, LookupError)


@dataclass(frozen=True)
class _File:
    path: Path
    images: dict[str, Mapping[str, Json]]  # by id
    annotations: dict[str, list[Json]] | None  # by the image's id; a test set has none
    categories: dict[str, int]  # the number among all files' classes, by this one's id


def recognises(path: Path) -> bool:
    return any(search(path, 2, (".json",), _LISTS))


def samples(source: Source) -> Iterator[EncodedSample]:
    pictures, root = AnnotatedPictures(source), source.root
    files = [file for path in _paths(source) if (file := _read(path, pictures.classes, source))]
    total, done = sum(len(file.images) for file in files), itertools.count()
    for file in files:
        split = split_named(file.path, root)
        names = {key: str(image.get("file_name") or image.get("coco_url") or "") for key, image in file.images.items()}
        folder = source.finder.picture_folder([*names.values()], root, file.path, partial(_nearness, file.path, root))
        if not folder.absolute().is_relative_to(source.path.absolute()) and folder != file.path.parent:
            source.notes.append(f"The pictures of {file.path.name} are those in {folder.relative_to(root)}.")
        for key, image in file.images.items():
            source.done = next(done) / total
            path = source.find(folder, names[key])
            if (path and pictures.is_repeated(path)) or not (picture := source.picture(path, names[key])) or not path:
                continue
            if fitted := _fitted(picture, image, path, source):
                annotations = None if file.annotations is None else file.annotations.get(key, [])
                objects = annotations and [*_objects(annotations, file, fitted[1], pictures.classes, source)]
                own = image["split"] if image.get("split") in SPLITS else split or split_named(path.parent, root)
                yield pictures.sample(path, fitted[0], own, objects)
    pictures.finish()


def _paths(source: Source) -> list[Path]:
    """In the order of the splits. A file of no split may list the others' pictures again, so it comes last."""
    start = source.path.absolute() if source.root.is_absolute() else source.path
    found = [*search(start, 2, (".json",), _LISTS, most=None)]
    kept = [path for path in found if not path.name.lower().startswith(_OTHER_TASKS)] or found
    for path in sorted({*found} - {*kept}):
        source.count("Files of other tasks left out", path)
    return sorted(kept, key=lambda path: (*SPLITS, None).index(split_named(path, source.root)))


def _nearness(path: Path, root: Path, folder: Path) -> int:
    """Splits may number their pictures alike, so a file's own split and folder come before any other."""
    own, other = split_named(path, root), split_named(folder, root)
    is_beside = path.parent != root and folder.is_relative_to(path.parent)
    return 2 * (0 if not (own and other) else 1 if own == other else -1) + is_beside


def _read(path: Path, classes: Classes, source: Source) -> _File | None:
    """Each class keeps its id, unless another file gave that to another class."""
    content = read_json(path, MAX_JSON)
    if not isinstance(content, dict) or not isinstance(content.get("images"), list):
        source.count("JSON files left out because they have no list of images", path)
        return None
    part = "categories"
    try:
        categories: dict[str, int] = {}
        for category in content.get(part) or ():
            name, number = str(category["name"] or "").strip(), int(json_number(category["id"]))
            own = classes.number_of(name, number if abs(number) < _MAX_ID else None)
            if categories.setdefault(_key(category["id"]), own) != own:
                raise VpilotError(f"{path}: two categories have the id {number}")
        part = "images"
        images = {_key(image["id"]): image for image in content[part]}
        part, annotations = "annotations", defaultdict(list)
        for annotation in content.get(part) or ():
            annotations[_key(annotation["image_id"])].append(annotation)
    except _MALFORMED as error:
        cause = f"lacks {error}" if isinstance(error, KeyError) else "is not as COCO has them"
        raise VpilotError(f"{path}: one of its {part} {cause}") from None
    if len(images) < len(content["images"]):
        raise VpilotError(f"{path}: several images have the same id, so their annotations cannot be told apart")
    strays = sum(len(members) for key, members in annotations.items() if key not in images)
    source.count("Annotations left out because their image is not listed", path if strays else "", strays)
    return _File(path, images, dict(annotations) or None, categories)


def _key(identity: Json) -> str:
    """7, 7.0 and "7" are one id."""
    return str(identity).strip().removesuffix(".0")


def _fitted(picture: Picture, image: Mapping[str, Json], path: Path, source: Source) -> tuple[Picture, float] | None:
    """The picture as it was annotated, and its size over that which the file states."""
    try:
        stated = json_number(image["width"]), json_number(image["height"])
    except (KeyError, ValueError):
        stated = 0, 0
    turned = upright(picture)
    if turned and (stated != picture.size or turned.size == picture.size):
        source.count(TURNED, path)
        picture = turned
    if min(stated) <= 0 or stated == picture.size:
        return picture, 1.0
    across, down = picture.size[0] / stated[0], picture.size[1] / stated[1]
    if abs(across - down) <= _SAME_SHAPE * across:
        source.count("Pictures of another size than their file states, whose boxes were scaled to fit", path)
        return picture, across
    source.count("Samples left out because their picture has another shape than their file states", path)
    return None


def _objects(
    annotations: list[Json], file: _File, scale: float, classes: Classes, source: Source
) -> Iterator[ObjectLabel]:
    for annotation in annotations:
        where = f"{file.path}, annotation {str(annotation.get('id'))[:30]}"
        try:
            mask = _mask(annotation.get("segmentation"), scale)
            box = _box(annotation.get("bbox"), mask, scale)
            key = _key(annotation["category_id"])
            flags = (annotation.get(name) or 0 for name in ("iscrowd", "ignore"))
            is_crowd = any(flag is True or json_number(flag) for flag in flags)
        except _MALFORMED as error:
            raise VpilotError(f"{where}: {f'it lacks {error}' if isinstance(error, KeyError) else error}") from None
        if box is None:
            source.count("Annotations left out because they have neither a box nor a polygon", file.path)
            continue
        if key not in file.categories:
            file.categories[key] = classes.number_of(
                f"class_{key[:20]}", int(key) if re.fullmatch("[0-9]{1,9}", key) else None
            )
            source.count("Categories that annotations use and their file does not name", key)
        if annotation.get("keypoints"):
            source.count("Annotations whose keypoints were left out")
        if max(box[2] - box[0], box[3] - box[1]) <= scale and 0 < max(box) <= scale:
            raise VpilotError(
                f"{where}: its bbox lies within one pixel, as shares of the picture would; COCO has pixels"
            )
        obj: ObjectLabel = {"category": file.categories[key], "box2d": box}
        if is_crowd:
            obj["crowd"] = True
        if mask:
            obj["segmentation"] = mask
            with contextlib.suppress(ValueError):
                obj["area"] = min(json_number(annotation.get("area")), _MAX_ID) * scale**2
        elif annotation.get("segmentation"):
            source.count("Masks left out because they do not fit their picture", file.path)
        yield obj


def _mask(segmentation: Json, scale: float) -> Json:
    """Polygons, or run lengths, which cannot be scaled."""
    if isinstance(segmentation, dict):
        counts, size = segmentation["counts"], segmentation["size"]
        runs = counts if isinstance(counts, str) else [*map(_whole, counts)]
        return {"size": [*map(_whole, size)], "counts": runs} if scale == 1 else None
    polygons = segmentation or []
    polygons = polygons if all(isinstance(polygon, list) for polygon in polygons) else [polygons]
    flat = ([x for point in one for x in (point if isinstance(point, list) else [point])] for one in polygons)
    return [
        [scale * json_number(x) for x in polygon] for polygon in flat if len(polygon) >= 6 and len(polygon) % 2 == 0
    ]


def _whole(value: Json) -> int:
    if not 0 <= (number := json_number(value)) < _MAX_ID:
        raise ValueError(f"its mask has a run or a size of {number:g}")
    return int(number)


def _box(bbox: Json, mask: Json, scale: float) -> list[float] | None:
    if bbox:
        if not isinstance(bbox, list) or len(bbox) != 4:
            raise ValueError(f"expected a bbox of left, top, width and height, got {str(bbox)[:60]}")
        left, top, width, height = (scale * json_number(value) for value in bbox)
        return [left, top, left + width, top + height]
    if not mask or isinstance(mask, dict):
        return None
    xs, ys = ([x for polygon in mask for x in polygon[axis::2]] for axis in (0, 1))
    return [min(xs), min(ys), max(xs), max(ys)]
