"""YOLO folders: a text file for each picture, with a class and then a box or a polygon on each line.

A box is its centre, width and height. All numbers are shares of the picture's width and height.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from deepgtav.errors import VpilotError
from deepgtav.labels import ObjectLabel
from vpilot.config.text import read_text
from vpilot.datasets.encoding import EncodedSample
from vpilot.datasets.imports import yolo_layout
from vpilot.datasets.imports.annotated import TURNED, AnnotatedPictures
from vpilot.datasets.imports.folders import entries, folders, head, search
from vpilot.datasets.imports.source import Source, parse_number, upright

MAX_LABELS = 16 << 20

_FIRST_ROW = re.compile(r"\A(\s*#.*\n)*\s*\d+(\.0+)?([ \t,;]+[-+\d.][-+\d.eE]*+){4}")
_OVERHANG = 0.5  # of the picture; beyond it, the numbers are not shares


class Row(NamedTuple):
    category: int
    box: tuple[float, ...]  # left, top, right and bottom
    polygon: tuple[float, ...] = ()


def recognises(path: Path) -> bool:
    return bool(yolo_layout.descriptions(path)) or (path.is_dir() and any(search(path, 3, (".txt",), _FIRST_ROW)))


def samples(source: Source) -> Iterator[EncodedSample]:
    root, description = yolo_layout.describe(source)
    listed = yolo_layout.pictures(root, description, source)
    files = {path: yolo_layout.label_file(path, root, source) for _, path in listed}
    if not any(files.values()):
        raise VpilotError(f"{root} has no picture with a label file of its name, in labels/ or beside it")
    _count_strays(root, {*files.values()}, source)
    pictures = AnnotatedPictures(source)
    for number, name in description.names.items():
        pictures.classes.add(number, name)
    # The labels are read twice, so that a mistake in one shows at once and every class is known from the start.
    for file in dict.fromkeys(filter(None, files.values())):
        for row in read_labels(file, description.keypoints, Source(file)):
            if row.category not in pictures.classes.names:
                pictures.classes.add(row.category, f"class_{row.category}")
                source.count("Classes that have a number and no name", f"{row.category} in {file.name}")
    labelled = {split or path.parent for split, path in listed if files[path]}
    for done, (split, path) in enumerate(listed):
        source.done = done / len(listed)
        if pictures.is_repeated(path) or not (picture := source.picture(path, path)):
            continue
        if turned := upright(picture):
            source.count(TURNED, path)
            picture = turned
        objects: list[ObjectLabel] | None = None
        if label_file := files[path]:
            objects = [_object(row, picture.size) for row in read_labels(label_file, description.keypoints, source)]
        elif (split or path.parent) in labelled:
            source.count("Pictures with no label file, which were taken to show no object", path)
            objects = []
        yield pictures.sample(path, picture, split, objects)
    pictures.finish()


def _count_strays(root: Path, used: set[Path | None], source: Source) -> None:
    for folder in folders(root):
        for path in entries(folder):
            if path.suffix.lower() == ".txt" and path not in used and path.is_file() and _FIRST_ROW.match(head(path)):
                source.count("Label files left out because they have no picture", path)


def read_labels(path: Path, keypoints: int, source: Source) -> list[Row]:
    rows = []
    for number, line in enumerate(read_text(path, MAX_LABELS).split("\n"), start=1):
        text = line.partition("#")[0].replace(";", " ").replace('"', " ").strip()
        words = text.replace(",", " ").split() if "." in text or len(text.split()) == 1 else text.split()
        try:
            rows += [_row([*map(parse_number, words)], keypoints, path, source)] if words else []
        except ValueError as error:
            raise VpilotError(f"{path}, line {number}: {error}") from None
    distinct = list(dict.fromkeys(rows))
    if len(distinct) < len(rows):
        source.count("Boxes left out because their line is there twice", path, len(rows) - len(distinct))
    return distinct


def _row(numbers: list[float], keypoints: int, path: Path, source: Source) -> Row:
    category, *shares = numbers
    if category % 1 or not 0 <= category <= yolo_layout.MAX_CLASSES:
        raise ValueError(f"expected a class's number first, got {category:g}")
    if keypoints and len(shares) == 4 + keypoints:
        source.count("Boxes whose keypoints were left out", path)
        shares = shares[:4]
    elif len(shares) == 5:
        source.count("Boxes whose sixth number, a confidence or a track, was left out", path)
        shares = shares[:4]
    if len(shares) < 4 or len(shares) % 2:
        raise ValueError(f"expected a class and then 4 numbers or a polygon's corners, got {len(shares)} numbers")
    if outside := [share for share in shares if not -_OVERHANG <= share <= 1 + _OVERHANG]:
        raise ValueError(f"expected shares of the picture from 0 to 1, got {outside[0]:g}; are they pixels?")
    if len(shares) == 4:
        x, y, width, height = shares
        return Row(int(category), (x - width / 2, y - height / 2, x + width / 2, y + height / 2))
    xs, ys = shares[::2], shares[1::2]
    return Row(int(category), (min(xs), min(ys), max(xs), max(ys)), tuple(shares))


def _object(row: Row, size: tuple[int, int]) -> ObjectLabel:
    box, polygon = ([round(x * size[n % 2], 4) for n, x in enumerate(shares)] for shares in (row.box, row.polygon))
    obj: ObjectLabel = {"category": row.category, "box2d": box}
    return obj | {"segmentation": [polygon]} if polygon else obj
