"""What the importers share."""

import json
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.labels import CLASS_TYPES, Floats, ObjectLabel
from vpilot.config.text import read_text
from vpilot.datasets.encoding import decode_buffer, encode_buffer
from vpilot.datasets.imports.folders import Finder, parts_of
from vpilot.datasets.shards import DamageError

MAX_FILE = 256 << 20
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tiff", ".tif", ".bmp", ".webp")

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)


class Picture(NamedTuple):
    suffix: str  # in a shard
    content: bytes
    size: tuple[int, int]


@dataclass
class Source:
    """What to import, and what its reader has to report."""

    path: Path
    size: tuple[int, int] | None = None  # of the frames in a .pz
    labels_only: bool = False
    full_lock: float | None = None  # the angle in a list that is a steering of 1
    classes: dict[str, str] = field(default_factory=dict)  # new names, by a class's name or number
    done: float = 0.0  # the fraction read so far
    notes: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    settings: dict[str, Json] = field(default_factory=dict)  # for the manifest
    finder: Finder = field(default_factory=Finder)
    _counts: Counter[str] = field(default_factory=Counter)
    _examples: dict[str, str] = field(default_factory=dict)

    @property
    def root(self) -> Path:
        """The folder that holds it all. COCO keeps its files of annotations one level down."""
        folder = self.path if self.path.is_dir() else self.path.parent
        return folder.absolute().parent if folder.absolute().name.lower() == "annotations" else folder

    def count(self, what: str, example: object = "", times: int = 1) -> None:
        """Of things that were left out or changed. The first example is kept."""
        self._counts[what] += times
        if example and what not in self._examples:
            is_inside = isinstance(example, Path) and example.is_relative_to(self.root)
            self._examples[what] = str(Path(str(example)).relative_to(self.root) if is_inside else example)[:120]

    def counted(self) -> list[str]:
        examples = {what: f", such as {_printable(example)}" for what, example in self._examples.items()}
        return [f"{what}: {count:,}{examples.get(what, '')}." for what, count in self._counts.items() if count]

    def find(self, folder: Path, written: str) -> Path | None:
        """A file or folder that one of the source's files names."""
        path = self.finder.find(folder, written)
        if path and (re.match(r"[\\/]|\w+:", written) or ".." in parts_of(written)):
            self.count("Paths that lead out of the folder, and were matched by their ends within it", written)
        return path

    def note_link(self, path: Path) -> None:
        if not path.resolve().is_relative_to(self.root.resolve()):
            self.count("Pictures read from outside the folder, through links", path)

    def picture(self, path: Path | None, written: object) -> Picture | None:
        """None, and counted, if there is no such picture."""
        try:
            if path:
                self.note_link(path)
                return read_rgb_file(path)
        except VpilotError:
            pass
        cause = "cannot be read" if path else "is not in the folder"
        self.count(f"Samples left out because their picture {cause}", path or written)
        return None


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def object_label(number: int, kind: str, position: Floats, rotation: Floats, extent: list[Floats]) -> ObjectLabel:
    """Its identity and 3D box. Vans and trucks have a car's `classID`."""
    class_id = CLASS_TYPES.index(kind if kind in CLASS_TYPES else "car")
    label: ObjectLabel = {"id": number, "type": kind, "classID": class_id, "heading": rotation[2] % 360}
    return label | {"position": position, "rotation": rotation, "extent": extent}


def parse_number(text: str) -> float:
    """A finite one, with a decimal point or comma. Raises `ValueError`."""
    plain = text.replace("\u2212", "-")
    value = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else math.nan
    if not math.isfinite(value):
        is_grouped = re.fullmatch(r"-?\d{1,3}([.,]\d{3}){2,}", plain)
        cause = "; a spreadsheet may have taken its decimal point for a thousands mark" if is_grouped else ""
        raise ValueError(f"{text[:30]!r} is not a number{cause}")
    return value


def json_number(value: Json) -> float:
    """Some writers put numbers in quotes. Raises `ValueError`."""
    if isinstance(value, float) and math.isfinite(value):  # which is most of a file of polygons
        return value
    return parse_number(value.strip() if isinstance(value, str) else repr(value))


def read_json(path: Path, limit: int) -> Json:
    try:
        return json.loads(read_text(path, limit))
    except (ValueError, RecursionError) as error:
        raise VpilotError(f"{path} is not valid JSON: {error}") from None


def read_bytes(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > MAX_FILE:
        raise VpilotError(f"{path} is not a file of at most {MAX_FILE >> 20} MiB")
    return path.read_bytes()


def read_image(path: Path, name: str = "rgb") -> np.ndarray:
    try:
        return decode_buffer(f"{name}.image", read_bytes(path))
    except (DamageError, cv2.error):
        raise VpilotError(f"{path} is not a picture that can be read") from None


def read_rgb_file(path: Path) -> Picture:
    """JPEG and PNG are kept byte for byte."""
    rgb, content = read_image(path), read_bytes(path)
    if content.startswith(b"\xff\xd8"):
        extension = "jpg"
    elif content.startswith(b"\x89PNG"):
        extension = "png"
    else:
        extension, content = encode_buffer("rgb", rgb, "png")
    return Picture(f"rgb.{extension}", content, (rgb.shape[1], rgb.shape[0]))


def upright(picture: Picture) -> Picture | None:
    """As a viewer shows a photograph whose EXIF data turn it. None for any other."""
    if not re.search(rb"Exif\0\0|eXIf", picture.content[: 1 << 17]):
        return None
    shown = cv2.imdecode(np.frombuffer(picture.content, np.uint8), cv2.IMREAD_COLOR)
    if shown is None or np.array_equal(shown[..., ::-1], decode_buffer(picture.suffix, picture.content)):
        return None
    return Picture("rgb.png", cv2.imencode(".png", shown)[1].tobytes(), (shown.shape[1], shown.shape[0]))
