"""Where a YOLO folder keeps its classes, splits, pictures and labels.

Ultralytics describes them in a YAML file, and darknet in a .data file. Many folders have neither.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from vpilot.config.text import read_text
from vpilot.datasets.imports.folders import SPLITS, entries, folders, head, parts_of, search, split_named
from vpilot.datasets.imports.source import IMAGE_SUFFIXES, Source

MAX_LIST = 64 << 20
MAX_CLASSES = 100_000

_YAML = re.compile(r"""(?im)^[ {]*["']?(names|nc)["']?\s*:""")
_YAML_SPLIT = re.compile(r"""(?im)(^[ {]*|, *)["']?(train|val|test|path)["']?\s*:""")
_DATA = re.compile(r"(?im)^\s*names\s*=")
_NAME_FILES = re.compile(r".*\.(names|labels)|(classes|labels|names|obj\.names)\.txt")
_PICTURE_FOLDERS = ("images", "jpegimages")
_UNREADABLE_SUFFIXES = (".heic", ".heif", ".avif", ".dng", ".jp2", ".mpo", ".gif")  # tried, so as to be counted
_KEYS = {"train": "train", "val": "val", "valid": "val", "validation": "val", "test": "test"}


@dataclass
class Description:
    names: dict[int, str] = field(default_factory=dict)
    sets: list[tuple[str, str]] = field(default_factory=list)  # a split, and a folder or a list of its pictures
    base: str = ""  # which those are below
    keypoints: int = 0  # numbers after each box

    def path_of(self, written: str) -> str:
        return f"{self.base}/{written}" if self.base else written


def descriptions(path: Path) -> list[Path]:
    """The nearest ones."""
    found = [file for file in search(path, 1, (".yaml", ".yml"), _YAML) if _YAML_SPLIT.search(head(file))]
    found = found or [*search(path, 1, (".data",), _DATA)]
    found = [file for file in found if file.parent == found[0].parent or file.parent.parent == path != found[0].parent]
    return [file for file in found if file.stem.lower() == "data"] or found


def describe(source: Source) -> tuple[Path, Description]:
    """With the folder that its paths start from."""
    found = descriptions(source.path)
    if len(found) > 1:
        raise VpilotError(f"{source.path} holds several descriptions of YOLO sets; name one, such as {found[0]}")
    root = found[0].parent if found else source.root
    if found and found[0].suffix.lower() != ".data":
        description = read_yaml(found[0])
        if not any(source.finder.find(root, description.path_of(written)) for _, written in description.sets):
            root = source.root
    else:
        description = _read_data(found[0], source) if found else Description()
        root = source.root
    if not description.names:
        description.names = _names_nearby(root)
    if not description.sets:
        lists = (path for path in entries(root) if path.suffix.lower() == ".txt" and path.stem.lower() in _KEYS)
        description.sets = [(_KEYS[path.stem.lower()], path.name) for path in lists]
    description.sets.sort(key=lambda pair: SPLITS.index(pair[0]))
    return root, description


def read_yaml(path: Path) -> Description:
    """Every value is read as text, so a class may be called `no` or `010`. Its `download` script is never run."""
    try:
        values = yaml.load(read_text(path).replace("\xa0", " ").expandtabs(2), yaml.BaseLoader)
        values = {key.lower(): value for key, value in values.items() if value not in ("", "null", "~", "None")}
    except yaml.MarkedYAMLError as error:
        raise VpilotError(
            f"{path}, line {error.problem_mark.line + 1 if error.problem_mark else 1}: {error.problem}"
        ) from None
    except (yaml.YAMLError, RecursionError, AttributeError, ValueError, OverflowError):
        raise VpilotError(f"{path} should be YAML, with lines of the form 'key: value'") from None
    key = "names"
    try:
        names = values.get(key, [])
        if isinstance(names, str) or len(names) > MAX_CLASSES:
            raise TypeError
        pairs = names.items() if isinstance(names, dict) else enumerate(names)
        description = Description({_count(str(number)): _text(name) for number, name in pairs})
        if (key := "nc") in values and names and _count(values[key]) != len(names):
            raise VpilotError(f"{path}: nc is {values[key]}, and it has {len(names)} names")
        if (key := "kpt_shape") in values:
            points, numbers = map(_count, values[key])
            description.keypoints = points * numbers
        description.base = _text(values.get(key := "path", ""))
        for key in filter(values.__contains__, _KEYS):
            places = values[key] if isinstance(values[key], list) else [values[key]]
            description.sets += [(_KEYS[key], _text(place)) for place in places]
    except (TypeError, ValueError):
        raise VpilotError(f"{path}: its {key} is not as Ultralytics has it") from None
    return description


def _text(value: Json) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value.strip().strip("\u2018\u2019\u201c\u201d")


def _count(value: Json) -> int:
    if not 0 <= (number := int(_text(value).removesuffix(".0"))) <= MAX_CLASSES:
        raise ValueError
    return number


def _read_data(path: Path, source: Source) -> Description:
    pairs = (line.partition("#")[0].partition("=") for line in read_text(path).split("\n"))
    values = {key.strip().lower(): value.strip() for key, _, value in pairs}
    names = source.find(source.root, values.get("names", "")) or source.find(path.parent, values.get("names", ""))
    sets = [(split, values[key]) for key, split in _KEYS.items() if values.get(key)]
    return Description(
        _read_names(names) if names else {}, sets, "" if path.parent == source.root else path.parent.name
    )


def _names_nearby(root: Path) -> dict[int, str]:
    """Roboflow and labelImg put a copy in each folder of labels."""
    files = [
        path for folder in folders(root, 2) for path in entries(folder) if _NAME_FILES.fullmatch(path.name.lower())
    ]
    lists = [_read_names(path) for path in files]
    for path, names in zip(files, lists, strict=True):
        if any(max(lists, key=len).get(number) != name for number, name in names.items()):
            raise VpilotError(f"{path} numbers the classes otherwise than another list of names in {root}")
    return max(lists, key=len, default={})


def _read_names(path: Path) -> dict[int, str]:
    names = [line.strip() for line in read_text(path).strip().split("\n")]
    return {number: name for number, name in enumerate(names) if name}


def pictures(root: Path, description: Description, source: Source) -> list[tuple[str | None, Path]]:
    """Each with its split. Where the description names none, they are all that the folder has."""
    present = [*_pictures_below(root)]
    if not description.sets:
        return sorted(((split_named(path.parent, root), path) for path in present), key=_in_order)
    found: list[tuple[str | None, Path]] = []
    for split, written in description.sets:
        place = source.find(root, description.path_of(written))
        if place is None and not parts_of(written):
            place = root
        if place is None:
            source.count("Splits left out because they are not in the folder", written)
        elif place.is_dir():
            found += [(split, path) for path in _pictures_below(place)]
        else:
            found += [(split, path) for path in _listed(place, root, source)]
    if not found:
        raise VpilotError(
            f"{root} has no picture at {description.sets[0][1]}, and nothing outside it is read; "
            "put the description into the folder of the data"
        )
    for path in sorted({*present} - {path for _, path in found}):
        source.count("Pictures left out because no split lists them", path)
    return found


def _in_order(entry: tuple[str | None, Path]) -> tuple[int, Path]:
    return (*SPLITS, None).index(entry[0]), entry[1]


def _pictures_below(root: Path) -> Iterator[Path]:
    for folder in folders(root):
        yield from (path for path in entries(folder) if path.suffix.lower() in IMAGE_SUFFIXES + _UNREADABLE_SUFFIXES)


def _listed(path: Path, root: Path, source: Source) -> Iterator[Path]:
    names = [*filter(None, (line.strip(" \t\"'") for line in read_text(path, MAX_LIST).split("\n")))]
    folder = source.finder.picture_folder(
        names, root, path, lambda folder: split_named(folder, root) == split_named(path, root)
    )
    for written in names:
        picture = source.finder.exactly(path.parent, parts_of(written)) or source.find(folder, written)
        if picture and picture.is_file():
            yield picture
        else:
            source.picture(None, written)


def label_file(picture: Path, root: Path, source: Source) -> Path | None:
    """In `labels` in place of the last `images`, or else beside the picture, or in `labels` there."""
    *above, name = picture.relative_to(root).with_suffix(".txt").parts
    levels = [level for level, part in enumerate(above) if part.lower() in _PICTURE_FOLDERS]
    places = [[*above[:level], "labels", *above[level + 1 :]] for level in levels[-1:]]
    places += [above, [*above, "labels"], [*above[:-1], "labels"], ["labels", *above]]
    return next(filter(None, (source.finder.exactly(root, [*place, name]) for place in places)), None)
